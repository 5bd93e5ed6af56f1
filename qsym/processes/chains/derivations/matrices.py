"""The limit of the transition matrix, and the fundamental and deviation matrices."""

from typing import Any

from qsym.derivation import Derivation, equation, named
from qsym.processes.chains.classes import as_set
from qsym.processes.chains.derivations.lesson import Lesson, shown
from qsym.processes.chains.derivations.long_run import write_laws
from qsym.processes.chains.solver import Solver, as_matrix
from qsym.processes.chains.subjects import Question

_PROJECTION = ("Pi", "Pi_{#,#}")
_DEVIATION = ("D", "D_{#,#}")


def _write_ending(lesson: Lesson, solver: Solver, number: int) -> None:
    places, name = solver.closed[number], f"C_{number + 1}"
    ending = lesson.indexed(f"h_#({name})", lambda chain: chain.hitting_probability(places))
    lesson.write_each(
        "ending",
        solver.transient,
        lambda i: equation(ending(i), solver.absorption[number][i].expression()),
        states=as_set([solver.table.states[i] for i in places]),
        C=named(name),
    )


def _write_projection(lesson: Lesson, solver: Solver) -> None:
    write_laws(lesson, solver)
    for number in shown(range(len(solver.closed))) if len(solver.closed) > 1 else ():
        _write_ending(lesson, solver, number)
    lines = lesson.matrix_lines(
        _PROJECTION, lambda chain: chain.projection, as_matrix(solver.projection)
    )
    lesson.write("projection" if len(solver.closed) > 1 else "same_rows", *lines, Pi=named("Pi"))


def limit(chain: Any, question: Question, lang: str) -> Derivation:
    result, solver = chain.limit, chain._space.solver
    lesson = Lesson(solver.table, "limit", lang)
    _write_projection(lesson, solver)
    line = equation(named("P^n" if lesson.discrete else "P(t)"), named("Pi + o(1)"))
    lesson.board.cite("theorems.ergodic", f"chains.converges_{lesson.kind}", line)
    return lesson.close_on_matrix(_PROJECTION, lambda chain: chain.limit(), result)


def _write_deviation(chain: Any, subject: str, lang: str) -> Lesson:
    deviation, solver = chain.deviation_matrix, chain._space.solver
    # Entries of both signs cancel, so they are judged against the largest.
    scale = max((abs(x) for x in deviation if x.is_Rational and x), default=1)
    lesson = Lesson(solver.table, subject, lang, floor=1e-10 * float(scale))
    _write_projection(lesson, solver)
    left = named("(P - I) D" if lesson.discrete else "Q D")
    lines = equation(left, named("Pi - I")), equation(named("Pi D"), 0)
    lesson.board.cite("chains.poisson", f"chains.deviation_{lesson.kind}", *lines, D=named("D"))
    lesson.write(
        "by_columns", *lesson.matrix_lines(_DEVIATION, lambda x: x.deviation_matrix(), deviation)
    )
    return lesson


def deviation(chain: Any, question: Question, lang: str) -> Derivation:
    lesson = _write_deviation(chain, "deviation_matrix", lang)
    return lesson.close_on_matrix(
        _DEVIATION, lambda x: x.deviation_matrix(), chain.deviation_matrix
    )


def fundamental(chain: Any, question: Question, lang: str) -> Derivation:
    result, solver = chain.fundamental_matrix, chain._space.solver

    def numeric(chain: Any) -> Any:
        return chain.fundamental_matrix()

    if not solver.transient:
        lesson, names = _write_deviation(chain, "fundamental_matrix", lang), ("Z", "Z_{#,#}")
        inverse = named("Z = (I - P + Pi)^{-1}" if lesson.discrete else "Z = (Pi - Q)^{-1}")
        lesson.write("plus_projection", *lesson.matrix_lines(names, numeric, result), Z=inverse)
        return lesson.close_on_matrix(names, numeric, result)
    lesson, places, names = (
        Lesson(solver.table, "fundamental_matrix", lang),
        solver.transient,
        ("N", "N_{#,#}"),
    )
    lesson.write_model()
    block = solver.table.matrix().extract(places, places)
    lines = lesson.matrix_lines(
        ("T", "T_{#,#}"), lambda x: x.matrix[places][:, places].toarray(), block, places, places
    )
    lesson.write("transient_block", *lines, states=lesson.order(places), T=named("T"))
    inverse = named("N = (I - T)^{-1}" if lesson.discrete else "N = -T^{-1}")
    lesson.write(
        "visits_*", *lesson.matrix_lines(names, numeric, result, places, places), N=inverse
    )
    return lesson.close_on_matrix(names, numeric, result, places)
