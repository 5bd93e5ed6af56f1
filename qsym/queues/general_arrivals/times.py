"""The questions on a wait, a sojourn or a busy period, for a method that solves a single server."""

from dataclasses import replace
from typing import Any

import sympy as sp

from qsym.algebra.symbols import s
from qsym.algebra.tidy import tidy
from qsym.derivation import Derivation, equation, worded
from qsym.errors import InvalidModel, NoClosedForm
from qsym.laws.transforms import expansion
from qsym.queues.general_arrivals import quantities as named
from qsym.queues.general_arrivals.scene import Scene
from qsym.queues.quantiles import write_quantile


class Times(Scene):
    """A subclass supplies ``transform``, ``tail``, ``time_average`` and the means."""

    def transform(self, measure: str) -> Any:
        raise NotImplementedError

    def tail(self, measure: str) -> Any:
        raise NotImplementedError

    def time_average(self) -> Any:
        """L, found without Little's law."""
        raise NotImplementedError

    def find_W(self) -> Any:
        raise NotImplementedError

    def find_p_wait(self) -> Any:
        raise NotImplementedError

    def coefficient(self, measure: str, order: int) -> Any:
        return expansion(self.transform(measure), s, order)[-1]

    def quantile(self, measure: str) -> Any:
        return write_quantile(self.board, self.question, self.tail(measure))

    def moment(self, measure: str, order: int, quantity: Any) -> Any:
        value = tidy((-1) ** order * sp.factorial(order) * self.coefficient(measure, order))
        self.board.write("markovian.moment", equation(quantity, self.shown(value)), order=order)
        return value

    def shown(self, value: Any) -> Any:
        return self.roots.shown(value)

    def no_formula(self) -> NoClosedForm:
        return NoClosedForm("queues.no_formula", subject=worded(self.question.subject))

    @property
    def order(self) -> int:
        if self.question.at == 0:
            raise InvalidModel("derivation.not_a_count", name="moment", least=1, given="0")
        return int(self.question.at)

    def find_wait(self) -> Any:
        question = self.question
        if question.part == "moment":
            return self.moment(question.measure, self.order, question.quantity)
        method = {"t": self.tail, "s": self.transform, "quantile": self.quantile}
        return method[str(question.part)](question.measure)

    find_sojourn = find_wait

    def find_busy_period(self) -> Any:
        if self.question.part != "moment" or self.order != 1:
            raise NoClosedForm("general_arrivals.only_mean_busy")
        value = tidy(self.service.mean / (1 - self.find_p_wait()))
        chain = named.mean_busy, named.S.mean / (1 - named.p_wait), self.shown(value)
        self.write("mean_busy", *chain, theorem="laws.wald")
        return value

    def find_little(self) -> Derivation:
        """Each side is put together as a result of its own, since it may hold roots."""
        present, sojourn = self.time_average(), self.find_W()
        entries = self.write("entries", named.admitted, 1 / named.A.mean, self.rate)
        law = equation(named.L, named.admitted * named.W)
        product = self.shown(self.in_load(entries * sojourn))
        self.board.write("little.on_model", equation(law.rhs, product, named.L))
        steps = tuple(self.board.steps)
        sides = [
            self.conclude(quantity, formula, power)
            for quantity, formula, power in (
                (named.admitted, entries, -1),
                (named.W, sojourn, 1),
                (named.L, present, 0),
            )
        ]
        rate, time, count = (x.result for x in sides)
        result = sp.Eq(count, rate * time, evaluate=False)
        numbers = [x.conclusion[0] for x in sides] if result.lhs.is_number else []
        return replace(
            sides[-1],
            steps=steps,
            result=result,
            formula=result,
            conclusion=(law, *numbers),
            claims=lambda found: tuple(y for x in found.args for y in sides[-1].claims(x)),
        )
