"""Everything qsym says, in one catalogue per language.

A catalogue is the folder ``en`` or ``fr``. The key ``errors.unstable`` is the entry
``unstable`` of its file ``errors.toml``. An entry names its blanks as ``{load}``, and
``{count:state|states}`` is the number followed by the noun that agrees with it.
"""

import tomllib
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from string import Formatter
from typing import Any

LANGUAGES = ("en", "fr")
_SINGULAR = {"en": ("1",), "fr": ("0", "1")}


@cache
def entries(topic: str, lang: str) -> dict[str, str]:
    """One file of a catalogue."""
    return tomllib.loads(files(__name__).joinpath(lang, f"{topic}.toml").read_text("utf-8"))


@dataclass(frozen=True)
class Message:
    """A sentence whose language is not chosen yet. A blank may hold another message."""

    key: str
    values: Mapping[str, Any] = field(default_factory=dict)

    def render(
        self, lang: str, show: Callable[[Any], str] = str, escape: Callable[[str], str] = str
    ) -> str:
        """Word the message: ``escape`` treats the catalogue's prose, ``show`` each blank."""
        topic, name = self.key.split(".", 1)
        parts = []
        for prose, blank, nouns, _ in Formatter().parse(entries(topic, lang)[name]):
            parts.append(escape(prose))
            if blank is not None:
                value = self.values[blank]
                nested = isinstance(value, Message)
                parts.append(value.render(lang, show, escape) if nested else show(value))
                if nouns:
                    singular, plural = nouns.split("|")
                    is_singular = str(value) in _SINGULAR[lang]
                    parts.append(escape(" " + (singular if is_singular else plural)))
        return "".join(parts)


def message(key: str, /, **values: Any) -> Message:
    return Message(key, values)


def say(key: str, lang: str, /, **values: Any) -> str:
    """Word an entry at once, as plain text."""
    return Message(key, values).render(lang)
