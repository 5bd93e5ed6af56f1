"""Sliders over a model's parameters, with its measures and a figure that follow them."""

import base64
import html
import inspect
import io
import math
from collections.abc import Mapping
from typing import Any

import ipywidgets
import numpy as np
from matplotlib.figure import Figure

from qsym.derivation.lines import Terminal
from qsym.errors import InvalidModel, NoClosedForm, QsymError
from qsym.laws.law import Law
from qsym.networks.fluid.path import FluidPath
from qsym.processes.birth_death import BirthDeath
from qsym.processes.chains.model import Chain
from qsym.processes.points import BernoulliProcess, PoissonProcess
from qsym.processes.qbd import QBD
from qsym.queues.model import Queue
from qsym.queues.question import MEANS, TIMES
from qsym.report.charts.distributions import draw_distribution
from qsym.report.charts.frame import SIZE, in_unit
from qsym.report.charts.measures import draw_measure, quantity
from qsym.report.charts.parameters import Formula, canonical, knobs_of
from qsym.report.charts.paths import draw_fluid
from qsym.report.lettering import Lettering, figure_says, readable

_GIVEN_NUMBERS = ("lambda", "mu", "theta", "c", "population")
_USUAL = {"lambda": 0.7, "c": 2, "K": 6, "N": 8, "rho": 0.7, "p": 0.4, "q": 0.3, "r": 0.2, "b": 2}
# Errors that no position of a slider can mend.
_OF_THE_CALL = ("derivation.unknown_subject", "derivation.unknown_value", "figures.")
_PROBABILITIES = ("p", "q", "r", "rho")


class Sliders(ipywidgets.VBox):
    """Its saved output is the first figure, so that a notebook reads well unexecuted."""

    def __init__(
        self, model: Any, measures: Any, given: dict[str, Any], lettering: Lettering
    ) -> None:
        given = {
            x: tuple(y) if isinstance(y, list) else y for x, y in canonical(given, model).items()
        }
        self._knobs = knobs = knobs_of(model, (*_GIVEN_NUMBERS, *given))
        self._measures = list(measures) or _usual_measures(knobs.model)
        if isinstance(model, PoissonProcess | BernoulliProcess) and not measures:
            given.setdefault("t", (1, 30, 10))
        self._lettering, self._words = lettering, Terminal(lettering.lang)
        self._fixed = {x: y for x, y in given.items() if not isinstance(y, tuple | range)}
        names = [x for x in dict.fromkeys([*knobs.symbols, *given]) if x not in self._fixed]
        if "rho" in given and "rho" not in knobs.symbols and "lambda" in names:
            names.remove("lambda")
        names.sort(key=lambda x: (knobs.is_count(x), x.lower()))
        if not names:
            raise InvalidModel("figures.no_parameter")
        self._sliders = {x: self._slider(x, given.get(x)) for x in names}
        self._picture, self._numbers = ipywidgets.Image(format="png"), ipywidgets.HTML()
        self._picture.layout.max_width = "620px"
        super().__init__([*self._sliders.values(), self._numbers, self._picture])
        self._refresh(first=True)
        for slider in self._sliders.values():
            slider.observe(lambda _: self._refresh(), "value")

    def _slider(self, name: str, given: Any) -> Any:
        knobs = self._knobs
        is_count = knobs.is_count(name) or name == "t" and isinstance(knobs.model, BernoulliProcess)
        start = knobs.usual.get(name, _USUAL.get(name, 3 if is_count else 1))
        if given is not None:
            low, high, start = _read_range(name, given, start)
        elif is_count:
            low, high = 1, max(10, 3 * start)
        else:
            low, high = (
                (0.01, 0.99)
                if name.partition("_")[0] in _PROBABILITIES and name not in knobs.usual
                else (start / 20, 3 * start)
            )
        label = self._words.blank(in_unit(knobs.symbol(name), knobs.unit, knobs.power(name)))
        common = {"description": label, "continuous_update": False, "value": start}
        if is_count:
            return ipywidgets.IntSlider(min=low, max=high, **common)
        step = 10.0 ** math.floor(math.log10((high - low) / 50))
        low = low if given is not None else step * math.ceil(low / step)
        return ipywidgets.FloatSlider(
            min=low,
            max=round(high, 12),
            step=step,
            readout_format=f".{max(0, round(-math.log10(step)))}f",
            **common,
        )

    def _refresh(self, first: bool = False) -> None:
        values = self._fixed | {name: x.value for name, x in self._sliders.items()}
        try:
            facts = [self._fact(x, values) for x in self._measures if x not in TIMES]
            self._picture.value = self._drawn(values)
            self._picture.layout.visibility = "visible"
        except QsymError as error:
            if first and error.reason.key.startswith(_OF_THE_CALL):
                raise
            facts = [error.message(self._words.lang)]
            self._picture.layout.visibility = "hidden"
        self._numbers.value = " &emsp; ".join(map(html.escape, facts))

    def _fact(self, name: Any, values: dict[str, Any]) -> str:
        found = self._knobs.evaluate(name, values)
        numbers = list(found.values()) if isinstance(found, Mapping) else np.ravel(found)
        value = " ; ".join(self._words.blank(readable(float(f"{x:.4g}"))) for x in numbers[:12])
        label = quantity(self._knobs, name, values)
        label = in_unit(label, self._knobs.unit, MEANS[name][1] if name in MEANS else 0)
        return f"{self._words.blank(label)} = {value}{' …' * (len(numbers) > 12)}"

    def _drawn(self, values: dict[str, Any]) -> bytes:
        figure = Figure(figsize=SIZE, layout="constrained")
        ax, model = figure.subplots(), self._knobs.model
        if isinstance(model, FluidPath):
            draw_fluid(model, None, (), 0, values, ax, self._lettering)
        elif not self._drew_law(values, ax):
            name, slider = next(iter(self._sliders.items()))
            sweep = np.linspace(slider.min, slider.max, 41)
            moved = {name: np.unique(sweep.round()) if self._knobs.is_count(name) else sweep}
            draw_measure(model, self._measures[0], values | moved, ax, self._lettering, None)
            ax.axvline(slider.value, color="0.4", linestyle=":")
        figure.savefig(png := io.BytesIO(), format="png", dpi=100)
        return png.getvalue()

    def _drew_law(self, values: dict[str, Any], ax: Any) -> bool:
        """A queue that is known by its moments alone has no law to draw."""
        model, times = self._knobs.model, [x for x in self._measures if x in TIMES]
        values = {x: y for x, y in values.items() if x in (*self._knobs.symbols, "t", "rho", "K")}
        if isinstance(model, PoissonProcess | BernoulliProcess) and not self._measures:
            model = model.count(values.pop("t"))
        elif times:
            model = getattr(model, times[0])
        if not isinstance(model, Queue | BirthDeath | QBD | Chain | Law):
            return False
        values.pop("t", None)
        try:
            draw_distribution(model, None, values, ax, self._lettering, None)
        except NoClosedForm:
            if times or not self._measures:
                raise
            return False
        return True

    def __repr__(self) -> str:
        names = [self._knobs.symbol(x) for x in self._sliders]
        return self._words.sentence(figure_says("sliders", names=names))

    def _repr_mimebundle_(self, **options: Any) -> dict[str, Any]:
        bundle = dict(super()._repr_mimebundle_(**options))
        if self._picture.value:
            bundle["image/png"] = base64.b64encode(self._picture.value).decode()
        return bundle


def _usual_measures(model: Any) -> list[Any]:
    if isinstance(model, Queue):
        given = model._specification
        if given.kendall.arrival.kind != "M" and not given.interarrival._is_determined:
            return ["allen_cunneen", "kingman"]
        return ["L", "Lq", "W", "Wq", "utilization"]
    if isinstance(model, Law):
        return ["mean", "variance"]
    if isinstance(model, Chain | Formula | FluidPath | PoissonProcess | BernoulliProcess):
        return [None] * isinstance(model, Formula)
    default = inspect.signature(model.evaluate).parameters.get("name")
    if default is not None and isinstance(default.default, str):
        return [default.default]
    return [getattr(model, "_subjects", ["L"])[0]]


def _read_range(name: str, given: Any, usual: float) -> tuple[float, float, float]:
    """``(low, high)`` or ``(low, high, start)``."""
    ends = (given[0], given[-1]) if isinstance(given, range) and given else given
    try:
        low, high, *start = map(float, ends)
    except (TypeError, ValueError):
        low, high, start = 0, 0, []
    if (
        len(start) > 1
        or not -math.inf < low < high < math.inf
        or not all(low <= x <= high for x in start)
    ):
        raise InvalidModel("figures.bad_slider", name=name, given=repr(given)[:60])
    return low, high, start[0] if start else usual if low <= usual <= high else (low + high) / 2
