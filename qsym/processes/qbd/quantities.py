"""The quantities of a quasi-birth-death process, and their values from a numeric solution."""

from collections.abc import Mapping
from functools import cache, partial
from typing import TYPE_CHECKING, Any

import sympy as sp

from qsym.algebra.symbols import name_of
from qsym.derivation import named, worded
from qsym.derivation.sweep import array_of
from qsym.errors import InvalidModel
from qsym.processes.birth_death import quantities as process
from qsym.processes.chains.states import brief
from qsym.processes.qbd.structure import Structure

if TYPE_CHECKING:
    from qsym.numeric.matrix_geometric import Levels

pi, G, G_slope, stable = process.pi, process.G, process.G_slope, process.stable
MEANS = {
    "L": (process.L, 0),
    "variance": (process.variance, 0),
    "throughput": (process.admitted, -1),
    "W": (process.W, 1),
}
joint, share, G_phase = named("pi_{#,#}"), named("P(#)"), named("G_#(#)")
H, phase_law, determinant = named("H_#(#)"), named("phi_#"), named("Delta(#)")
up, local, down, R = map(named, ["A_0", "A_1", "A_2", "R"])
rise, fall, falling = named("v_+"), named("v_-"), named("G''(1)")
residual = named("A_0 + R A_1 + R^2 A_2")


class Floats:
    """The rates at each point of a sweep. Each distinct expression is worked out once."""

    def __init__(self, structure: Structure, arrays: Mapping[str, Any]) -> None:
        self.structure = structure
        self._rates = cache(lambda rate: array_of(rate, arrays))

    def levels(self, index: tuple[int, ...] = ()) -> "Levels":
        import numpy as np

        from qsym.numeric.matrix_geometric import Levels

        structure = self.structure
        states, count = list(structure.rows), len(structure.phases)
        places = {x: k for k, x in enumerate(states)}
        places |= {(level + 1, x): k + count for (level, x), k in list(places.items())[-count:]}
        kept = len(structure.states)
        rates, rising = {}, np.zeros(len(states))
        for source, row in structure.rows.items():
            for target, rate in row.items():
                values = self._rates(rate)
                value = float(values[index] if np.ndim(values) else values)
                if not 0 <= value < np.inf:
                    blanks = {"source": brief(source), "target": brief(target)}
                    raise InvalidModel(
                        "chains.negative_rate", value=worded(sp.Float(value)), **blanks
                    )
                rates[places[source], places[target]] = value
                rising[places[source]] += value * (target[0] > source[0])
        blocks, first = np.zeros((count, 3 * count)), {}
        for (i, j), value in rates.items():
            if i >= kept:
                blocks[i - kept, j - kept + count] = value
            elif j < kept:
                first[i, j] = value
        numbers = {phase: k for k, phase in enumerate(structure.labels)}
        pairs = [(level, numbers[phase]) for level, phase in structure.states]
        return Levels(first, pairs, rising[:kept], *np.hsplit(blocks, 3)[::-1])


def testify(structure: Structure, point: Mapping[Any, Any]) -> dict[Any, Any]:
    import numpy as np

    levels = Floats(structure, {name_of(x): float(v) for x, v in point.items()}).levels()
    repeating = list(levels.phases[levels.levels == levels.start])
    generator = levels.local - np.diag((levels.up + levels.local + levels.down).sum(axis=1))

    def kernel(z: float) -> Any:
        return z**2 * levels.up + z * generator + levels.down

    def unbalanced() -> Any:
        rate = levels.rate_matrix
        return (levels.up + rate @ generator + rate @ rate @ levels.down) / abs(generator).max()

    values: dict[Any, Any] = {label: k for k, label in enumerate(structure.labels.values())}
    values |= {name: partial(levels.measure, x) for x, (name, _) in MEANS.items()}
    return values | {
        pi: levels.p,
        joint: levels.p,
        G: levels.pgf,
        G_phase: lambda phase, z: levels.pgf(z, phase),
        G_slope: lambda z: levels.moment(1),
        falling: lambda: levels.moment(2) - levels.moment(1),
        share: partial(levels.pgf, 1),
        H: lambda phase, z: levels.tail(z)[repeating.index(phase)],
        phase_law: lambda phase: np.sum(levels.phase_laws, axis=0)[repeating.index(phase)],
        determinant: lambda z: np.linalg.det(kernel(z)),
        up: levels.up,
        local: generator,
        down: levels.down,
        R: lambda: levels.rate_matrix,
        residual: unbalanced,
        rise: lambda: levels.drifts()[0][0],
        fall: lambda: levels.drifts()[0][1],
        stable: levels.is_stable,
    }
