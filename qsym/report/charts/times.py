"""The law of a time: its density, or the probability of lasting longer."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from qsym.algebra.symbols import t
from qsym.derivation import named
from qsym.derivation.sweep import swept
from qsym.errors import InvalidModel, NoClosedForm
from qsym.laws.law import Law
from qsym.queues.question import TIMES
from qsym.queues.time_law import TimeLaw
from qsym.report.charts.frame import axes, entry, finish, in_unit
from qsym.report.charts.parameters import knobs_of
from qsym.report.lettering import Lettering, figure_says
from qsym.simulation.result import Simulation
from qsym.wording import message

MOST_VALUES = 20_000
_TIMES = 101


def probability(variable: str, kind: str) -> Any:
    return named(f"P({variable} {'>' if kind == 'survival' else '<='} #)")


def draw_time(
    law: Law, kind: Any, values: dict[str, Any], ax: Any, lettering: Lettering, label: Any
) -> Axes:
    span = values.pop("t", None)
    ask, atoms = _asking(law, values)
    has_density = "density" in law._subjects and not atoms
    if kind == "density" and not has_density:
        raise NoClosedForm("figures.no_density")
    kind = kind or ("density" if has_density else "survival")
    times = _times(law, span, ask, atoms)
    heights = np.asarray(ask(kind, times))
    if isinstance(law, TimeLaw) and len(times) == _TIMES:
        # A queue does not say where its law jumps, as a sojourn does after a fixed service.
        steep = np.flatnonzero(np.abs(np.diff(heights)) > 0.08)
        times = np.unique([*times, *np.linspace(times[steep], times[steep + 1], 25).ravel()])
        heights = np.asarray(ask(kind, times)) if len(steep) else heights
    ax = axes(ax)
    (curve,) = ax.plot(times, np.where(np.isfinite(heights), heights, np.nan), label=label)
    curve.sticky_edges.y.append(0)
    curve.sticky_edges.x.append(times[0])
    ax.update_datalim([(times[0], 0)])
    if kind != "density" and times[0] == 0 and ask("survival", 0.0) < 1 - 1e-9:
        ax.plot(0, heights[0], "o", color=curve.get_color(), markersize=5, clip_on=False)
    ax.autoscale_view()
    variable = TIMES[law._measure] if isinstance(law, TimeLaw) else "X"
    ordinate = figure_says("density") if kind == "density" else probability(variable, kind)(t)
    if isinstance(law, TimeLaw):
        ordinate = figure_says(
            "named", words=message(f"figures.of_{law._measure}"), symbol=ordinate
        )
    return finish(ax, lettering, in_unit(t, law._unit), ordinate)


def _asking(law: Law, values: dict[str, Any]) -> tuple[Callable[[str, Any], Any], list[float]]:
    """A way to evaluate the law, and the times that it takes with a positive probability."""
    if not isinstance(law, TimeLaw):
        law.evaluate("survival", 0.0, **values)
        floats = law._numeric({x: float(y) for x, y in swept(values, law._symbols).items()})
        atoms = [x for x in (0.0, *floats.kinks) if floats.mass(x) > 1e-9]
        return lambda name, at: law.evaluate(name, at, **values), atoms
    knobs = knobs_of(law._queue, values)

    def ask(name: str, at: Any) -> Any:
        found = knobs.evaluate(law._measure, values | {name if name == "quantile" else "t": at})
        return 1 - found if name == "cdf" else found

    return ask, []


def _times(law: Law, span: Any, ask: Any, atoms: list[float]) -> Any:
    if span is None:
        beyond = float(ask("survival", 0.0))
        last = float(ask("quantile", 1 - 0.01 * beyond)) if beyond > 1e-13 else 0.0
        span = (0, last * (1.25 if atoms else 1.1) or 1)
    if not isinstance(span, list | tuple | range | np.ndarray) or not 2 <= len(span) <= MOST_VALUES:
        raise InvalidModel("figures.bad_range", name="t", given=repr(span)[:60])
    given = [law._time(x) if isinstance(x, str) else x for x in span]
    times = swept({"t": given}, [t])["t"]
    if times.ndim != 1 or not np.isfinite(times).all() or not 0 <= times.min() < times[-1]:
        raise InvalidModel("figures.bad_range", name="t", given=repr(span)[:60])
    if len(times) == 2:
        times = np.linspace(times[0], times[1], _TIMES if isinstance(law, TimeLaw) else 301)
    jumps = [y for x in atoms if times[0] < x < times[-1] for y in (x * (1 - 1e-9), x)]
    return np.unique([*times, *jumps])


def draw_simulated_wait(
    run: Simulation, values: dict[str, Any], ax: Any, lettering: Lettering, label: Any
) -> Axes:
    """Estimates with their intervals, along the curve that the axes may already have."""
    span = values.pop("t", None)
    swept(values, ())
    if span is None and isinstance(ax, Axes) and ax.lines:
        span = (0, ax.dataLim.x1)
    elif span is None:
        span = (0, 4 * run.estimate("Wq").value / max(run.estimate("wait", t=0).value, 1e-9) or 1)
    times = _times(run.model.wait, span, None, [])
    times = times if len(span) > 2 else np.linspace(times[0], times[-1], 13)
    found = [run.estimate("wait", t=float(x)) for x in times]
    heights, lows, highs = np.array([(x.value, x.low, x.high) for x in found]).T
    ax, label = axes(ax), entry(figure_says("simulated") if label is None else label, lettering)
    errors = np.abs([heights - lows, highs - heights])
    ax.errorbar(times, heights, errors, fmt="o", markersize=4, capsize=2, label=label)
    ordinate = figure_says(
        "named", words=figure_says("of_wait"), symbol=probability("T_q", "survival")(t)
    )
    return finish(ax, lettering, in_unit(t, run.path.unit), ordinate)
