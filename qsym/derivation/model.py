"""What every model shares: it cannot be changed, and it displays itself as understood."""

from typing import Any

from qsym.derivation.lines import Markdown, Terminal
from qsym.errors import InvalidModel, known_language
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
        """The model as it was understood: text, which typesets itself in a notebook."""
        return _Description(self._description(), known_language(lang))

    def __repr__(self) -> str:
        return str(self.describe())

    def _repr_markdown_(self) -> str:
        return _Description(self._description(), "en")._repr_markdown_()


class _Description(str):
    _lines: list[Message]
    _lang: str

    def __new__(cls, lines: list[Message], lang: str) -> "_Description":
        text = super().__new__(cls, "\n  ".join(map(Terminal(lang).sentence, lines)))
        text._lines, text._lang = lines, lang
        return text

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (str(self),)

    def __repr__(self) -> str:
        return str(self)

    def _repr_markdown_(self) -> str:
        heading, *facts = map(Markdown(self._lang).sentence, self._lines)
        return "\n".join([f"**{heading}**", "", *(f"- {fact}" for fact in facts)])
