"""Which method answers which question, and how its board is closed."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import sympy as sp

from qsym.algebra.substitution import put_in
from qsym.algebra.symbols import n, z
from qsym.algebra.tidy import tidy
from qsym.derivation import Derivation, equation, worded
from qsym.derivation.application import value_members
from qsym.derivation.equation import Equation
from qsym.derivation.names import Named
from qsym.derivation.step import Step
from qsym.errors import InvalidModel, NoClosedForm
from qsym.queues.littles_law import conclude_little
from qsym.queues.question import MEANS, TIMES
from qsym.queues.retrials import limit, tagged
from qsym.queues.retrials import quantities as named
from qsym.queues.retrials.equations import functions_in
from qsym.queues.retrials.finite import Finite, given_data
from qsym.queues.retrials.general_service import GeneralService, unknown_transform
from qsym.queues.retrials.hypergeometric import Hypergeometric
from qsym.queues.retrials.identities import Identities
from qsym.queues.retrials.one_server import OneServer
from qsym.queues.retrials.question import HIGHEST_ORDER, RetrialGivens, RetrialQuestion
from qsym.queues.retrials.scene import Scene, is_general
from qsym.queues.retrials.solution import Solution
from qsym.queues.retrials.stability import write_stability
from qsym.queues.retrials.witness import witness_of
from qsym.queues.specification import Specification
from qsym.wording import message

_PLAIN_TRANSFORM = sp.Function("S^*")
_UNSOLVED = ("balance", "system", "bivariate", "stability")


def method_for(given: Specification, scene: Scene) -> type[Solution]:
    if is_general(given):
        return GeneralService
    if scene.full.is_Integer and scene.last_level.is_Integer:
        return Finite
    if not scene.is_open or scene.abandon != 0:
        return Identities
    if scene.places == 1:
        return OneServer if scene.later == 1 else Hypergeometric
    return Hypergeometric if scene.places == 2 and scene.later == 1 else Identities


class Lesson:
    """One question put to one queue."""

    def __init__(self, given: Specification, scene: Scene, question: RetrialQuestion) -> None:
        self.question, self.givens = question, RetrialGivens(given, question)
        method, law, classic = method_for(given, scene), None, None
        by_cuts = question.measure == "limit" and not (
            method is GeneralService or method is OneServer and not scene.refuses
        )
        if method is GeneralService:
            if question.method or question.measure in _UNSOLVED[:3]:
                raise InvalidModel("retrials.not_markovian")
            law = self.givens.law(given.service)
        elif question.method or by_cuts or question.measure in _UNSOLVED:
            method = Identities
        scene = scene.in_symbols(self.givens, law and 1 / law.mean)
        if question.method and not scene.has_waiting_places:
            servers = self.givens.symbol("c m", scene.servers, whole=True)
            scene = replace(scene, servers=servers, places=servers)
        if by_cuts:
            classic = limit.classic_scene(given, scene, question.of)
        self.scene, self.classic = scene, classic
        self.board = self.givens.board(
            message("retrials.witness_general" if law else "retrials.witness"),
            witness_of(scene, question, law, classic),
            domain=(*scene.domain, *(law._domain if law else ())),
            # In light traffic, an identity gives a tiny orbit as a difference of larger moments.
            floor=1e-11 if question.method else 1e-290,
            tolerance=max(1e-8, law._tolerance if law else 0),
        )
        if question.measure != "stability":
            self.board.require(scene.stability)
        self.solution: Any = (
            GeneralService(self.board, scene, law) if law else method(self.board, scene)
        )

    def derivation(self) -> Derivation:
        found = self._closed()
        if not isinstance(self.solution, Finite):
            return found
        first, *others = found.steps
        return replace(found, steps=(first, *(replace(x, applied=True) for x in others)))

    def _closed(self) -> Derivation:
        question = self.question
        if question.method == "identity":
            return self._identity()
        closings: Mapping[str, Callable[[], Derivation]] = {
            "little": self._little,
            "limit": self._limit,
            "joint": self._by_row,
            "partial_pgf": self._by_row,
        } | dict.fromkeys(_UNSOLVED[:3], self._equations)
        if question.measure in closings:
            return closings[question.measure]()
        return self._conclude(question.quantity, self._formula(question.measure))

    def _formula(self, measure: str) -> Any:
        question, solution = self.question, self.solution
        if measure == "stability":
            return write_stability(solution)
        if measure == "p":
            return solution.present(n if question.at is None else question.at)
        if measure == "pgf" and question.at == 1 and isinstance(solution, GeneralService):
            return solution.mean(lambda i, j: sp.S.One)[1]
        if measure == "orbit_moment":
            return solution.orbit_moment(question.order)
        return self._time() if measure in TIMES else getattr(solution, measure)

    def _time(self) -> Any:
        question, solution = self.question, self.solution
        order = int(question.at) if question.part == "moment" else None
        if order == 0:
            raise InvalidModel("derivation.not_a_count", name="moment", least=1, given="0")
        if order == 1 and question.measure == "busy_period":
            return solution.busy_period(question.quantity)
        followed = isinstance(solution, OneServer) and question.measure != "busy_period"
        if order and order <= HIGHEST_ORDER and followed:
            waits = tagged.wait_moments(solution, order)
            services = [sp.factorial(k) / self.scene.service**k for k in range(order + 1)]
            return (
                waits[-1]
                if question.measure == "wait"
                else tagged.sojourn_moment(solution, waits, services)
            )
        if order == 1:
            mean = "Wq" if question.measure == "wait" else "W"
            value = getattr(solution, mean)
            return self.board.write(
                "retrials.mean_of_law", equation(question.quantity, MEANS[mean][0], value)
            )
        if isinstance(solution, GeneralService):
            raise NoClosedForm("retrials.only_means")
        raise NoClosedForm("queues.no_formula", subject=worded(question.subject))

    def _conclude(self, quantity: Any, formula: Any) -> Derivation:
        question, board, formula = self.question, self.board, sp.S(formula)
        at_a_number = question.part in ("n", "z") and question.at.is_number
        over = (n, 0, sp.oo) if quantity.has(n) and not at_a_number else None
        if at_a_number:
            quantity = quantity.xreplace({question.variable: question.at})
        if formula.has(unknown_transform):
            return self._in_transform(quantity, formula)
        if not isinstance(self.solution, Finite):
            return board.conclude(
                self.givens.title(), quantity, formula, power=question.power, over=over
            )
        value = put_in(formula, board.data.values)
        shown = equation(quantity, *value_members(value, question.power, board.data), over=over)
        return self._close(value, (shown,), lambda x: (equation(quantity, x, over=over),))

    def _in_transform(self, quantity: Any, formula: Any) -> Derivation:
        """The service is left general: its transform is a plain function in the result."""
        return self._close(
            self._with_data(formula),
            (equation(quantity, formula),),
            lambda x: (equation(quantity, x),),
        )

    def _close(
        self, result: Any, shown: tuple[Equation, ...], claims: Callable[[Any], Any]
    ) -> Derivation:
        def asserted(found: Any) -> Any:
            return claims(self.board.data.own(found).replace(_PLAIN_TRANSFORM, unknown_transform))

        return self.board.close(self.givens.title(), result, conclusion=shown, claims=asserted)

    def _with_data(self, formula: Any) -> Any:
        formula = sp.S(formula)
        value = put_in(formula, self.board.values(formula))
        if value.has(unknown_transform):
            return value.replace(unknown_transform, _PLAIN_TRANSFORM)
        return value if isinstance(self.solution, Finite) else tidy(value)

    def _by_row(self) -> Derivation:
        """One joint probability or partial function, or all of them in a tuple."""
        question, solution = self.question, self.solution
        if not self.scene.full.is_Integer:
            raise solution.no_formula()
        rows = list(range(self.scene.full + 1)) if question.busy is None else [int(question.busy)]
        found = (
            solution.joint(rows, question.at)
            if question.measure == "joint"
            else solution.partial(rows)
        )
        if question.part == "z" and question.at == 1 and isinstance(solution, GeneralService):
            found = [solution.mean(lambda i, j, row=row: sp.S(int(i == row)))[1] for row in rows]
        if question.busy is not None:
            return self._conclude(question.quantity, found[0])
        over = (n, 0, sp.oo) if question.at == n else None
        names = [
            replace(question, busy=i).quantity.xreplace({question.variable: question.at})
            for i in rows
        ]

        def lines(values: Any) -> tuple[Equation, ...]:
            return tuple(equation(x, y, over=over) for x, y in zip(names, values, strict=True))

        values = sp.Tuple(*map(self._with_data, found))
        return self._close(
            values,
            lines(
                found if values.free_symbols - {n, z} or values.has(_PLAIN_TRANSFORM) else values
            ),
            lines,
        )

    def _equations(self) -> Derivation:
        """The result is a tuple of SymPy equations, or the bivariate equation alone."""
        measure, equations = self.question.measure, self.solution.equations
        if measure == "bivariate" and self.scene.has_waiting_places:
            raise NoClosedForm("retrials.no_identity")
        getattr(equations, measure)
        general, values = self.board.steps[-1].equations, self.board.data.values
        sides = [[put_in(x, values) for x in line.members] for line in general]
        plain = {f: named.plain(f) for f in functions_in(sp.Tuple(*sides))}
        back = {ours: theirs for theirs, ours in plain.items()}
        result = [sp.Eq(*(x.xreplace(plain) for x in pair), evaluate=False) for pair in sides]

        def lines(found: Any) -> tuple[Equation, ...]:
            pairs = zip([found] if measure == "bivariate" else found, general, strict=True)
            return tuple(
                equation(*(y.xreplace(back) for y in x.args), over=line.over) for x, line in pairs
            )

        whole = result[0] if measure == "bivariate" else sp.Tuple(*result)
        return self._close(whole, lines(whole), lines)

    def _identity(self) -> Derivation:
        question = self.question
        order = {"busy": 0, "Lq": 1}.get(question.measure, question.order)
        formula = self.solution.identity(order)
        known = self.board.values(formula)
        value = put_in(formula, known) if self.board.data.shown else self.board.spelt_out(formula)
        if value.has(sp.zoo, sp.nan):
            raise NoClosedForm("retrials.no_identity_here")
        plain = {x: sp.Symbol(x.name.replace("{", "").replace("}", "")) for x in value.atoms(Named)}
        plain |= {x: sp.Symbol("pi_cM") for x in value.atoms(named.joint)}
        plain |= {x: sp.Symbol("P_c") for x in value.atoms(named.partial(0))}
        back = {ours: theirs for theirs, ours in plain.items()}
        shown = equation(question.quantity, value if self.board.data.shown else formula)
        if data := given_data(self.board):
            sentence = message("derivation.with_data", data=data)
            self.board.steps.append(Step(sentence, (shown,), applied=True))
        return self._close(
            value.xreplace(plain),
            (shown,),
            lambda x: (equation(question.quantity, x.xreplace(back)),),
        )

    def _limit(self) -> Derivation:
        measure = self.question.of
        self.question = replace(self.question, measure=measure)
        if self.classic is None:
            return self._conclude(
                *limit.limit_of_formula(self.solution, measure, self._formula(measure))
            )
        formula = limit.limit_by_cuts(self.board, self.scene, self.classic, measure)
        over = (n, 0, self.classic.top) if measure == "p" else None
        quantity, power = self.question.quantity, self.question.power
        return self.board.conclude(self.givens.title(), quantity, formula, power=power, over=over)

    def _little(self) -> Derivation:
        solution, board, scene = self.solution, self.board, self.scene
        try:
            present, (entries, rate) = solution.L, solution.admitted
        except NoClosedForm:
            return self._little_in_names()
        if not isinstance(solution, GeneralService | OneServer):
            self._sum_up(equation(named.L, present), *[equation(entries, rate)] * (entries != rate))
        if entries != named.admitted:
            board.write("retrials.all_enter", equation(named.admitted, entries, rate))
        if isinstance(solution, GeneralService | OneServer):
            wait = (
                solution.mean_wait()
                if isinstance(solution, GeneralService)
                else tagged.wait_moments(solution, 1)[1]
            )
            shown = named.time_moment("wait", 1) + 1 / scene.service
            sojourn = solution.found(
                "plus_service", named.W, shown, wait + solution.load / scene.arrival
            )
        else:
            tagged.time_by_state(solution, named.admitted)
            sojourn = solution.shortened((solution.Lq + solution.at_station[1]) / rate)
        return conclude_little(self.givens, board, present, rate, sojourn)

    def _sum_up(self, *results: Equation) -> None:
        """After the balance equations, one step stands for those that solve them."""
        board = self.board
        del board.steps[1:]
        data = given_data(board) if isinstance(self.solution, Finite) else []
        board.write(
            "retrials.solved_elsewhere" + "_with_data" * bool(data),
            *results,
            *map(board.meaning, reversed(board.abbreviations)),
            data=data,
        )

    def _little_in_names(self) -> Derivation:
        board, scene = self.board, self.scene
        board.steps.clear()
        tagged.time_by_state(Solution(board, scene), named.admitted)
        law = equation(named.admitted * named.W, named.L)
        board.write("retrials.little_in_names", law, rate=named.admitted)
        plain = {x: sp.Symbol(x.name, positive=True) for x in (named.L, named.admitted, named.W)}
        back = {ours: theirs for theirs, ours in plain.items()}
        return self._close(
            sp.Eq(law.rhs, law.lhs).xreplace(plain),
            (equation(law.rhs, law.lhs),),
            lambda x: (equation(*(side.xreplace(back) for side in x.args)),),
        )
