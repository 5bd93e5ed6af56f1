"""What all charts share: their axes, their numbers and their legend."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from qsym.errors import InvalidModel
from qsym.report.lettering import Lettering, figure_says
from qsym.wording import message

SIZE = (6.2, 3.6)
_LONGEST_INNER_LEGEND = 6


class _Comma(ScalarFormatter):
    def __call__(self, x: float, pos: int | None = None) -> str:
        return super().__call__(x, pos).replace(".", ",")

    def get_offset(self) -> str:
        return super().get_offset().replace(".", ",")


def axes(given: Any, size: tuple[float, float] = SIZE) -> Axes:
    """The axes that were given, or those of a new figure, which a notebook then shows."""
    if given is None:
        from matplotlib import pyplot

        return pyplot.subplots(figsize=size, layout="constrained")[1]
    if not isinstance(given, Axes):
        raise InvalidModel("figures.not_axes", given=repr(given)[:60])
    return given


def finish(ax: Axes, lettering: Lettering, x: Any, y: Any, *, whole: str = "") -> Axes:
    """``whole`` names the axes, ``"x"`` or ``"y"``, that count something."""
    for name, axis, label in (("x", ax.xaxis, x), ("y", ax.yaxis, y)):
        axis.set_label_text(lettering.text(label))
        if axis.get_scale() == "linear":
            if name in whole:
                axis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
            axis.set_major_formatter((_Comma if lettering.lang == "fr" else ScalarFormatter)(False))
    ax.spines[["top", "right"]].set_visible(False)
    ax.grid(alpha=0.25, linewidth=0.6)
    ax.set_axisbelow(True)
    if labels := ax.get_legend_handles_labels()[1]:
        outside = {"loc": "upper left", "bbox_to_anchor": (1, 1)}
        place: Any = outside if len(labels) > _LONGEST_INNER_LEGEND else {"loc": "best"}
        ax.legend(fontsize="small", edgecolor="none", framealpha=0.85, **place)
    return ax


def entry(label: Any, lettering: Lettering) -> str | None:
    """A legend's entry. Matplotlib would hide one that starts with an underscore."""
    if label is None:
        return None
    text = lettering.text(label)
    return " " * text.startswith("_") + text


def in_unit(label: Any, unit: Any, power: int = 1) -> Any:
    if unit is None or power not in (1, -1):
        return label
    key = "duration" if power == 1 else "rate"
    return figure_says(key, label=label, unit=message(f"notation.unit_{unit.name}"))
