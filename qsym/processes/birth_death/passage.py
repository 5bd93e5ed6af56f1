"""The time that a birth-death process takes to go from one state to another.

The way is crossed one step at a time. A step's first jump either makes it, or goes back and
leaves two steps to make, which gives a recursion from the far side of the start.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.pieces import Piece, Pieces, rank
from qsym.algebra.products import cancel_factorials, close_product
from qsym.algebra.sums import close_sum
from qsym.algebra.symbols import n, name_of, unused
from qsym.algebra.tidy import size, tidy
from qsym.derivation import Board, equation, named, worded
from qsym.errors import InvalidModel, LimitExceeded, NoClosedForm, Unstable
from qsym.laws.law import Law
from qsym.laws.names import X
from qsym.laws.parameters import Conditions, Parameter, by_name, keyed_by_name, number_at, read
from qsym.laws.worked import WorkedLaw
from qsym.notation.quantities import Quantity
from qsym.processes.birth_death.classification import Criteria
from qsym.processes.birth_death.floats import FloatRates
from qsym.processes.birth_death.quantities import birth, death
from qsym.processes.birth_death.rates import Rates
from qsym.wording import Message, message

MOST_STEPS = 500
_LARGEST_FORMULA = 2000
_STEPS_SHOWN = 4
_MEAN, _SQUARE, _TRANSFORM = named("m_#"), named("v_#"), named("f_#(#)")


def substituted(rates: Rates, values: Mapping[Any, Any]) -> Rates:
    def put(pieces: Pieces) -> Pieces:
        changed = (Piece(*(y.xreplace(values) for y in (x.low, x.high, x.term))) for x in pieces)
        return Pieces(tuple(changed))

    return Rates(put(rates.births), put(rates.deaths))


def read_state(given: Any, top: Any) -> Any:
    state = read(given, 0, "transient.role_state").value
    conditions = Conditions()
    conditions.whole(state, "transient.role_state", least=0)
    if top is not sp.oo:
        conditions.demand(top - state, False, "transient.past_capacity", state=state, top=top)
    return state


def in_floats(rates: Rates, point: Mapping[Any, Any]) -> Any:
    parts = [y for pieces in (rates.births, rates.deaths) for x in pieces for y in (x.high, x.term)]
    symbols = sorted(sp.Tuple(*parts).free_symbols - {n}, key=name_of)
    return FloatRates(rates, symbols).rates(*(number_at(x, point) for x in symbols))


class Passage(WorkedLaw):
    """``bound`` maps each symbol of the ``rates`` to what the user wrote, or has put, for it."""

    _pattern: Rates
    _bound: Mapping[Any, Any]
    _ends: tuple[Any, Any]

    def __init__(self, rates: Rates, bound: Mapping[Any, Any], start: Any, target: Any) -> None:
        theirs = keyed_by_name({x: x for value in bound.values() for x in value.free_symbols})
        ends = tuple(
            by_name(read_state(x, rates.top.xreplace(bound)), theirs) for x in (start, target)
        )
        if ends[0] == ends[1]:
            raise InvalidModel("transient.same_state", state=worded(ends[0]))
        for symbol, value in bound.items():
            check = Conditions().whole if symbol.is_integer else Conditions().positive
            check(value, "transient.role_parameter")
        symbols = {y: True for x in ends for y in x.free_symbols}
        symbols |= {y: bool(x.is_integer) for x, value in bound.items() for y in value.free_symbols}
        names = (f"{'k' if whole else 'x'}_{i}" for i, whole in enumerate(symbols.values()))
        values = tuple(Parameter(name, x, 0) for name, x in zip(names, symbols, strict=True))
        self._fix(_pattern=rates, _bound=dict(bound), _ends=ends, _values=values)

    def _built_from(self, values: Sequence[Quantity]) -> Law:
        changes = {x.value: y.value for x, y in zip(self._values, values, strict=True)}
        bound = {x: value.xreplace(changes) for x, value in self._bound.items()}
        return Passage(self._pattern, bound, *(x.xreplace(changes) for x in self._ends))

    @cached_property
    def _twins(self) -> dict[Any, Any]:
        # A state that the user calls n must not be taken for the n of the rates.
        twins = super()._twins
        other = unused("i j", twins, positive=True, integer=True)
        return {x: other if name_of(x) == "n" else ours for x, ours in twins.items()}

    @property
    def _parameters(self) -> list[Parameter]:
        return []

    def _identity(self) -> tuple[Any, ...]:
        return Passage, self._rates, self._ends

    def _in_unit(self, unit: Any) -> Law:
        return self

    def _title(self) -> Message:
        return message("transient.passage", start=self._ends[0], target=self._ends[1])

    @cached_property
    def _rates(self) -> Rates:
        return substituted(self._pattern, self._bound)

    @property
    def _way(self) -> int:
        """1 for a climb, and −1 for a descent."""
        return 1 if rank(self._ends[0]) < rank(self._ends[1]) else -1

    def _sides(self, up: Any, down: Any) -> tuple[Any, Any]:
        """What leads toward the target, and what leads away from it."""
        return (up, down) if self._way == 1 else (down, up)

    @property
    def _crossed(self) -> tuple[Any, Any]:
        """The lowest and the highest state from which a step is made."""
        start, target = self._ends
        return (start, target - 1) if self._way == 1 else (target + 1, start)

    def _require_arrival(self) -> Any:
        """The condition for the target to be reached in a finite mean time."""
        rates, (low, _) = self._rates, self._crossed
        if self._way == 1:
            return sp.true
        if any(x.term.xreplace({n: x.low}) == 0 for x in rates.deaths.between(low, rates.top)):
            raise InvalidModel("transient.no_way_down", target=worded(self._ends[1]))
        stable = Criteria(rates).stable if rates.top is sp.oo else sp.true
        if stable is sp.false:
            raise Unstable("transient.no_return")
        return stable

    def _begin(self, board: Board) -> Any:
        """State the rates, and give back the symbol of a state."""
        rates, k = self._rates, board.symbol("k j", nonnegative=True, integer=True)
        if not board.steps:
            ends = sorted(self._ends, key=rank)
            board.require(self._require_arrival(), ends[0] < ends[1], *rates.births.order())
            board.require(
                *rates.deaths.order(), *([ends[1] <= rates.top] * (rates.top is not sp.oo))
            )
            lines = [
                equation(
                    name(k), x.expression().xreplace({n: k}), over=(k, x.pieces[0].low, x.high)
                )
                for name, x in ((birth, rates.births), (death, rates.deaths))
            ]
            key = "transient.steps_up" if self._way == 1 else "transient.steps_down"
            board.write(key, *lines, state=k, next=k + self._way)
        return k

    @property
    def _edge(self) -> Any:
        """The state from which nothing leads away, if the recursion can start from it."""
        edge = sp.S.Zero if self._way == 1 else self._rates.top
        return edge if edge.is_Integer and all(x.is_Integer for x in self._ends) else None

    def _recurred(self, edge: Any, outer: Any, rule: Callable[..., Any]) -> dict[Any, Any]:
        """``rule(state, toward, away, outer value)`` for each state, from the edge inwards."""
        states, found = range(edge, self._ends[1], self._way), {}
        if len(states) > MOST_STEPS:
            raise LimitExceeded("transient.too_many_steps", most=MOST_STEPS)
        for state in map(sp.S, states):
            toward, away = self._sides(self._rates.births.at(state), self._rates.deaths.at(state))
            outer = found[state] = tidy(sp.factor(rule(state, toward, away, outer)))
            if size(outer) > _LARGEST_FORMULA:
                raise LimitExceeded("transient.swollen")
        return found

    def _range(self) -> tuple[Any, Any]:
        return (0, self._ends[1] - 1) if self._way == 1 else (self._ends[1] + 1, self._rates.top)

    def _write_rule(
        self, board: Board, key: str, name: Any, rule: Callable[..., Any], **blanks: Any
    ) -> None:
        k = self._begin(board)
        value = rule(k, *self._sides(birth(k), death(k)), name(k - self._way))
        line = equation(name(k), value, over=(k, *self._range()))
        board.write(key, line, theorem="theorems.markov", unknown=name(k), **blanks)

    def _write_steps(self, board: Board, name: Any, found: Mapping[Any, Any]) -> list[Any]:
        states = list(found)
        shown = states if len(states) <= _STEPS_SHOWN else [*states[:2], states[-1]]
        board.write(
            "transient.recur", *(equation(name(x), found[x]) for x in shown), edge=states[0]
        )
        low, high = self._crossed
        return [found[x] for x in states if low <= x <= high]

    def _means(self, board: Board, k: Any) -> Any:
        """The mean of the step from state k, as a series over the states behind it."""
        rates, j = self._rates, board.symbol("j l", nonnegative=True, integer=True)
        toward, _ = self._sides(rates.births, rates.deaths)
        if self._way == 1:
            total = _summed(board, _weights(rates.ratios, sp.S.Zero, k), j) / _weights(
                rates.ratios, sp.S.Zero, k
            ).at(k)
        else:
            total = _summed(board, _weights(rates.ratios, k, rates.top), j)
        return tidy(cancel_factorials(total / toward.at(k)))

    def _find_moment(self, board: Board, k: Any) -> Any:
        if k == 1:
            return self._find_mean(board)
        if k != 2 or self._edge is None:
            return self._moment_by_transform(board, k)
        mean, variance = self._find(board, "moment", sp.S.One), self._find(board, "variance")
        chain = equation(X.moment(2), X.variance + X.mean**2, tidy(variance + mean**2))
        return board.write("laws.second_moment", chain)

    def _find_mean(self, board: Board) -> Any:
        self._write_rule(board, "transient.first_jump_mean", _MEAN, _mean_rule)
        k, (low, high) = self._begin(board), self._crossed
        if self._edge is not None:
            total = sp.Add(
                *self._write_steps(board, _MEAN, self._recurred(self._edge, 0, _mean_rule))
            )
        else:
            total = self._by_series(board, k, low, high)
        written = _MEAN(low) if low == high else sp.Sum(_MEAN(k), (k, low, high))
        return board.write("transient.add_means", equation(X.mean, written, tidy(total)))

    def _by_series(self, board: Board, k: Any, low: Any, high: Any) -> Any:
        if self._way == 1 and all(x.term == 0 for x in self._rates.deaths):
            return _summed(board, self._rates.births.between(low, high).map(lambda x: 1 / x), k)
        if (high - low).is_Integer and high - low < _STEPS_SHOWN:
            states = [low + i for i in range(high - low + 1)]
            lines = [equation(_MEAN(x), self._means(board, x)) for x in states]
            board.write("transient.unroll", *lines)
            return sp.Add(*(x.rhs for x in lines))
        if len(self._rates.ratios.pieces) > 1:
            if not (low.is_Integer and high.is_Integer):
                raise NoClosedForm("transient.symbolic_states")
            outer = board.write("transient.unroll", equation(_MEAN(high), self._means(board, high)))
            found = {high: outer} | self._recurred(high - 1, outer, _mean_rule)
            return sp.Add(*self._write_steps(board, _MEAN, found))
        state = sp.Symbol(k.name, positive=True, integer=True)
        mean = self._means(board, state).xreplace({state: k})
        board.write("transient.unroll", equation(_MEAN(k), mean, over=(k, low, high)))
        constant, varying = mean.as_independent(k, as_Add=False)
        terms = sp.Add.make_args(sp.expand(varying, power_base=False, power_exp=False))
        pieces = (Pieces((Piece(low, high, sp.powsimp(x).xreplace({k: n})),)) for x in terms)
        return constant * sp.Add(*(_summed(board, x, k) for x in pieces))

    def _find_variance(self, board: Board) -> Any:
        if self._edge is None:
            return super()._find_variance(board)
        self._find(board, "moment", sp.S.One)
        means = self._recurred(self._edge, 0, _mean_rule)
        self._write_rule(board, "transient.first_jump_square", _SQUARE, _square_rule(_MEAN))
        squares = self._write_steps(
            board, _SQUARE, self._recurred(self._edge, 0, _square_rule(means.get))
        )
        k, (low, high) = self._begin(board), self._crossed
        total = sp.Add(*squares) - sp.Add(
            *(x**2 for state, x in means.items() if low <= state <= high)
        )
        written = sp.Sum(_SQUARE(k) - _MEAN(k) ** 2, (k, low, high))
        return board.write("transient.add_variances", equation(X.variance, written, tidy(total)))

    def _find_laplace(self, board: Board, s: Any) -> Any:
        def rule(state: Any, toward: Any, away: Any, outer: Any) -> Any:
            return toward / (s + toward + away - away * outer)

        def name(state: Any) -> Any:
            return _TRANSFORM(state, s)

        self._write_rule(board, "transient.first_jump_transform", name, rule)
        k, (low, high) = self._begin(board), self._crossed
        if self._edge is not None:
            total = tidy(
                sp.Mul(*self._write_steps(board, name, self._recurred(self._edge, 0, rule)))
            )
        else:
            total = self._by_fixed_point(board, name, rule, s)
        written = name(low) if low == high else sp.Product(name(k), (k, low, high))
        return board.write("transient.multiply", equation(X.laplace(s), written, total))

    def _by_fixed_point(self, board: Board, name: Any, rule: Any, s: Any) -> Any:
        """Where the rates no longer change, every step has the same law."""
        rates, k, (low, high) = self._rates, self._begin(board), self._crossed
        up, down = rates.births.last, rates.deaths.last
        first = max(up.low, down.low, low, key=rank)
        steady = self._way == -1 and rates.top is sp.oo and not sp.Tuple(up.term, down.term).has(n)
        if (
            not steady
            or first != low
            and not (first.is_Integer and low.is_Integer and high.is_Integer)
        ):
            raise NoClosedForm("laws.no_transform")
        total = s + up.term + down.term
        root = (total - sp.sqrt(total**2 - 4 * up.term * down.term)) / (2 * up.term)
        board.write("transient.fixed_point", equation(name(k), root, over=(k, first, sp.oo)))
        product, outer = (
            root ** sp.Max(high - first + 1, 0) if first != low else root ** (high - low + 1),
            root,
        )
        if first - low > _STEPS_SHOWN**2:
            raise LimitExceeded("transient.too_many_steps", most=_STEPS_SHOWN**2)
        for state in range(first - 1, low - 1, -1) if first != low else ():
            outer = rule(state, rates.deaths.at(state), rates.births.at(state), outer)
            product *= outer if state <= high else 1
        return product

    def _find_survival(self, board: Board, t: Any) -> Any:
        return self._survival_by_transform(board, t)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric.laws import ladders

        self._require_arrival()
        ends = (int(number_at(x, point)) for x in self._ends)
        return ladders.Passage(in_floats(self._rates, point), *ends)

    def _testimony(self, point: Mapping[Any, Any]) -> dict[Any, Any]:
        from qsym.numeric.laws import ladders

        rates, top = in_floats(self._rates, point), number_at(self._rates.top, point)

        def step(state: int, question: Callable[[Any], float]) -> float:
            inside = 0 <= state <= top
            return question(ladders.Passage(rates, state, state + self._way)) if inside else 0.0

        return (
            super()._testimony(point)
            | rates_testimony(rates)
            | {
                _MEAN: lambda k: step(k, lambda x: x.moment(1)),
                _SQUARE: lambda k: step(k, lambda x: x.moment(2)),
                _TRANSFORM: lambda k, s: step(k, lambda x: x.laplace(s)),
            }
        )


def rates_testimony(rates: Any) -> dict[Any, Any]:
    import numpy as np

    return {
        name: lambda k, i=i: float(rates(np.array([float(k)]))[i][0])
        for i, name in enumerate((birth, death))
    }


def _mean_rule(state: Any, toward: Any, away: Any, outer: Any) -> Any:
    return (1 + away * outer) / toward


def _square_rule(mean: Callable[[Any], Any]) -> Callable[..., Any]:
    return lambda state, toward, away, outer: 2 * mean(state) ** 2 + away * outer / toward


def _weights(ratios: Pieces, low: Any, high: Any) -> Pieces:
    """The stationary weights of these states, relative to the lowest."""
    pieces, carried, i = (
        [Piece(low, low, sp.S.One)],
        sp.S.One,
        sp.Dummy("i", integer=True, positive=True),
    )
    for piece in ratios.between(low + 1, high):
        term = carried * close_product(piece.term.xreplace({n: i}), i, piece.low, n)
        pieces.append(Piece(piece.low, piece.high, term))
        carried = term.xreplace({n: piece.high}) if piece.high is not sp.oo else term
    return Pieces(tuple(pieces)).merged()


def _summed(board: Board, terms: Pieces, index: Any) -> Any:
    sums = [close_sum(x.term.xreplace({n: index}), index, x.low, x.high) for x in terms]
    conditions = (y for x in sums for y in x.conditions)
    board.require(*(x for x in conditions if x.free_symbols <= set(board.witness.parameters)))
    return sp.Add(*(x.value for x in sums))
