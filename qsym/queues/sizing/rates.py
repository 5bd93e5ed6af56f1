"""Choosing a rate: the value at which a target is just met, or at which a cost is least.

The value is first found in floats, within the range where the queue is stable. If the equation
that it solves is algebraic, the same root is then taken exactly, in whatever symbols remain.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp

from qsym.algebra.precise import Undefined, value_at
from qsym.algebra.symbols import name_of
from qsym.algebra.tidy import size, tidy
from qsym.derivation import Derivation, equation, named, worded
from qsym.derivation.application import value_members
from qsym.derivation.witness import sample_points
from qsym.errors import InvalidModel, LimitExceeded, NoClosedForm
from qsym.queues.sizing.trials import COST, Trials, write_applied
from qsym.wording import message

_OCTAVES = 40
_LONGEST_FORMULA = 400


def size_rate(trials: Trials) -> Derivation:
    unknown, goal = trials.unknown, trials.goal
    if not goal.clauses and goal.cost is None:
        raise InvalidModel("sizing.see_stability")
    sample, root, binding = _search_somewhere(trials)
    x = unknown.symbol
    subject = goal.cost if binding is None else binding.lhs
    formula = _formula(trials, subject)
    gap = (
        None
        if formula is None
        else formula.diff(x)
        if binding is None
        else _formula(trials, binding.lhs - binding.rhs)
    )
    best = None if gap is None else _exact_root(gap, x, root, sample.others)
    if best is None and trials.symbols:
        raise NoClosedForm("sizing.no_formula", names=worded(sorted(trials.symbols, key=name_of)))
    best = sp.Float(root, 12 if binding is not None else 7) if best is None else best
    board, chosen = trials.board(best), named(f"{x.name}^*")
    board.abbreviations[chosen] = best
    board.require(*[best > 0] * (best.is_positive is None))
    shown = [tidy(formula)] if formula is not None and size(formula) < 60 else []
    if binding is None:
        write_applied(board, "sizing.cost", equation(COST(x), goal.cost, *shown), unknown=x)
        slope = [equation(tidy(gap), 0)] if shown and not best.is_Float else []
        write_applied(
            board,
            "sizing.trough",
            *slope,
            *_reasons(trials, binding, chosen)[: 2 * (not slope)],
            value=equation(x, chosen),
        )
    else:
        write_applied(
            board, "sizing.binding", equation(binding.lhs, *shown, binding.rhs), target=binding
        )
    members = value_members(best, unknown.power, board.data)
    solved = equation(x, *members)
    write_applied(board, "sizing.solved_numerically" if best.is_Float else "sizing.solved", solved)
    side = "cheapest" if goal.cost is not None else _side(sample, binding, root)
    return board.close(
        trials.title(),
        best,
        conclusion=equation(chosen, *members),
        claims=lambda found: (
            equation(chosen, board.data.own(found)),
            *_reasons(trials, binding, board.data.own(found)),
        ),
        verdict=message(f"sizing.{side}", unknown=x, chosen=chosen),
    )


def _reasons(trials: Trials, binding: Any, found: Any) -> list[Any]:
    if binding is not None:
        return [equation(*(side.xreplace({trials.unknown.symbol: found}) for side in binding.args))]
    return [equation(COST(found), "≤", COST(found * sp.Rational(k, 1000))) for k in (999, 1001)]


def _side(trials: Trials, binding: Any, root: float) -> str:
    if isinstance(binding, sp.Eq):
        return "exactly"
    return "from" if trials.meets(binding, root * (1 + 1e-9)) else "up_to"


def _search_somewhere(trials: Trials) -> tuple[Trials, float, Any]:
    """With symbols left, any values at which the question has an answer tell which root it is."""
    for point in sample_points(trials.symbols, (), 12):
        sample = Trials(
            trials.unknown, trials.goal, trials.lang, {name_of(x): v for x, v in point.items()}
        )
        try:
            return sample, *_search(sample)
        except InvalidModel as error:
            failure = error
    raise failure


def _search(trials: Trials) -> tuple[float, Any]:
    """The value, and the clause that it just meets, if it is not simply the cheapest."""
    goal, place = trials.goal, _stable_range(trials)

    def meets_all(x: float, but: Any = None) -> bool:
        return all(trials.meets(clause, x) for clause in goal.clauses if clause is not but)

    def cost(x: float) -> float:
        return trials.value(goal.cost, x)

    trough = None if goal.cost is None else _trough(cost, place)
    if trough is not None and meets_all(trough):
        return trough, None
    edges = [
        (_change(partial(_is_below, trials, clause), place), clause) for clause in goal.clauses
    ]
    met = [(x, clause) for x, clause in edges if x is not None and meets_all(x, but=clause)]
    if met:
        wants_most = trials.unknown.role == "arrival_rate"
        return min(
            met,
            key=lambda edge: (
                (-edge[0] if wants_most else edge[0]) if goal.cost is None else cost(edge[0])
            ),
        )
    if missed := [clause for clause in goal.clauses if not trials.meets(clause, place(0))]:
        raise trials.out_of_reach(missed[0], place(0))
    key = "sizing.always_met" if goal.cost is None else "sizing.no_minimum"
    raise InvalidModel(key, unknown=worded(trials.unknown.symbol))


def _is_below(trials: Trials, clause: Any, x: float) -> bool:
    return trials.value(clause.lhs, x) < trials.value(clause.rhs, x)


def _stable_range(trials: Trials) -> Callable[[float], float]:
    """A rising map from all the reals onto the values for which the queue is stable."""
    data = trials.unknown.data
    rates = [
        data[x] for x in ("arrival_rate", "service_rate") if not data[x].has(trials.unknown.symbol)
    ]
    scale = trials.value(rates[0], 1) if rates else 1.0
    edge = _change(trials.is_stable, lambda u: scale * 2.0**u)
    if edge is None and not trials.is_stable(scale):
        raise InvalidModel("sizing.never_stable", unknown=worded(trials.unknown.symbol))
    if edge is None:
        return lambda u: scale * 2.0**u
    if trials.is_stable(2 * edge):
        return lambda u: edge * (1 + 2.0**u)
    return lambda u: edge / (1 + 2.0**-u)


def _change(holds: Callable[[float], bool], place: Callable[[float], float]) -> float | None:
    """Where the truth changes, looking outward from the middle of the range."""
    start, signs = holds(place(0)), [1, -1]
    for octave in range(1, _OCTAVES):
        for sign in list(signs):
            try:
                if holds(place(sign * octave)) == start:
                    continue
            except LimitExceeded:
                signs.remove(sign)
                continue
            same, other = place(sign * (octave - 1)), place(sign * octave)
            while abs(same - other) > 1e-15 * same:
                middle = (same + other) / 2
                same, other = (middle, other) if holds(middle) == start else (same, middle)
            return same
    return None


def _trough(cost: Callable[[float], float], place: Callable[[float], float]) -> float | None:
    from scipy.optimize import minimize_scalar

    def height(u: float) -> float:
        return cost(place(u))

    u, step = 0, 1 if height(1) < height(0) else -1
    while height(u + step) <= height(u) + 1e-13 * abs(height(u)):
        u += step
        if abs(u) > _OCTAVES * 2 // 3:
            return None
    return place(minimize_scalar(height, bounds=(u - 1, u + 1), options={"xatol": 1e-10}).x)


def _formula(trials: Trials, expression: Any) -> Any:
    """The expression with each measure replaced by its closed form, if they all have one."""
    queue = trials.unknown.open
    own = {theirs: ours for ours, theirs in queue._specification.originals.items()}
    try:
        gauges = {y: gauge for y, gauge in trials.goal.gauges.items() if expression.has(y)}
        found = {
            y: queue.derive(x.measure, **dict(x.at)).result.xreplace(own) for y, x in gauges.items()
        }
    except (NoClosedForm, LimitExceeded):
        return None
    return expression.xreplace(found)


def _exact_root(gap: Any, x: Any, near: float, others: Any) -> Any:
    if size(gap) > _LONGEST_FORMULA or gap.has(sp.Sum) or not gap.is_rational_function(x):
        return None
    for factor, _ in sp.factor_list(sp.numer(sp.together(gap)), x)[1]:
        polynomial = sp.Poly(factor, x)
        for root in sp.roots(polynomial) if polynomial.degree() <= 2 else ():
            try:
                if math.isclose(complex(value_at(root, others)).real, near, rel_tol=1e-6):
                    return sp.expand(root) if size(sp.expand(root)) <= size(root) else root
            except Undefined:
                continue
    return None
