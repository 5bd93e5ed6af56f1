"""The errors that qsym raises. Each can be worded in English or in French."""

from typing import Any

from qsym.wording import LANGUAGES, Message


class QsymError(Exception):
    """The base of every error raised for bad input or an impossible request."""

    def __init__(self, key: str, /, **values: Any) -> None:
        super().__init__(key)
        self.reason = Message(key, values)

    def message(self, lang: str = "en") -> str:
        """The error in words; ``str(error)`` is the English one."""
        return self.reason.render(known_language(lang))

    def __str__(self) -> str:
        return self.message()


class InvalidModel(QsymError):
    """The model, or the question put to it, makes no sense as given."""


class Unstable(QsymError):
    """The model has no steady state."""


class NoClosedForm(QsymError):
    """qsym has no formula for this; ``evaluate`` may still give a number."""


class ParseError(QsymError):
    """The text cannot be read."""


class LimitExceeded(QsymError):
    """The request is past a stated limit of size."""


def known_language(lang: str) -> str:
    if lang not in LANGUAGES:
        raise InvalidModel("errors.language", given=repr(lang), known=", ".join(LANGUAGES))
    return lang
