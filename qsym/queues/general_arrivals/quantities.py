"""The quantities of a queue with general arrivals, and their values from a numeric solution."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from typing import Any

from qsym.algebra.symbols import n
from qsym.derivation import named
from qsym.laws.names import Variable
from qsym.processes.birth_death import quantities as process
from qsym.queues.question import MEANS, TIMES, Question, time_quantity
from qsym.wording import Message, message

L, Lq, W, Wq, throughput, U, p_wait, p_block, p_abandon = (name for name, _ in MEANS.values())
pi, G, stable, admitted = process.pi, process.G, process.stable, process.admitted
A, S, idle = Variable("A"), Variable("S"), Variable("Y")
seen, at_least, served = named("q_#"), named("P(N >= #)"), named("b_#")
waited, gap, service, walk, lowest = map(named, ["W_#", "A_#", "S_#", "X_#", "m_#"])
drift, mean_busy = named("E[S - A]"), named("E[B]")
kingman, allen_cunneen = named("W_q^{max}"), named("W_q^{AC}")
erlang, variations = named("C"), (named("c_a^2"), named("c_s^2"))
in_turn, markovian = named("W_q^{cyc}"), named("W_q^{M}")

GAPS, SERVICES = (message(f"general_arrivals.the_{x}") for x in ("gaps", "services"))
APPROXIMATIONS = {"kingman": kingman, "allen_cunneen": allen_cunneen}
EXTRAS = ("p_arrival", "sigma", "lindley", *APPROXIMATIONS)


@dataclass(frozen=True)
class Extra(Question):
    """A question on a measure that only this family has."""

    @property
    def quantity(self) -> Any:
        return seen(n) if self.measure == "p_arrival" else APPROXIMATIONS.get(self.measure)

    @property
    def power(self) -> int:
        return int(self.measure in APPROXIMATIONS)

    @property
    def subject(self) -> Message:
        return message(f"general_arrivals.subject_{self.measure}")


def testify(solve: Callable[[], Any], measure: str) -> dict[Any, Any]:
    """``solve`` gives a ``Solution``, and is called only if one is needed."""
    solution = cache(solve)

    def read(attribute: str, method: str, *at: Any) -> Any:
        return getattr(getattr(solution(), attribute), method)(*at)

    def mean(name: str) -> float:
        return float(solution().measure(name))

    values: dict[Any, Any] = {
        MEANS[name][0]: partial(mean, name) for name in ("L", "Lq", "W", "Wq", "p_wait")
    }
    for name, time in TIMES.items():
        for part, method in (("t", "survival"), ("s", "laplace"), ("moment", "moment")):
            values[time_quantity(name, part)] = partial(read, name, method)
        values[named(f"E[{time}]")] = partial(read, name, "moment", 1)
    return values | {
        time_quantity("wait", "quantile"): partial(read, measure, "quantile"),
        mean_busy: lambda: solution().mean_busy_period(),
        admitted: lambda: solution().rate,
        pi: cache(lambda k: solution().p(k)),
        seen: cache(lambda k: solution().p_arrival(k)),
        at_least: lambda k: solution().at_least(k),
        G: lambda z: solution().pgf(z),
    }
