"""The transition matrix: transform, partial fractions and inversion, or plain powers."""

from typing import Any

import sympy as sp

from qsym.algebra.precise import value_at
from qsym.algebra.symbols import n, name_of, s, t, z
from qsym.derivation import Derivation, equation, named
from qsym.derivation.equation import Equation
from qsym.processes.chains.derivations.equations import write_matrix_equations
from qsym.processes.chains.derivations.lesson import Indexed, Lesson, Numeric, shown
from qsym.processes.chains.solver import as_matrix
from qsym.processes.chains.subjects import Question
from qsym.processes.chains.timing import Timing
from qsym.processes.chains.weights import as_positive, positive
from qsym.wording import message

_NAMES = {
    t: ("P(t)", "p_{#,#}(t)"),
    n: ("P^n", "p_{#,#}(n)"),
    s: ("P^*(s)", "p^*_{#,#}(s)"),
    z: ("R(z)", "R_{#,#}(z)"),
}
_GIVEN = {
    t: ("P(tau)", "p_{#,#}(tau)"),
    n: ("P^k", "p_{#,#}(k)"),
    s: ("P^*(sigma)", "p^*_{#,#}(sigma)"),
}
_STEPS_SHOWN = 3
_CANCELLED = 1e-22  # what is left of a sum of modes that is exactly 0


def transition(chain: Any, question: Question, lang: str) -> Derivation:
    timing = Timing(chain._space, question)
    result = timing.result
    if timing.is_stepwise:
        return _by_steps(timing, result, lang)
    variable, at = timing.variable, timing.at
    lesson = Lesson(
        timing.solver.table,
        question.subject,
        lang,
        running=[*at.free_symbols, variable, timing.resolvent.variable],
        domain=_telling_points(timing),
        floor=_CANCELLED,
    )
    lesson.write_model()
    write_matrix_equations(lesson)
    _write_transform(lesson, timing)
    if variable is not s:
        _write_inversion(lesson, timing)
    names, verdict = _NAMES[variable], None
    if not at.is_Symbol or name_of(at) != variable.name:
        given = {t: "tau", n: "k", s: "sigma"}[variable]
        names = _GIVEN[variable]
        verdict = message("chains.at", value=equation(named(given), at))
    numeric = _numeric(timing, variable, at)
    whole = lesson.quantity("result", numeric)
    lines = lesson.matrix_lines(names, numeric, _as_matrix(result), _rows(timing))
    return lesson.close(result, lines, lambda found: (equation(whole, _as_matrix(found)),), verdict)


def _write_transform(lesson: Lesson, timing: Timing) -> None:
    resolvent = timing.resolvent
    lesson.write(
        "resolvent_*",
        *_lines(lesson, timing, resolvent.variable, as_matrix(resolvent.rows)),
        transformed=named("R(z) (z I - P) = I" if lesson.discrete else "P^*(s) (s I - Q) = I"),
        series=named("R(z) = I/z + P/z^2 + P^2/z^3 + ..."),
        row="" if timing.start is None else message("chains.row", state=lesson.name(timing.start)),
    )


def _write_inversion(lesson: Lesson, timing: Timing) -> None:
    resolvent, r = timing.resolvent, sp.Symbol("r")
    lesson.board.require(*resolvent.conditions)
    pairs = [pole.root for pole in resolvent.poles]
    roots = list(dict.fromkeys(a + sign * named("i") * b for a, b in pairs for sign in (1, -1)))
    fractions = sp.ImmutableMatrix(resolvent.partial_fractions())
    lesson.write(
        "fractions",
        *_lines(lesson, timing, resolvent.variable, fractions),
        roots=[*shown(roots), *["…"] * (len(shown(roots)) < len(roots))],
    )
    oscillates = any(b != 0 for _, b in pairs)
    repeats = any(len(pole.coefficients) > 1 for pole in resolvent.poles)
    lesson.write(
        "invert",
        *_lines(lesson, timing, timing.variable, timing.general),
        fraction=1 / (resolvent.variable - r),
        mode=r**n if lesson.discrete else sp.exp(r * t),
        oscillates=message("chains.oscillates") if oscillates else "",
        repeats=message("chains.repeats", time=timing.variable) if repeats else "",
    )


def _rows(timing: Timing) -> list[int] | None:
    return None if timing.start is None else [timing.start]


def _lines(lesson: Lesson, timing: Timing, variable: Any, matrix: Any) -> tuple[Equation, ...]:
    numeric = _numeric(timing, variable, variable)
    return lesson.matrix_lines(_NAMES[variable], numeric, matrix, _rows(timing))


def _numeric(timing: Timing, variable: Any, at: Any) -> Numeric:
    def numeric(chain: Any) -> Any:
        value = float(value_at(at, chain.point))
        if variable in (s, z):
            return chain.laplace(value - (variable is z), timing.start)
        return chain.transition(value, timing.start)

    return numeric


def _as_matrix(result: Any) -> Any:
    return result if isinstance(result, sp.MatrixBase) else sp.ImmutableMatrix([[*result.values()]])


def _telling_points(timing: Timing) -> tuple[Any, ...]:
    """Where the transform converges, and where the chain has not yet forgotten its start."""
    at = as_positive(timing.at)
    if timing.solver.table.discrete:
        return positive(z) > 1, at >= 0
    totals = [sp.Add(*row.values()) for row in timing.solver.table.rows]
    fastest = max(totals) if all(x.is_Rational for x in totals) else 0
    return at >= 0, *(
        [positive(t) * fastest < 8] if 1 < fastest < 5000 and timing.variable is t else []
    )


def _by_steps(timing: Timing, result: Any, lang: str) -> Derivation:
    lesson, start, steps = (
        Lesson(timing.solver.table, "transition", lang),
        timing.start,
        int(timing.at),
    )
    if not timing.space.is_open:
        lesson.write_model()

    def names(k: int) -> tuple[str, str]:
        return f"P^{{{k}}}", f"p_{{#,#}}({k})"

    def numeric(k: int) -> Numeric:
        return lambda chain: chain.transition(k, start)

    def write_law(k: int, first: int) -> Indexed:
        law, p = timing.law(k), lesson.indexed(f"p_#({k})", numeric(k))
        lesson.write_each(
            "starts" if k == 0 else "next_law" if k <= _STEPS_SHOWN else "and_so_on",
            sorted(law),
            lambda j: equation(p(j), law[j].expression()),
            state=lesson.name(first),
            steps=k,
        )
        return p

    if start is not None:
        for k in range(min(steps, _STEPS_SHOWN + 1)):
            write_law(k, start)
        return lesson.close_by_state(write_law(steps, start), result)
    for k, rows in timing.powers[2:][-6:] or timing.powers[-1:]:
        key = "identity" if k < 2 else "once_more" if k % 2 else "squared"
        lines = lesson.matrix_lines(names(k), numeric(k), timing.matrix_of(rows))
        before = named(names(k - 1 if k % 2 else k // 2)[0] if k > 2 else "P")
        lesson.write(key, *lines, before=before, theorem="chains.chapman" if k > 1 else "")
    return lesson.close_on_matrix(names(steps), numeric(steps), result)
