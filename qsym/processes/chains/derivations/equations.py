"""The matrix, the balance equations and Kolmogorov's equations, unsolved."""

from collections.abc import Callable
from typing import Any

import sympy as sp

from qsym.algebra.symbols import n, t
from qsym.derivation import Derivation, equation, named
from qsym.derivation.equation import Equation
from qsym.errors import NoClosedForm
from qsym.processes.chains.derivations.lesson import (
    ALL_SHOWN,
    Lesson,
    combination,
    rest,
    shown,
    spread,
)
from qsym.processes.chains.space import Space
from qsym.processes.chains.states import spelt
from qsym.processes.chains.subjects import Question
from qsym.processes.chains.table import MOST_EXACT_STATES, Table
from qsym.wording import message

_WINDOW = 160
_NEAREST = 6

Unknown = Callable[[int], Any]


def inflows(table: Table) -> list[dict[int, sp.Expr]]:
    """For each state, where its transitions come from."""
    columns: list[dict[int, sp.Expr]] = [{} for _ in table.states]
    for i, row in enumerate(table.rows):
        for j, rate in row.items():
            if j < len(table):
                columns[j][i] = rate
    return columns


def balance_line(table: Table, inflow: dict[int, sp.Expr], j: int, pi: Unknown) -> Equation:
    leaving = 1 if table.discrete else sp.Add(*table.rows[j].values())
    return equation(leaving * pi(j), combination(inflow, pi))


class Window:
    """A finite chain, or the nearest states of a countable one.

    A rule does not say where transitions come from. The equation of a state is taken to be
    complete if nothing enters it from the further half of the window. That does not matter for
    a derivation that is only about ``outflows``.
    """

    def __init__(self, space: Space, outflows: bool = False) -> None:
        self.is_whole = space.ends_within(MOST_EXACT_STATES)
        self.table = (
            space.table() if self.is_whole or not space.search else space.search.first(_WINDOW)
        )
        self.inflows, self.places = inflows(self.table), list(range(len(self.table)))
        if not self.is_whole and outflows:
            inside = [
                i for i in self.places if max(self.table.successors(i), default=0) < len(self.table)
            ]
            self.places = inside[:_NEAREST]
        elif not self.is_whole:
            far = {
                j
                for i in range(len(self.table) // 2, len(space.near))
                for j in space.near.successors(i)
            }
            self.places = [j for j in self.places if j not in far][:_NEAREST]
        self.outside = next((j for j in range(len(self.table)) if j not in self.places), 0)

    def lesson(self, subject: str, lang: str, **options: Any) -> Lesson:
        if not self.places:
            raise NoClosedForm("chains.endless_inflow")
        lesson = Lesson(self.table, subject, lang, outside=self.outside, **options)
        if self.is_whole:
            lesson.write_model()
        return lesson

    def subscript(self, i: int) -> str:
        state = self.table.states[i]
        return "_".join(map(spelt, state)) if isinstance(state, tuple) else spelt(state)

    def close(
        self,
        lesson: Lesson,
        line: Callable[[int], Equation],
        result: list[Equation],
        meanings: dict[Any, Any],
    ) -> Derivation:
        """``meanings`` takes the plain unknowns of the result back to the names on the board."""

        def claims(found: Any) -> tuple[Equation, ...]:
            checked = [found[k].args for k in spread(len(found))]
            return tuple(equation(*(x.xreplace(meanings) for x in sides)) for sides in checked)

        equations = sp.Tuple(*(sp.Eq(x.lhs, x.rhs, evaluate=False) for x in result))
        has_gaps = self.places[-1] >= len(self.places)
        nearest = message("chains.nearest_finite" if has_gaps else "chains.nearest")
        verdict = rest(self.places) if self.is_whole else nearest
        return lesson.close(equations, map(line, shown(self.places)), claims, verdict)

    def unknowns(self, make: Callable[[str], Any]) -> list[Any]:
        names = [self.subscript(i) for i in range(len(self.table))]
        distinct = len(set(names)) == len(names)
        return [make(name if distinct else str(i)) for i, name in enumerate(names)]


def matrix(chain: Any, question: Question, lang: str) -> Derivation:
    window = Window(chain._space)
    table, lesson = (
        window.table,
        Lesson(window.table, question.subject, lang, outside=len(window.table) - 1),
    )
    size = len(table) if window.is_whole else min(_NEAREST, len(table) - 1)
    names = ("P", "p_{#,#}") if table.discrete else ("Q", "q_{#,#}")
    entry = lesson.indexed(names[1], lambda chain: chain.matrix)
    pairs = [(i, j) for i in range(size) for j in table.rows[i] if j < size]
    lesson.write_each("entries_*", pairs, lambda at: equation(entry(*at), table.rows[at[0]][at[1]]))
    if not table.discrete:
        lesson.write_each(
            "diagonal",
            range(size),
            lambda i: equation(entry(i, i), table.with_diagonal(i).get(i, 0)),
        )
    if size > 100:
        return lesson.close(
            table.matrix(),
            (),
            lambda found: tuple(
                equation(entry.by_place(*pairs[k]), found[pairs[k]])
                for k in spread(len(pairs))
                if pairs
            ),
            message("derivation.matrix", rows=size, columns=size),
        )
    return lesson.close_on_matrix(
        names,
        lambda chain: chain.matrix[:size, :size].toarray(),
        table.matrix(size),
        range(size),
        corner=not window.is_whole,
    )


def balance(chain: Any, question: Question, lang: str) -> Derivation:
    window = Window(chain._space)
    table, lesson = window.table, window.lesson("balance", lang)
    pi = lesson.indexed("pi_#", lambda chain: chain.within_classes / len(chain.closed))
    plain = window.unknowns(lambda name: sp.Symbol(f"pi_{name}"))

    def line(j: int, unknown: Unknown = pi) -> Equation:
        return balance_line(table, window.inflows[j], j, unknown)

    lesson.write_each("balance_*", window.places, line)
    result = [line(j, plain.__getitem__) for j in window.places]
    if window.is_whole:
        result.append(equation(sp.Add(*plain), 1))
    if len(table) <= ALL_SHOWN:
        lesson.write("total", equation(sp.Add(*map(pi, window.places)), 1))
    return window.close(lesson, line, result, {x: pi.by_place(i) for i, x in enumerate(plain)})


def kolmogorov(chain: Any, question: Question, lang: str) -> Derivation:
    window = Window(chain._space)
    table, time = window.table, n if window.table.discrete else t
    lesson = window.lesson("kolmogorov", lang, running=[time])

    def law(chain: Any) -> Any:
        return chain.law_at(
            float(chain.point[time.name]), chain.mask(range(chain.size)) / chain.size
        )

    p = lesson.indexed(f"p_#({time})", law)
    change = lesson.indexed(
        "p_#(n + 1)" if table.discrete else "p'_#(t)", lambda x: law(x) @ x.matrix
    )
    plain = window.unknowns(lambda name: sp.Function(f"p_{name}")(time))
    changes = [x.subs(n, n + 1) if table.discrete else sp.Derivative(x, t) for x in plain]

    def line(j: int, unknown: Unknown = p, left: Unknown = change) -> Equation:
        leaving = 0 if table.discrete else sp.Add(*table.rows[j].values())
        return equation(left(j), combination(window.inflows[j], unknown) - unknown(j) * leaving)

    write_matrix_equations(lesson)
    lesson.write_each("kolmogorov_*", window.places, line)
    meanings = {x: p.by_place(i) for i, x in enumerate(plain)}
    meanings |= {x: change.by_place(i) for i, x in enumerate(changes)}
    result = [line(j, plain.__getitem__, changes.__getitem__) for j in window.places]
    return window.close(lesson, line, result, meanings)


def write_matrix_equations(lesson: Lesson) -> None:
    if lesson.discrete:
        chain = map(named, ("P^{n + 1}", "P^n P", "P P^n"))
    else:
        chain = map(named, ("P'(t)", "P(t) Q", "Q P(t)"))
    lesson.board.cite("chains.chapman", f"chains.semigroup_{lesson.kind}", equation(*chain))
