"""What every model shares: it cannot be changed, and it displays itself as understood."""

from typing import Any

from qsym.derivation.lines import Markdown, Terminal
from qsym.errors import InvalidModel
from qsym.wording import Message


class Model:
    """A subclass sets its fields once with ``_fix``, and may cache with ``cached_property``."""

    def _fix(self, **fields: Any) -> None:
        self.__dict__.update(fields)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError(InvalidModel("derivation.immutable", name=name).message())

    def __delattr__(self, name: str) -> None:
        self.__setattr__(name, None)

    def _description(self) -> list[Message]:
        """A heading, then one short line for each fact."""
        raise NotImplementedError

    def describe(self, lang: str = "en") -> str:
        """The model as it was understood, in plain text."""
        return "\n  ".join(map(Terminal(lang).sentence, self._description()))

    def __repr__(self) -> str:
        return self.describe()

    def _repr_markdown_(self) -> str:
        heading, *facts = map(Markdown("en").sentence, self._description())
        return "\n".join([f"**{heading}**", "", *(f"- {fact}" for fact in facts)])
