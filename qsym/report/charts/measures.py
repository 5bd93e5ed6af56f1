"""A measure against a parameter."""

import itertools
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from qsym.derivation import equation, named
from qsym.derivation.sweep import swept
from qsym.errors import InvalidModel, LimitExceeded, Unstable
from qsym.networks.model import Network
from qsym.processes.chains.states import brief
from qsym.queues.model import Queue
from qsym.queues.question import MEANS, TIMES, time_quantity
from qsym.report.charts.frame import axes, entry, finish, in_unit
from qsym.report.charts.parameters import Formula, Knobs, canonical, knobs_of
from qsym.report.lettering import Lettering, figure_says, readable
from qsym.wording import entries

MOST_POINTS = 2000
MOST_CURVES = 24
_POINTS = 121
_DASHES = ("-", "--", ":", "-.")
_NOT_NUMBERS = ("targets", "start", "reward", "given", "method")


def draw_measure(
    model: Any, measures: Any, values: dict[str, Any], ax: Any, lettering: Lettering, label: Any
) -> Axes:
    values = canonical(values, model)
    knobs = knobs_of(model, values)
    values = {name: knobs.in_unit(name, x) for name, x in values.items()}
    names = list(measures) if isinstance(measures, list | tuple) else [measures]
    if not isinstance(knobs.model, Formula) and not (
        names and all(isinstance(x, str) for x in names)
    ):
        raise InvalidModel("figures.measure_needed")
    moving = [x for x, value in values.items() if x not in _NOT_NUMBERS and _is_many(value)]
    if not 1 <= len(moving) <= 2:
        raise InvalidModel("figures.one_range")
    across, *family = moving
    points = abscissas(across, values[across], knobs.is_count(across))
    cases = [{x: y} for x in family for y in _numbers(x, values[x], MOST_CURVES)] or [{}]
    curves = [
        (name, case, part, heights)
        for name, case in itertools.product(names, cases)
        for part, heights in curves_of(knobs, name, values | case, across, points).items()
    ]
    if len(curves) > MOST_CURVES:
        raise LimitExceeded("figures.many_curves", most=MOST_CURVES)
    if all(np.isnan(x[-1]).all() for x in curves):
        knobs.evaluate(names[0], values | cases[0] | {across: points[len(points) // 2]})
    ax, fresh = axes(ax), ax is None or not ax.lines
    marker = "o" if knobs.is_count(across) and len(points) <= 60 else ""
    for name, case, part, heights in curves:
        words = [] if label is None else [label]
        words += [quantity(knobs, name, values)] * (len(names) > 1)
        words += [equation(knobs.symbol(x), readable(y)) for x, y in case.items()]
        words += [] if part is None else [station_name(part, knobs.model)]
        style = _DASHES[names.index(name) % 4] if len(curves) > len(names) else "-"
        legend = ", ".join(str(entry(x, lettering)) for x in words) or None
        ax.plot(points, heights, style, marker=marker, markersize=4, label=legend)
    if fresh:
        _frame_heights(ax, [x[-1] for x in curves])
    abscissa = in_unit(knobs.symbol(across), knobs.unit, knobs.power(across))
    whole = "x" * knobs.is_count(across)
    return finish(ax, lettering, abscissa, _ordinate(knobs, names, values), whole=whole)


def _is_many(value: Any) -> bool:
    return isinstance(value, list | tuple | range) or np.ndim(value) > 0


def _numbers(name: str, given: Any, most: int) -> Any:
    if len(given) > most:
        raise LimitExceeded("figures.many_values", name=name, most=most)
    (numbers,) = swept({name: given}, (), [name]).values()
    if numbers.ndim != 1 or not len(numbers) or not np.isfinite(numbers).all():
        raise InvalidModel("figures.bad_range", name=name, given=repr(given)[:60])
    return numbers


def abscissas(name: str, given: Any, is_count: bool) -> Any:
    """A pair is a range; anything else lists the points."""
    numbers = _numbers(name, given, MOST_POINTS)
    if not (isinstance(given, tuple) and len(given) == 2):
        return np.sort(numbers)
    if numbers[0] >= numbers[1]:
        raise InvalidModel("figures.bad_range", name=name, given=repr(given)[:60])
    points = np.linspace(numbers[0], numbers[1], _POINTS)
    return np.unique(np.round(points)) if is_count else points


def curves_of(knobs: Knobs, name: Any, values: dict[str, Any], across: str, points: Any) -> dict:
    """One curve, or one for each state or station. It has a gap where the model is unstable."""
    curves: dict[Any, Any] = {}
    for i, point in enumerate(points):
        try:
            found = knobs.evaluate(name, values | {across: point})
        except Unstable:
            continue
        except InvalidModel:
            # A range may run up to a value that is itself excluded, as a rate of 0.
            if i not in (0, len(points) - 1) or len(points) < 3:
                raise
            continue
        for part, height in _parts(found, knobs.model).items():
            curves.setdefault(part, np.full(len(points), np.nan))[i] = (
                height if np.isfinite(height) else np.nan
            )
    return curves or {None: np.full(len(points), np.nan)}


def _parts(found: Any, model: Any) -> dict[str | None, float]:
    if np.ndim(found) > 1:
        raise InvalidModel("figures.not_a_number")
    if (len(found) if isinstance(found, Mapping) else np.size(found)) > MOST_CURVES:
        raise LimitExceeded("figures.many_curves", most=MOST_CURVES)
    if isinstance(found, Mapping):
        return {brief(state): value for state, value in found.items()}
    if np.ndim(found) == 0:
        return {None: found}
    names = getattr(model, "names", None) or range(1, len(found) + 1)
    return dict(zip(map(str, names), found, strict=True))


def station_name(name: str, model: Any) -> Any:
    """A bare number in a legend says nothing."""
    return (
        figure_says("station", name=name)
        if name.isdigit() and isinstance(model, Network)
        else brief(name)
    )


def _frame_heights(ax: Axes, curves: list[Any]) -> None:
    """Start from 0 where that loses little, and do not let an asymptote flatten the rest."""
    heights = np.concatenate(curves)
    heights = heights[np.isfinite(heights)]
    if (
        ax.get_yscale() != "linear"
        or not len(heights)
        or not 0 <= heights.min() < heights.max() / 2
    ):
        return
    ceiling = 2 * np.quantile(heights, 0.92)
    if (
        len(heights) > 50
        and any(np.isnan(x[1:]).any() for x in curves)
        and 0 < ceiling < heights.max()
    ):
        ax.set_ylim(0, ceiling)
    else:
        ax.update_datalim([(ax.dataLim.x0, 0)])
        ax.lines[-1].sticky_edges.y.append(0)
        ax.autoscale_view()


def quantity(knobs: Knobs, name: Any, values: Mapping[str, Any]) -> Any:
    """How a measure is written: its symbol if it has one."""
    if isinstance(knobs.model, Formula):
        return knobs.model.name if name is None else name
    if name in MEANS:
        return MEANS[name][0]
    for part in ("t", "s", "moment", "quantile", "n"):
        if part in values and (name in TIMES and part != "n" or (name, part) == ("p", "n")):
            given = values[part]
            at = readable(given) if isinstance(given, int | float) else knobs.symbol(part)
            return (named("pi_#") if name == "p" else time_quantity(name, part))(at)
    return figure_says(f"of_{name}") if f"of_{name}" in entries("figures", "en") else name


def _ordinate(knobs: Knobs, names: list[Any], values: Mapping[str, Any]) -> Any:
    if len(names) > 1:
        powers = {MEANS[x][1] if x in MEANS else 0 for x in names}
        kind = {1: "of_times", -1: "of_rates"}.get(min(powers)) if len(powers) == 1 else None
        return in_unit(figure_says(kind), knobs.unit, min(powers)) if kind else ""
    (name,) = names
    symbol = quantity(knobs, name, values)
    if name not in MEANS or isinstance(knobs.model, Formula):
        return in_unit(symbol, knobs.unit, int(name in TIMES and "quantile" in values))
    model, key = knobs.model, f"of_{name}"
    if isinstance(model, Network) and name in ("L", "W"):
        key = f"at_station_{name}"
    elif name == "Lq" and isinstance(model, Queue) and model._specification.retrial_rate:
        key = "of_orbit"
    words = figure_says("named", words=figure_says(key), symbol=symbol)
    return in_unit(words, knobs.unit, MEANS[name][1])
