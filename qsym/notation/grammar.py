"""The grammar of formulas. Lark is loaded, and the parser built, when first needed."""

from functools import cache
from typing import Any

from qsym.notation.tokens import Token, error_at

# Where a rule could either end or go on, it goes on: a sum sign covers the product that follows.
_GRAMMAR = """
?items: either (COMMA either)* COMMA?
?either: both (OR both)*
?both: chain (AND chain)*
?chain: terms (RELATION terms)*
?terms: factors (SIGN factors)*
?factors: signed (TIMES signed | power)*
?signed: SIGN signed | power
?power: postfix (POWER signed)?
      | PREFIX power -> call
      | ROOT power -> call
      | BIG UNDER group (POWER atom)? factors -> big
?postfix: atom | postfix POSTFIX
?atom: NUMBER | NAME | CONSTANT | group
     | FUNCTION group -> call
     | PAIR atom atom -> pair
     | NTH_ROOT group atom -> nth_root
group: OPEN items? CLOSE

%declare COMMA OR AND RELATION SIGN TIMES POWER PREFIX ROOT NTH_ROOT BIG UNDER POSTFIX
%declare NUMBER NAME CONSTANT FUNCTION PAIR OPEN CLOSE
"""


@cache
def _parser() -> Any:
    from lark import Lark

    return Lark(_GRAMMAR, start="items", parser="lalr", lexer="basic", maybe_placeholders=False)


def tree_of(tokens: list[Token], text: str) -> Any:
    """A lark tree whose leaves are the tokens, or a lone token."""
    from lark import UnexpectedToken

    parser = _parser().parse_interactive("")
    for token, following in zip(tokens, [*tokens[1:], None], strict=True):
        if token.type == "ROOT" and following is not None and following.value in "[({":
            token.type = "NTH_ROOT" if following.value == "[" else "FUNCTION"
        try:
            parser.feed_token(token)
        except UnexpectedToken:
            sign = text[token.start] if token.type != "NAME" else token.value
            raise error_at(text, token.start, "unexpected", sign=sign) from None
    try:
        return parser.feed_token(Token("$END", "", len(text)))
    except UnexpectedToken:
        raise error_at(text, len(text.rstrip()), "unfinished") from None
