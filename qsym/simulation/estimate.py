"""An estimate with its interval, and how its figures are written."""

import math
from dataclasses import dataclass
from typing import Any

from qsym.errors import known_language
from qsym.wording import Message, say


@dataclass(frozen=True, repr=False)
class Estimate:
    """A ``value`` from a run, its confidence interval, and the ``exact`` value if qsym has one.

    ``low`` and ``high`` are NaN if the model has no steady state. ``reliable`` is false if the
    run is too short for the interval to be trusted. ``x in estimate`` tests the interval.

    >>> found = Estimate(0.9871, 0.9512, 1.0304, exact=1.0)
    >>> found, 1 in found
    (0.987 [0.951, 1.030] (exact: 1.000), True)
    """

    value: float
    low: float
    high: float
    exact: float | None = None
    reliable: bool = True

    def __float__(self) -> float:
        return self.value

    def __format__(self, specification: str) -> str:
        return format(self.value, specification) if specification else self.describe()

    def __contains__(self, value: float) -> bool:
        slack = 1e-9 * abs(self.value)
        return self.low - slack <= float(value) <= self.high + slack

    def describe(self, lang: str = "en") -> str:
        """The estimate in plain text."""
        value, interval, exact = self._figures(known_language(lang))
        words = [value, interval, exact and say("simulation.exactly", lang, value=exact)]
        words += [say("simulation.doubtful", lang)] * bool(interval and not self.reliable)
        return " ".join(filter(None, words))

    def __repr__(self) -> str:
        return self.describe()

    def _figures(self, lang: str) -> tuple[str, str, str]:
        """The value, the interval and the exact value, to two digits of the half-width."""
        half = (self.high - self.low) / 2
        last = (
            math.floor(math.log10(half)) - 1 if 1e-9 * abs(self.value) < half < math.inf else None
        )
        value, low, high, exact = (
            figure(x, lang, last) for x in (self.value, self.low, self.high, self.exact)
        )
        return value or "—", low and say("simulation.interval", lang, low=low, high=high), exact


def figure(value: float | None, lang: str, last: int | None = None) -> str:
    """A number down to the digit of 10^``last``, or else to four digits. NaN is left blank."""
    if value is None or math.isnan(value):
        return ""
    if math.isinf(value):
        return "∞"
    if value and last is not None and abs(value) < 10.0**last:
        text = f"{value:.2g}"
    elif value and last is not None and not -7 <= last <= 4:
        text = f"{value:.{math.floor(math.log10(abs(value))) - last}e}"
    elif value and last is not None:
        text = f"{value:.{max(-last, 0)}f}"
    else:
        text = f"{value + 0:.4g}" if not 1e4 <= abs(value) < 1e9 else f"{value:.0f}"
    return text.replace(".", ",") if lang == "fr" else text


def grouped(count: int, lang: str) -> str:
    return f"{count:,}".replace(",", "\N{NO-BREAK SPACE}" if lang == "fr" else ",")


class Figure(Message):
    """A number in a blank of a sentence, written once the language is known."""

    @classmethod
    def of(cls, value: float) -> "Figure":
        return cls("", {"value": value})

    def render(self, lang: str, show: Any = str, escape: Any = str) -> str:
        return str(escape(figure(self.values["value"], lang)))
