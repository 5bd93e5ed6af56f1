"""Choosing a whole number: of servers, of places or of sources.

Each clause of a target is taken to change its truth at most once as the number grows, and a
cost to have a single trough beyond the first values, which are all tried.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import sympy as sp

from qsym.algebra.symbols import name_of
from qsym.derivation import Board, Derivation, equation, named, worded
from qsym.derivation.application import value_members
from qsym.errors import InvalidModel, LimitExceeded
from qsym.queues.sizing.trials import COST, Trials, write_applied
from qsym.wording import message

MOST = 2_000_000
_ALL_TRIED = 24
_SIGNS = {sp.Lt: "<≥", sp.Le: "≤>", sp.Gt: ">≤", sp.Ge: "≥<"}


def size_count(trials: Trials) -> Derivation:
    unknown, goal = trials.unknown, trials.goal
    if trials.symbols:
        raise InvalidModel(
            "sizing.numbers_needed", names=worded(sorted(trials.symbols, key=name_of))
        )
    if any(isinstance(x, sp.Eq) for x in goal.clauses):
        raise InvalidModel("sizing.equality")
    capacity = unknown.open._specification.kendall.capacity
    top = int(capacity) if unknown.role == "servers" and capacity.is_Integer else MOST
    stable = _first(trials.is_stable, unknown.least, top)
    if stable is None:
        raise InvalidModel("sizing.never_stable", unknown=unknown.symbol)
    low = _least_meeting(trials, stable, top)
    # More sources only load the system, so the question is how many it can bear.
    wants_most = unknown.role == "population" and goal.cost is None and low == stable
    high = _last_meeting(trials, low, top) if wants_most or goal.cost is not None else top
    if wants_most and high == top:
        raise InvalidModel("sizing.always_met", unknown=unknown.symbol)
    best = _cheapest(trials, low, high) if goal.cost is not None else high if wants_most else low
    return _shown(trials, best, stable, (low, high), "most" if wants_most else "least")


def _first(holds: Callable[[int], bool], low: int, top: int) -> int | None:
    """Double the stride until it holds, then bisect."""
    failed, stride = low - 1, 1
    while True:
        high = min(failed + stride, top)
        try:
            if holds(high):
                break
        except LimitExceeded:
            return None
        if high == top:
            return None
        failed, stride = high, 2 * stride
    while high - failed > 1:
        middle = (high + failed) // 2
        failed, high = (failed, middle) if holds(middle) else (middle, high)
    return high


def _least_meeting(trials: Trials, x: int, top: int) -> int:
    while missed := [clause for clause in trials.goal.clauses if not trials.meets(clause, x)]:
        found = _first(partial(trials.meets, missed[0]), x, top)
        if found is None:
            raise trials.out_of_reach(missed[0], x)
        x = found
    return x


def _last_meeting(trials: Trials, low: int, top: int) -> int:
    clauses = trials.goal.clauses
    missed = clauses and _first(lambda y: not all(trials.meets(x, y) for x in clauses), low, top)
    return missed - 1 if missed else top


def _cheapest(trials: Trials, low: int, high: int) -> int:
    def cost(x: int) -> float:
        return trials.value(trials.goal.cost, x)

    tried = list(range(low, min(low + _ALL_TRIED, high) + 1))
    while tried[-1] < high and cost(tried[-1]) <= min(map(cost, tried)) + 1e-12 * abs(
        cost(tried[-1])
    ):
        tried.append(min(low + 2 * (tried[-1] - low), high))
    if tried[-1] == MOST and cost(MOST) <= min(map(cost, tried)) + 1e-12 * abs(cost(MOST)):
        raise InvalidModel("sizing.no_minimum", unknown=worded(trials.unknown.symbol))
    at = tried.index(min(tried, key=cost))
    left, right = tried[max(at - 1, 0)], tried[min(at + 1, len(tried) - 1)]
    rising = _first(lambda x: x == right or cost(x + 1) >= cost(x), left, right)
    return min(rising or right, tried[at], key=lambda x: (cost(x), x))


def _shown(
    trials: Trials, best: int, stable: int, allowed: tuple[int, int], end: str
) -> Derivation:
    unknown, goal = trials.unknown, trials.goal
    x, board = unknown.symbol, trials.board(sp.Integer(best))
    if stable > unknown.least or not (goal.clauses or goal.cost is not None):
        _write_stability(trials, board, stable)
    edge = allowed[end == "most"]
    beyond = edge + 1 if end == "most" else edge - 1
    if goal.clauses:
        missed = [c for c in goal.clauses if beyond >= stable and not trials.meets(c, beyond)]
        if missed:
            write_applied(
                board,
                "sizing.missed",
                _line(trials, board, missed[0], beyond),
                value=equation(x, beyond),
            )
        write_applied(
            board,
            "sizing.met",
            *(_line(trials, board, c, edge) for c in goal.clauses),
            value=equation(x, edge),
        )
    if goal.cost is not None:
        around = range(max(best - 1, allowed[0]), min(best + 1, allowed[1]) + 1)
        rows = [
            equation(COST(y), *value_members(trials.exactly(goal.cost, y), 0, board.data))
            for y in around
        ]
        write_applied(board, "sizing.costs", *rows, cost=equation(COST(x), goal.cost))
    chosen = named(f"{x.name}^*")
    board.abbreviations[chosen] = sp.Integer(best)

    def claims(found: Any) -> tuple[Any, ...]:
        return (equation(chosen, found), *_reasons(trials, found, stable, allowed))

    verdict = message(f"sizing.{'cheapest' if goal.cost is not None else end}", unknown=x)
    return board.close(
        trials.title(),
        sp.Integer(best),
        conclusion=equation(chosen, best),
        claims=claims,
        verdict=verdict,
    )


def _write_stability(trials: Trials, board: Board, stable: int) -> None:
    unknown = trials.unknown
    load = sp.S(unknown.open._load).xreplace({unknown.symbol: stable})
    condition = unknown.open._stability
    line = equation(named("rho"), *value_members(load, 0, board.data), "<", 1)
    board.abbreviations[named("rho")] = load
    write_applied(
        board,
        "sizing.stable_from",
        line,
        condition=condition,
        value=equation(unknown.symbol, stable),
    )


def _line(trials: Trials, board: Board, clause: Any, x: int) -> Any:
    """``P_b(12) ≈ 0.011365 ≥ 1/100``: the measure, its value, and how it stands to the target."""
    gauge, at = trials.goal.gauges.get(clause.lhs), {trials.unknown.symbol: sp.S(x)}
    power, value = gauge.power if gauge else 0, trials.exactly(clause.lhs, x)
    members = value_members(value, power, board.data)
    sign = _SIGNS[clause.func][not trials.meets(clause, x)]
    return equation(
        clause.lhs.xreplace(at),
        *members,
        sign,
        value_members(clause.rhs.xreplace(at), power, board.data)[0],
    )


def _reasons(trials: Trials, found: Any, stable: int, allowed: tuple[int, int]) -> list[Any]:
    """What must be true of a right answer, whatever the search did."""
    x, goal = trials.unknown.symbol, trials.goal
    if found < stable:
        return []
    lines = [
        equation(
            c.lhs.xreplace({x: found}), "≤" if c.lhs == c.lts else "≥", c.rhs.xreplace({x: found})
        )
        for c in goal.clauses
    ]
    if goal.cost is not None:
        lines += [
            equation(COST(found), "≤", COST(y))
            for y in (found - 1, found + 1)
            if allowed[0] <= y <= allowed[1]
        ]
    return lines
