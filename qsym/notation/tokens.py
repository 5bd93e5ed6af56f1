"""From text to tokens. Unicode and LaTeX become the plain signs that the grammar knows."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qsym.algebra.symbols import GREEK, canonical_name
from qsym.errors import ParseError
from qsym.notation.vocabulary import CONNECTIVES, CONSTANTS, FUNCTIONS, factors_of
from qsym.wording import message


@dataclass
class Token:
    """``start`` is the place in the text as typed; ``spaced`` says that a blank comes before."""

    type: str
    value: str
    start: int
    spaced: bool = False


def error_at(text: str, start: int, key: str, /, **values: Any) -> ParseError:
    """An error that shows the text, with a caret under the place."""
    first, last = max(0, start - 40), start + 30
    before = ("…" if first else "") + text[first:start]
    excerpt = before + text[start:last] + ("…" if last < len(text) else "")
    return ParseError(
        "notation.unreadable",
        reason=message(f"notation.{key}", **values),
        position=start + 1,
        excerpt="".join(x if x.isprintable() else " " for x in excerpt),
        caret=" " * len(before) + "^",
    )


_SIGNS = {
    spelling: (kind, value)
    for kind, value, spellings in [
        ("SIGN", "+", "+"),
        ("SIGN", "-", "- − – — ‐ ‑"),
        ("TIMES", "*", r"* × · ⋅ ∗ ∙ • \cdot \times \ast"),
        ("TIMES", "/", r"/ ÷ ⁄ ∕ \div"),
        ("POWER", "^", "^ ** ˆ"),
        ("POSTFIX", "!", "!"),
        ("POSTFIX", "%", r"% \%"),
        ("RELATION", "<", r"< \lt"),
        ("RELATION", ">", r"> \gt"),
        ("RELATION", "<=", r"<= =< ≤ ⩽ ≦ \le \leq \leqslant"),
        ("RELATION", ">=", r">= ≥ ⩾ ≧ \ge \geq \geqslant"),
        ("RELATION", "==", "= =="),
        ("RELATION", "!=", r"!= <> ≠ \ne \neq"),
        ("AND", "&", r"& && ∧ \land \wedge"),
        ("OR", "|", r"∨ \lor \vee"),
        ("OPEN", "(", "("),
        ("OPEN", "[", "["),
        ("OPEN", "{", r"{ \{"),
        ("OPEN", "⌊", r"⌊ \lfloor"),
        ("OPEN", "⌈", r"⌈ \lceil"),
        ("CLOSE", ")", ")"),
        ("CLOSE", "]", "]"),
        ("CLOSE", "}", r"} \}"),
        ("CLOSE", "⌋", r"⌋ \rfloor"),
        ("CLOSE", "⌉", r"⌉ \rceil"),
        ("BAR", "|", r"| \vert \lvert \rvert"),
        ("COMMA", ",", ","),
        ("COMMA", ";", ";"),
        ("UNDER", "_", "_"),
        ("CONSTANT", "oo", r"∞ \infty"),
        ("CONSTANT", "e", "ℯ"),
        ("ROOT", "sqrt", r"√ \sqrt"),
        ("PREFIX", "cbrt", "∛"),
        ("PAIR", "frac", r"\frac \dfrac \tfrac \cfrac"),
        ("PAIR", "binomial", r"\binom \dbinom \tbinom"),
        ("BIG", "sum", r"∑ \sum"),
        ("BIG", "product", r"∏ \prod"),
    ]
    for spelling in spellings.split()
}
_VARIANTS = {"µ": "μ", "ϱ": "ρ", "ϑ": "θ", "ϕ": "φ", "ϵ": "ε"}
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿⁱᵃᵇᶜʲᵏᵐᵗˣᴷᴺᶿ"
_LOWERED = "₀-₉ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣ"
_LATIN = "A-Za-zÀ-ÖØ-öø-ÿ"

_PATTERN = re.compile(
    rf"""
    (?P<blank>  [\s~\u200b\u2060-\u2062\ufeff]+ | \\[,;:!\ ] | \\q?quad\b )
  | (?P<layout> \$ | \\[()\[\]] | \\(?:left|right|[bB]igg?[lr]?|displaystyle|limits)(?![A-Za-z]) )
  | \\(?:mathrm|text|operatorname|mathit|mathbb)\{{\ *(?P<upright> [A-Za-z]+ )\ *\}}
  | (?P<moment> (?:E|𝔼|\\mathbb\{{E\}}|Var) [\[(] [A-Z] (?:(?:\^|\*\*)[2-9]|[²³])? [\])] )
  | (?P<number> (?: [1-9][0-9]{{0,2}} (?:(?:[\ \u00a0\u202f\u2009]|\\,)[0-9]{{3}})+ (?![0-9])
                  | [0-9]+ | (?=\.[0-9]) )
                (?: (?:\.|\{{,\}})[0-9]+ | \.(?![.{_LATIN}]) )?  (?: [eE][-+−]?[0-9]+ )? )
  | (?P<raised> [{_RAISED}]+ )
  | (?P<vulgar> [¼-¾⅐-⅞] )
  | (?P<command> \\[A-Za-z]+ )
  | (?P<word>   [{_LATIN}]+ | [Α-Ωα-ω] | (?<![\w}})\]∑∏])(?<!\\sum)_[A-Za-z]+ )
  | (?P<sign>   \*\* | [<>=!]= | =< | <> | && | \\[%{{}}] | . )
    """,
    re.VERBOSE | re.DOTALL,
)
_INDEX = re.compile(
    rf"""  _\{{ (?P<braced> (?:[^{{}}]|\{{[^{{}}]*\}})+ ) \}}
         | _ (?P<plain> (?:[0-9]+|[A-Za-z][A-Za-z0-9]*) (?:_[A-Za-z0-9]+)* )
         | (?P<small> [0-9]+ | [{_LOWERED}]+ )""",
    re.VERBOSE,
)


def tokens_of(text: str) -> list[Token]:
    """The tokens, before commas and bars are told apart by their surroundings.

    >>> [token.value for token in tokens_of("2ρ² − μ₁")]
    ['2', 'rho', '^', '{', '2', '}', '-', 'mu_1']
    """
    return _Scanner(text).scan()


def _ordinary(character: str) -> str:
    """A letter pasted from a PDF is often one of Unicode's mathematical italics."""
    if character >= "\U0001d400" or "！" <= character <= "～" or character == "ℎ":
        plain = unicodedata.normalize("NFKC", character)
        character = plain if len(plain) == 1 else character
    return _VARIANTS.get(character, character)


class _Scanner:
    def __init__(self, text: str) -> None:
        self.typed = text
        self.text = "".join(map(_ordinary, text))
        self.start = self.end = 0
        self.tokens: list[Token] = []

    def scan(self) -> list[Token]:
        spaced = False
        while found := _PATTERN.match(self.text, self.end):
            self.start, self.end = found.span()
            kind = str(found.lastgroup)
            if kind in ("blank", "layout"):
                spaced = spaced or kind == "blank"
                continue
            for token_type, value in getattr(self, f"_{kind}")(found[kind]):
                self.tokens.append(Token(token_type, value, self.start, spaced))
                spaced = False
        return self.tokens

    def _number(self, digits: str) -> Iterator[tuple[str, str]]:
        before = [x.type for x in self.tokens[-2:] if x.type != "SIGN"][-1:]
        if before == ["POWER"] and len(parts := digits.split()) > 1:  # x^2 100 is not x^2100
            self.end = self.start + len(parts[0])
            digits = parts[0]
        if before == ["PAIR"] and digits.isdigit():
            yield from (("NUMBER", part) for part in (digits[0], digits[1:]) if part)  # \frac12
        else:
            yield "NUMBER", re.sub(r"\s|\\,", "", digits).replace("{,}", ".").replace("−", "-")

    def _raised(self, exponent: str) -> Iterator[tuple[str, str]]:
        yield from [("POWER", "^"), ("OPEN", "{")]
        for token in tokens_of(unicodedata.normalize("NFKC", exponent)):
            yield token.type, token.value
        yield "CLOSE", "}"

    def _vulgar(self, fraction: str) -> Iterator[tuple[str, str]]:
        above, below = unicodedata.normalize("NFKC", fraction).split("⁄")
        if self.tokens and self.tokens[-1].type == "NUMBER":
            raise error_at(self.typed, self.start, "two_numbers")
        yield from [("PAIR", "frac"), ("NUMBER", above), ("NUMBER", below)]

    def _moment(self, moment: str) -> Iterator[tuple[str, str]]:
        inside = re.split(r"[\[(]", unicodedata.normalize("NFKC", moment))[1]
        power = f"^{inside[-2]}" if inside[-2].isdigit() else ""
        yield "NAME", f"{'Var' if moment.startswith('Var') else 'E'}[{inside[0]}{power}]"

    def _sign(self, sign: str) -> Iterator[tuple[str, str]]:
        if sign not in _SIGNS:
            shown = sign if sign.isprintable() else f"U+{ord(sign):04X}"
            raise error_at(self.typed, self.start, "unexpected", sign=shown)
        yield _SIGNS[sign]

    def _command(self, command: str) -> Iterator[tuple[str, str]]:
        name = command[1:].removeprefix("var")
        if command in _SIGNS:
            yield _SIGNS[command]
        elif name in GREEK:
            yield from self._word(GREEK[name])
        elif name in FUNCTIONS:
            yield from self._word(name)
        else:
            raise error_at(self.typed, self.start, "unknown_command", name=command[:30])

    def _upright(self, word: str) -> Iterator[tuple[str, str]]:
        return self._word(word)

    def _word(self, word: str) -> Iterator[tuple[str, str]]:
        if word.lower() in CONNECTIVES:
            yield CONNECTIVES[word.lower()], word
        elif word in "ΣΠ" and self.text.startswith("_{", self.end):
            yield "BIG", "sum" if word == "Σ" else "product"
        elif word.lower() == "log" and (base := self._index()):
            yield "FUNCTION" if self._before_bracket() else "PREFIX", f"log_{base}"
        elif self._is_function(word):
            name = "gamma" if word == "Γ" else word.lower()
            yield "FUNCTION" if self._before_bracket() else "PREFIX", name
        else:
            yield from self._symbols(word)

    def _before_bracket(self) -> bool:
        return bool(re.match(r"\s*(\\left)?\\?[(\[{]", self.text[self.end : self.end + 20]))

    def _is_function(self, word: str) -> bool:
        if word in ("gamma", "Gamma", "Γ", "zeta", "beta", "Ei", "Eq", "Ne"):
            return bool(re.match(r"(\\left)?\(", self.text[self.end : self.end + 6]))
        return (
            word.lower() in FUNCTIONS
            and word.lower() not in ("ei", "eq", "ne")
            and not self._is_indexed()
        )

    def _is_indexed(self) -> bool:
        return self.text.startswith("_", self.end)

    def _symbols(self, word: str) -> Iterator[tuple[str, str]]:
        *others, last = map(canonical_name, factors_of(word))
        if index := self._index():
            last = f"{last}_{index}"
        elif word == "lambda" and self._is_indexed():
            self.end += 1
        elif len(last) > 2 and last not in GREEK and self.text.startswith("(", self.end):
            raise error_at(self.typed, self.start, "unknown_function", name=last[:30])
        for name in (*others, last):
            yield "CONSTANT" if name in CONSTANTS else "NAME", name

    def _index(self) -> str:
        found = _INDEX.match(self.text, self.end)
        if found is None:
            return ""
        self.end = found.end()
        index = unicodedata.normalize("NFKC", found[str(found.lastgroup)]).replace("−", "-")
        index = re.sub(r"\\(?:mathrm|text)|[\\{}\s]", "", index)
        return index if re.fullmatch(r"\w*", index) else f"{{{index}}}"
