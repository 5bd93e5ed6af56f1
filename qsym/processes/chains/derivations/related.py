"""The jump chain, uniformisation, and time reversal."""

import math
from typing import Any

import sympy as sp

from qsym.algebra.conditions import plain_condition
from qsym.algebra.precise import value_at
from qsym.algebra.symbols import t
from qsym.derivation import Derivation, equation, named
from qsym.derivation.equation import Equation
from qsym.processes.chains import related
from qsym.processes.chains.derivations.equations import Window
from qsym.processes.chains.derivations.lesson import Indexed, Lesson, fits, rest, shown, spread
from qsym.processes.chains.derivations.long_run import write_laws
from qsym.processes.chains.subjects import Question
from qsym.processes.chains.weights import as_positive
from qsym.wording import message


def _close_on_chain(
    lesson: Lesson,
    key: str,
    names: tuple[str, str],
    numeric: Any,
    result: Any,
    places: Any,
    **blanks: Any,
) -> Derivation:
    """``numeric`` gives the sparse matrix of the new chain, whose rows ``places`` are checked."""
    table, entry = lesson.table, lesson.indexed(names[1], numeric)

    def entries(chain: Any, rows: Any) -> list[tuple[int, int, Any]]:
        moves = ((i, chain.moves(table.states[i])) for i in rows)
        return [(i, table.index[x], value) for i, row in moves for x, value in row.items()]

    def line(found: Any) -> Equation:
        return equation(entry(*found[:2]), found[2])

    def claims(found: Any) -> tuple[Equation, ...]:
        checked = entries(found, [places[k] for k in spread(len(places), 40)])
        return tuple(equation(entry.by_place(i, j), value) for i, j, value in checked)

    listed = entries(result, places[:40])
    lesson.write_each(key, listed or [(0, 0, 0)], line, **blanks)
    if len(places) == len(table) <= 10 and fits(matrix := result._space.table().matrix()):
        whole = lesson.quantity(names[0], lambda chain: numeric(chain).toarray())
        verdict = message("chains.in_order", states=lesson.order())
        return lesson.close(result, [equation(whole, matrix)], claims, verdict)
    return lesson.close(result, map(line, shown(listed)), claims, rest(listed))


def _write_totals(window: Window, lesson: Lesson) -> None:
    total = lesson.indexed("q_#", lambda chain: chain.totals)

    def line(i: int) -> Equation:
        return equation(total(i), sp.Add(*(x for j, x in window.table.rows[i].items() if j != i)))

    lesson.write_each("leaving_*", window.places, line)


def jump_chain(chain: Any, question: Question, lang: str) -> Derivation:
    window = Window(chain._space, outflows=True)
    lesson = window.lesson("jump_chain", lang)
    _write_totals(window, lesson)
    rule = named("p_{i,j}/q_i" if lesson.discrete else "q_{i,j}/q_i")
    return _close_on_chain(
        lesson,
        "jumps",
        ("J", "J_{#,#}"),
        lambda x: x.jumps(),
        chain.jump_chain,
        window.places,
        rule=rule,
    )


def uniformised(chain: Any, question: Question, lang: str) -> Derivation:
    rate, window = chain._clock(question.argument), Window(chain._space, outflows=True)
    result = chain.uniformised(rate)
    lesson = window.lesson("uniformised", lang, running=rate.free_symbols)
    lesson.board.require(*(x.lhs >= 0 for x in result._space.near.conditions[:50]))
    _write_totals(window, lesson)
    clock, k = sp.symbols("Lambda k")
    ticks = sp.exp(-clock * t) * (clock * t) ** k / sp.factorial(k)
    mixture = sp.Sum(ticks * named("U") ** k, (k, 0, sp.oo))
    lesson.board.cite(
        "chains.jensen",
        "chains.clock",
        equation(named("P(t)"), mixture),
        rate=equation(named("Lambda"), rate),
        U=named("U = I + Q/Lambda"),
    )
    return _close_on_chain(
        lesson,
        "ticks",
        ("U", "U_{#,#}"),
        lambda chain: chain.uniformised(float(value_at(rate, chain.point))),
        result,
        window.places,
    )


def reversed_chain(chain: Any, question: Question, lang: str) -> Derivation:
    result, solver = chain.reversed, chain._space.solver
    lesson = Lesson(solver.table, "reversed", lang)
    write_laws(lesson, solver)
    letter = "p" if lesson.discrete else "q"
    return _close_on_chain(
        lesson,
        "backwards",
        (f"{letter.upper()}^*", f"{letter}^*_{{#,#}}"),
        lambda chain: chain.reversed(),
        result,
        range(len(solver.table)),
        rule=named(f"pi_i {letter}^*_{{i,j}} = pi_j {letter}_{{j,i}}"),
    )


def reversible(chain: Any, question: Question, lang: str) -> Derivation:
    solver = chain._space.solver
    found, lesson = related.reversibility(solver), Lesson(solver.table, "reversible", lang)
    lesson.write_model()
    entry = lesson.indexed("p_{#,#}" if lesson.discrete else "q_{#,#}", lambda chain: chain.matrix)
    if found.cycle is None:
        verdict = _write_detailed_balance(lesson, found.tree)
    elif len(found.cycle) == 2:
        i, j = found.cycle
        lines = equation(entry(i, j), solver.table.rows[i][j]), equation(entry(j, i), 0)
        lesson.write("one_way", *lines, source=lesson.name(i), target=lesson.name(j))
        verdict = message("chains.irreversible")
    else:
        verdict = _write_cycle(lesson, found.cycle, entry)
    holds = lesson.quantity("reversible", lambda chain: chain.is_reversible())
    return lesson.close(found.cycle is None, (), lambda x: (equation(holds, "⟺", x),), verdict)


def _write_detailed_balance(lesson: Lesson, tree: dict[int, int]) -> Any:
    rows, pi = lesson.table.rows, lesson.indexed("pi_#", lambda chain: chain.stationary)
    lesson.write_each(
        "along_tree",
        list(tree.items()),
        lambda at: equation(pi(at[0]), rows[at[1]][at[0]] / rows[at[0]][at[1]] * pi(at[1])),
    )
    others = [
        (i, j)
        for i, row in enumerate(rows)
        for j in row
        if i < j and tree.get(j) != i and tree.get(i) != j
    ]
    lesson.write_each(
        "other_pairs",
        others,
        lambda at: equation(rows[at[0]][at[1]] * pi(at[0]), rows[at[1]][at[0]] * pi(at[1])),
    )
    return message("chains.is_reversible" if others else "chains.is_tree")


def _write_cycle(lesson: Lesson, cycle: list[int], entry: Indexed) -> Any:
    rows, links = lesson.table.rows, list(zip(cycle, [*cycle[1:], cycle[0]], strict=True))
    lines = [
        equation(math.prod(entry(i, j) for i, j in way), math.prod(rows[i][j] for i, j in way))
        for way in (links, [(j, i) for i, j in links])
    ]
    path = " → ".join(map(lesson.name, [*cycle, cycle[0]]))
    lesson.write("cycle", *lines, cycle=path, theorem="chains.cycles")
    needed = plain_condition(sp.Eq(*(as_positive(line.rhs) for line in lines)))
    return message(
        "chains.irreversible" if needed is sp.false else "chains.irreversible_unless",
        condition=needed,
    )
