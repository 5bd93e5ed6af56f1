"""An author's own letters, such as N̄ for L or s for c."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from typing import Any

import sympy as sp

from qsym.algebra.symbols import GREEK, canonical_name
from qsym.errors import InvalidModel

ACCENTS = {"\u0304": "bar", "\u0302": "hat", "\u0303": "tilde"}

_MEASURES = {
    "Lq": "L_q",
    "Wq": "W_q",
    "throughput": "Lambda",
    "utilization": "U",
    "p_wait": "P_w",
    "p_block": "P_b",
    "p_abandon": "P_a",
}
# c_s and N_t are not about servers and sources, whereas L_q does follow L.
_WITHOUT_FAMILY = ("c", "K", "N", "n", "s", "t", "z")
_SPARE = "u v x y w r q m j k i h g f b a d l o p".split()
_MARKS = {name: mark for mark, name in ACCENTS.items()} | {"overline": "\u0304"}
_LETTERS = f"[A-Za-z]{{1,12}}[{''.join(ACCENTS)}]?"
_ONE = rf"{_LETTERS}(?:_[A-Za-z0-9]{{1,8}})?(?:\^\*|')?"
_ALLOWED = re.compile(rf"{_ONE}|E\[{_ONE}\]|E\({_ONE}\)")
_SCRIPT = r"(?:\{[^}]*\}|[A-Za-z0-9]+|.)"
_NAME = re.compile(rf"[_^]{_SCRIPT}|(?P<stem>[A-Za-z]+)(?P<index>_{_SCRIPT})?")
_KENDALL = re.compile(r"[^/\s]+/[^/\s]+(/[^/\s]+){1,4}")


class Notation:
    """``met`` gathers the names that have been printed, under the letters they had at first.

    >>> Notation({"L": "Nbar"}).renamed("L_q")
    'N̄_q'
    """

    def __init__(self, given: Mapping[Any, Any] | None = None) -> None:
        if given is not None and not isinstance(given, Mapping):
            raise InvalidModel("documents.bad_notation", given=repr(given)[:60])
        self.letters = {_old(old): _new(new) for old, new in (given or {}).items()}
        self.met: set[str] = set()

    def renamed(self, pattern: str) -> str:
        """A pattern, as ``named`` takes it, in the author's letters."""
        return _NAME.sub(self._one, pattern)

    def _one(self, found: re.Match[str]) -> str:
        name, stem, index = found[0], found["stem"], found["index"]
        if stem is None:
            return name
        self.met.add(name)
        if name in self.letters:
            return self.letters[name]
        if not index or stem in _WITHOUT_FAMILY or stem not in self.letters:
            return name
        new = self.letters[stem]
        return name if "_" in new else re.sub(r"(?=[\])']?$|\^)", lambda _: index, new, count=1)

    def in_kendall(self, words: str) -> str:
        """M/M/c becomes M/M/s."""
        if not self.letters or not _KENDALL.fullmatch(words):
            return words
        arrival, service, sizes = words.split("/", 2)
        sizes = re.sub(
            r"(?<![+A-Za-z])[A-Za-z]+",
            lambda x: GREEK.get(new := self.letters.get(x[0], x[0]), new),
            sizes,
        )
        return f"{arrival}/{service}/{sizes}"

    def make_room(self, names: Collection[str]) -> dict[str, str]:
        """Give another letter to each of these names that the author has taken for another."""
        wanted: dict[str, str] = {}
        for name in sorted(names):
            new = self.renamed(name)
            if new != name and wanted.setdefault(new, name) != name:
                raise InvalidModel("documents.same_letter", one=wanted[new], other=name, new=new)
        taken = {*names, *wanted}
        spare = (x for x in [*_SPARE, *(f"x_{k}" for k in range(len(taken)))] if x not in taken)
        moved = {x: next(spare) for x in sorted(names) if x in wanted and self.renamed(x) == x}
        self.letters |= moved
        return moved


def _old(given: Any) -> str:
    name = given.name if isinstance(given, sp.Symbol) else given
    if not isinstance(name, str) or not _ALLOWED.fullmatch(
        name := _spelt(_MEASURES.get(name, name))
    ):
        raise InvalidModel("documents.bad_letter", given=repr(given)[:60])
    return name


def _new(given: Any) -> str:
    name = given.name if isinstance(given, sp.Symbol) else given
    if isinstance(name, str) and len(name) < 60:
        name = unicodedata.normalize("NFD", name.strip(" $")).replace("\u0305", "\u0304")
        marks = "|".join(_MARKS)
        name = re.sub(rf"\\({marks}) *\{{?\\?([^\W_]+)\}}?", lambda x: x[2] + _MARKS[x[1]], name)
        name = re.sub(rf"(?<=\w)_?({marks})(?![a-z])", lambda x: _MARKS[x[1]], name)
        name = _spelt(re.sub(rf"\\(?=(?:{'|'.join(GREEK)})(?![a-z]))|[{{}}]", "", name))
        name = re.sub(f"(?<=[{''.join(ACCENTS)}])(?=[a-z0-9])|(?<=^[A-Z])(?=[a-z]$)", "_", name)
        if _ALLOWED.fullmatch(name):
            return name
    raise InvalidModel("documents.bad_letter", given=repr(given)[:60])


def _spelt(name: str) -> str:
    """Greek letters are spelt out, as patterns have them."""
    return re.sub(r"[^\W_]+", lambda x: canonical_name(x[0]), name)
