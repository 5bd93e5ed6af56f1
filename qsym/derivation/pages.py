"""A whole derivation laid out for a terminal, as Markdown, and as LaTeX."""

import textwrap
from typing import TYPE_CHECKING

from qsym.derivation.equation import Equation
from qsym.derivation.lines import Latex, Markdown, Terminal
from qsym.derivation.step import Step
from qsym.wording import message

if TYPE_CHECKING:
    from qsym.derivation.derivation import Derivation

_COLUMNS = 96
_TIE = "\N{FIGURE SPACE}"


class _Unbroken(Terminal):
    """A formula inside a sentence is not split between two lines."""

    def inline(self, math: str) -> str:
        return math.replace(" ", _TIE)


def terminal_page(derivation: "Derivation", lang: str) -> str:
    setter = _Unbroken(lang)

    def block(label: str, sentence: str, equations: tuple[Equation, ...]) -> str:
        lines = textwrap.wrap(sentence, _COLUMNS, initial_indent=label, subsequent_indent=" " * 4)
        return "\n".join(lines + [textwrap.indent(setter.display(x), " " * 8) for x in equations])

    title = setter.sentence(derivation.title)
    blocks = [f"{title}\n{'─' * min(len(title), _COLUMNS)}"]
    for number, step in enumerate(derivation.steps, 1):
        blocks.append(block(f"{number:2}. ", _sentence(step, setter), step.equations))
    heading, verdict = _ending(derivation, setter)
    blocks.append(f"{heading}\n{block(' ' * 4, verdict, derivation.conclusion)}")
    return "\n\n".join(blocks).replace(_TIE, " ")


def markdown_page(derivation: "Derivation", lang: str) -> str:
    setter = Markdown(lang)
    blocks = [f"### {setter.sentence(derivation.title)}"]
    for number, step in enumerate(derivation.steps, 1):
        blocks += [f"**{number}.** {_sentence(step, setter)}", *map(setter.display, step.equations)]
    heading, verdict = _ending(derivation, setter)
    blocks += [f"**{heading}**", verdict, *map(setter.display, derivation.conclusion)]
    return "\n\n".join(filter(None, blocks)) + "\n"


def latex_page(derivation: "Derivation", lang: str) -> str:
    setter = Latex(lang)
    lines = [rf"\subsection*{{{setter.sentence(derivation.title)}}}", r"\begin{enumerate}"]
    for step in derivation.steps:
        lines += [rf"\item{{}} {_sentence(step, setter)}", *map(setter.display, step.equations)]
    heading, verdict = _ending(derivation, setter)
    lines += [r"\end{enumerate}", rf"\noindent\textbf{{{heading}.}} {verdict}".strip()]
    return "\n".join([*lines, *map(setter.display, derivation.conclusion)]) + "\n"


def _sentence(step: Step, setter: Terminal) -> str:
    sentence = setter.sentence(step.message)
    if step.theorem is None:
        return sentence
    return f"{sentence.removesuffix('.')} ({setter.sentence(step.theorem)})."


def _ending(derivation: "Derivation", setter: Terminal) -> tuple[str, str]:
    key = "derivation.result_if" if derivation.conditions else "derivation.result"
    heading = setter.sentence(message(key, conditions=derivation.conditions))
    return heading, setter.sentence(derivation.verdict) if derivation.verdict else ""
