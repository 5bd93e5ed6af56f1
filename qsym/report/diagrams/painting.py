"""A drawing on Matplotlib axes."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch, Polygon
from matplotlib.path import Path
from matplotlib.text import Text

from qsym.report.diagrams.drawing import Arrow, Drawing, Node, Note
from qsym.report.lettering import FONT, POINTS

_INK, _FILL, _ACCENT = "#222222", "#eaf1f8", "#b2182b"
_MARGIN = 5 + 5j
_WIDEST = 12.0


class _Scaled(Text):
    """Text that keeps its size relative to the drawing, so that it fits on axes of any size."""

    def _rescale(self) -> None:
        axes: Any = self.axes
        axes.apply_aspect()
        (left, _), (right, _) = axes.transData.transform([(0, 0), (POINTS, 0)])
        self.get_fontproperties().set_size((right - left) * 72 / axes.figure.dpi)

    def draw(self, renderer: Any) -> None:
        self._rescale()
        super().draw(renderer)

    def get_window_extent(self, *arguments: Any, **keywords: Any) -> Any:
        self._rescale()
        return super().get_window_extent(*arguments, **keywords)


def inches(drawing: Drawing, enlarged: float = 1.3) -> tuple[float, float]:
    low, high = drawing.corners()
    size = (high - low + 2 * _MARGIN) * enlarged / 72
    size *= min(1, _WIDEST / max(size.real, size.imag))
    return size.real, size.imag


def paint(drawing: Drawing, ax: Axes) -> Axes:
    low, high = drawing.corners()
    low, high = low - _MARGIN, high + _MARGIN
    ax.set(xlim=(low.real, high.real), ylim=(low.imag, high.imag), aspect="equal")
    ax.set_axis_off()
    for stroke in drawing.strokes:
        style: Any = {"color": _ACCENT, "dashes": (4, 3)} if stroke.accent else {"color": _INK}
        ax.plot(*zip(*_xy(stroke.points), strict=True), linewidth=1, zorder=1, **style)
    for arrow in drawing.arrows:
        _paint_arrow(arrow, ax)
    for node in drawing.nodes:
        if node.outlined:
            ax.add_patch(PathPatch(_outline(node), fc=_FILL, ec=_INK, lw=1))
    for box in drawing.boxes():
        _paint_caption(box, ax)
    return ax


def _outline(node: Node) -> Path:
    headings = np.exp(2j * np.pi * (np.arange(121) + 0.5) / 120)
    flat = (node.size.real - node.size.imag) / 2
    return Path(
        _xy(node.at + headings * node.size.imag / 2 + flat * np.sign(headings.real)), closed=True
    )


def _paint_arrow(arrow: Arrow, ax: Axes) -> None:
    tip = arrow.points[-1]
    back = arrow.trace[-3] - tip
    back /= abs(back)
    points = [*arrow.points[:-1], tip + 3 * back * arrow.head]
    codes = [Path.MOVETO] + [Path.CURVE4] * (len(points) - 1)
    ax.add_patch(PathPatch(Path(_xy(points), codes), fill=False, ec=_INK, lw=0.9))
    if arrow.head:
        head = [tip + back * x for x in (0, 5.5 + 2.1j, 4.2, 5.5 - 2.1j)]
        ax.add_patch(Polygon(_xy(head), fc=_INK, lw=0))


def _paint_caption(box: Node | Note, ax: Axes) -> None:
    if not box.caption.shown:
        return
    style: dict[str, Any] = {"color": _INK, "ha": "center", "va": "center", "usetex": False}
    if isinstance(box, Note):
        style["bbox"] = {"boxstyle": "square,pad=0.08", "fc": "white", "lw": 0}
        style["color"] = _ACCENT if box.accent else _INK
    text = _Scaled(box.at.real, box.at.imag, box.caption.shown, **style, **FONT)  # type: ignore[arg-type]
    text.set_in_layout(False)
    ax.add_artist(text)


def _xy(points: Any) -> list[tuple[float, float]]:
    return [(x.real, x.imag) for x in points]
