"""Hitting probabilities and times, by conditioning on the first move."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp

from qsym.derivation import Derivation, equation, named
from qsym.derivation.equation import Equation
from qsym.processes.chains.classes import as_set
from qsym.processes.chains.derivations.lesson import Indexed, Lesson
from qsym.processes.chains.derivations.systems import write_solution
from qsym.processes.chains.hitting import Hitting
from qsym.processes.chains.subjects import Question

_MARKOV = "theorems.markov"


def _begin(chain: Any, question: Question, lang: str) -> tuple[Hitting, Lesson, dict[str, Any]]:
    hitting = chain._hitting(question.argument)
    lesson = Lesson(hitting.solver.table, question.subject, lang)
    if not chain._space.is_open:
        lesson.write_model()
    targets = as_set([lesson.table.states[i] for i in sorted(hitting.targets)])
    return hitting, lesson, {"targets": targets, "i": named("i")}


def _first_move(
    lesson: Lesson, unknown: Indexed, known: Mapping[int, int], gain: Callable[[int], Any]
) -> Callable[[int], Equation]:
    """The equation of a state: what is gained before the first move, and what is left after."""

    def line(i: int) -> Equation:
        row = lesson.table.rows[i]
        total = 1 if lesson.discrete else sp.Add(*row.values())
        after = (x / total * (known[j] if j in known else unknown(j)) for j, x in row.items())
        return equation(unknown(i), sp.Add(gain(i) / total, *after))

    return line


def probability(chain: Any, question: Question, lang: str) -> Derivation:
    hitting, lesson, blanks = _begin(chain, question, lang)
    h = lesson.indexed("h_#", lambda chain: chain.hitting_probability(hitting.targets))
    known = dict.fromkeys([*hitting.targets, *hitting.surely], 1) | dict.fromkeys(hitting.never, 0)

    def settled(i: int) -> Equation:
        return equation(h(i), known[i])

    lesson.write_each("reached", sorted(hitting.targets), settled, h=named("h_i"), **blanks)
    lesson.write_each("never", hitting.never, settled)
    lesson.write_each("surely", hitting.surely, settled)
    first_move = _first_move(lesson, h, known, lambda i: sp.S.Zero)
    lesson.write_each("first_move_*", hitting.maybe, first_move, theorem=_MARKOV)
    write_solution(lesson, hitting.chances, h)
    return lesson.close_by_state(h, hitting.probability)


def _write_mean(hitting: Hitting, lesson: Lesson, blanks: dict[str, Any]) -> Indexed:
    m = lesson.indexed("m_#", lambda chain: chain.mean_hitting_time(hitting.targets))
    targets, missing = sorted(hitting.targets), sorted(hitting.never + hitting.maybe)
    lesson.write_each(
        "no_time", targets, lambda i: equation(m(i), 0), m=named("m_i"), T=named("T"), **blanks
    )
    lesson.write_each("may_miss", missing, lambda i: equation(m(i), sp.oo))
    first_move = _first_move(lesson, m, dict.fromkeys(targets, 0), lambda i: sp.S.One)
    lesson.write_each("first_time_*", hitting.surely, first_move, theorem=_MARKOV)
    write_solution(lesson, hitting.first_moments, m)
    return m


def mean(chain: Any, question: Question, lang: str) -> Derivation:
    hitting, lesson, blanks = _begin(chain, question, lang)
    return lesson.close_by_state(_write_mean(hitting, lesson, blanks), hitting.mean)


def variance(chain: Any, question: Question, lang: str) -> Derivation:
    hitting, lesson, blanks = _begin(chain, question, lang)
    m, targets, states = _write_mean(hitting, lesson, blanks), hitting.targets, lesson.table.states
    spread = lesson.indexed("Var_#(T)", lambda chain: chain.hitting_time_variance(targets))
    u = lesson.indexed(
        "u_#", lambda x: x.hitting_time_variance(targets) + x.mean_hitting_time(targets) ** 2
    )
    first_move = _first_move(
        lesson, u, dict.fromkeys(targets, 0), lambda i: 2 * m(i) - int(lesson.discrete)
    )
    lesson.write_each("square_*", hitting.surely, first_move, u=named("u_i"), T=named("T^2"))
    write_solution(lesson, hitting.second_moments, u)
    lesson.write_each(
        "variance",
        hitting.surely,
        lambda i: equation(spread(i), u(i) - m(i) ** 2, hitting.variance[states[i]]),
    )
    return lesson.close_by_state(spread, hitting.variance)
