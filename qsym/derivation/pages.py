"""A whole derivation laid out for a terminal, as Markdown, and as LaTeX."""

import textwrap
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from qsym.derivation.detail import abridged
from qsym.derivation.equation import Equation
from qsym.derivation.lines import Latex, Markdown, Terminal
from qsym.derivation.renaming import Notation
from qsym.derivation.step import Step
from qsym.wording import message

if TYPE_CHECKING:
    from qsym.derivation.derivation import Derivation

COLUMNS = 96
_TIE = "\N{FIGURE SPACE}"


@dataclass(frozen=True)
class Passage:
    """A sentence and the equations under it, already set in some format."""

    sentence: str
    displays: list[str]


@dataclass(frozen=True)
class Page:
    title: str
    steps: list[Passage]
    heading: str
    ending: Passage


class Unbroken(Terminal):
    """A formula inside a sentence is not split between two lines."""

    def inline(self, math: str) -> str:
        return math.replace(" ", _TIE)


def page_of(
    derivation: "Derivation",
    kind: type[Terminal],
    lang: str,
    detail: str,
    notation: Mapping[Any, str] | None,
) -> Page:
    told, letters = abridged(derivation, detail), Notation(notation)
    if letters.letters:
        _set(told, Terminal(lang, letters))
        letters.make_room(set(letters.met))
    return _set(told, kind(lang, letters if letters.letters else None))


def _set(derivation: "Derivation", setter: Terminal) -> Page:
    def passage(sentence: str, equations: Iterable[Equation]) -> Passage:
        return Passage(sentence, setter.displays(equations))

    title = setter.sentence(derivation.title)
    setter.shortening()
    steps = [passage(_sentence(x, setter), x.equations) for x in derivation.steps]
    key = "derivation.result_if" if derivation.conditions else "derivation.result"
    heading = setter.sentence(message(key, conditions=derivation.conditions))
    verdict = setter.sentence(derivation.verdict) if derivation.verdict else ""
    return Page(title, steps, heading, passage(verdict, derivation.conclusion))


def _sentence(step: Step, setter: Terminal) -> str:
    sentence = setter.sentence(step.message)
    if step.theorem is None:
        return sentence
    return f"{sentence.removesuffix('.')} ({setter.sentence(step.theorem)})."


def terminal_page(page: Page) -> str:
    def block(label: str, passage: Passage) -> str:
        lines = textwrap.wrap(
            passage.sentence, COLUMNS, initial_indent=label, subsequent_indent=" " * 4
        )
        return "\n".join(lines + [textwrap.indent(x, " " * 8) for x in passage.displays])

    blocks = [f"{page.title}\n{'─' * min(len(page.title), COLUMNS)}"]
    blocks += [block(f"{number:2}. ", x) for number, x in enumerate(page.steps, 1)]
    blocks.append(f"{page.heading}\n{block(' ' * 4, page.ending)}")
    return untied("\n\n".join(blocks))


def untied(text: str) -> str:
    return text.replace(_TIE, " ")


def markdown_page(page: Page) -> str:
    blocks = [f"### {page.title}"]
    for number, step in enumerate(page.steps, 1):
        blocks += [f"**{number}.** {step.sentence}", *step.displays]
    blocks += [f"**{page.heading}**", page.ending.sentence, *page.ending.displays]
    return "\n\n".join(filter(None, blocks)) + "\n"


def latex_page(page: Page) -> str:
    """Formulas in a sentence cannot be hyphenated, so its spaces are allowed to stretch."""
    lines = [r"\begingroup\sloppy", rf"\subsection*{{{page.title}}}"]
    for step in page.steps:
        lines += [r"\begin{enumerate}"] * (step is page.steps[0])
        lines += [rf"\item{{}} {step.sentence}", *step.displays]
    lines += [r"\end{enumerate}"] * bool(page.steps)
    lines.append(rf"\noindent\textbf{{{page.heading}.}} {page.ending.sentence}".strip())
    return "\n".join([*lines, *page.ending.displays, r"\par\endgroup"]) + "\n"


LAYOUTS = {
    "text": (Unbroken, terminal_page),
    "markdown": (Markdown, markdown_page),
    "latex": (Latex, latex_page),
}


def written(
    derivation: "Derivation", form: str, lang: str | None, detail: str, notation: Any
) -> str:
    kind, lay_out = LAYOUTS[form]
    return lay_out(page_of(derivation, kind, lang or derivation.lang, detail, notation))
