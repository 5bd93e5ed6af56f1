"""The names by which the steps, and the numeric solution, know each quantity of a network."""

from typing import Any

import sympy as sp

from qsym.derivation import named
from qsym.networks.layout import Layout

_PATTERNS = {
    "throughput": "Lambda_{@}",
    "traffic": "Lambda_{@}",
    "load": "rho_{@}",
    "offered": "a_{@}",
    "utilization": "U_{@}",
    "L": "L_{@}",
    "Lq": "L_{q,@}",
    "W": "W_{@}",
    "Wq": "W_{q,@}",
    "p_wait": "C_{@}",
    "visits": "v_{@}",
    "demands": "D_{@}",
    "exit_rates": "delta_{@}",
    "marginal": "pi_{@}(#)",
    "working": "d_{@}",
}
# 1 for a time and −1 for a rate.
POWERS = dict.fromkeys(("W", "Wq", "demands", "total_W", "cycle_time"), 1)
POWERS |= dict.fromkeys(("throughput", "traffic", "exit_rates", "system_throughput"), -1)

WHOLE = {
    "total_L": named("L"),
    "total_W": named("W"),
    "system_throughput": named("X"),
    "cycle_time": named("T"),
}
stable = named("stable")
heaviest = named("rho_{max}")
pi = named("pi(n)")
flow_in, flow_out = named("Phi^{+}(n)"), named("Phi^{-}(n)")


def numbers_of(layout: Layout) -> list[str]:
    """What stands for each station in a subscript."""
    if all(x.isascii() and x.isdecimal() for x in layout.names):
        return list(layout.names)
    return [str(i + 1) for i in range(len(layout.names))]


def each(measure: str, layout: Layout) -> list[Any]:
    """The measure at each station."""
    return [named(_PATTERNS[measure].replace("@", x)) for x in numbers_of(layout)]


def generic(measure: str) -> Any:
    """The measure at station i, for a sentence."""
    return named(_PATTERNS[measure].replace("@", "i"))


def counts(layout: Layout) -> list[Any]:
    """The number of customers at each station."""
    letter = "k" if any(x.name.startswith("n_") for x in layout.symbols) else "n"
    return [sp.Symbol(f"{letter}_{x}", nonnegative=True, integer=True) for x in numbers_of(layout)]


def state_name(state: Any) -> Any:
    return named(f"pi({', '.join(map(str, state))})") if state else pi
