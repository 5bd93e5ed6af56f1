"""A whole derivation laid out for a terminal, as Markdown, and as LaTeX."""

import textwrap
from typing import TYPE_CHECKING

from qsym.derivation.lines import Latex, Markdown, Terminal
from qsym.derivation.step import Step
from qsym.wording import message

if TYPE_CHECKING:
    from qsym.derivation.derivation import Derivation

_COLUMNS = 96


def terminal_page(derivation: "Derivation", lang: str) -> str:
    setter = Terminal(lang)
    title = setter.sentence(derivation.title)
    blocks = [f"{title}\n{'─' * min(len(title), _COLUMNS)}"]
    for number, step in enumerate(derivation.steps, 1):
        sentence = _sentence(step, setter)
        lines = textwrap.wrap(
            sentence, _COLUMNS, initial_indent=f"{number:2}. ", subsequent_indent=" " * 4
        )
        lines += [textwrap.indent(setter.display(x), " " * 8) for x in step.equations]
        blocks.append("\n".join(lines))
    result = textwrap.indent(setter.display(derivation.conclusion), " " * 8)
    return "\n\n".join([*blocks, f"{_result_heading(derivation, setter)}\n{result}"])


def markdown_page(derivation: "Derivation", lang: str) -> str:
    setter = Markdown(lang)
    blocks = [f"### {setter.sentence(derivation.title)}"]
    for number, step in enumerate(derivation.steps, 1):
        blocks += [f"**{number}.** {_sentence(step, setter)}", *map(setter.display, step.equations)]
    blocks += [f"**{_result_heading(derivation, setter)}**", setter.display(derivation.conclusion)]
    return "\n\n".join(blocks) + "\n"


def latex_page(derivation: "Derivation", lang: str) -> str:
    setter = Latex(lang)
    lines = [rf"\subsection*{{{setter.sentence(derivation.title)}}}", r"\begin{enumerate}"]
    for step in derivation.steps:
        lines += [rf"\item{{}} {_sentence(step, setter)}", *map(setter.display, step.equations)]
    lines += [r"\end{enumerate}", rf"\noindent\textbf{{{_result_heading(derivation, setter)}}}"]
    return "\n".join([*lines, setter.display(derivation.conclusion)]) + "\n"


def _sentence(step: Step, setter: Terminal) -> str:
    sentence = setter.sentence(step.message)
    return f"{sentence} ({setter.sentence(step.theorem)})" if step.theorem else sentence


def _result_heading(derivation: "Derivation", setter: Terminal) -> str:
    if derivation.conditions:
        return setter.sentence(message("derivation.result_if", conditions=derivation.conditions))
    return setter.sentence(message("derivation.result"))
