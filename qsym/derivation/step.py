"""A step: one sentence, and the equation that it justifies."""

from dataclasses import dataclass

from qsym.derivation.equation import Equation
from qsym.derivation.lines import Terminal
from qsym.wording import Message


@dataclass(frozen=True)
class Step:
    """``theorem`` is the result that the step invokes, if any.

    ``checkable`` is false for a step that rests on its theorem alone. ``applied`` marks a step
    that holds for the given data only.
    """

    message: Message
    equations: tuple[Equation, ...]
    theorem: Message | None = None
    checkable: bool = True
    applied: bool = False

    def sentence(self, lang: str = "en") -> str:
        """The sentence as plain text."""
        return Terminal(lang).sentence(self.message)
