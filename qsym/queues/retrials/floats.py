"""``evaluate`` on a Markovian retrial queue: one level-by-level solution for each point."""

from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import lru_cache
from numbers import Real
from typing import Any

import numpy as np
import sympy as sp

from qsym.algebra.symbols import name_of
from qsym.derivation.sweep import array_of, require_in_range
from qsym.errors import InvalidModel, NoClosedForm, Unstable
from qsym.numeric.retrials.accuracy import Estimate, Orbit
from qsym.numeric.retrials.general import GeneralStation, one_server_measure, orbit_of
from qsym.numeric.retrials.station import Joint, Station
from qsym.numeric.retrials.times import INVERSION_ERROR, time_law
from qsym.numeric.single_server.durations import Duration
from qsym.queues.description import instability_in_sweep
from qsym.queues.question import MEANS, TIMES
from qsym.queues.retrials.question import ROLES, RetrialQuestion, read_count
from qsym.queues.retrials.scene import COUNTS, Scene, is_general, station_of
from qsym.queues.specification import Specification

_KEYWORDS = {"arrival": "arrival_rate", "service": "service_rate", "retrial": "retrial_rate"}
_FINEST = 1e-13
_BY_MOMENTS = (*MEANS, "busy", "orbit_moment", "orbit_variance")
_OF_A_LAW = {"t": "survival", "s": "laplace", "moment": "moment", "quantile": "quantile"}


def _stations(given: Specification, scene: Scene, arrays: Mapping[str, Any]) -> Any:
    """An array of stations. A value named after a role replaces the model's number for it."""
    free = arrays.keys() - {name_of(x) for x in given.symbols}
    replaced = {name: role for name, role in ROLES.items() if name in free}
    require_in_range(arrays, [sp.Symbol(x, integer=ROLES[x] in COUNTS) for x in replaced])
    values = {x.name: array_of(getattr(scene, x.name), arrays) for x in fields(scene)}
    values |= {role: arrays[name] for name, role in replaced.items()}
    room_is_fixed = not scene.has_waiting_places or "waiting_room" in given.given[1]
    if "c" in replaced and "K" not in replaced and room_is_fixed:
        values["places"] = values["servers"] + array_of(scene.places - scene.servers, arrays)

    @lru_cache(maxsize=1)
    def duration(*point: float) -> Duration:
        return Duration(given.service._numeric(dict(zip(arrays, point, strict=True))))

    def station(*row: Any) -> Station:
        found = _sound(dict(zip(values, map(float, row), strict=False)))
        if not is_general(given):
            return found
        return GeneralStation.like(found, duration(*row[len(values) :]))

    return np.vectorize(station, otypes=[object])(*values.values(), *arrays.values())


def _sound(values: dict[str, float]) -> Station:
    for role, keyword in _KEYWORDS.items():
        if not 0 < values[role] < np.inf:
            raise InvalidModel("derivation.not_positive", name=keyword, given=f"{values[role]:g}")
    for chance in (values["first"], values["later"]):
        if not 0 <= chance <= 1:
            raise InvalidModel("queues.bad_persistence", given=f"{chance:g}")
    if np.inf in (values["servers"], values["places"]):
        raise InvalidModel("retrials.never_refused")
    station = station_of(values)
    if station.places < station.servers:
        raise InvalidModel(
            "queues.small_capacity", servers=station.servers, capacity=station.places
        )
    if not station.is_stable:
        if station.first < 1:
            most = station.servers * station.service / station.first
            raise Unstable("retrials.unstable", given=f"{station.arrival:g}", most=f"{most:g}")
        raise instability_in_sweep(station.arrival, station.service, station.servers)
    return station


def estimate(
    given: Specification,
    scene: Scene,
    question: RetrialQuestion,
    arrays: Mapping[str, Any],
    tolerance: Any,
    level: Any,
    report: bool,
) -> Estimate:
    """At an imposed ``level``, the error is the distance to the value that has settled."""
    if not (isinstance(tolerance, Real | sp.Number) and _FINEST <= float(tolerance) < 1):
        raise InvalidModel("retrials.tolerance", given=repr(tolerance)[:60], least=f"{_FINEST:g}")
    imposed = None if level is None else int(read_count(level, "level"))
    general = is_general(given)
    if general:
        question = _for_general_service(given, question, imposed)
    solved = lru_cache(maxsize=1)(orbit_of)
    law = lru_cache(maxsize=3)(lambda joint: time_law(joint, question.measure))

    def at_point(station: Station, at: float, busy: float) -> Estimate:
        by_series = general or station.is_plain_single and imposed is None and not report
        if by_series and question.measure in _BY_MOMENTS:
            value = one_server_measure(question.measure, question.order, station)
            return Estimate(
                value, 1e-15 * value * station.service / (station.service - station.arrival), 0
            )
        orbit, read = solved(station), _reader(question, at, busy, law)
        wanted = float(tolerance), _reach(station, question, at), _noise(orbit, question, at)
        if imposed is None:
            return orbit.estimate(read, *wanted)
        last = int(min(imposed, station.last_level))
        value = read(orbit.at(last))
        settled = orbit.estimate(read, *wanted) if report else Estimate(value, 0, last)
        return Estimate(value, abs(value - settled.value) + settled.error, last)

    points = _stations(given, scene, arrays)
    where = (0 if x is None else x for x in (question.at, question.busy))
    return Estimate(*np.vectorize(at_point, otypes=[float, float, int])(points, *where))


def _for_general_service(given: Specification, question: RetrialQuestion, level: Any) -> Any:
    """Refuse what the law of the service does not determine. Of a time, only the mean is known."""
    if level is not None:
        raise InvalidModel("retrials.not_markovian")
    if question.measure in TIMES:
        if question.part != "moment" or (question.at != 1).any():
            raise NoClosedForm("retrials.only_means")
        mean = {"wait": "Wq", "sojourn": "W"}.get(question.measure, "cycle")
        question = RetrialQuestion(mean, at=question.at)
    if question.measure not in _BY_MOMENTS and not given.service._is_determined:
        raise NoClosedForm("laws.transform_missing")
    if not given.service._is_determined:
        orders = {"orbit_moment": question.order + 1, "orbit_variance": 3}
        given.service.moment(orders.get(question.measure, 1 + (question.measure[0] in "LW")))
    return question


def _reader(
    question: RetrialQuestion, at: float, busy: float, law: Callable[[Joint], Any]
) -> Callable[[Joint], float]:
    if question.measure in TIMES:
        return lambda joint: getattr(law(joint), _OF_A_LAW[str(question.part)])(at)
    readers: dict[str, Callable[[Joint], float]] = {
        "p": lambda joint: joint.present(at),
        "pgf": lambda joint: joint.bivariate(at, at),
        "joint": lambda joint: joint.probability(busy, at),
        "partial_pgf": lambda joint: joint.partial(busy, at),
        "cycle": lambda joint: (
            joint.mean(joint.i + joint.j > 0) / joint.table[0, 0] / joint.station.arrival
        ),
        "orbit_moment": lambda joint: joint.bivariate(1, 1, in_z=question.order),
    }
    return readers.get(question.measure, lambda joint: joint.measure(question.measure))


def _noise(orbit: Orbit, question: RetrialQuestion, at: float) -> float:
    """An error in the tail moves a quantile by that error over the density there."""
    if not orbit.station.is_stiff or question.part not in ("t", "quantile"):
        return 0.0
    if question.part == "t" or at == 1:
        return INVERSION_ERROR
    return INVERSION_ERROR / (1 - at) * orbit.whole().measure("W")


def _reach(station: Station, question: RetrialQuestion, at: float) -> float:
    if question.measure == "p_block" and station.orbit < np.inf and station.first == 1:
        return station.orbit
    return max(at if question.part == "n" else 1, question.order, 1)
