"""Stationary laws, means under them, and return times."""

from functools import cache
from operator import methodcaller
from typing import Any

import sympy as sp

from qsym.algebra.precise import value_at
from qsym.derivation import Derivation, equation, named
from qsym.derivation.equation import Equation
from qsym.derivation.lines import is_showable
from qsym.processes.chains import long_run
from qsym.processes.chains.classes import as_set
from qsym.processes.chains.derivations.equations import balance_line, inflows
from qsym.processes.chains.derivations.lesson import (
    ALL_SHOWN,
    Indexed,
    Lesson,
    combination,
    shown,
    spread,
)
from qsym.processes.chains.derivations.systems import write_elimination
from qsym.processes.chains.solver import Solver
from qsym.processes.chains.subjects import Question
from qsym.wording import message


def write_laws(lesson: Lesson, solver: Solver) -> Indexed:
    """The steps to π, which stands on each closed class for the law of that class."""
    pi = lesson.indexed("pi_#", lambda chain: chain.within_classes)
    lesson.write_model()
    lesson.write_each("transient", solver.transient, lambda i: equation(pi(i), 0))
    columns = inflows(solver.table)
    for number, places in enumerate(shown(solver.closed)):
        if len(places) == 1:
            lesson.write("absorbing", equation(pi(places[0]), 1), state=lesson.name(places[0]))
        else:
            _write_law(lesson, solver, number, pi, columns)
    return pi


def _write_law(lesson: Lesson, solver: Solver, number: int, pi: Indexed, columns: Any) -> None:
    table, solved = solver.table, solver.law(number)
    (first, *others), inside = solved.places, set(solved.places)

    def balance(j: int) -> Equation:
        return balance_line(table, {i: x for i, x in columns[j].items() if i in inside}, j, pi)

    @cache
    def weight(i: int) -> sp.Expr:
        return solved.vector.relative(i, first).expression()

    def in_terms_of_first(i: int) -> Equation:
        return equation(pi(i), weight(i) * pi(first))

    if len(solver.closed) > 1:
        states = as_set([table.states[i] for i in solved.places])
        lesson.write_each("balance_of_class", solved.places, balance, states=states)
    else:
        lesson.write_each("balance_*", solved.places, balance)
    triangular = write_elimination(lesson, solved, pi)
    if not triangular or set(triangular) != set(map(in_terms_of_first, others)):
        key = "in_terms_of" if triangular else "solve_in_terms_of"
        lesson.write_each(key, others, in_terms_of_first, first=pi(first))
    lines = [equation(pi(first), solved.vector[first].expression())]
    if len(inside) <= ALL_SHOWN and is_showable(
        total := sp.Add(*map(weight, solved.places), evaluate=False)
    ):
        lines.insert(0, equation(1 / pi(first), total))
    lesson.write("normalise", *lines, first=pi(first))


def stationary(chain: Any, question: Question, lang: str) -> Derivation:
    result, solver = chain.stationary, chain._space.solver
    lesson = Lesson(solver.table, "stationary", lang)
    return lesson.close_by_state(write_laws(lesson, solver), result)


def stationary_laws(chain: Any, question: Question, lang: str) -> Derivation:
    result, solver = chain.stationary_laws, chain._space.solver
    lesson, states = Lesson(solver.table, "stationary_laws", lang), solver.table.states
    pi = write_laws(lesson, solver)
    laws = {
        k: lesson.indexed(f"law {k} #", methodcaller("law_of", k)) for k in spread(len(result), 12)
    }
    count = lesson.quantity("laws", lambda chain: len(chain.closed))

    def claims(found: Any) -> tuple[Equation, ...]:
        lines = (line for k, name in laws.items() for line in lesson.claims(name, found[k]))
        return (equation(count, len(found)), *lines)

    classes = shown(solver.closed)
    lines = [
        equation(pi(i), result[k][states[i]]) for k, own in enumerate(classes) for i in shown(own)
    ]
    names = [as_set([states[i] for i in own]) for own in classes] + ["…"] * (
        len(classes) < len(result)
    )
    key = "chains.mixtures" if len(result) > 1 else "chains.one_law"
    return lesson.close(result, lines, claims, message(key, classes=names))


def mean(chain: Any, question: Question, lang: str) -> Derivation:
    solver = chain._space.solver
    values = long_run.rewards(solver, question.argument)
    result = long_run.mean(solver, values)
    lesson = Lesson(solver.table, "mean", lang, running={x for y in values for x in y.free_symbols})
    pi = write_laws(lesson, solver)
    name = lesson.quantity(
        "E[X]" if question.argument is None else "E[f(X)]",
        lambda chain: chain.stationary @ [float(value_at(x, chain.point)) for x in values],
    )
    counted = {i: x for i, x in enumerate(values) if x != 0}
    total = [combination(counted, pi)] if len(counted) <= 2 * ALL_SHOWN else []
    lesson.write("average", equation(name, *total, result))
    return lesson.close(result, [equation(name, result)], lambda found: (equation(name, found),))


def mean_return_time(chain: Any, question: Question, lang: str) -> Derivation:
    result, solver = chain.mean_return_time, chain._space.solver
    lesson, table = Lesson(solver.table, "mean_return_time", lang), solver.table
    pi, time = write_laws(lesson, solver), lesson.indexed("E_#[R]", lambda x: x.mean_return_time())
    endless = {*solver.transient, *(i for i, row in enumerate(table.rows) if not row)}

    def kac(i: int) -> Equation:
        leaving = 1 if table.discrete else sp.Add(*table.rows[i].values())
        return equation(time(i), 1 / pi(i) / leaving, result[table.states[i]])

    returning = [i for i in range(len(table)) if i not in endless]
    lesson.write_each("kac_*", returning, kac, theorem="chains.kac", R=named("R"))
    lesson.write_each("no_return", sorted(endless), lambda i: equation(time(i), sp.oo))
    return lesson.close_by_state(time, result)
