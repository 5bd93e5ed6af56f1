"""Whether two formulas, conditions or vectors are the same, by evaluating them.

Two analytic functions that differ do so almost everywhere, so a few random points settle what
``simplify`` may search for in vain. The draws are seeded: a verdict never changes.
"""

import random
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from itertools import islice
from typing import Any

import mpmath as mp
import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.logic.boolalg import Boolean

from qsym.algebra.equivalence_points import Domain, boundaries_of
from qsym.algebra.equivalence_values import BITS, Coordinates, Evaluator, Exhausted, Outcome
from qsym.algebra.symbols import GREEK, name_of, symbol
from qsym.errors import InvalidModel, known_language
from qsym.wording import Message, message

_WORK = 400_000
_POINTS = 8
_POINTS_WITH_CORNERS = 40
_FEWEST_POINTS = 3
_ATTEMPTS_PER_POINT = 6
_STARTS_PER_BOUNDARY = 3


@dataclass(frozen=True, repr=False)
class Verdict:
    """True or false, with the reason.

    ``counterexample`` maps symbols to exact values at which the two sides differ, and is empty
    if they hold no symbol. It is None when they are equivalent, or could not be compared.

    >>> x = sp.Symbol("x")
    >>> verdict = compare(sp.sqrt(x**2 + 1), x + 1)
    >>> bool(verdict), list(verdict.counterexample)
    (False, [x])
    """

    _holds: bool
    _reason: Message
    counterexample: Mapping[sp.Symbol, sp.Rational] | None = None

    def __bool__(self) -> bool:
        return self._holds

    def message(self, lang: str = "en") -> str:
        """The verdict in words; ``repr(verdict)`` is the English one."""
        decimal_sign = "," if known_language(lang) == "fr" else "."
        return self._reason.render(lang, lambda blank: str(blank).replace(".", decimal_sign))

    def __repr__(self) -> str:
        return self.message()


_EQUIVALENT = Verdict(True, message("equivalence.same"))
_UNDECIDED = Verdict(False, message("equivalence.undecided"))


def compare(
    a: Any,
    b: Any,
    *,
    assuming: Sequence[Any] = (),
    integers: Iterable[str] = (),
    definitions: Mapping[str, Any] | None = None,
) -> Verdict:
    """Compare exact SymPy objects wherever both have a value, for positive variables.

    >>> lam, mu, rho = sp.symbols("lambda mu rho")
    >>> compare(lam < mu, rho < 1, definitions={"rho": lam / mu})
    Equivalent.
    """
    if a == b:
        return _EQUIVALENT
    (shape_a, entries_a), (shape_b, entries_b) = _flattened(a), _flattened(b)
    if shape_a != shape_b or list(map(_kind, entries_a)) != list(map(_kind, entries_b)):
        left, right = _described(shape_a, entries_a), _described(shape_b, entries_b)
        kinds = message("equivalence.kinds", left=left, right=right)
        return Verdict(False, message("equivalence.differ", values=kinds), {})
    evaluator, integers = Evaluator(_WORK + 2_000 * len(entries_a)), set(integers)
    for place, (left, right) in enumerate(zip(entries_a, entries_b, strict=True), start=1):
        if left == right:
            continue
        verdict = _Trial(left, right, assuming, integers, definitions or {}, evaluator).verdict()
        if not verdict and shape_a:
            reason = message("equivalence.entry", place=place, reason=verdict._reason)
            return Verdict(False, reason, verdict.counterexample)
        if not verdict:
            return verdict
    return _EQUIVALENT


def _flattened(value: Any) -> tuple[tuple[Any, ...], list[Any]]:
    """The shape and the entries. A row, a column and a tuple are all the same vector."""
    if isinstance(value, sp.MatrixBase):
        return ((len(value),) if 1 in value.shape else value.shape), list(value)
    if not isinstance(value, sp.Tuple):
        return (), [value]
    parts = [_flattened(x) for x in value]
    shapes = tuple(shape for shape, _ in parts)
    inner = shapes[0] if len(set(shapes)) == 1 else shapes
    entries = [x for _, part in parts for x in part]
    return (tuple(size for size in (len(value), *inner) if size != 1) or (1,)), entries


def _kind(value: Any) -> str:
    return "condition" if isinstance(value, Boolean) and not value.is_Symbol else "formula"


def _described(shape: tuple[Any, ...], entries: list[Any]) -> Message:
    if not shape:
        return message(f"equivalence.{_kind(entries[0])}")
    if len(shape) == 2 and all(isinstance(size, int) for size in shape):
        return message("equivalence.matrix", rows=shape[0], columns=shape[1])
    return message("equivalence.vector", size=len(entries))


class _Trial:
    """The comparison of two formulas, or of two conditions."""

    def __init__(
        self,
        left: Any,
        right: Any,
        assuming: Sequence[Any],
        integers: set[str],
        definitions: Mapping[str, Any],
        evaluator: Evaluator,
    ) -> None:
        self.left, self.right, self.evaluator = left, right, evaluator
        self.agreed = 0
        self.off_the_reals: list[tuple[Coordinates, Outcome]] = []
        evaluator.definitions = _needed(definitions, [left, right, *assuming])
        everything = [left, right, *assuming, *evaluator.definitions.values()]
        nodes = {e for expression in everything for e in sp.preorder_traversal(expression)}
        free = sorted(_free(everything), key=lambda x: (name_of(x), x not in left.free_symbols))
        self.symbols = {name_of(x): x for x in reversed(free)}
        names = sorted(self.symbols.keys() - evaluator.definitions.keys())
        evaluator.functions = {
            name: _arbitrary(name)
            for e in nodes
            if isinstance(e, AppliedUndef) and (name := getattr(e, "key", type(e).__name__))
        }
        longest = max((max(abs(e.p), e.q).bit_length() for e in nodes if e.is_Rational), default=0)
        evaluator.bits = max(BITS, 128 + 2 * longest)
        self.has_steps = any(isinstance(e, sp.floor | sp.ceiling | sp.Mod) for e in nodes)
        whole = _least_values(free, nodes, integers)
        self.stated = bool(assuming)
        conditions = [*assuming, *_ordered_bounds(nodes, set(free))]
        self.domain = Domain(names, whole, conditions, evaluator)

    def verdict(self) -> Verdict:
        if self.left.is_Rational and self.right.is_Rational:
            return self._refuted({}, Outcome(False, self.left, self.right))
        try:
            for point in self._points():
                outcome = self.evaluator.outcome(self.left, self.right, point)
                if outcome is None:
                    continue
                if not outcome.real:
                    self.off_the_reals.append((point, outcome))
                elif not outcome.same:
                    return self._refuted(point, outcome)
                else:
                    self.agreed += 1
        except Exhausted:
            if _kind(self.left) == "condition":  # its boundary has not been seen in full
                return _UNDECIDED
        return self._conclusion()

    def _conclusion(self) -> Verdict:
        """Non-real values count only when there is too little else to go by."""
        fewest = _FEWEST_POINTS if self.domain.names else 1
        if self.agreed >= fewest:
            return _EQUIVALENT
        for point, outcome in self.off_the_reals:
            if not outcome.same:
                return self._refuted(point, outcome)
        return _EQUIVALENT if self.agreed + len(self.off_the_reals) >= fewest else _UNDECIDED

    def _points(self) -> Iterator[Coordinates]:
        evaluator = self.evaluator
        if not self.domain.names:
            evaluator.work_per_point = evaluator.work // 2
            yield {}
            return
        boundaries = boundaries_of([self.left, self.right, *evaluator.definitions.values()])
        wanted = _POINTS_WITH_CORNERS if boundaries or self.has_steps else _POINTS
        drawn: list[Coordinates] = []
        evaluator.work_per_point = _WORK // 50
        for attempt, point in enumerate(islice(self.domain.points(), wanted * _ATTEMPTS_PER_POINT)):
            if point is not None:
                drawn.append(point)
                yield point
            if self.agreed >= wanted:
                break
            if attempt == _POINTS and not drawn and self.stated:
                raise InvalidModel("equivalence.empty_domain")
            if len(drawn) >= _POINTS and not self.agreed:  # perhaps every point is costly
                evaluator.work_per_point = _WORK // 4
        for pair in boundaries:
            for start in drawn[:_STARTS_PER_BOUNDARY]:
                yield from self.domain.around(pair, start)

    def _refuted(self, point: Coordinates, outcome: Outcome) -> Verdict:
        counterexample = {
            self.symbols[name]: sp.Rational(x.numerator, x.denominator) for name, x in point.items()
        }
        place: Any = None
        for name, x in sorted(point.items(), reverse=True):
            this = f"{_pretty(name)} = {_decimal(x)}"
            place = this if place is None else message("equivalence.list", first=this, rest=place)
        key = "equivalence.differ_at" if point else "equivalence.differ"
        values = _contrast(outcome.left, outcome.right)
        return Verdict(False, message(key, point=place, values=values), counterexample)


def _free(expressions: Iterable[Any]) -> set[sp.Symbol]:
    return {x for e in expressions for x in e.free_symbols if x.is_Symbol}


def _needed(definitions: Mapping[str, Any], expressions: list[Any]) -> dict[str, Any]:
    """The definitions that the expressions rest on, each after those that it uses."""
    names = {name_of(x) for x in _free([*expressions, *definitions.values()])} | set(definitions)
    known = {**_synonyms(names, definitions), **definitions}
    uses: dict[str, list[str]] = {}
    pending = sorted(name_of(x) for x in _free(expressions))
    while pending:
        name = pending.pop()
        if name in known and name not in uses:
            uses[name] = sorted(name_of(x) for x in _free([known[name]]))
            pending += uses[name]
    try:
        return {
            name: known[name] for name in TopologicalSorter(uses).static_order() if name in uses
        }
    except CycleError as cycle:
        raise InvalidModel("equivalence.circular", name=_pretty(cycle.args[1][0])) from None


def _synonyms(names: set[str], defined: Mapping[str, Any]) -> dict[str, sp.Symbol]:
    """``Lq`` and ``L_q`` are one symbol."""
    pairs = [(name, name.replace("_", "")) for name in names if "_" in name[1:]]
    pairs = [pair[::-1] if pair[0] in defined else pair for pair in pairs if pair[1] in names]
    return {name: sp.Symbol(other) for name, other in pairs}


def _least_values(free: Iterable[sp.Symbol], nodes: set[Any], declared: set[str]) -> dict[str, int]:
    """The integer variables: declared so, or standard, or counted on by a sum or a factorial."""
    counts = [e for node in nodes for e in _counts(node)]
    terms = [term.as_coeff_Mul()[1] for e in counts for term in sp.Add.make_args(e)]
    whole = declared | {name_of(x) for x in terms if x.is_Symbol}
    whole |= {name_of(x) for x in free if x.is_integer or symbol(x.name).is_integer}
    from_zero = {name_of(x) for x in free if x.is_integer and not x.is_positive} | {"n"}
    return {name: 0 if name in from_zero - {"c", "K", "N"} else 1 for name in whole}


def _counts(node: Any) -> Sequence[Any]:
    if isinstance(node, sp.Sum | sp.Product):
        return [bound for _, *bounds in node.limits for bound in bounds]
    return node.args if isinstance(node, sp.factorial | sp.KroneckerDelta) else ()


def _ordered_bounds(nodes: set[Any], free: set[sp.Symbol]) -> list[Any]:
    """Whoever sums from c to K means that K is not below c."""
    ranges = {
        (low, high)
        for node in nodes
        if isinstance(node, sp.Sum | sp.Product)
        for _, low, high in node.limits
        if high != sp.oo and set() < _free([low, high]) <= free
    }
    ordered = sorted(ranges, key=sp.default_sort_key)
    return [sp.Le(low, high + 1, evaluate=False) for low, high in ordered]


def _arbitrary(name: str) -> Callable[..., Any]:
    """A smooth positive stand-in for an unknown function, with no identity of its own."""
    shift = random.Random(name).uniform(1, 2)
    return lambda *xs: mp.atan(shift + mp.fsum(x / (k + shift) for k, x in enumerate(xs))) + 2


def _pretty(name: str) -> str:
    stem, underscore, index = name.partition("#")[0].partition("_")
    return GREEK.get(stem, stem) + underscore + index


def _decimal(x: Fraction) -> str:
    with mp.workdps(50):
        return _digits(
            mp.mpf(x.numerator) / x.denominator, 35 if 10**35 % x.denominator == 0 else 8
        )


def _digits(x: Any, digits: int) -> str:
    return str(mp.nstr(x, digits)).removesuffix(".0").replace(".0e", "e").replace("+inf", "∞")


def _contrast(left: Any, right: Any) -> Message:
    """The two values with enough digits to tell them apart, or else their difference."""
    if isinstance(left, bool):
        return message("equivalence.only_first" if left else "equivalence.only_second")
    with mp.workdps(30):
        for digits in (6, 12, 20):
            a, b = (_digits(mp.mpmathify(x), digits) for x in (left, right))
            if a != b:
                return message("equivalence.values", left=a, right=b)
        return message("equivalence.gap", gap=_digits(mp.mpmathify(abs(left - right)), 3))
