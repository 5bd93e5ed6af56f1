"""Sample paths, Little's equal areas, and fluid limits."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from qsym.algebra.symbols import t
from qsym.derivation import equation, named
from qsym.errors import InvalidModel, LimitExceeded
from qsym.networks.model import Network
from qsym.processes.chains.states import brief
from qsym.processes.points.process import Process
from qsym.queues.model import Queue
from qsym.report.charts.frame import SIZE, axes, entry, finish, in_unit
from qsym.report.charts.measures import MOST_CURVES, station_name
from qsym.report.charts.parameters import canonical, knobs_of
from qsym.report.lettering import Lettering, figure_says, name_of_thing, readable
from qsym.simulation import simulate
from qsym.simulation.little import EqualAreas
from qsym.simulation.path import SamplePath

MOST_STAYS = 2000
MOST_SCALE = 10_000
_MOST_STEPS = 6000
_MOST_NAMES = 30


def draw_sample_path(run: Any, until: Any, ax: Any, lettering: Lettering, label: Any) -> Axes:
    path = run if isinstance(run, SamplePath) else getattr(run, "path", None)
    if not isinstance(path, SamplePath):
        raise InvalidModel("figures.not_a_run", given=name_of_thing(run))
    path = path if until is None else path.until(until)
    states, names = path.states, None
    if states.dtype == object:
        names = sorted(set(states), key=str)
        states = np.array(list(map({x: i for i, x in enumerate(names)}.get, states)))
    if len(path.names) > MOST_CURVES or len(names or ()) > _MOST_NAMES:
        raise LimitExceeded("figures.many_curves", most=MOST_CURVES)
    ax = axes(ax)
    model = getattr(run, "model", None)
    parts = [station_name(x, model) for x in path.names]
    columns = zip(parts, states.T, strict=True) if parts else [(None, states)]
    for name, column in columns:
        legend = ", ".join(str(entry(x, lettering)) for x in (label, name) if x is not None)
        ax.step(*_steps(path, column), where="post", linewidth=1.1, label=legend or None)
    ax.margins(x=0)
    whole = "y" * (states.dtype.kind in "iu")
    ordinate = figure_says(
        "customers"
        if isinstance(model, Queue | Network)
        else "events"
        if isinstance(model, Process)
        else "state"
    )
    finish(ax, lettering, in_unit(t, path.unit), ordinate, whole=whole)
    if names is not None:
        ax.set_yticks(range(len(names)), [lettering.text(brief(x)) for x in names])
    return ax


def _steps(path: SamplePath, states: Any) -> tuple[Any, Any]:
    """A long path keeps the lowest and the highest point of each short stretch."""
    times = path.times
    if len(times) > _MOST_STEPS:
        width = -(-2 * len(times) // _MOST_STEPS)
        blocks = np.pad(states, (0, -len(states) % width), mode="edge").reshape(-1, width)
        starts = width * np.arange(len(blocks))
        kept = [0, *(starts + blocks.argmin(1)), *(starts + blocks.argmax(1)), len(times) - 1]
        times, states = times[np.unique(kept)], states[np.unique(kept)]
    return np.append(times, path.end), np.append(states, states[-1])


def draw_little(run: Any, until: Any, ax: Any, lettering: Lettering) -> Axes:
    """The path stands above the time axis, and the customers' stays hang below it."""
    if not isinstance(run, EqualAreas) and not hasattr(run, "little"):
        raise InvalidModel("figures.not_a_run", given=name_of_thing(run))
    areas = run if isinstance(run, EqualAreas) else run.little(until)
    path, count = areas.path, len(areas.arrivals)
    if count > MOST_STAYS:
        raise LimitExceeded("figures.many_stays", count=count, most=MOST_STAYS)
    ax = axes(ax, (SIZE[0], 4.6))
    top = max(1, int(path.states.max()))
    row = min(1, 1.6 * top / max(count, 1))
    area = lettering.say("area", area=readable(float(f"{areas.area:.4g}")))
    stays = lettering.say("stays", count=count, total=readable(float(f"{areas.total_stay:.4g}")))
    ax.fill_between(*_steps(path, path.states), step="post", fc="C0", alpha=0.6, label=area)
    levels = -0.12 * top - row * (np.arange(count) + 0.5)
    lengths = areas.departures - areas.arrivals
    ax.barh(levels, lengths, 0.8 * row, areas.arrivals, color="C1", label=stays)
    ax.axhline(0, color="black", linewidth=0.8)
    mean = lettering.text(equation(named("L"), readable(float(f"{areas.L:.4g}"))))
    ax.axhline(areas.L, color="C0", linestyle="--", linewidth=1, label=mean)
    ax.set_xlim(0, path.end)
    finish(ax, lettering, in_unit(t, path.unit), figure_says("stays_and_present"))
    ax.set_yticks(range(0, top + 1, math.ceil(top / 5)))
    ax.legend(fontsize="small", frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
    return ax


def draw_fluid(
    limit: Any,
    until: Any,
    scales: Any,
    seed: Any,
    values: dict[str, Any],
    ax: Any,
    lettering: Lettering,
) -> Axes:
    if not hasattr(limit, "_corners"):
        raise InvalidModel("figures.not_fluid", given=name_of_thing(limit))
    scales = [scales] if isinstance(scales, int) else scales
    if (
        not isinstance(scales, list | tuple)
        or len(scales) > 4
        or not all(isinstance(x, int) and 0 < x <= MOST_SCALE for x in scales)
    ):
        raise InvalidModel("figures.bad_scales", most=MOST_SCALE, given=repr(scales)[:60])
    times, levels = limit._corners(until, **values)
    if levels.shape[1] > MOST_CURVES:
        raise LimitExceeded("figures.many_curves", most=MOST_CURVES)
    runs = [_scaled_run(limit, levels[0], times[-1], x, seed, values) for x in sorted(scales)]
    ax, alone = axes(ax), levels.shape[1] == 1
    for k, (scale, path) in enumerate(zip(sorted(scales), runs, strict=True)):
        label: str | None = lettering.text(equation(named("N"), scale))
        for i, column in enumerate(path.states.reshape(len(path.times), -1).T):
            style: Any = (
                {"color": f"C{k}", "label": label}
                if alone
                else {"color": f"C{i}", "alpha": 0.6 * (k + 1) / len(runs)}
            )
            ax.step(*_steps(path, column), where="post", linewidth=0.8, **style)
    for i, name in enumerate(limit.names):
        label = (
            (lettering.say("fluid_limit") if runs else None)
            if alone
            else entry(station_name(name, limit._model), lettering)
        )
        colour = "black" if alone and runs else f"C{i}" if runs else None
        ax.plot(times, levels[:, i], color=colour, linewidth=1.8, label=label)
    ax.margins(x=0)
    ordinate = (
        figure_says("fluid_level")
        if not runs
        else figure_says("scaled_level", scales=[readable(x) for x in sorted(scales)])
    )
    return finish(ax, lettering, in_unit(t, limit._layout.unit), ordinate)


def _scaled_run(limit: Any, start: Any, until: float, scale: int, seed: Any, values: Any) -> Any:
    counts = [round(scale * x) for x in start]
    is_network = isinstance(limit._model, Network)
    own = knobs_of(limit._model).symbols
    values = {name: x for name, x in canonical(values).items() if name in own}
    run = simulate(
        limit._model,
        start=counts if is_network else counts[0],
        duration=scale * until,
        seed=seed,
        **values,
    )
    return run.path.scaled(scale)
