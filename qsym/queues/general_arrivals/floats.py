"""The numbers of ``evaluate``."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp

from qsym.algebra.symbols import name_of, s
from qsym.derivation import worded
from qsym.derivation.sweep import array_of
from qsym.errors import InvalidModel, NoClosedForm
from qsym.laws.law import Law
from qsym.laws.parameters import number_at
from qsym.numeric import laws
from qsym.numeric.renewal_queue import geometric
from qsym.numeric.renewal_queue.grid import on_grid
from qsym.numeric.renewal_queue.ladder import Ladder
from qsym.numeric.renewal_queue.matrix_law import MatrixLaw
from qsym.numeric.renewal_queue.path import Unhindered
from qsym.numeric.renewal_queue.solution import Solution
from qsym.queues.general_arrivals.shapes import fraction
from qsym.queues.question import TIMES, Question

_USUAL = (laws.Gamma, laws.Constant, laws.Uniform)
_MOST_PHASES = 12


def in_floats(law: Law, point: Mapping[Any, Any]) -> Any:
    """A law known only by a rational transform gets a matrix, which the solvers can use."""
    found = law._numeric(point)
    if isinstance(found, _USUAL) or found.phases() or not (ratio := fraction(law)):
        return found
    above, below = (sp.Poly(x, s).all_coeffs() for x in ratio)
    if not 1 < len(below) <= _MOST_PHASES + 1:
        return found
    return MatrixLaw.of_transform(*([number_at(x, point) for x in y] for y in (above, below)))


def any_laws(gap: Any, service: Any) -> Solution:
    phases = MatrixLaw.of(service)
    return Ladder(gap, phases) if phases else on_grid(gap, service)


SOLVERS: dict[str, Callable[[Any, Any], Solution]] = {
    "memoryless": lambda gap, service: geometric.Memoryless(gap, service.moment(1)),
    "slotted": lambda gap, service: geometric.Slotted(gap, service.moment(1)),
    "no_wait": Unhindered,
}


def require_domain(given: tuple[Law, Law], arrays: Mapping[str, Any]) -> None:
    for condition in (x for law in given for x in law._domain):
        if not _holds(condition, arrays):
            raise InvalidModel("general_arrivals.outside_domain", condition=worded(condition))


def _holds(condition: Any, arrays: Mapping[str, Any]) -> bool:
    slack = array_of(condition.gts - condition.lts, arrays)
    return bool(np.all(slack > 0 if isinstance(condition, sp.Lt | sp.Gt) else slack >= 0))


def swept_solution(
    kind: str, given: tuple[Law, Law], question: Question, arrays: Mapping[str, Any]
) -> Any:
    """One solution for each point of the parameters, however many times it is read."""
    names = sorted({name_of(x) for law in given for x in law._symbols})
    at = np.zeros(()) if question.at is None else question.at
    at, *columns = np.broadcast_arrays(at, *arrays.values())
    by_name = dict(zip(arrays, columns, strict=True))
    places: dict[tuple[float, ...], list[Any]] = {}
    for index in np.ndindex(at.shape):
        places.setdefault(tuple(float(by_name[x][index]) for x in names), []).append(index)
    found = np.empty(at.shape)
    for values, indices in places.items():
        point = dict(zip(names, values, strict=True))
        read = _reader(SOLVERS.get(kind, any_laws)(*(in_floats(x, point) for x in given)), question)
        for index in indices:
            found[index] = read(float(at[index]))
    return found


def _reader(solution: Solution, question: Question) -> Callable[[float], Any]:
    measure, part = question.measure, str(question.part)
    if measure in ("p", "p_arrival"):
        return lambda at: getattr(solution, measure)(int(at))
    if measure == "pgf":
        return solution.pgf
    if measure not in TIMES:
        return lambda _: solution.measure("p_wait" if measure == "sigma" else measure)
    if measure == "busy_period" and isinstance(solution, geometric.Memoryless):
        law: Any = geometric.BusyPeriod(solution)
    elif hasattr(solution, measure):
        law = getattr(solution, measure)
    elif part == "moment" and np.all(question.at == 1):
        return lambda _: solution.mean_busy_period()
    else:
        raise NoClosedForm("general_arrivals.only_mean_busy")
    if part == "s":
        return lambda at: law.laplace(at) if at < np.inf else law.cdf(0.0)
    return law.survival if part == "t" else getattr(law, part)
