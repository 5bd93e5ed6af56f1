"""The quantities of a Markovian queue, and their values from a numeric solution."""

from functools import cache, partial
from typing import TYPE_CHECKING, Any

from qsym.derivation import named
from qsym.processes.birth_death import quantities as process
from qsym.queues.question import MEANS, TIMES, time_quantity

if TYPE_CHECKING:
    from qsym.numeric.markovian import Station

L, Lq, W, Wq, throughput, U, p_wait, p_block, p_abandon = (name for name, _ in MEANS.values())
admitted, offered = process.admitted, named("lambda_o", positive=True)
seen, at_once = named("q_#"), named("P(T_q = 0)", positive=True)
density_from, density, transform = named("f_#(#)"), named("f(#)"), named("f^*(#)")
weighted, passage = named("m_#"), named("phi_#(#)")


def testify(station: "Station", measure: str) -> dict[Any, Any]:
    from qsym.numeric.tridiagonal import Tridiagonal

    chain = Tridiagonal(station.rates, station.reach("p_block"))
    values = process.testify(chain)
    names = {x: name for x, (name, _) in MEANS.items()} | {"admitted": admitted, "offered": offered}
    values |= {name: partial(station.measure, x, chain.mean) for x, name in names.items()}

    @cache
    def law(name: str) -> Any:
        return chain.passage_down() if name == "busy_period" else station.tagged(chain.law, name)

    for name, time in TIMES.items():
        for part, method in (("t", "survival"), ("s", "laplace"), ("moment", "moment")):
            values[time_quantity(name, part)] = lambda x, name=name, method=method: getattr(
                law(name), method
            )(x)
        values[named(f"E[{time}]")] = lambda name=name: law(name).moment(1)

    @cache
    def patient() -> Any:
        return station.tagged(chain.law, "wait", patient=True)

    return values | {
        seen: lambda n: (
            chain.probability(n) * chain.birth(n) / station.measure("admitted", chain.mean)
        ),
        at_once: lambda: 1 - law("wait").survival(0),
        density_from: lambda n, t: station.from_place(n - int(station.servers)).density(t),
        density: lambda t: patient().density(t),
        transform: lambda s: patient().discounted(0, s),
        weighted: lambda k: patient().discounted(k, station.abandon),
        passage: lambda n, s: (
            chain.passage_down(n).laplace(s) if n < len(chain.law) and chain.probability(n) else 0
        ),
        time_quantity("wait", "quantile"): lambda p: law(measure).quantile(p),
    }
