"""What brackets, bars and commas mean, which only their surroundings can tell.

A comma between digits is a decimal comma, unless the brackets around it hold a list.
"""

import re
from dataclasses import dataclass, field

from qsym.errors import LimitExceeded
from qsym.notation.limits import DEEPEST
from qsym.notation.tokens import Token, error_at
from qsym.notation.vocabulary import FUNCTIONS

_CLOSING = dict(zip("([{⌊⌈|", ")]}⌋⌉|", strict=True))
_ENDS_OPERAND = {"NUMBER", "NAME", "CONSTANT", "CLOSE", "POSTFIX"}
_OPERANDS = {"NUMBER", "NAME", "CONSTANT", "OPEN"}
_THOUSANDS = re.compile(r"\s*-?[1-9][0-9]{0,2}(,[0-9]{3})+(,[0-9]{3}|\.[0-9]+)\s*")
_EDGE = Token("EDGE", "", 0)


@dataclass
class _Group:
    """The places of two matching brackets, and of the commas directly between them."""

    opening: int
    closing: int = 0
    commas: list[int] = field(default_factory=list)


def punctuated(tokens: list[Token], text: str) -> list[Token]:
    """The tokens with bars paired, decimal commas joined, and ``^+`` made one sign."""
    if _THOUSANDS.fullmatch(text):
        raise error_at(text, text.index(","), "thousands")
    tokens = [_EDGE, *_positive_parts(tokens), _EDGE]
    decimal = {place for group in _groups(tokens, text) for place in _decimal_commas(group, tokens)}
    joined: list[Token] = []
    for place, token in enumerate(tokens[1:-1], start=1):
        if place - 1 in decimal:
            joined[-1].value += f".{token.value}"
        elif place not in decimal:
            joined.append(token)
    _refuse_adjacent_numbers(joined, text)
    return joined


def _positive_parts(tokens: list[Token]) -> list[Token]:
    kept: list[Token] = []
    for token, following in zip(tokens, [*tokens[1:], _EDGE], strict=True):
        kept.append(token)
        tail = [x.value for x in kept[-4:]]
        bare = tail[-2:] == ["^", "+"] and (following.spaced or following.type not in _OPERANDS)
        if bare or tail == ["^", "{", "+", "}"]:
            kept[-2 if bare else -4 :] = [Token("POSTFIX", "+", token.start)]
    return kept


def _groups(tokens: list[Token], text: str) -> list[_Group]:
    pending, closed = [_Group(0, len(tokens) - 1)], []
    for place, token in enumerate(tokens):
        opening = tokens[pending[-1].opening]
        if token.type == "BAR":
            token.type = _bar(tokens, place, inside_bars=opening.value == "|")
        if token.type == "OPEN":
            pending.append(_Group(place))
            if len(pending) > DEEPEST + 1:
                raise LimitExceeded("notation.too_deep", limit=DEEPEST)
        elif token.type == "CLOSE":
            if token.value != _CLOSING.get(opening.value):
                raise error_at(text, token.start, "unopened", sign=token.value)
            pending[-1].closing = place
            closed.append(pending.pop())
        elif token.type == "COMMA":
            pending[-1].commas.append(place)
    if len(pending) > 1:
        opening = tokens[pending[-1].opening]
        raise error_at(text, opening.start, "unclosed", sign=opening.value)
    return closed + pending


def _bar(tokens: list[Token], place: int, inside_bars: bool) -> str:
    before, bar, after = tokens[place - 1 : place + 2]
    if before.type not in _ENDS_OPERAND:
        return "OPEN"
    if inside_bars:
        return "CLOSE"
    between_brackets = before.value == ")" and (after.value == "(" or after.type == "FUNCTION")
    return "OR" if between_brackets and bar.spaced and after.spaced else "OPEN"  # as SymPy prints


def _decimal_commas(group: _Group, tokens: list[Token]) -> set[int]:
    commas = {place for place in group.commas if tokens[place].value == ","}
    tight = {place for place in commas if _joins_digits(tokens, place)}
    others = commas - tight
    if not tight or any(place + 2 in tight for place in tight):
        return set()
    if len(commas) < len(group.commas):  # semicolons separate, so commas need not
        return tight
    caller = tokens[group.opening - 1]
    function = FUNCTIONS.get(caller.value) if caller.type == "FUNCTION" else None
    if function is not None and function.fewest > 1 and caller.value not in ("min", "max"):
        decimal = len(others) + 1 == function.most
    elif others:
        decimal = all(tokens[place + 1].spaced for place in others)
    elif function is not None and function.most > 1:
        decimal = caller.value == "log" and tokens[min(tight) - 1].value == "0"
    else:
        decimal = not _is_pair(group, tokens)
    return tight if decimal else set()


def _joins_digits(tokens: list[Token], place: int) -> bool:
    before, comma, after = tokens[place - 1 : place + 2]
    if not (before.type == after.type == "NUMBER") or comma.spaced or after.spaced:
        return False
    between_fractions = tokens[place - 2].value == "/" == tokens[place + 2].value
    return before.value.isdigit() and "." not in after.value and not between_fractions


def _is_pair(group: _Group, tokens: list[Token]) -> bool:
    """``(1,2)`` on its own: its brackets would serve no purpose around one number."""
    if tokens[group.opening].value not in ("(", "[") or len(group.commas) != 1:
        return False
    before, after = tokens[group.opening - 1], tokens[group.closing + 1]
    alone = before.type in ("EDGE", "OPEN", "COMMA") and after.type in ("EDGE", "CLOSE", "COMMA")
    comma = group.commas[0]
    return alone and not (tokens[comma - 1].value == "0" and comma - 2 > group.opening)


def _refuse_adjacent_numbers(tokens: list[Token], text: str) -> None:
    """``2 30`` is a slip, not a product; ``e^-8 8^6`` and ``\\frac12`` are fine."""
    for place in range(1, len(tokens)):
        if tokens[place - 1].type == tokens[place].type == "NUMBER":
            before = [x.type for x in tokens[max(0, place - 3) : place - 1] if x.type != "SIGN"]
            sound = before[-1:] in (["POWER"], ["PAIR"]) or before == ["PAIR", "NUMBER"]
            if not sound or tokens[place].value.startswith("."):
                raise error_at(text, tokens[place].start, "two_numbers")
