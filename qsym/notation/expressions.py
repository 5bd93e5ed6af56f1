"""From typed text to SymPy. No part of the text is ever run as code."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import sympy as sp
from sympy.logic.boolalg import Boolean

from qsym.algebra.symbols import symbol
from qsym.errors import LimitExceeded, ParseError
from qsym.notation import arithmetic
from qsym.notation.grammar import tree_of
from qsym.notation.limits import DEEPEST, check_length
from qsym.notation.punctuation import punctuated
from qsym.notation.tokens import Token, error_at, tokens_of
from qsym.notation.vocabulary import CONSTANTS, FUNCTIONS

_MINUS_ONE = sp.Integer(-1)
_ENCLOSING = {"|": sp.Abs, "⌊": sp.floor, "⌈": sp.ceiling}
_NESTING = {"group", "power", "signed", "postfix", "call", "pair", "big", "nth_root"}


def parse(text: str) -> Any:
    r"""Read a formula, a condition or a vector, in plain text, Unicode or LaTeX.

    Decimals are exact, and symbols are those of ``qsym.symbols``, or else positive.

    >>> parse("λ/(μ − λ)"), parse(r"\frac{2\rho^2}{1-\rho}"), parse("0,75")
    (lambda/(-lambda + mu), 2*rho**2/(1 - rho), 3/4)
    >>> parse("λ < cμ"), parse("(1, 2, 1)/4")
    (lambda < c*mu, (1/4, 1/2, 1/4))
    """
    if not isinstance(text, str):
        raise ParseError("notation.not_text", given=type(text).__name__)
    check_length(text)
    tokens = tokens_of(text)
    if not tokens:
        raise ParseError("notation.empty")
    if len(tokens) == 1 and tokens[0].type in ("NUMBER", "NAME"):  # no need to load the grammar
        return _Reader(text).value(tokens[0])
    try:
        return _Reader(text).value(tree_of(punctuated(tokens, text), text))
    except RecursionError:
        raise LimitExceeded("notation.too_deep", limit=DEEPEST) from None


def _first(node: Any) -> Token:
    while not isinstance(node, Token):
        node = node.children[0]
    return node


def _kind(node: Any) -> str:
    return node.type if isinstance(node, Token) else str(node.data)


def _entries(node: Any) -> list[Any]:
    """What commas separate between two brackets; any other node is its own single entry."""
    if _kind(node) != "group" or _first(node).value in _ENCLOSING:
        return [node]
    inside = node.children[1:-1]
    if inside and _kind(inside[0]) == "items":
        return [x for x in inside[0].children if _kind(x) != "COMMA"]
    return inside


class _Reader:
    """One method for each rule of the grammar."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.depth = 0
        self.bound: dict[str, sp.Symbol] = {}

    def error(self, node: Any, key: str, **values: Any) -> ParseError:
        return error_at(self.text, _first(node).start, key, **values)

    def value(self, node: Any) -> Any:
        if isinstance(node, Token):
            return self._leaf(node)
        nests = _kind(node) in _NESTING
        self.depth += nests
        if self.depth > 2 * DEEPEST:
            raise LimitExceeded("notation.too_deep", limit=DEEPEST)
        try:
            result = getattr(self, f"_{node.data}")(*node.children)
        except (TypeError, ValueError, ArithmeticError, NotImplementedError):
            # SymPy's way to refuse a comparison of non-real numbers, a remainder by 0, a pole.
            raise self.error(node, "undefined") from None
        self.depth -= nests
        if result is sp.nan or result is sp.zoo or isinstance(result, sp.AccumBounds):
            raise self.error(node, "undefined")
        return result

    def scalar(self, node: Any) -> sp.Expr:
        return self._as_scalar(self.value(node), node)

    def _as_scalar(self, value: Any, node: Any) -> sp.Expr:
        if not isinstance(value, sp.Expr) or value.is_Matrix:
            raise self.error(node, "not_a_formula")
        return value

    def condition(self, node: Any) -> Boolean:
        value = self.value(node)
        if not isinstance(value, Boolean) or isinstance(value, sp.Symbol):
            raise self.error(node, "not_a_condition")
        return value

    def _leaf(self, token: Token) -> Any:
        if token.type == "NUMBER":
            return arithmetic.number(token.value)
        if token.type == "CONSTANT":
            return CONSTANTS[token.value]
        return self.bound[token.value] if token.value in self.bound else symbol(token.value)

    def _items(self, *parts: Any) -> Any:
        values = [self.value(x) for x in parts[::2]]
        if all(isinstance(x, Boolean) and not x.is_Symbol for x in values):
            return sp.And(*values)
        return sp.Tuple(*values)

    def _either(self, *parts: Any) -> Boolean:
        return sp.Or(*map(self.condition, parts[::2]))

    def _both(self, *parts: Any) -> Boolean:
        return sp.And(*map(self.condition, parts[::2]))

    def _chain(self, *parts: Any) -> Boolean:
        sides = [self.scalar(x) for x in parts[::2]]
        signs = [x.value for x in parts[1::2]]
        return sp.And(*map(arithmetic.related, signs, sides, sides[1:]))

    def _terms(self, *parts: Any) -> Any:
        nodes, signs = parts[::2], ["+", *(x.value for x in parts[1::2])]
        terms = [self._with_sign(sign, x) for sign, x in zip(signs, nodes, strict=True)]
        if all(isinstance(x, sp.Tuple) and len(x) == len(terms[0]) for x in terms):
            return sp.Tuple(*(self._total(column, nodes) for column in zip(*terms, strict=True)))
        return self._total(terms, nodes)

    def _total(self, terms: Sequence[Any], nodes: Sequence[Any]) -> sp.Expr:
        return arithmetic.total(list(map(self._as_scalar, terms, nodes)))

    def _signed(self, sign: Token, operand: Any) -> Any:
        return self._with_sign(sign.value, operand)

    def _with_sign(self, sign: str, node: Any) -> Any:
        return self._scaled(self.value(node), [] if sign == "+" else [_MINUS_ONE], node)

    def _scaled(self, value: Any, factors: list[sp.Expr], node: Any) -> Any:
        if isinstance(value, sp.Tuple):
            return sp.Tuple(*(self._scaled(x, factors, node) for x in value))
        value = self._as_scalar(value, node)
        return arithmetic.product([*factors, value]) if factors else value

    def _factors(self, *parts: Any) -> Any:
        """Factors that touch share a division: ``λ/cμ`` is λ/(cμ), and ``3/4 x`` is (3/4)x."""
        factors: list[sp.Expr] = []
        vectors: list[tuple[sp.Tuple, Any]] = []
        divides = False
        for before, node in zip((None, *parts), parts, strict=False):
            if _kind(node) == "TIMES":
                divides = node.value == "/"
                continue
            implicit = before is not None and _kind(before) != "TIMES"
            divides = divides and not (implicit and _first(node).spaced)
            if before is None and _kind(node) == "signed" and _first(node).value == "-":
                factors.append(_MINUS_ONE)  # kept apart, or -(a + b)/c would be expanded
                node = node.children[1]
            value = self.value(node)
            if isinstance(value, sp.Tuple) and implicit and _kind(before) == "NAME":
                raise self.error(before, "unknown_function", name=_first(before).value)
            if isinstance(value, sp.Tuple) and not divides and not vectors:
                vectors.append((value, node))
            elif divides:
                factors.append(self._inverse(self._as_scalar(value, node), node))
            else:
                factors.append(self._as_scalar(value, node))
        if vectors:
            return self._scaled(vectors[0][0], factors, vectors[0][1])
        return arithmetic.product(factors)

    def _inverse(self, divisor: sp.Expr, node: Any) -> sp.Expr:
        if divisor == 0:
            raise self.error(node, "division_by_zero")
        return arithmetic.power(divisor, _MINUS_ONE)

    def _power(self, base: Any, _: Token, exponent: Any) -> sp.Expr:
        return arithmetic.power(self.scalar(base), self.scalar(exponent))

    def _postfix(self, operand: Any, sign: Token) -> sp.Expr:
        value = self.scalar(operand)
        if sign.value == "%":
            return value / 100
        if sign.value == "+":
            return arithmetic.applied(sp.Max, [value, sp.Integer(0)])
        if _kind(operand) == "postfix" and operand.children[1].value == "!":
            raise self.error(sign, "unexpected", sign="!")  # n!! is not (n!)!
        return arithmetic.applied(sp.factorial, [value])

    def _group(self, opening: Token, *rest: Any) -> Any:
        if len(rest) == 1:
            raise self.error(rest[0], "unexpected", sign=rest[0].value)
        if opening.value in _ENCLOSING:
            return arithmetic.applied(_ENCLOSING[opening.value], [self.scalar(rest[0])])
        return self.value(rest[0])

    def _pair(self, command: Token, above: Any, below: Any) -> sp.Expr:
        first, second = self.scalar(above), self.scalar(below)
        if command.value == "binomial":
            return arithmetic.applied(sp.binomial, [first, second])
        return arithmetic.product([first, self._inverse(second, below)])

    def _nth_root(self, _: Token, order: Any, radicand: Any) -> sp.Expr:
        return arithmetic.applied(sp.root, [self.scalar(radicand), self.scalar(order)])

    def _call(self, name: Token, operand: Any) -> Any:
        nodes = _entries(operand)
        if name.value.startswith("log_"):
            base = name.value.removeprefix("log_")
            based = arithmetic.number(base) if base.isdecimal() else CONSTANTS.get(base)
            based = symbol(base) if based is None else based
            return arithmetic.applied(sp.log, [self.scalar(operand), based])
        if name.value == "beta" and len(nodes) == 1:
            return arithmetic.product([symbol("beta"), self.scalar(operand)])
        function = FUNCTIONS[name.value]
        build = function.build
        if not function.fewest <= len(nodes) <= function.most:
            raise self.error(name, "arguments", name=name.value, count=len(nodes))
        if build in (sp.Sum, sp.Product, sp.Integral):
            return self._ranging(build, nodes[0], nodes[1:], name)
        if build is sp.Piecewise:
            return sp.Piecewise(*map(self._branch, nodes), evaluate=False)
        if build is sp.hyper:
            upper, lower = ([self.scalar(x) for x in _entries(row)] for row in nodes[:2])
            return sp.hyper(upper, lower, self.scalar(nodes[2]))
        if build is sp.Matrix:
            rows = [[self.scalar(x) for x in _entries(row)] for row in _entries(nodes[0])]
            return sp.ImmutableMatrix(rows)
        arguments = [self.scalar(x) for x in nodes]
        if build in (sp.Eq, sp.Ne):
            return arithmetic.related("==" if build is sp.Eq else "!=", *arguments)
        return arithmetic.applied(build, arguments)

    def _branch(self, node: Any) -> tuple[sp.Expr, Boolean]:
        parts = _entries(node)
        if len(parts) != 2:
            raise self.error(node, "branch")
        return self.scalar(parts[0]), self.condition(parts[1])

    def _ranging(self, build: Any, body: Any, rest: list[Any], name: Token) -> sp.Expr:
        """``sum(f, k, 0, n)``, or SymPy's ``Sum(f, (k, 0, n), …)`` with the innermost first."""
        *inner, last = [rest] if _kind(rest[0]) == "NAME" else rest
        bounds = last if isinstance(last, list) else _entries(last)
        if len(bounds) != 3 or _kind(bounds[0]) != "NAME":
            raise self.error(name, "bounds")
        low, high = self.scalar(bounds[1]), self.scalar(bounds[2])
        with self._binding(bounds[0].value, low, whole=build is not sp.Integral) as variable:
            inside = self._ranging(build, body, inner, name) if inner else self.scalar(body)
        return build(inside, (variable, low, high))

    def _big(self, sign: Token, _: Token, below: Any, *rest: Any) -> sp.Expr:
        """``\\sum_{k=0}^{n}`` or ``\\sum_{k \\ge 0}``, then the body."""
        start = _entries(below)
        if [_kind(x) for x in start] != ["chain"] or len(start[0].children) != 3:
            raise self.error(sign, "bounds")
        index, relation, first = start[0].children
        if _kind(index) != "NAME" or relation.value != ("==" if len(rest) == 3 else ">="):
            raise self.error(sign, "bounds")
        low, high = self.scalar(first), self.scalar(rest[1]) if len(rest) == 3 else sp.oo
        with self._binding(index.value, low, whole=True) as variable:
            return FUNCTIONS[sign.value].build(self.scalar(rest[-1]), (variable, low, high))

    @contextmanager
    def _binding(self, name: str, low: sp.Expr, whole: bool) -> Iterator[sp.Symbol]:
        """An index may be 0 or negative, which SymPy would rule out for a positive symbol."""
        assumptions = {"integer": True} if whole else {"real": True}
        if low.is_Atom and low.is_nonnegative:
            assumptions["nonnegative"] = True
        outer = self.bound
        self.bound = outer | {name: sp.Symbol(name, **assumptions)}
        yield self.bound[name]
        self.bound = outer
