"""What is left of a duration that is already running, and the interval seen by an inspector."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from qsym.derivation import Board, equation, worded
from qsym.errors import InvalidModel, NoClosedForm
from qsym.laws.composite import Composite
from qsym.laws.forms import neat
from qsym.laws.law import Law
from qsym.laws.names import Variable, X
from qsym.laws.parameters import Conditions, Parameter, number_at
from qsym.laws.spans import Span, joined, spans, tail_integral
from qsym.wording import Message, message

Y = Variable("Y")


class OfOneLaw(Composite):
    @property
    def _variables(self) -> list[Variable]:
        return [Y]

    @property
    def _whole(self) -> Any:
        return self._parts[0]

    def _of_whole(self, board: Board, subject: str, argument: Any) -> Any:
        return self._recall(board, subject, argument)[1][0]


class Inspected(OfOneLaw):
    """Intervals of one law follow each other, and are looked at from a random instant."""

    def __init__(self, law: Law) -> None:
        self._gather([law])
        self._fix(_is_discrete=False)

    def _mean_length(self, board: Board) -> Any:
        mean = self._of_whole(board, "moment", sp.S.One)
        if mean in (0, sp.oo):
            raise InvalidModel("laws.no_cycle", mean=worded(mean))
        return mean

    def _by_reward(self, board: Board, key: str, quantity: Any, written: Any, reward: Any) -> Any:
        ratio = reward if reward is sp.oo else neat(reward / self._mean_length(board))
        chain = equation(quantity, written / Y.mean, ratio)
        return board.write(key, chain, theorem="theorems.renewal_reward", length=Y.itself)

    def _tail_by_reward(self, board: Board, key: str, t: Any, spent: Any) -> Any:
        u = board.symbol("u v", positive=True)
        mean, tail = self._mean_length(board), self._of_whole(board, "survival", t)
        pieces = spans(tail.xreplace({t: u}), u, self._domain)
        shares = [
            Span(x.low, x.high, (x.formula + spent * y.formula.xreplace({u: t})) / mean)
            for x, y in zip(tail_integral(pieces, u, t), pieces, strict=True)
        ]
        integral = sp.Integral(pieces[0].formula, (u, t, sp.oo))
        written = [(spent * Y.survival(t) + integral) / Y.mean] if len(pieces) == 1 else []
        chain = equation(X.survival(t), *written, joined(shares, t, neat))
        return board.write(key, chain, theorem="theorems.renewal_reward", time=t, length=Y.itself)


class Residual(Inspected):
    def _called(self, names: list[Any]) -> Message:
        return message("laws.residual", law=names[0])

    def _find_moment(self, board: Board, k: Any) -> Any:
        self._mean_length(board)
        area = self._of_whole(board, "moment", k + 1) / (k + 1)
        return self._by_reward(
            board, "laws.residual_moment", X.moment(k), Y.moment(k + 1) / (k + 1), area
        )

    def _find_laplace(self, board: Board, s: Any) -> Any:
        self._mean_length(board)
        area = (1 - self._of_whole(board, "laplace", s)) / s
        return self._by_reward(
            board, "laws.residual_transform", X.laplace(s), (1 - Y.laplace(s)) / s, area
        )

    def _find_survival(self, board: Board, t: Any) -> Any:
        return self._tail_by_reward(board, "laws.residual_tail", t, 0)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        return laws.Residual(self._whole._numeric(point))


class LengthBiased(Inspected):
    def _called(self, names: list[Any]) -> Message:
        return message("laws.length_biased", law=names[0])

    def _find_moment(self, board: Board, k: Any) -> Any:
        self._mean_length(board)
        area = self._of_whole(board, "moment", k + 1)
        return self._by_reward(board, "laws.biased_moment", X.moment(k), Y.moment(k + 1), area)

    def _find_laplace(self, board: Board, s: Any) -> Any:
        mean, transform = self._mean_length(board), self._of_whole(board, "laplace", s)
        line = equation(X.laplace(s), neat(-transform.diff(s) / mean))
        return board.write("laws.biased_transform", line, theorem="theorems.renewal_reward")

    def _find_survival(self, board: Board, t: Any) -> Any:
        return self._tail_by_reward(board, "laws.biased_tail", t, t)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        return laws.Reweighted(self._whole._numeric(point), lambda x: x)


class Excess(OfOneLaw):
    """Y − age, given that Y > age."""

    def __init__(self, law: Law, age: Any) -> None:
        age, conditions = law._argument(age, 1), Conditions()
        conditions.not_negative(age, "laws.role_age")
        if law._is_discrete:
            conditions.whole(age, "laws.role_age", least=0)
        self._gather([law], [Parameter("k_0" if law._is_discrete else "t_0", age, 1)], conditions)
        try:
            ended = self._is_determined and law.survival(age) == 0
        except NoClosedForm:
            ended = False
        if ended:
            raise InvalidModel("laws.too_old", age=worded(self._measured(age, 1)))

    @property
    def _age(self) -> Any:
        return self._own[0].value

    @property
    def _support(self) -> tuple[Any, Any]:
        low, high = self._whole._support
        return sp.Max(low - self._age, 1), high - self._age

    def _called(self, names: list[Any]) -> Message:
        return message("laws.excess", law=names[0], age=self._shown(self._age, 1))

    def _find_survival(self, board: Board, t: Any) -> Any:
        tail, age = self._of_whole(board, "survival", t), self._age
        reached = self._whole._survival(age)
        if reached.has(sp.Piecewise):
            raise NoClosedForm("laws.no_formula", what=worded(Y.survival(age)))
        ratio = sp.powsimp(tail.xreplace({t: age + t}) / reached)
        ratio = neat(ratio) if self._is_discrete else joined(spans(ratio, t, self._domain), t, neat)
        chain = equation(X.survival(t), Y.survival(age + t) / Y.survival(age), ratio)
        board.write("laws.condition_on_age", chain, age=age)
        if ratio == tail and age != 0:
            line = equation(X.survival(t), Y.survival(t), ratio)
            board.write("laws.no_memory", line, theorem="theorems.memoryless")
        return ratio

    def _find_moment(self, board: Board, k: Any) -> Any:
        return self._moment_by_tail(board, k)

    def _find_laplace(self, board: Board, s: Any) -> Any:
        return self._laplace_by_tail(board, s)

    def _numeric(self, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric import laws

        age = number_at(self._age, point)
        return laws.Reweighted(self._whole._numeric(point), lambda x: float(x > age), age)
