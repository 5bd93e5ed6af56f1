"""The quantities that the derivations of a single-server queue talk about."""

from typing import Any

from qsym.derivation import named
from qsym.processes.birth_death import quantities as process
from qsym.queues.question import MEANS, TIMES, time_quantity

L, Lq, W, Wq, throughput, U, p_wait, p_block, p_abandon = (name for name, _ in MEANS.values())
pi, G, stable, admitted = process.pi, process.G, process.stable, process.admitted
slope = process.G_slope

# The chain at departures: its law, the arrivals during a service, and its first row.
q, q_0, Q = named("q_#"), named("q_0", positive=True), named("Q(#)")
a, A, mean_arrivals = named("a_#"), named("A(#)"), named("E[A]")
b, P = named("b_#"), named("P")
left_by, arriving = named("X_#"), named("A_#")
at_most = named("P(X <= #)")

# The number present when service starts again, and before the set-up.
Z, Z_0 = named("Z(#)"), named("Z_0(#)")
restart_mean = named("E[Z]", positive=True)
v_0 = named("v_0", positive=True)
G_0, chi = named("G_0(#)"), named("chi(#)")
Y = named("Y(#)")

residual, work = named("W_0", positive=True), named("W_w", positive=True)
busy_share = named("P_s", positive=True)
while_away, while_serving, cycle = named("I_0(#)"), named("I_1(#)"), named("E[T_c]", positive=True)

wait, sojourn, busy = (time_quantity(measure, "s") for measure in TIMES)
discounted_stay = named("phi_#(#)")
descent = named("B_1^*(#)")

# The letter of the count of arrivals during each kind of period.
COUNTS = {"S": "a", "C": "a", "V": "v", "D": "d"}


def transform(letter: str) -> Any:
    return named(f"{letter}^*(#)")


def moment(letter: str, order: int) -> Any:
    return named(f"E[{letter}]" if order == 1 else f"E[{letter}^{order}]", positive=True)


def falling(order: int) -> Any:
    """A factorial moment of the size of a batch."""
    return named({1: "E[Y]", 2: "E[Y(Y-1)]"}.get(order, f"E[(Y)_{order}]"), positive=True)


def count(letter: str, number: int) -> Any:
    """The probability of this many arrivals during a period."""
    return named(f"{COUNTS[letter]}_{number}", positive=True)


def discounted(letter: str) -> Any:
    return named(f"E[e^{{-# {letter}}}]")
