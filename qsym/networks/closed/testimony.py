"""The numeric solution of a closed network, under the names that its steps use."""

import math
import random
from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import mpmath as mp

from qsym.derivation import named
from qsym.networks import quantities
from qsym.networks.balance import balance_testimony
from qsym.networks.layout import Layout
from qsym.networks.lesson import DRAW, SHOWN
from qsym.networks.question import BY_STATION, Question

G = named("G(#)")
slowest, total_demand = named("D_{max}"), named("D")
rate_with = named("X(#)")
_FEW_STATES = 1500


def weight_of(number: str) -> Any:
    return named(f"f_{{{number}}}(#)")


def row_of(count: int) -> Any:
    return named(f"g_{{{count}}}")


def with_population(letter: str, number: str = "") -> Any:
    """``L`` or ``R`` at one station, as a function of the population."""
    return named(f"{letter}_{{{number}}}(#)")


def is_small(stations: int, population: Any) -> bool:
    return math.comb(int(population) + stations - 1, stations - 1) <= _FEW_STATES


def testify(layout: Layout, question: Question, point: Mapping[Any, Any]) -> dict[Any, Any]:
    from qsym.numeric.networks.closed import Convolution, Enumeration
    from qsym.numeric.networks.open import log_weights

    net = layout.floats_at(point)
    size = len(layout.names)

    @cache
    def solved(population: int) -> Any:
        solver = Enumeration if is_small(size, population) else Convolution
        return solver(replace(net, population=population))

    def constants(count: int) -> list[float]:
        """Those of the first stations alone."""
        part = replace(
            net,
            service=net.service[:count],
            servers=net.servers[:count],
            visits=whole.visits[:count],
        )
        populations = range(1, whole.population + 1)
        return [
            1,
            *(Convolution(replace(part, population=m)).normalizing_constant for m in populations),
        ]

    whole = solved(net.population)
    known: dict[Any, Any] = {
        G: lambda m: mp.exp(solved(m).log_constant) if m else 1,
        rate_with: lambda m: solved(m).system_throughput,
        quantities.WHOLE["system_throughput"]: whole.system_throughput,
        quantities.WHOLE["cycle_time"]: whole.cycle_time,
        slowest: (whole.demands / net.servers).max(),
        total_demand: whole.demands.sum(),
    }
    known |= {row_of(k + 1): lambda k=k: constants(k + 1) for k in range(min(size, SHOWN))}
    for measure in (*BY_STATION, "demands"):
        known |= zip(quantities.each(measure, layout), getattr(whole, measure), strict=True)
    laws = quantities.each("marginal", layout)
    for i, number in enumerate(quantities.numbers_of(layout)):
        known |= {
            laws[i]: lambda k, i=i: whole.marginal(i, k),
            weight_of(number): lambda k, i=i: mp.exp(
                log_weights(whole.demands[i], net.servers[i], k)
            ),
            with_population("L", number): lambda m, i=i: solved(m).L[i],
            with_population("R", number): lambda m, i=i: solved(m).W[i] * whole.visits[i],
        }
    if question.measure == "p":
        draw = random.Random(int(point.get(DRAW, 0)))
        places = draw.choices(range(size), whole.L + 0.01, k=whole.population)
        state = tuple(places.count(i) for i in range(size))
        known |= balance_testimony(layout, net, state, whole.probability)
        if question.at:
            known[quantities.state_name(question.at)] = whole.probability(
                list(map(int, question.at))
            )
    return known
