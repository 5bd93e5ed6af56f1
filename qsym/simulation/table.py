"""The estimates of a run as a table, for a terminal and for a notebook."""

import textwrap
from dataclasses import dataclass

from qsym.derivation.escaping import markdown_text
from qsym.derivation.lines import Terminal
from qsym.notation.quantities import Unit
from qsym.simulation.batches import BATCHES
from qsym.simulation.estimate import Estimate, figure, grouped
from qsym.simulation.observation import Observation, Row
from qsym.wording import message, say

_COLUMNS = 92
_OUTSIDE, _DOUBTFUL = "*", "?"


@dataclass(frozen=True)
class Table:
    """Everything is plain text. The first of the ``lines`` holds the headings."""

    title: str
    lines: list[list[str]]
    notes: list[str]

    def text(self) -> str:
        widths = [max(map(len, column)) for column in zip(*self.lines, strict=True)]
        heading, *body = (
            "  ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]).rstrip()
            for label, *cells in self.lines
        )
        notes = [textwrap.fill(x, _COLUMNS) for x in self.notes]
        return "\n".join(
            [self.title, heading, "─" * max(map(len, [heading, *body])), *body, *notes]
        )

    def markdown(self) -> str:
        heading, *body = (f"| {' | '.join(map(markdown_text, line))} |" for line in self.lines)
        rule = "|:--" + "|--:" * (len(self.lines[0]) - 1) + "|"
        table = "\n".join([heading, rule, *body])
        return "\n\n".join(
            [f"**{markdown_text(self.title)}**", table, *map(markdown_text, self.notes)]
        )


class Typeset(str):
    """Plain text, which a notebook shows as its ``markdown``."""

    markdown: str

    @classmethod
    def of(cls, text: str, markdown: str) -> "Typeset":
        both = cls(text)
        both.markdown = markdown
        return both

    def __repr__(self) -> str:
        return str(self)

    def _repr_markdown_(self) -> str:
        return self.markdown


def table_of(seen: Observation, rows: list[Row], lang: str) -> Table:
    plan, setter = seen.plan, Terminal(lang)
    level = f"{100 * plan.confidence:.10g}".replace(".", "," if lang == "fr" else ".")
    headings = [
        say(f"simulation.column_{x}", lang, level=level)
        for x in ("measure", "estimate", "interval", "exact")
    ]
    body = [
        [_label(row, plan.unit, lang), *row.estimate._figures(lang), _mark(row.estimate)]
        for row in rows
    ]
    filled = [k for k in range(5) if k < 2 or any(line[k] for line in body)]
    marks = "".join(line[-1] for line in body)
    method = message(seen.method, batches=BATCHES, warmup=_time(seen.warmup, plan.unit, lang))
    notes = [method, *seen.notes]
    notes += [message("simulation.outside", mark=_OUTSIDE, level=level)] * (_OUTSIDE in marks)
    notes += [message("simulation.too_short", mark=_DOUBTFUL)] * (_DOUBTFUL in marks)
    title = message(
        "simulation.title",
        model=seen.title,
        length=message(f"simulation.{seen.counted}", count=grouped(seen.count, lang)),
        end=_time(seen.end, plan.unit, lang),
        seed=plan.seed,
    )
    lines = [[line[k] for k in filled] for line in [[*headings, ""], *body]]
    return Table(setter.sentence(title), lines, [setter.sentence(x) for x in notes])


def _label(row: Row, unit: Unit | None, lang: str) -> str:
    if unit is None or not row.power:
        return row.label
    return f"{row.label} ({'/' * (row.power < 0)}{unit.label(lang)})"


def _time(value: float, unit: Unit | None, lang: str) -> str:
    return f"{figure(value, lang)} {unit.label(lang) if unit else ''}".strip()


def _mark(found: Estimate) -> str:
    if not found.low <= found.high:
        return ""
    if not found.reliable:
        return _DOUBTFUL
    return _OUTSIDE * (found.exact is not None and found.exact not in found)
