"""What is asked of a queue: a measure, and for a function or a law, where to read it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from qsym.algebra.symbols import n, s, t, z
from qsym.derivation import named
from qsym.errors import InvalidModel
from qsym.processes.birth_death import quantities
from qsym.wording import Message, message

# The quantity that stands for each measure in a derivation, and its power of time.
MEANS = {
    "L": (quantities.L, 0),
    "Lq": (named("L_q", positive=True), 0),
    "W": (quantities.W, 1),
    "Wq": (named("W_q", positive=True), 1),
    "throughput": (named("Lambda", positive=True), -1),
    "utilization": (named("U", positive=True), 0),
    "p_wait": (named("P_w", positive=True), 0),
    "p_block": (named("P_b", positive=True), 0),
    "p_abandon": (named("P_a", positive=True), 0),
}
TIMES = {"wait": "T_q", "sojourn": "T", "busy_period": "B"}
MEASURES = (*MEANS, "p", "pgf", "stability", *TIMES, "little")

VARIABLES = {"n": n, "z": z, "t": t, "s": s}
_PARTS = {"p": ("n",), "pgf": ("z",)} | dict.fromkeys(TIMES, ("t", "s", "moment", "quantile"))


def time_quantity(measure: str, part: str) -> Any:
    """The function ``P(T > ·)``, ``T*(·)``, ``E[T^·]`` or ``t_·`` of a random time."""
    time = TIMES[measure]
    patterns = {
        "t": f"P({time} > #)",
        "s": f"{time}^*(#)",
        "moment": f"E[{time}^#]",
        "quantile": "t_#",
    }
    return named(patterns[part])


@dataclass(frozen=True)
class Question:
    """``part`` is ``n`` for ``p``, ``z`` for ``pgf``, and for a law ``t`` (the probability of
    exceeding it), ``s`` (the transform), ``moment`` or ``quantile``. ``at`` is its value.
    """

    measure: str
    part: str | None = None
    at: Any = None
    method: str | None = None
    lang: str = "en"

    @property
    def variable(self) -> Any:
        """What the steps are written in; a number in ``at`` is put in at the end."""
        return VARIABLES.get(self.part or "", self.at)

    @property
    def quantity(self) -> Any:
        if self.measure in TIMES:
            if self.part == "moment" and self.at == 1:
                return named(f"E[{TIMES[self.measure]}]")
            return time_quantity(self.measure, str(self.part))(self.variable)
        functions = {"p": quantities.pi(n), "pgf": quantities.G(z), "stability": quantities.stable}
        return functions[self.measure] if self.measure in functions else MEANS[self.measure][0]

    @property
    def power(self) -> int:
        if self.measure in MEANS:
            return MEANS[self.measure][1]
        return int(self.at) if self.part == "moment" else int(self.part == "quantile")

    @property
    def subject(self) -> Message:
        whole = message(f"queues.subject_{self.measure}")
        if self.measure not in TIMES:
            return whole
        part = "mean" if self.part == "moment" and self.at == 1 else self.part
        return message(f"queues.part_{part}", time=whole, at=sp.S(self.at))


def split_part(
    measure: str, keywords: Mapping[str, Any], known: tuple[str, ...]
) -> tuple[Any, Any, dict]:
    """The part that the keywords ask for, its value, and the other keywords."""
    if measure not in known:
        raise InvalidModel(
            "derivation.unknown_subject", name=repr(measure)[:60], known=", ".join(known)
        )
    parts = [x for x in _PARTS.get(measure, ()) if x in keywords]
    if len(parts) > 1:
        raise InvalidModel("queues.both", one=parts[0], other=parts[1])
    rest = {name: value for name, value in keywords.items() if name not in parts}
    return (parts[0], keywords[parts[0]], rest) if parts else (None, None, rest)


def parts_of(measure: str) -> tuple[str, ...]:
    return _PARTS.get(measure, ())
