"""Durations and rates as people write them: ``2 mn 30``, ``35/h``, ``240 par minute``."""

import re
from dataclasses import dataclass
from datetime import timedelta
from typing import Any

import sympy as sp

from qsym.algebra.exact import exact
from qsym.errors import InvalidModel, ParseError, known_language
from qsym.notation.expressions import parse
from qsym.notation.limits import check_length
from qsym.notation.vocabulary import is_mathematical
from qsym.wording import say


@dataclass(frozen=True)
class Unit:
    """A unit of time.

    >>> day = read_unit("jours")
    >>> day.name, day.seconds, day.label("fr")
    ('day', 86400, 'j')
    """

    name: str
    seconds: sp.Expr

    def label(self, lang: str = "en") -> str:
        """The abbreviation that follows a number, the same in the singular and the plural."""
        return say(f"notation.unit_{self.name}", known_language(lang))


@dataclass(frozen=True)
class Quantity:
    """``value`` times ``unit`` to the ``power``: 1 for a duration, -1 for a rate, 0 for neither.

    >>> read_quantity("35/h").to(read_unit("min"))
    7/12
    """

    value: sp.Expr
    power: int = 0
    unit: Unit | None = None

    def to(self, unit: Unit | str | None) -> sp.Expr:
        """The value in another unit. With no unit on either side, nothing is converted."""
        if self.unit is None or unit is None:
            return self.value
        return self.value * (self.unit.seconds / read_unit(unit).seconds) ** self.power


_DAY = 86400
_UNITS = {
    spelling: Unit(name, sp.Rational(seconds))
    for name, seconds, spellings in [
        ("ns", sp.Rational(1, 10**9), "ns nanosecond nanoseconde"),
        ("us", sp.Rational(1, 10**6), "us μs microsecond microseconde"),
        ("ms", sp.Rational(1, 1000), "ms msec millisecond milliseconde"),
        ("s", 1, "s sec second seconde"),
        ("min", 60, "min mn minute"),
        ("h", 3600, "h hr hour heure"),
        ("day", _DAY, "d j jr day jour journée journee"),
        ("week", 7 * _DAY, "wk sem week semaine"),
        ("month", 365 * _DAY // 12, "mo month mois"),
        ("year", 365 * _DAY, "yr an year année annee"),
    ]
    for singular in spellings.split()
    for spelling in ([singular] if singular in "s d j ns us μs ms" else [singular, f"{singular}s"])
}
_NEXT_SMALLER = {"day": "h", "h": "min", "min": "s"}
_COUNTED = set(
    "client customer personne person people appel call job tâche task paquet packet message "
    "requête request serveur server guichet counter place ligne line machine voiture car "
    "véhicule vehicle patient arrivée arrival erlang".split()
)

_LETTER = "[A-Za-zÀ-ÖØ-öø-ÿ]"
_NUMBER = r"[0-9]+(?:[.,][0-9]+)?"
_FINAL_WORD = re.compile(rf"(?<!{_LETTER})([μµ]s|{_LETTER}+)\.?$")
_PART = re.compile(rf"({_NUMBER}) ?(?:({_LETTER}+)\.?)?(?:,? (?:et |and )?)?")
_INVERSE = re.compile(r" ?(?:⁻¹|(?:\^|\*\*) ?(?:-1|\(-1\)|\{-1\}))$")
_PER = re.compile(
    r"/| (?:par|per|pour|en|in|every|each|chaque|tou(?:te)?s les|an?(?= [a-z]{3})) | [àa] l['’]",
    re.IGNORECASE,
)


def read_unit(text: str | Unit) -> Unit:
    """The unit of time that an English or French word names.

    >>> read_unit("mn") == read_unit("Minutes")
    True
    """
    if isinstance(text, Unit):
        return text
    unit = _UNITS.get(text.strip().rstrip(".").casefold()) if isinstance(text, str) else None
    if unit is None:
        raise ParseError("notation.unknown_unit", word=str(text)[:60])
    return unit


def read_quantity(value: Any, expect: int | None = None) -> Quantity:
    """Read a number, an expression, a ``timedelta`` or text.

    ``expect`` is 1 where a duration is wanted and -1 where a rate is. It settles ``1/16 h``,
    which is either; without it, a space before the unit makes a duration.

    >>> read_quantity("2 mn 30").to("s"), read_quantity("64/8h").to("h")
    (150, 8)
    >>> read_quantity("1/16 h", expect=1).value, read_quantity("33 %").power
    (1/16, 0)
    """
    if isinstance(value, Quantity):
        quantity = value
    elif isinstance(value, timedelta):
        quantity = _from_timedelta(value)
    elif isinstance(value, str):
        quantity = _from_text(_plain(value), expect)
    else:
        quantity = Quantity(_scalar(exact(value), value))
    if expect and quantity.power == -expect:
        key = "notation.rate_for_duration" if expect == 1 else "notation.duration_for_rate"
        raise InvalidModel(key, text=str(value)[:60])
    return quantity


def _scalar(value: Any, given: Any) -> sp.Expr:
    if not isinstance(value, sp.Expr) or value.is_Matrix or value.has(sp.nan, sp.zoo):
        raise InvalidModel("errors.not_a_number", given=repr(given)[:60])
    return value


def _from_timedelta(span: timedelta) -> Quantity:
    seconds = sp.Rational(span // timedelta(microseconds=1), 10**6)
    whole = (_UNITS[name] for name in ("day", "h", "min") if seconds % _UNITS[name].seconds == 0)
    unit = next(whole, _UNITS["s"]) if seconds else _UNITS["s"]
    return Quantity(seconds / unit.seconds, 1, unit)


def _plain(text: str) -> str:
    check_length(text)
    text = re.sub(r"\\(?:text|mathrm)\{([^{}]*)\}", r" \1", text.strip().strip("$"))
    text = re.sub(r"\\[,;: ]", " ", text).replace("\N{MINUS SIGN}", "-")
    return " ".join(text.split())


def _from_text(text: str, expect: int | None) -> Quantity:
    each = re.fullmatch(rf"(.+?) ?(?:/| par | per ) ?({_LETTER}+)", text[:200])
    if each and each[0] == text and _is_counted(each[2]):  # 2 min par client
        text = each[1]
    return (
        _compound(text)
        or _inverse(text)
        or _rate(text, expect)
        or _duration(text)
        or Quantity(_value(text))
    )


def _unit_named(word: str) -> Unit | None:
    # The capitals S, D and J are symbols, while 2H is a common way to write two hours.
    return None if word in ("S", "D", "J") else _UNITS.get(word.casefold())


def _amount_and_unit(text: str) -> tuple[str, Unit | None]:
    """Split off a final unit, unless an operator makes it a symbol, as in ``mu + s``."""
    found = _FINAL_WORD.search(text)
    if found is None:
        return text, None
    amount, unit = text[: found.start()].rstrip(), _unit_named(found[1])
    operand = amount.endswith(tuple("+-*/^_\\×·(")) and len(found[1]) == 1
    return (text, None) if unit is None or operand else (amount.rstrip("*×· "), unit)


def _compound(text: str) -> Quantity | None:
    """``1h30``, ``3 min 45 s``: the total, in the first unit."""
    parts: list[tuple[str, ...]] = []
    end = 0
    while len(parts) < 6 and (found := _PART.match(text, end)):
        parts.append(found.groups())
        end = found.end()
    if end < len(text) or len(parts) < 2 or not all(word for _, word in parts[:-1]):
        return None
    units: list[Unit] = []
    for number, word in parts:
        if word is not None:
            unit = _UNITS["min"] if word == "m" else _unit_named(word)
        elif units[-1].name in _NEXT_SMALLER and parse(number) < 60:
            unit = _UNITS[_NEXT_SMALLER[units[-1].name]]
        else:
            unit = None
        if unit is None and not units:
            return None
        if unit is None or (units and unit.seconds >= units[-1].seconds):
            raise ParseError("notation.bad_duration", text=text[:60])
        units.append(unit)
    seconds = sum(parse(part[0]) * unit.seconds for part, unit in zip(parts, units, strict=True))
    return Quantity(seconds / units[0].seconds, 1, units[0])


def _inverse(text: str) -> Quantity | None:
    """``35 h⁻¹``, ``4 Hz``."""
    amount, unit = _amount_and_unit(_INVERSE.sub("", re.sub(r"Hz$", " s⁻¹", text)))
    if unit is None or not amount or not (_INVERSE.search(text) or text.endswith("Hz")):
        return None
    return Quantity(_amount(amount, of_things=True), -1, unit)


def _rate(text: str, expect: int | None) -> Quantity | None:
    """So many, per so long: ``35/h``, ``64/8h``, ``1 client toutes les 2 min``."""
    for per in list(_PER.finditer(text))[:-3:-1]:
        count, period = text[: per.start()].strip(), text[per.end() :].strip()
        bracketed = period.startswith("(") and period.endswith(")")
        span = _period(period[1:-1].strip() if bracketed else period)
        if span is None or not count:
            continue
        if per[0] == "/" and not bracketed and _is_fraction(count, period, expect):
            return None
        if span.value == 0:
            raise InvalidModel("notation.empty_period", text=text[:60])
        return Quantity(_amount(count, of_things=True) / span.value, -1, span.unit)
    return None


def _period(text: str) -> Quantity | None:
    if unit := _unit_named(text.rstrip(".")):
        return Quantity(sp.Integer(1), 1, unit)
    amount, unit = _amount_and_unit(text)
    if unit and re.fullmatch(rf"{_NUMBER}(?:/{_NUMBER})?", amount):
        return Quantity(parse(amount), 1, unit)
    return _compound(text)


def _is_fraction(count: str, period: str, expect: int | None) -> bool:
    """Whether ``count/period`` is a duration such as ``1/16 h``."""
    if not period[0].isdigit() or _compound(period) or _noun(count):
        return False
    return expect == 1 or (expect is None and " " in period)


def _duration(text: str) -> Quantity | None:
    amount, unit = _amount_and_unit(text)
    if unit is None or (not amount and len(text) == 1):
        return None
    if not amount:
        raise ParseError("notation.unit_alone", text=text)
    return Quantity(_amount(amount), 1, unit)


def _noun(text: str) -> re.Match[str] | None:
    """The words that end ``35 clients``."""
    found = re.search(rf"(?<=[0-9)]) ?((?: ?{_LETTER}|['’]){{2,40}})\.?$", text)
    words = found[1].split() if found else []
    return None if all(is_mathematical(word) for word in words) else found


def _amount(text: str, of_things: bool = False) -> sp.Expr:
    """What stands before a unit. Here a word of prose is a slip, not a symbol."""
    text = re.sub(r"^(?:une?|one)(?= |$)|^an?(?= [a-z]{3})", "1", text, flags=re.IGNORECASE)
    _refuse_units(re.findall(r"[0-9/] ?([hsjd])\b", text), text)
    value = _value(text, of_things)
    for name in sorted(x.name for x in value.free_symbols):
        if name.isalpha() and not is_mathematical(name):
            raise ParseError("notation.not_an_amount", word=name[:60])
    return value


def _value(text: str, of_things: bool = False) -> sp.Expr:
    """A formula, less the name of what it counts. A misspelt unit must not pass for a symbol."""
    noun = _noun(text)
    if noun and (of_things or _is_counted(noun[1].strip())):
        _refuse_units(noun[1].split(), text)
        text = text[: noun.start()]
    if re.fullmatch(r"[-0-9.,/ ]+m", text):
        raise ParseError("notation.minute_or_symbol", text=text[:60])
    words = re.findall(rf"[0-9] ?(?:/|par |per )? ?({_LETTER}{{2,}})(?![\w(^])", text)
    _refuse_units(words, text)
    for word in words:
        if not is_mathematical(word):
            raise ParseError("notation.unknown_unit", word=word[:60])
    value = _scalar(parse(text), text)
    _refuse_units(sorted(x.name for x in value.free_symbols if len(x.name) > 1), text)
    return value


def _is_counted(word: str) -> bool:
    return word.lower().removesuffix("s") in _COUNTED


def _refuse_units(words: list[str], text: str) -> None:
    for word in filter(_unit_named, words):
        raise ParseError("notation.misplaced_unit", text=text[:60], word=word)
