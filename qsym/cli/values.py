"""An option's text, as the law or the list that it names."""

import re
from inspect import signature
from typing import Any

from qsym import laws
from qsym.errors import ParseError
from qsym.notation.limits import DEEPEST, check_length

_LAWS = {name: getattr(laws, name) for name in laws.__all__ if name[0].isupper()}
_LAWS |= {"Exp": laws.Exponential, "Exponentielle": laws.Exponential, "Uniforme": laws.Uniform}
_LAWS |= {"Déterministe": laws.Deterministic, "Géométrique": laws.Geometric}


def read_value(text: str, depth: int = 0) -> Any:
    """A law or a list if the text is one. Any other text is left for the model to read.

    >>> read_value("Erlang(3, 6/h)").mean
    1/2
    >>> read_value("[0,5/h; 2/h]"), read_value("exp(2)")
    (['0,5/h', '2/h'], 'exp(2)')
    """
    check_length(text)
    text = text.strip()
    if depth > DEEPEST:
        return text
    if text.startswith("[") and text.endswith("]"):
        return [read_value(x, depth + 1) for x in _parts(text[1:-1])]
    call = re.fullmatch(r"(\w+) ?\((.*)\)", text)
    if call is None or call[1] not in _LAWS:
        return text
    law = _LAWS[call[1]]
    # A comma between digits is a decimal sign, unless the law then lacks a parameter.
    for decimal_comma in (True, False):
        named = [
            re.fullmatch(r"(?:(\w+) ?=)?(.*)", x.strip()) for x in _parts(call[2], decimal_comma)
        ]
        listed = [read_value(x[2], depth + 1) for x in named if x and not x[1]]
        keywords = {x[1]: read_value(x[2], depth + 1) for x in named if x and x[1]}
        try:
            signature(law).bind(*listed, **keywords)
        except TypeError:
            continue
        return law(*listed, **keywords)
    raise ParseError("cli.law_parameters", name=call[1], known=", ".join(signature(law).parameters))


def _parts(text: str, decimal_comma: bool = True) -> list[str]:
    """Split at the commas and semicolons that are outside all brackets."""
    parts, depth = [""], 0
    for at, sign in enumerate(text):
        depth += (sign in "([") - (sign in ")]")
        decimal = decimal_comma and re.fullmatch(r"\d,\d", text[max(at - 1, 0) : at + 2])
        if sign in ",;" and depth == 0 and not decimal:
            parts.append("")
        else:
            parts[-1] += sign
    return parts
