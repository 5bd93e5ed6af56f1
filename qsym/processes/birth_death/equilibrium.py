"""The stationary law by cuts, and means taken under it.

Each property writes its steps on the board the first time that it is read, after those of the
properties that it needs, so a derivation holds exactly the steps that its result depends on.
"""

from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.closed import Closed
from qsym.algebra.pieces import Piece, Pieces
from qsym.algebra.products import cancel_factorials, close_product
from qsym.algebra.sums import close_sum
from qsym.algebra.symbols import n, z
from qsym.algebra.tidy import size, tidy
from qsym.derivation import Board, equation
from qsym.processes.birth_death.abbreviations import abbreviated_ratios, shortened
from qsym.processes.birth_death.classification import Criteria
from qsym.processes.birth_death.generator import write_rates
from qsym.processes.birth_death.quantities import G, G_slope, L, birth, death, moment, pi, pi_0
from qsym.processes.birth_death.rates import Rates
from qsym.wording import Message, message

_INLINE = 22
_ELEMENTARY = {"geometric", "exponential", "binomial"}


class Equilibrium:
    def __init__(self, board: Board, rates: Rates, story: Message | None = None) -> None:
        self.board, self.rates, self.story, self.top = board, rates, story, rates.top
        self.k = board.symbol("k j i", integer=True, positive=True)

    @cached_property
    def stated(self) -> Rates:
        write_rates(self.board, self.rates, self.story)
        self.board.require(Criteria(self.rates).stable)
        return self.rates

    @cached_property
    def weights(self) -> Pieces:
        """π(n)/π(0)."""
        board, k, rates = self.board, self.k, self.stated
        outflow = (birth(n) + death(n)) * pi(n)
        inflow = birth(n - 1) * pi(n - 1) + death(n + 1) * pi(n + 1)
        balance = equation(outflow, inflow, over=(n, 0, self.top))
        board.write("birth_death.balance", balance, theorem="theorems.kolmogorov", pi=pi(n), n=n)
        cut = equation(birth(n) * pi(n), death(n + 1) * pi(n + 1), over=(n, 0, self.top - 1))
        board.write("birth_death.cut", cut, n=n, next=n + 1)
        ratios, names = abbreviated_ratios(board, rates.ratios)
        weights = _accumulated(ratios, k)
        product = pi_0 * sp.Product(birth(k - 1) / death(k), (k, 1, n))
        form = equation(
            pi(n), product, weights.map(lambda x: pi_0 * x).expression(), over=(n, 0, self.top)
        )
        key = "birth_death.product_with" if names else "birth_death.product"
        board.write(key, form, names=[board.meaning(x) for x in names])
        return weights

    @cached_property
    def empty(self) -> Any:
        """π(0): its formula if that is short, or else its name."""
        parts = [_as_sum(x) for x in self.weights]
        total = self.summed(self.weights)
        closed = tidy(total.value)
        key = "birth_death.normalise_if" if total.conditions else "birth_death.normalise"
        series = message(f"birth_death.series_{total.kinds[-1] if total.kinds else 'finite'}")
        shown = [sp.Add(*parts)] if len(parts) <= 3 else []
        self.board.write(
            key, equation(1 / pi_0, *shown, closed), series=series, conditions=total.conditions
        )
        return self.known(pi_0, tidy(1 / closed))

    @cached_property
    def law(self) -> Any:
        empty = self.empty
        law = self.weights.map(lambda x: _times(empty, x)).expression()
        if empty == pi_0:
            self.board.write("birth_death.empty", equation(pi_0, self.board.formulas[pi_0]))
        else:
            self.board.write("birth_death.law", equation(pi(n), law, over=(n, 0, self.top)))
        return law

    @cached_property
    def pgf(self) -> Any:
        total = self.average(Pieces.of(z**n, 0, self.top))
        series = sp.Sum(pi(n) * z**n, (n, 0, self.top))
        return self.board.write("birth_death.pgf", equation(G(z), series, total))

    @cached_property
    def has_simple_pgf(self) -> bool:
        """Whether differentiating it is the short way to the mean."""
        if len(self.rates.ratios.pieces) > 1:
            return False
        total = _total(self.weights.map(lambda x: x * z**n))
        at_one = total.value.xreplace({z: 1})
        return (
            bool(total.kinds) and set(total.kinds) <= _ELEMENTARY and not at_one.has(sp.nan, sp.zoo)
        )

    @cached_property
    def mean(self) -> Any:
        if not self.has_simple_pgf:
            return self.expect("birth_death.mean", L, n)
        # As G(1) = 1, the derivative is the logarithmic one, which comes factor by factor.
        slopes = [(x.diff(z) / x).xreplace({z: 1}) for x in sp.Mul.make_args(self.pgf)]
        mean = tidy(sp.Add(*map(tidy, slopes)))
        self.board.write("birth_death.mean_by_pgf", equation(L, G_slope(1), mean), one=sp.Eq(z, 1))
        return self.known(L, mean)

    def moment(self, order: int) -> Any:
        value = self.average(Pieces.of(n**order, 0, self.top))
        series = sp.Sum(n**order * pi(n), (n, 0, self.top))
        return self.board.write("birth_death.moment", equation(moment(order), series, value))

    def expect(
        self, key: str, quantity: Any, term: Any, low: Any = 0, high: Any = None, **blanks: Any
    ) -> Any:
        """Write ``quantity`` = Σ term·π(n) from ``low`` to ``high``, and close the sum."""
        high = self.top if high is None else high
        value = self.average(Pieces.of(term, low, high))
        self.board.write(
            key, equation(quantity, sp.Sum(term * pi(n), (n, low, high)), value), **blanks
        )
        return self.known(quantity, value)

    def average(self, terms: Pieces) -> Any:
        self.law  # noqa: B018
        return self.shortened(
            _times(self.empty, tidy(self.summed(terms.times(self.weights)).value))
        )

    def probability(self, state: Any) -> Any:
        self.law  # noqa: B018
        return _times(self.empty, cancel_factorials(self.weights.at(state)))

    def summed(self, terms: Pieces) -> Closed:
        total = _total(terms)
        self.board.require(*(x for x in total.conditions if x.free_symbols <= self._parameters()))
        return total

    def _parameters(self) -> set[Any]:
        return {*self.board.witness.parameters, *self.board.abbreviations}

    def shortened(self, expression: Any) -> Any:
        return shortened(self.board, expression)

    def known(self, quantity: Any, formula: Any) -> Any:
        """What later steps write for the quantity: its formula if short, or else its name."""
        short = size(formula) <= _INLINE and not formula.has(sp.Sum, sp.hyper)
        return formula if short else self.board.remember(quantity, formula)


def _accumulated(ratios: Pieces, k: Any) -> Pieces:
    """Each piece starts one state early, where both forms agree, as Erlang's C is written."""
    pieces, reached = [], sp.S.One
    for piece in ratios:
        if piece.low == piece.high:
            weight = reached
            reached = reached * piece.term.xreplace({n: piece.low})
        else:
            product = close_product(piece.term.xreplace({n: k}), k, piece.low, n)
            weight = sp.powsimp(cancel_factorials(reached * product), combine="exp")
            reached = weight.xreplace({n: piece.high}) if piece.high is not sp.oo else weight
        pieces.append(Piece(piece.low - 1, piece.high - 1, weight))
    last = pieces.pop()
    if last.low == last.high:
        return Pieces((*pieces, last, Piece(ratios.high, ratios.high, reached)))
    return Pieces((*pieces, Piece(last.low, ratios.high, last.term)))


def _total(terms: Pieces) -> Closed:
    return sum(
        (close_sum(cancel_factorials(x.term), n, x.low, x.high) for x in terms), Closed(sp.S.Zero)
    )


def _as_sum(piece: Piece) -> Any:
    if piece.low == piece.high:
        return piece.term.xreplace({n: piece.low})
    return sp.Sum(piece.term, (n, piece.low, piece.high))


def _times(empty: Any, factor: Any) -> Any:
    return empty * factor if empty == pi_0 else tidy(empty * factor)
