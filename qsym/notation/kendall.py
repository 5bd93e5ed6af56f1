"""Kendall's notation: arrivals/service/servers/capacity/population/discipline.

The capacity counts everyone in the system, in service or waiting. ``+M`` adds exponential
patience. Lee's form, ``(M/M/1):(FIFO/∞/∞)``, puts the discipline before the capacity.
"""

import re
import unicodedata
from dataclasses import dataclass

import sympy as sp

from qsym.algebra.symbols import K, N, c, symbol
from qsym.errors import InvalidModel, LimitExceeded, ParseError

_LONGEST = 200

_LAW = re.compile(r"(M|D|GI|G|PH)|(E|H)(\d+|[A-Z])?", re.ASCII)
_INFINITE = {"∞", "+∞", "inf", "+inf", "infty", "infinity", "infinite", "infini", "oo"}
_SERVER_LETTERS = set("cskmnr")
_DISCIPLINES = {
    spelling: name
    for name, spellings in {
        "FIFO": "FIFO FCFS PAPS PEPS GD",
        "LIFO": "LIFO LCFS DAPS DEPS",
        "SIRO": "SIRO RSS ROS RANDOM",
        "PS": "PS",
    }.items()
    for spelling in spellings.split()
}


@dataclass(frozen=True)
class Letter:
    """A family of laws: ``M``, ``D``, ``E``, ``H``, ``PH`` or ``G``, with its number of phases.

    >>> print(Letter("E", sp.Integer(3)))
    E3
    """

    kind: str
    order: sp.Expr | None = None

    def __str__(self) -> str:
        return self.kind if self.order is None else f"{self.kind}{self.order}"


@dataclass(frozen=True)
class Kendall:
    """A notation as understood. It prints in its shortest standard form.

    >>> print(Kendall(Letter("M"), Letter("G"), sp.Integer(1), population=N))
    M/G/1/∞/N
    """

    arrival: Letter
    service: Letter
    servers: sp.Expr
    capacity: sp.Expr = sp.oo
    population: sp.Expr = sp.oo
    discipline: str = "FIFO"
    impatient: bool = False

    def __str__(self) -> str:
        sizes = (self.servers, self.capacity, self.population)
        fields = [str(self.arrival), str(self.service)]
        fields += ["∞" if size == sp.oo else str(size) for size in sizes]
        if self.discipline != "FIFO":
            fields.append(self.discipline)
        while len(fields) > 3 and fields[-1] == "∞":
            fields.pop()
        return "/".join(fields) + ("+M" if self.impatient else "")


def read_kendall(text: str | Kendall) -> Kendall:
    """Read a notation in any of its usual spellings.

    >>> print(read_kendall("m|m|s|s"), read_kendall("(GI/E_3/1):(FCFS/∞/∞)"))
    M/M/c/c G/E3/1
    >>> read_kendall("M/M/1/∞") == read_kendall("M/M/1")
    True
    """
    if isinstance(text, Kendall):
        return text
    if not isinstance(text, str):
        raise ParseError("notation.kendall_shape", text=repr(text)[:60])
    if len(text) > _LONGEST:
        raise LimitExceeded("notation.too_long", length=len(text), limit=_LONGEST)
    plain, impatient = re.subn(r"\+[Mm](?=$|/)", "", _plain(text), count=1)
    fields, discipline = _without_discipline(plain.split("/"))
    if not 3 <= len(fields) <= 5 or not all(fields[:3]):
        raise ParseError("notation.kendall_shape", text=text)
    if any(re.search(r"\w\+[A-Za-z]", field) for field in fields):
        raise ParseError("notation.kendall_patience", text=text)
    arrival, service = _laws(fields[:2], text)
    servers, capacity, population = _sizes((fields[2:] + ["", ""])[:3], text)
    return Kendall(arrival, service, servers, capacity, population, discipline, bool(impatient))


def _plain(text: str) -> str:
    """The fields between slashes, with no spacing, brackets or LaTeX."""
    text = unicodedata.normalize("NFKC", text)
    text = re.sub(r"\\(mathrm|text|mathit)\b", "", text).replace(r"\infty", "∞")
    text = re.sub(r"\)\s*[:/]?\s*\(|[|\\:⁄∕]", "/", text)
    text = re.sub(rf"[\s/(-]+(?=(?:{'|'.join(_DISCIPLINES)})\W*$)", "/", text, flags=re.IGNORECASE)
    return re.sub(r"(?<![0-9])\s|\s(?![0-9])|[(){}_$]", "", text)


def _without_discipline(fields: list[str]) -> tuple[list[str], str]:
    for place, field in enumerate(fields[3:], start=3):
        if field.upper() in _DISCIPLINES:
            return fields[:place] + fields[place + 1 :], _DISCIPLINES[field.upper()]
    return fields, "FIFO"


def _laws(fields: list[str], text: str) -> list[Letter]:
    """An unknown number of phases is k; a second one, under another letter, is r."""
    laws = []
    unknown: dict[str, sp.Symbol] = {}
    for field in fields:
        found = _LAW.fullmatch(field.upper())
        if found is None:
            raise ParseError("notation.kendall_law", text=text, field=field)
        simple, phased, order = found.groups()
        if simple:
            laws.append(Letter("G" if simple == "GI" else simple))
        elif order is None:
            laws.append(Letter(phased))
        elif order.isalpha():
            laws.append(Letter(phased, unknown.setdefault(order, symbol("kr"[len(unknown)]))))
        elif int(order) == 0:
            raise InvalidModel("notation.kendall_no_phase", text=text)
        else:
            laws.append(Letter(phased, sp.Integer(int(order))))
    return laws


def _sizes(fields: list[str], text: str) -> tuple[sp.Expr, sp.Expr, sp.Expr]:
    first, second, third = fields
    servers = _size(first, c, "notation.kendall_servers", text)
    capacity = _size(second, K, "notation.kendall_capacity", text)
    population = _size(third, N, "notation.kendall_population", text)
    if servers == c and first.lower() not in _SERVER_LETTERS:
        raise ParseError("notation.kendall_servers", text=text, field=first)
    if capacity == K and first.lower() == second.lower() and (first, second) != ("k", "K"):
        capacity = c
    elif capacity == K and second == third:
        capacity = sp.oo  # with a place for each source, nobody is ever turned away
    if servers == 0:
        raise InvalidModel("notation.kendall_no_server", text=text)
    if population == 0:
        raise InvalidModel("notation.kendall_no_source", text=text)
    if capacity == 0:
        raise InvalidModel("notation.kendall_no_place", text=text, servers=first)
    if capacity.is_Integer and servers.is_number and capacity < servers:
        raise InvalidModel("notation.kendall_few_places", text=text, places=second, servers=first)
    return servers, capacity, population


def _size(field: str, unknown: sp.Symbol, complaint: str, text: str) -> sp.Expr:
    if not field or field.lower() in _INFINITE:
        return sp.oo
    if re.fullmatch("[0-9]+", field):
        return sp.Integer(int(field))
    if re.fullmatch("[A-Za-z]", field):
        return unknown
    raise ParseError(complaint, text=text, field=field)
