"""The law of a count or of a state."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sympy as sp
from matplotlib.axes import Axes

from qsym.algebra.symbols import n
from qsym.approximation.truncation import Truncation
from qsym.derivation import named
from qsym.derivation.sweep import array_of, swept
from qsym.errors import InvalidModel, LimitExceeded
from qsym.laws.law import Law
from qsym.numeric.tridiagonal import Tridiagonal
from qsym.processes.birth_death import BirthDeath
from qsym.processes.chains.model import Chain
from qsym.processes.chains.states import brief, is_whole
from qsym.processes.qbd import QBD
from qsym.queues.markovian.model import MarkovianQueue
from qsym.queues.model import Queue
from qsym.report.charts.frame import axes, entry, finish
from qsym.report.charts.parameters import Knobs, canonical, knobs_of
from qsym.report.charts.times import MOST_VALUES, draw_time, probability
from qsym.report.lettering import Lettering, figure_says, name_of_thing
from qsym.simulation.result import Simulation

MOST_NAMES = 60
_MOST_BARS = 120
_LEFT_OUT = 0.002
_KINDS = ("density", "survival", "cdf")


def draw_distribution(
    thing: Any, kind: Any, values: dict[str, Any], ax: Any, lettering: Lettering, label: Any
) -> Axes:
    if kind is not None and kind not in _KINDS:
        raise InvalidModel("figures.bad_kind", given=repr(kind)[:60], known=", ".join(_KINDS))
    values = canonical(values, thing)
    for name, value in values.items():
        if name not in ("n", "t") and np.ndim(value):
            raise InvalidModel("figures.one_value", name=name)
    if isinstance(thing, Law) and not thing._is_discrete:
        return draw_time(thing, kind, values, ax, lettering, entry(label, lettering))
    if isinstance(thing, Simulation):
        label = figure_says("simulated") if label is None else label
    masses, abscissa, ordinate = _masses(thing, values)
    if kind in ("survival", "cdf"):
        below = np.cumsum(list(masses.values()))
        masses = dict(zip(masses, below if kind == "cdf" else 1 - below, strict=True))
        ordinate = probability("X" if isinstance(thing, Law) else "N", kind)(n)
    counted = all(map(is_whole, masses))
    if not counted and len(masses) > MOST_NAMES:
        raise LimitExceeded("figures.many_names", most=MOST_NAMES)
    ax = axes(ax)
    places = list(masses) if counted else list(range(len(masses)))
    draw_masses(ax, places, list(masses.values()), entry(label, lettering))
    abscissa = abscissa if counted else figure_says("state")
    finish(ax, lettering, abscissa, ordinate, whole="x" * counted)
    if not counted:
        _name_ticks(ax, list(masses), lettering)
    return ax


def draw_masses(ax: Axes, places: list[Any], heights: list[float], label: Any) -> None:
    """The first law on some axes is bars, and the others are dots over them."""
    if len(places) > _MOST_BARS:
        ax.plot(places, heights, drawstyle="steps-mid", label=label)
    elif ax.containers:
        colour = f"C{len(ax.containers) + len(ax.lines)}"
        ax.plot(places, heights, "o", markersize=4.5, color=colour, label=label)
    else:
        ax.bar(places, heights, width=0.7, color="C0", alpha=0.75, label=label)


def _name_ticks(ax: Axes, states: list[Any], lettering: Lettering) -> None:
    names = [lettering.text(brief(x)) for x in states]
    room = ax.get_window_extent().width * 72 / ax.figure.dpi / len(names)
    upright = 6.5 * max(map(len, names)) > room
    ax.set_xticks(range(len(names)), names, rotation=90 * upright, size=min(10, 0.8 * room))
    ax.grid(False, axis="x")


def _masses(thing: Any, values: dict[str, Any]) -> tuple[dict[Any, float], Any, Any]:
    """The probabilities by value, and what to write along the two axes."""
    span = values.pop("n", None)
    if isinstance(thing, Queue | BirthDeath | QBD | Law):
        masses = _counted(_probabilities(knobs_of(thing, values), values), span)
        if isinstance(thing, Law):
            return masses, n, named("P(X = #)")(n)
        key = "present" if isinstance(thing, Queue) else "state_n"
        return masses, figure_says(key, n=n), named("pi_#")(n)
    if isinstance(thing, Chain | Truncation):
        masses, ordinate = dict(thing.evaluate("stationary", **values)), "stationary"
    elif isinstance(thing, Simulation):
        swept(values, ())
        masses, ordinate = _shares_of_time(thing), "probability"
        if isinstance(thing.model, Queue):
            kept = (
                _trimmed(masses)
                if span is None
                else {x: masses.get(x, 0.0) for x in _listed(span).tolist()}
            )
            return kept, figure_says("present", n=n), named("pi_#")(n)
    elif isinstance(thing, Mapping | list | tuple | np.ndarray):
        given = thing if isinstance(thing, Mapping) else dict(enumerate(thing))
        masses, ordinate = _numbers(given, values), "probability"
    else:
        raise InvalidModel("figures.no_distribution", given=name_of_thing(thing))
    if span is not None:
        masses = {x: masses.get(x, 0.0) for x in _listed(span).tolist()}
    elif all(map(is_whole, masses)):
        masses = _trimmed(dict(sorted(masses.items())))
    return masses, figure_says("state"), figure_says(ordinate)


def _shares_of_time(run: Simulation) -> dict[Any, float]:
    """After the warm-up, as in the run's own estimates."""
    path, start = run.path, run._seen.warmup
    stays = np.diff(np.maximum([*path.times, path.end], start)) / (path.end - start)
    shares: dict[Any, float] = {}
    for state, stay in zip(path.states.tolist(), stays.tolist(), strict=True):
        key = tuple(state) if isinstance(state, list) else state
        shares[key] = shares.get(key, 0.0) + stay
    known = getattr(getattr(run.model, "_space", None), "near", None)
    return {x: shares[x] for x in (known.states if known else sorted(shares)) if x in shares}


def _numbers(given: Mapping[Any, Any], values: dict[str, Any]) -> dict[Any, float]:
    if len(given) > MOST_VALUES:
        raise LimitExceeded("figures.many_values", name="n", most=MOST_VALUES)
    try:
        exact = {state: sp.sympify(x, strict=True) for state, x in given.items()}
        arrays = swept(values, {x for value in exact.values() for x in value.free_symbols})
        masses = {state: float(array_of(x, arrays)) for state, x in exact.items()}
    except (sp.SympifyError, TypeError, AttributeError):
        masses = {}
    if not masses or not all(-1e-9 <= x <= 1 + 1e-9 for x in masses.values()):
        raise InvalidModel("figures.no_distribution", given=name_of_thing(given))
    return masses


def _listed(span: Any) -> Any:
    if isinstance(span, tuple) and len(span) == 2 and all(map(is_whole, span)):
        span = range(span[0], span[1] + 1)
    if not isinstance(span, list | tuple | range | np.ndarray) or not len(span):
        raise InvalidModel("figures.bad_range", name="n", given=repr(span)[:60])
    if len(span) > MOST_VALUES:
        raise LimitExceeded("figures.many_values", name="n", most=MOST_VALUES)
    if not all(map(is_whole, span)):
        raise InvalidModel("figures.bad_range", name="n", given=repr(span)[:60])
    return np.array(span)


def _probabilities(knobs: Knobs, values: dict[str, Any]) -> Callable[[Any], Any]:
    """A birth-death process is solved once, whereas ``evaluate`` would solve it for each state."""
    model = knobs.model
    if not isinstance(model, MarkovianQueue | BirthDeath):
        return lambda states: knobs.evaluate("p", values | {"n": states})
    knobs.evaluate("p", values | {"n": 0})
    values = knobs.completed(values)
    point = {name: float(x) for name, x in swept(values, (), values).items()}
    if isinstance(model, BirthDeath):
        solved = model._floats.chain({x: point[name] for name, x in knobs.symbols.items()})
    else:
        station = model._station({name: np.array(x) for name, x in point.items()})
        solved = Tridiagonal(station.rates, station.reach("p"))
    return lambda states: [solved.probability(x) for x in states]


def _counted(probabilities: Callable[[Any], Any], span: Any) -> dict[int, float]:
    if span is not None:
        states = _listed(span)
        return dict(zip(states.tolist(), probabilities(states), strict=True))
    found = np.array(probabilities(np.arange(32)))
    while found.sum() < 1 - _LEFT_OUT / 2:
        if len(found) >= MOST_VALUES:
            raise LimitExceeded("figures.wide_law", most=MOST_VALUES)
        states = np.arange(len(found), min(2 * len(found), MOST_VALUES))
        found = np.append(found, probabilities(states))
    return _trimmed(dict(enumerate(found)))


def _trimmed(masses: dict[int, float]) -> dict[int, float]:
    """Without a far tail, nor a long empty stretch before the bulk. A short law is kept whole."""
    heights = np.array(list(masses.values()))
    below = np.cumsum(heights) / (heights.sum() or 1)
    first, last = np.searchsorted(below, [_LEFT_OUT / 20, 1 - _LEFT_OUT])
    end = int(np.flatnonzero(heights).max(initial=0))
    last = end if end <= 20 else max(last, min(end, 5))
    return dict(list(masses.items())[first if first > 20 else 0 : last + 1])
