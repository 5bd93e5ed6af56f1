"""Errors by level or by order, as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass

from qsym.derivation.escaping import markdown_text
from qsym.derivation.lines import Terminal
from qsym.wording import Message, say


@dataclass(frozen=True, repr=False)
class ErrorTable:
    """One error for each of ``x``, a ``"level"`` or an ``"order"``, in each of the ``columns``.

    An entry is ``nan`` where the method does not apply. For a mean, ``values`` has the same shape
    and holds the approximations themselves.

    >>> import qsym
    >>> queue = qsym.queue("M/M/1", arrival_rate=1, service_rate=2)
    >>> qsym.truncate(queue, 9).errors([4, 9], ["first", "last"])
    Sum of the errors on the probabilities
    level  first column  last column
        4      1.14e-01     6.25e-02
        9      7.37e-03     1.95e-03
    """

    variable: str
    x: tuple[int, ...]
    columns: Mapping[str, tuple[float, ...]]
    values: Mapping[str, tuple[float, ...]] | None
    lang: str
    _title: Message
    _labels: Mapping[str, Message]

    def __getitem__(self, column: str) -> tuple[float, ...]:
        return self.columns[column]

    def title(self, lang: str | None = None) -> str:
        """What was measured, in words."""
        return Terminal(lang or self.lang).sentence(self._title)

    def labels(self, lang: str | None = None) -> dict[str, str]:
        """The name of each column, in words."""
        return {key: Terminal(lang or self.lang).sentence(x) for key, x in self._labels.items()}

    def _cells(self) -> list[list[str]]:
        def cell(error: float) -> str:
            text = "–" if error != error else f"{error:.2e}" if error else "0"
            return text.replace(".", ",") if self.lang == "fr" else text

        heads = [say(f"approximation.{self.variable}", self.lang), *self.labels().values()]
        rows = zip(self.x, *self.columns.values(), strict=True)
        return [heads, *([str(x), *map(cell, errors)] for x, *errors in rows)]

    def __repr__(self) -> str:
        cells = self._cells()
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        return "\n".join([self.title(), *("  ".join(map(str.rjust, row, widths)) for row in cells)])

    def _repr_markdown_(self) -> str:
        heads, *rows = [list(map(markdown_text, row)) for row in self._cells()]
        lines = (f"| {' | '.join(row)} |" for row in (heads, ["--:"] * len(heads), *rows))
        return "\n".join([f"**{markdown_text(self.title())}**", "", *lines])
