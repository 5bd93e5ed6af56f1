"""Figures. Each function draws on ``ax``, or on a new figure, and returns the axes.

``lang`` is ``"en"`` or ``"fr"``, and ``notation`` maps letters to those that you prefer, as in
``Derivation.to_latex``. The other keywords are the values of the model's symbols; λ is ``lam``.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes

from qsym.errors import InvalidModel, QsymError
from qsym.queues.model import Queue
from qsym.report.charts.distributions import draw_distribution
from qsym.report.charts.errors import draw_errors
from qsym.report.charts.frame import axes
from qsym.report.charts.measures import draw_measure
from qsym.report.charts.paths import draw_fluid, draw_little, draw_sample_path
from qsym.report.charts.times import draw_simulated_wait
from qsym.report.diagrams.choosing import drawing_of
from qsym.report.diagrams.painting import inches, paint
from qsym.report.diagrams.tikz import tikz_picture
from qsym.report.lettering import Lettering, name_of_thing
from qsym.simulation.result import Simulation

__all__ = [
    "diagram",
    "distribution",
    "errors",
    "fluid",
    "little",
    "measure",
    "sample_path",
    "sliders",
    "tikz",
    "wait",
]


def __dir__() -> list[str]:
    return __all__


def diagram(
    model: Any,
    ax: Axes | None = None,
    *,
    lang: str = "en",
    notation: Mapping[Any, str] | None = None,
    cut: bool | int = True,
    states: Iterable[Any] | None = None,
    positions: Mapping[Any, tuple[float, float]] | None = None,
) -> Axes:
    """The transitions of a queue, a birth-death process or a chain, or the stations of a network.

    ``cut`` is the state below the cut of a birth-death process, or ``False`` for none. For a chain,
    ``states`` chooses those that are drawn, and ``positions`` puts each at an ``(x, y)``.

    >>> import qsym
    >>> ax = diagram(qsym.queue("M/M/1/2"), cut=False)
    >>> [text.get_text() for text in ax.texts][:4]
    ['$0$', '$1$', '$2$', '$\\\\lambda$']
    """
    drawing = drawing_of(model, Lettering(lang, notation), cut, states, positions)
    return paint(drawing, axes(ax, inches(drawing)))


def tikz(
    model: Any,
    *,
    lang: str = "en",
    notation: Mapping[Any, str] | None = None,
    cut: bool | int = True,
    states: Iterable[Any] | None = None,
    positions: Mapping[Any, tuple[float, float]] | None = None,
) -> str:
    """What ``diagram`` draws, for a LaTeX document that loads tikz and amsmath.

    >>> import qsym
    >>> tikz(qsym.queue("M/M/1/2")).count("[->]")
    4
    """
    return tikz_picture(drawing_of(model, Lettering(lang, notation), cut, states, positions))


def distribution(
    model: Any,
    ax: Axes | None = None,
    *,
    kind: str | None = None,
    label: str | None = None,
    lang: str = "en",
    notation: Mapping[Any, str] | None = None,
    **values: Any,
) -> Axes:
    """A law, the stationary law of a queue, process or chain, a run, or probabilities.

    ``kind`` is ``"density"``, ``"survival"`` or ``"cdf"``. ``n=(low, high)`` or ``t=(low, high)``
    sets the range. A second law of counts on the same axes is drawn as dots over the bars.

    >>> import qsym
    >>> ax = distribution(qsym.queue("M/M/1"), lam=1, mu=2)
    >>> [round(float(bar.get_height()), 6) for bar in ax.patches[:3]]
    [0.5, 0.25, 0.125]
    """
    return draw_distribution(model, kind, values, ax, Lettering(lang, notation), label)


def wait(
    queue: Any,
    ax: Axes | None = None,
    *,
    kind: str | None = None,
    label: str | None = None,
    lang: str = "en",
    notation: Mapping[Any, str] | None = None,
    **values: Any,
) -> Axes:
    """The probability of waiting longer than t, from a dot at the probability of waiting at all.

    ``distribution`` draws ``queue.sojourn`` and ``queue.busy_period`` in the same way. A run of
    ``qsym.simulate`` gives estimates with their intervals.

    >>> import qsym
    >>> ax = wait(qsym.queue("M/M/1", arrival_rate="8/h", service_time="5 min"), lang="fr")
    >>> ax.get_xlabel(), round(float(ax.lines[0].get_ydata()[0]), 4)
    ('$t$ (h)', 0.6667)
    """
    if isinstance(queue, Simulation) and isinstance(queue.model, Queue) and kind is None:
        return draw_simulated_wait(queue, values, ax, Lettering(lang, notation), label)
    if not isinstance(queue, Queue):
        raise InvalidModel("figures.not_a_queue", given=name_of_thing(queue))
    return draw_distribution(queue.wait, kind, values, ax, Lettering(lang, notation), label)


def measure(
    model: Any,
    name: str | list[str] | None = None,
    ax: Axes | None = None,
    *,
    label: str | None = None,
    lang: str = "en",
    notation: Mapping[Any, str] | None = None,
    **values: Any,
) -> Axes:
    """One or several things that the model can ``evaluate``, or a formula, against a parameter.

    The first value that is a range ``(low, high)`` or a list runs along the axis. A second list
    gives a curve for each of its values. Points at which the model is unstable are left out.

    >>> import qsym
    >>> ax = measure(qsym.queue("M/M/c"), "Wq", lam=(0, 3), c=[1, 2, 3], mu=1)
    >>> [line.get_label() for line in ax.lines]
    ['$c = 1$', '$c = 2$', '$c = 3$']
    """
    return draw_measure(model, name, values, ax, Lettering(lang, notation), label)


def sample_path(
    run: Any,
    ax: Axes | None = None,
    *,
    until: Any = None,
    label: str | None = None,
    lang: str = "en",
) -> Axes:
    """The path of a run of ``qsym.simulate``, or one of its paths, up to a time.

    >>> import qsym
    >>> run = qsym.simulate(qsym.queue("M/M/1"), lam=1, mu=2, duration=100)
    >>> float(sample_path(run, until=20).get_xlim()[1])
    20.0
    """
    return draw_sample_path(run, until, ax, Lettering(lang), label)


def little(
    run: Any,
    ax: Axes | None = None,
    *,
    until: Any = None,
    lang: str = "en",
    notation: Mapping[Any, str] | None = None,
) -> Axes:
    """Little's law on a short run: the number present, over a bar for each customer's stay.

    >>> import qsym
    >>> run = qsym.simulate(qsym.queue("M/M/1"), lam=1, mu=2, customers=20)
    >>> area, mean, stays = little(run).get_legend_handles_labels()[1]
    >>> area.split(":")[1] == stays.split(":")[1]
    True
    """
    return draw_little(run, until, ax, Lettering(lang, notation))


def fluid(
    limit: Any,
    ax: Axes | None = None,
    *,
    until: Any = None,
    scales: Sequence[int] = (),
    seed: int = 0,
    lang: str = "en",
    **values: Any,
) -> Axes:
    """The levels of ``qsym.fluid_limit``, and a simulated X(Nt)/N for each N of ``scales``.

    >>> import qsym
    >>> ax = fluid(qsym.fluid_limit(qsym.queue("M/M/1")), scales=[10, 100], lam=1, mu=2)
    >>> [line.get_label() for line in ax.lines]
    ['$N = 10$', '$N = 100$', 'fluid limit']
    """
    return draw_fluid(limit, until, scales, seed, values, ax, Lettering(lang))


def errors(table: Any, ax: Axes | None = None, *, lang: str = "en") -> Axes:
    """The ``errors()`` of an approximation by truncation level or order, on a logarithmic axis.

    >>> import qsym
    >>> errors(qsym.truncate(qsym.BirthDeath(1, 2), 9).errors([3, 6, 9])).get_xlabel()
    'truncation level'
    """
    return draw_errors(table, ax, Lettering(lang))


def sliders(model: Any, *measures: str, lang: str = "en", **values: Any) -> Any:
    """A widget with a slider for each parameter, above the model's measures and a figure.

    A value is ``(low, high)``, ``(low, high, start)``, or one number, which takes the slider away.

    >>> import qsym
    >>> sliders(qsym.queue("M/M/c"), "L", "Wq", lam=(0.1, 4), mu=1)
    Sliders for λ and c: run this cell to move them.
    """
    try:
        from qsym.report.charts.sliders import Sliders
    except ModuleNotFoundError as missing:
        raise QsymError("figures.no_widgets") from missing
    return Sliders(model, measures, values, Lettering(lang))
