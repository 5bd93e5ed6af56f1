"""The text of a student's copy: the data put in, and the lecturer's comments left out."""

import re
from collections.abc import Mapping
from typing import Any

from qsym.errors import InvalidModel

_PLACE = re.compile(r"\{\{\s*(\w+)\s*\}\}|(?:\d+(?:[.,]\d+)?)<!--\s*(\w+)\s*-->")
_COMMENT = re.compile(r"(```.*?```|`[^`\n]*`)|<!--.*?-->", re.DOTALL)
_MATHEMATICS = re.compile(r"(?<!\\)(\$\$?).+?(?<!\\)\1", re.DOTALL)


def statement(text: str, data: Mapping[str, Any], lang: str) -> str:
    """A datum stands as ``{{name}}``, or as its common value followed by ``<!--name-->``.

    >>> statement("{{rate}} or 8<!--rate--> or $x = {{rate}}$<!-- easy -->", {"rate": 2.5}, "fr")
    '2,5 or 2,5 or $x = 2{,}5$'
    """
    formulas = [found.span() for found in _MATHEMATICS.finditer(text)]

    def filled(place: re.Match[str]) -> str:
        name = place[1] or place[2]
        in_formula = any(start <= place.start() < end for start, end in formulas)
        if name in data:
            return _written(data[name], lang, in_formula)
        if data and place[1] and not in_formula:
            raise InvalidModel("teaching.no_such_datum", name=name, names=", ".join(data))
        return place[0]

    return _COMMENT.sub(lambda found: found[1] or "", _PLACE.sub(filled, text))


def _written(value: Any, lang: str, in_formula: bool) -> str:
    if isinstance(value, list):
        between = " ; " if lang == "fr" else ", "
        return f"({between.join(_written(x, lang, in_formula) for x in value)})"
    if not isinstance(value, float):
        return str(value)
    plain = (
        f"{value:.15f}".rstrip("0").rstrip(".") if 1e-9 <= abs(value) < 1e-4 else f"{value:.15g}"
    )
    return plain.replace(".", "{,}" if in_formula else ",") if lang == "fr" else plain
