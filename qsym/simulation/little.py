"""Little's law on one sample path: the same area, swept by time and swept by customer."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qsym.derivation.escaping import markdown_text
from qsym.errors import known_language
from qsym.notation.quantities import Unit
from qsym.simulation.estimate import figure, grouped
from qsym.simulation.path import SamplePath, present
from qsym.simulation.plan import read_time
from qsym.simulation.table import Typeset
from qsym.wording import say


@dataclass(frozen=True, eq=False, repr=False)
class EqualAreas:
    """The ``path`` of the number present, and each customer's stay, cut off at its end."""

    path: SamplePath
    arrivals: Any
    departures: Any
    lang: str = "en"

    @property
    def area(self) -> float:
        """The area under the path."""
        return float(self.path.area())

    @property
    def total_stay(self) -> float:
        """The sum of the times that the customers have spent."""
        return float((self.departures - self.arrivals).sum())

    @property
    def L(self) -> float:
        """The area for each unit of time."""
        return self.area / self.path.end

    @property
    def arrival_rate(self) -> float:
        """The number of customers for each unit of time."""
        return len(self.arrivals) / self.path.end

    @property
    def W(self) -> float:
        """The total stay for each customer."""
        return self.total_stay / max(len(self.arrivals), 1)

    def describe(self, lang: str | None = None) -> Typeset:
        """The two areas and the law that follows: text, which typesets itself in a notebook."""
        lang = known_language(lang or self.lang)
        names = ("area", "total_stay", "L", "arrival_rate", "W")
        figures = {name: figure(getattr(self, name), lang) for name in names}
        end = " ".join(
            [figure(self.path.end, lang), *([u.label(lang)] if (u := self.path.unit) else [])]
        )
        count = grouped(len(self.arrivals), lang)
        lines = ("little_title", "little_area", "little_stays", "little_law")
        said = [say(f"simulation.{key}", lang, end=end, count=count, **figures) for key in lines]
        heading, *facts = map(markdown_text, said)
        return Typeset.of("\n  ".join(said), "\n- ".join([f"**{heading}**\n", *facts]))

    def __repr__(self) -> str:
        return str(self.describe())

    def _repr_markdown_(self) -> str:
        return self.describe().markdown


def equal_areas(
    arrivals: Any, departures: Any, end: float, until: Any, unit: Unit | None, lang: str
) -> EqualAreas:
    path = present(arrivals, departures, end, unit)
    if until is None:
        emptied = path.times[1:][path.states[1:] == 0]
        until = float(emptied[-1]) if len(emptied) else end
    path = path.until(read_time(until, "until", unit))
    come = arrivals < path.end
    return EqualAreas(path, arrivals[come], np.minimum(departures[come], path.end), lang)
