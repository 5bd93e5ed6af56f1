"""A queue in the symbols of one derivation, and the board on which it is solved."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from qsym import laws
from qsym.algebra.precise import value_at
from qsym.algebra.symbols import n, name_of
from qsym.algebra.tidy import size, tidy
from qsym.derivation import Derivation, equation
from qsym.derivation.equation import Equation
from qsym.laws.law import Law
from qsym.processes.qbd.ending import conclude
from qsym.processes.qbd.roots import Roots, stable_point
from qsym.queues.general_arrivals import quantities as named
from qsym.queues.general_arrivals.shapes import is_constant, plain, rate_of
from qsym.queues.givens import Givens
from qsym.queues.question import Question
from qsym.queues.specification import Specification
from qsym.wording import message

_SHORT_RATE = 5
_FEW_SERVERS = 3
_HEAVY = 0.97


def _is_series(member: Any) -> bool:
    return isinstance(member, sp.Basic) and member.has(sp.Sum)


class Scene:
    """A method subclasses this. It chooses ``_in_symbols`` and supplies ``_testify``."""

    witness = "general_arrivals.witness_ladder"
    floor = 1e-290

    def __init__(self, specification: Specification, question: Question) -> None:
        self.givens, self.question = Givens(specification, question), question
        self.servers = specification.kendall.servers
        if self.servers.is_Integer and self.servers > _FEW_SERVERS:
            self.servers = self.givens.symbol("c m", self.servers, whole=True)
        self.gap, self.service = self._in_symbols(
            plain(specification.interarrival), plain(specification.service)
        )
        given = (specification.interarrival, specification.service, self.gap, self.service)
        self.board = self.givens.board(
            message(self.witness),
            self._solve,
            domain=tuple(dict.fromkeys(x for law in given for x in law._domain)),
            tolerance=max([1e-8, *(law._tolerance for law in given if law._is_determined)]),
            floor=self.floor,
        )

    def _in_symbols(self, gap: Law, service: Law) -> tuple[Law, Law]:
        return gap, service

    def _testify(self, gap: Any, service: Any, known: Mapping[str, Any]) -> dict[Any, Any]:
        raise NotImplementedError

    def _solve(self, point: Mapping[Any, Any]) -> dict[Any, Any]:
        from qsym.queues.general_arrivals.floats import in_floats

        gap, service = (in_floats(law, point) for law in (self.gap, self.service))
        found = named.A.witnessed(gap) | named.S.witnessed(service)
        found |= self.roots.testimony(point) if "roots" in vars(self) else {}
        return found | self._testify(gap, service, {name_of(x): v for x, v in point.items()})

    def rate_symbol(self, candidates: str, law: Law) -> Any:
        return self.givens.symbol(candidates, rate_of(law), -1)

    def by_mean(self, candidates: str, law: Law) -> Law:
        """A law of which only the mean matters, unless it is constant."""
        mean = 1 / self.rate_symbol(candidates, law)
        return laws.Deterministic(mean) if is_constant(law) else laws.General(mean=mean)

    @cached_property
    def rate(self) -> Any:
        return self._short("lambda lambda_a", rate_of(self.gap))

    @cached_property
    def pace(self) -> Any:
        return self._short("mu mu_s", rate_of(self.service))

    def _short(self, candidates: str, rate: Any) -> Any:
        if size(rate) <= _SHORT_RATE:
            return rate
        name = self.board.abbreviate(candidates, rate)
        self.board.data = replace(self.board.data, powers={**self.board.data.powers, name: -1})
        return name

    @cached_property
    def load(self) -> Any:
        """ρ, with the condition that it puts on the parameters."""
        load = self.rate / (self.servers * self.pace)
        is_regular = is_constant(self.gap) and is_constant(self.service)
        self.board.require(load <= 1 if is_regular else load < 1)
        return self.board.abbreviate("rho r", load)

    @property
    def meanings(self) -> list[Equation]:
        """The abbreviations made so far, for the sentence that introduces them."""
        self.load  # noqa: B018
        return [self.board.meaning(x) for x in self.board.abbreviations]

    def in_load(self, expression: Any) -> Any:
        """Written with ρ in the place of λ, if that is no longer."""
        if not (self.rate.is_Symbol and expression.has(self.rate)) or self.pace.has(self.rate):
            return tidy(expression)
        other = expression.xreplace({self.rate: self.load * self.servers * self.pace})
        return min(tidy(other), tidy(expression), key=size)

    @cached_property
    def roots(self) -> Roots:
        board, load = self.board, self.load
        conditions = [*board.hypotheses, *board.witness.domain]
        sample = stable_point(board.witness.parameters, conditions)
        for name, meaning in board.abbreviations.items():
            sample[name_of(name)] = value_at(meaning, sample)
        return Roots(sample, {*board.witness.parameters, *board.abbreviations, load})

    def write(
        self, key: str, *chain: Any, theorem: str = "", over: Any = None, **blanks: Any
    ) -> Any:
        """One step with one chain of equalities, whose last member is given back."""
        if self._is_heavy:
            chain = (chain[0], *(x for x in chain[1:-1] if not _is_series(x)), chain[-1])
        line = equation(*chain, over=over)
        return self.board.write(f"general_arrivals.{key}", line, theorem=theorem, **blanks)

    @property
    def _is_heavy(self) -> bool:
        """Whether the steps hold numbers for which a series is too slow to be added up."""
        load = rate_of(self.gap) / rate_of(self.service)
        return bool(load.is_number and load > _HEAVY)

    def derived(self) -> Derivation:
        question = self.question
        finder: Callable[[], Any] = getattr(self, f"find_{question.measure}")
        found = finder()
        return found if isinstance(found, Derivation) else self.conclude(question.quantity, found)

    def conclude(self, quantity: Any, formula: Any, power: int | None = None) -> Derivation:
        question = self.question
        return conclude(
            self.board,
            vars(self).get("roots") or Roots({}, ()),
            self.givens.title(),
            quantity,
            sp.S(formula),
            power=question.power if power is None else power,
            over=(n, 0, sp.oo) if question.part == "n" and not question.at.is_number else None,
        )
