"""Foster's criterion for a test function, on a rule applied to a symbolic state."""

import itertools
from collections.abc import Iterator
from typing import Any

import mpmath as mp
import sympy as sp

from qsym.algebra.conditions import implies, plain_condition
from qsym.algebra.precise import value_at
from qsym.algebra.symbols import unused
from qsym.algebra.tidy import tidy
from qsym.derivation import Derivation, equation, named, worded
from qsym.derivation.equation import Equation
from qsym.errors import InvalidModel
from qsym.notation.quantities import read_quantity
from qsym.processes.chains.derivations.lesson import Lesson
from qsym.processes.chains.drift import far_sign
from qsym.processes.chains.functions import as_number, function_of_state
from qsym.processes.chains.regions import Partition, Region
from qsym.processes.chains.rule import Exploration
from qsym.processes.chains.states import State, brief, is_whole
from qsym.processes.chains.subjects import Question
from qsym.wording import Message, message

_FAR = 10**6
_FAR_FOR_POWERS = 200


def foster(chain: Any, question: Question, lang: str) -> Derivation:
    space, function = chain._space, function_of_state(question.argument)
    if not space.is_open:
        raise InvalidModel("chains.foster_finite")
    read_quantity(as_number(function(space.near.states[0])))
    partition = Partition(space.search, space.near, lambda state: as_number(function(state)))
    regions = partition.regions
    symbols = {x for y in regions for x in y.value.free_symbols - set(y.offsets)}
    lesson = Lesson(space.search.first(64), "foster", lang, running=symbols, points=6)
    test = _TestFunction(lesson, space.search, partition, function)
    growth = [plain_condition(far_sign(-x.value, x.offsets).unbounded) for x in regions]
    if sp.false in growth:
        raise InvalidModel(
            "chains.foster_bounded", line=worded(test.value(regions[growth.index(sp.false)]))
        )
    lesson.board.require(*growth)
    letters = message("chains.letters") if any(not test.value(x).over for x in regions) else ""
    lesson.write_each("test_function", regions, test.value, V=named("V"), letters=letters)
    lesson.write_each("drift_*", regions, test.drift, V=named("V"))
    signs = [far_sign(x.drift, x.offsets) for x in regions]
    condition = _all_of([x.away_from_zero for x in signs], lesson.board.hypotheses)
    recurrent = _all_of([x.at_most_zero for x in signs], lesson.board.hypotheses)
    bound = sp.S.Zero if condition is sp.false and recurrent is not sp.false else -named("epsilon")
    line = equation(named("Delta V(x)"), "≤", bound)
    lesson.board.cite(
        "chains.foster",
        "chains.criterion_null" if bound == 0 else "chains.criterion",
        line,
        x=named("x"),
    )
    falls = lesson.quantity("falls", test.falls_far_out)

    def claims(found: Any) -> tuple[Equation, ...]:
        return (equation(sp.Piecewise((1, found), (0, True)), "≤", falls),)

    return lesson.close(condition, (), claims, _verdict(condition, recurrent))


def _all_of(conditions: list[Any], known: list[Any]) -> Any:
    parts = set(sp.And.make_args(plain_condition(sp.And(*conditions))))
    return sp.And(*(x for x in parts if not any(implies(y, x) for y in parts - {x} | set(known))))


def _verdict(condition: Any, recurrent: Any) -> Message:
    for kind, when in (("positive", condition), ("recurrent", recurrent)):
        if when is not sp.false:
            return message(f"chains.foster_{kind}{'_if' * (when is not sp.true)}", condition=when)
    return message("chains.foster_silent")


class _TestFunction:
    """The lines for V and its drift on a region, and their values on actual states."""

    def __init__(
        self, lesson: Lesson, search: Exploration, partition: Partition, function: Any
    ) -> None:
        self._lesson, self._search, self._partition, self._function = (
            lesson,
            search,
            partition,
            function,
        )
        self._is_tuple = isinstance(search.states[0], tuple)
        self._phases: list[Any] = []
        blanks = ", ".join("#" * len(partition.regions[0].parts)) if partition.regions else "#"
        self._V = lesson.quantity(f"V({blanks})", lambda x, *at: self._at(x, self._state(at)))
        self._drift = lesson.quantity(
            f"Delta V({blanks})", lambda x, *at: self._drift_at(x, self._state(at))
        )

    def value(self, region: Region) -> Equation:
        return self._line(self._V, region, region.value)

    def drift(self, region: Region) -> Equation:
        return self._line(self._drift, region, region.drift)

    def _line(self, name: Any, region: Region, formula: sp.Expr) -> Equation:
        taken = list(self._lesson.board.witness.parameters)
        counters = [region.parts[k] for k in self._partition.counters]
        moving = [x for x in counters if x.free_symbols]
        if len(moving) == 1 and (corner := moving[0] - region.offsets[0]).is_Integer:
            index = unused("n", taken, integer=True)
            names, over = {region.offsets[0]: index - corner}, (index, corner, sp.oo)
        else:
            names, over = {}, None
            for offset in region.offsets:
                names[offset] = unused(
                    "i j k l m", [*taken, *names.values()], integer=True, nonnegative=True
                )
        parts = [
            x.xreplace(names) if k in self._partition.counters else self._phase(x)
            for k, x in enumerate(region.parts)
        ]
        return equation(name(*parts), tidy(sp.expand(formula.xreplace(names))), over=over)

    def _phase(self, part: Any) -> Any:
        """A coordinate that is not a number stands for a half-integer, which no other can be."""
        if is_whole(part):
            return part
        if part not in self._phases:
            self._phases.append(part)
        return self._lesson.label(brief(part), self._phases.index(part) + 0.5)

    def _state(self, arguments: Any) -> State:
        parts = [x if isinstance(x, int) else self._phases[int(x)] for x in arguments]
        return tuple(parts) if self._is_tuple else parts[0]

    def _at(self, chain: Any, state: State) -> Any:
        return value_at(read_quantity(as_number(self._function(state))).value, chain.point)

    def _drift_at(self, chain: Any, state: State) -> Any:
        here, row = self._at(chain, state), self._search.exact_row(state)
        terms = [
            value_at(rate, chain.point) * (self._at(chain, x) - here) for x, rate in row.items()
        ]
        return mp.chop(mp.fsum(terms), 1e-22 * mp.fsum(terms, absolute=True))

    def falls_far_out(self, chain: Any) -> int:
        """1 if the drift is negative along every edge and diagonal of every region."""
        states = (x for region in self._partition.regions for x in self._far_states(region))
        return int(all(self._drift_at(chain, state) < 0 for state in states))

    def _far_states(self, region: Region) -> Iterator[State]:
        powers = region.drift.atoms(sp.Pow, sp.exp)
        distance = _FAR_FOR_POWERS if any(x.exp.has(*region.offsets) for x in powers) else _FAR
        for far in itertools.product(sp.Tuple(0, distance), repeat=len(region.offsets)):
            if any(far):
                yield self._partition.state(
                    region.parts, dict(zip(region.offsets, far, strict=True))
                )
