"""A feedback page for each student, and the class summary. They need no network and no script."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape
from statistics import mean, median
from typing import Any
from urllib.parse import quote

from qsym.algebra.symbols import GREEK
from qsym.teaching.classroom.results import Gradebook, Paper, Record
from qsym.wording import say

SIGNATURE = '<meta name="generator" content="qsym grade">'

_MOST_MISTAKES = 15
_STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2330; max-width: 58rem; margin: 2rem auto;
  padding: 0 1rem }
h1 { margin-bottom: 0 } h2 { margin: 2rem 0 .5rem } h1 + p { margin-top: .2rem; font-size: 1.15rem }
table { border-collapse: collapse; width: 100% }
th, td { text-align: left; vertical-align: top; padding: .35rem .7rem;
  border-bottom: 1px solid #d9dee6 }
th { background: #f1f4f8 } td:first-child, .short { white-space: nowrap }
.words { white-space: pre-wrap; overflow-wrap: anywhere }
.right::before { content: "✓ "; color: #17753a } .none::before { content: "✗ "; color: #b3261e }
.some::before { content: "◐ "; color: #a86400 }
meter { width: 9rem; margin-right: .5rem } small { color: #566072; overflow-wrap: anywhere }
"""


class _Html(str):
    """Markup of our own. Any other text is escaped."""


def _tag(name: str, *content: Any, **attributes: str) -> _Html:
    opening = "".join(f' {x.rstrip("_")}="{escape(value)}"' for x, value in attributes.items())
    inside = "".join(x if isinstance(x, _Html) else escape(str(x)) for x in content)
    return _Html(f"<{name}{opening}>{inside}</{name}>")


def _table(columns: str, rows: Iterable[Sequence[Any]], lang: str) -> _Html:
    header = _tag("tr", *(_tag("th", say(f"grading.column_{x}", lang)) for x in columns.split()))
    return _tag("table", header, *(_tag("tr", *(_tag("td", x) for x in row)) for row in rows))


def _page(title: str, lang: str, parts: Iterable[_Html]) -> str:
    policy = "default-src 'none'; style-src 'unsafe-inline'"
    return "\n".join(
        [
            f'<!doctype html>\n<html lang="{lang}">\n<meta charset="utf-8">\n{SIGNATURE}',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{policy}">',
            _tag("title", title),
            _tag("style", _Html(_STYLE)),
            _tag("h1", title),
            *parts,
            "</html>\n",
        ]
    )


def _words(text: str) -> _Html:
    """The short formulas of a lecturer's remark lose their dollars, and keep their sense.

    >>> print(_words(r"Il manque $\\pi_0$."))
    <span class="words">Il manque π<sub>0</sub>.</span>
    """

    def formula(found: re.Match[str]) -> str:
        plain = re.sub(r"\\([A-Za-z]+)", lambda x: GREEK.get(x[1], x[0]), found[1])
        for sign, name in (("_", "sub"), (r"\^", "sup")):
            plain = re.sub(sign + r"(?:\{([^{}<>]*)\}|(\w))", rf"<{name}>\1\2</{name}>", plain)
        return plain

    return _tag("span", _Html(re.sub(r"\$([^$\n]+)\$", formula, escape(text))), class_="words")


def _out_of(score: float, most: float, book: Gradebook) -> _Html:
    return _tag("span", f"{book.written(score)} / {book.written(most)}", class_="short")


def feedback_page(record: Record, book: Gradebook) -> str:
    """It says how each answer was read and what is wrong with it, and never the right one."""
    lang, best = book.lang, record.best
    total = _out_of(book.score(record), book.max_score, book)
    parts = [_tag("p", say("grading.total", lang), " ", _tag("strong", total))]
    for name in sorted({*book.assignment, *best}):
        if name not in best:
            parts += [_tag("h2", name), _tag("p", say("grading.absent", lang))]
            continue
        paper = best[name]
        parts += [
            _tag("h2", name, " — ", _out_of(paper.score, paper.max_score, book)),
            _tag("p", _tag("small", paper.file.rpartition("/")[2])),
            _table("question score feedback", (_row(x, book) for x in paper.questions), lang),
        ]
        if name not in book.assignment:
            parts.append(_tag("p", say("grading.not_counted", lang, name=name)))
    refused = [(x.file.rpartition("/")[2], x.problem) for x in record.papers if x.problem]
    if refused:
        parts.append(_tag("h2", say("grading.heading_refused", lang)))
        parts += [
            _tag("p", say("teaching.in_file", lang, file=x, reason=why)) for x, why in refused
        ]
    return _page(record.name, lang, parts)


def _said(question: dict[str, Any]) -> str:
    said = re.sub(rf"^{question['id']} ?: ", "", question["feedback"])
    return said[:1].upper() + said[1:]


def _row(question: dict[str, Any], book: Gradebook) -> list[Any]:
    return [
        _tag("span", question["id"], class_=_outcome(question)),
        _out_of(question["score"], question["max_score"], book),
        _words(_said(question)),
    ]


def _outcome(question: dict[str, Any]) -> str:
    return "right" if question["status"] == "right" else "some" if question["score"] else "none"


def summary_page(book: Gradebook, links: Sequence[str]) -> str:
    """``links`` are the feedback pages, in the order of the students."""
    lang, parts = book.lang, [_tag("p", overview(book))]
    parts.append(_tag("p", say("grading.counted", lang, names=", ".join(book.assignment) or "∅")))
    for name in sorted({x for record in book.records for x in record.best}):
        papers = [record.best[name] for record in book.records if name in record.best]
        parts += [_tag("h2", name), *_exercise(papers, book)]
    remarks = [
        (x.student, _tag("small", x.file), why) for x in book.papers for why in x.remarks(lang)
    ]
    if remarks:
        parts += [_tag("h2", say("grading.heading_remarks", lang))]
        parts += [_table("student file remarks", remarks, lang)]
    students = [
        (
            _tag("a", x.name, href=quote(link)),
            x.identifier or "",
            _out_of(book.score(x), book.max_score, book),
        )
        for x, link in zip(book.records, links, strict=True)
    ]
    parts += [_tag("h2", say("grading.heading_students", lang))]
    parts += [_table("student identifier score", students, lang)]
    return _page(say("grading.heading_summary", lang), lang, parts)


def overview(book: Gradebook) -> str:
    scores = [book.score(x) for x in book.records if x.papers]
    figures = {"mean": mean(scores), "median": median(scores), "most": book.max_score}
    graded = sum(not x.problem for x in book.papers)
    counts = {"graded": graded, "files": len(book.papers), "students": len(scores)}
    return say(
        "grading.overview", book.lang, **counts, **{x: book.written(v) for x, v in figures.items()}
    )


def _exercise(papers: list[Paper], book: Gradebook) -> list[_Html]:
    rows, mistakes = [], Counter[tuple[str, str]]()
    for answers in zip(*(paper.questions for paper in papers), strict=True):
        name, statuses = answers[0]["id"], Counter(x["status"] for x in answers)
        share = statuses["right"] / len(answers)
        bar = _tag(
            "span", _tag("meter", value=f"{share:.3f}"), f"{100 * share:.0f} %", class_="short"
        )
        wrong = len(answers) - statuses["right"] - statuses["blank"]
        average = _out_of(mean(x["score"] for x in answers), answers[0]["max_score"], book)
        rows.append((name, bar, statuses["right"], wrong, statuses["blank"], average))
        mistakes.update((name, x["mistake"]) for x in answers if x["mistake"])
        # The same wrong answer from several students is a mistake that nobody foresaw.
        others = Counter(_said(x) for x in answers if x["status"] == "wrong" and not x["mistake"])
        mistakes.update({(name, said): count for said, count in others.items() if count > 1})
    parts = [_table("question success right wrong blank mean", rows, book.lang)]
    if mistakes:
        commonest = [
            (x, count, _words(said)) for (x, said), count in mistakes.most_common(_MOST_MISTAKES)
        ]
        parts += [_tag("h3", say("grading.heading_mistakes", book.lang))]
        parts += [_table("question students mistake", commonest, book.lang)]
    return parts
