"""The error of an approximation, against its level or its order."""

from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from qsym.errors import InvalidModel
from qsym.report.charts.frame import axes, entry, finish
from qsym.report.lettering import Lettering, figure_says, name_of_thing


def draw_errors(table: Any, ax: Any, lettering: Lettering) -> Axes:
    if not all(hasattr(table, x) for x in ("variable", "x", "columns", "labels")):
        raise InvalidModel("figures.not_errors", given=name_of_thing(table))
    ax, labels = axes(ax), table.labels(lettering.lang)
    columns = {key: np.abs(np.array(x, dtype=float)) for key, x in table.columns.items()}
    # An error of exactly 0 has no place on a logarithmic axis.
    logarithmic = any(((x > 0) & np.isfinite(x)).any() for x in columns.values())
    for (key, errors), marker in zip(columns.items(), cycle("os^vDx"), strict=False):
        shown = np.where(errors > 0, errors, np.nan) if logarithmic else errors
        style: Any = {"marker": marker, "markersize": 4, "markevery": 1 + len(errors) // 40}
        ax.plot(table.x, shown, label=entry(labels[key], lettering), **style)
    ax.set_yscale("log" if logarithmic else "linear")
    return finish(
        ax, lettering, figure_says(table.variable), table.title(lettering.lang), whole="x"
    )
