"""The transition diagram of a chain, or of the first states of a large one."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import sympy as sp

from qsym.errors import InvalidModel, LimitExceeded
from qsym.processes.chains.model import Chain
from qsym.processes.chains.states import State, brief, is_whole, natural_order
from qsym.report.diagrams import placing
from qsym.report.diagrams.drawing import Drawing
from qsym.report.diagrams.rates import DOTS, DOTS_UP, captioned, with_unit
from qsym.report.diagrams.sketch import Sketch
from qsym.report.lettering import Caption, Lettering

MOST_STATES = 40
MOST_ARROWS = 150
_LONGEST_ROW = 12
_FIRST_IN_A_ROW = 5
_COLUMNS = 4
_ROWS = 8


def chain_drawing(chain: Chain, states: Any, positions: Any, lettering: Lettering) -> Drawing:
    if positions is not None and not isinstance(positions, Mapping):
        raise InvalidModel("figures.bad_positions", given=repr(positions)[:60])
    shown = _chosen(chain, positions if states is None else states)
    moves = {(a, b): rate for a in shown for b, rate in chain.moves(a).items()}
    beyond = list(dict.fromkeys(b for _, b in moves if b not in shown))
    if positions is not None:
        places = _given_places(shown, positions)
    else:
        beyond = _nearest(shown, beyond)
        moves |= {(a, b): x for a in beyond for b, x in chain.moves(a).items() if b in shown}
        places = _places(shown, beyond, moves)
    return with_unit(_drawn(shown, places, moves, lettering), chain._space.unit, lettering)


def levels_drawing(process: Any, lettering: Lettering) -> Drawing:
    """A quasi-birth-death process: its levels from left to right, as far as the rates repeat."""
    structure = process._structure
    last, rows = max(_COLUMNS - 1, structure.first + 1), list(structure.labels)
    states = [
        *structure.states,
        *((k, x) for k in range(structure.first + 1, last + 2) for x in structure.phases),
    ]
    shown = [x for x in states if x[0] <= last]
    if len(shown) > MOST_STATES:
        raise LimitExceeded("figures.many_phases", most=MOST_STATES)
    rows = [rows[i] for i in natural_order(rows)]
    moves = {(a, b): x for a in states for b, x in structure.transitions(a).items()}
    moves = {(a, b): x for (a, b), x in moves.items() if a in shown or b in shown}
    places = {x: complex(x[0], rows.index(x[1])) for pair in moves for x in pair}
    return with_unit(_drawn(shown, places, moves, lettering), structure.unit, lettering)


def _drawn(
    shown: list[Any], places: Mapping[Any, complex], moves: Mapping[Any, Any], lettering: Lettering
) -> Drawing:
    """The states that have a place and are not shown are ellipses."""
    beyond = [x for x in places if x not in shown]
    moves = {(a, b): x for (a, b), x in moves.items() if a in places and b in places and x != 0}
    if len(moves) > MOST_ARROWS:
        raise LimitExceeded("figures.many_arrows", count=len(moves), most=MOST_ARROWS)
    right = max(places[x].real for x in shown)
    upright = all(map(placing.is_pair, places))
    names = {x: _name(x, lettering) for x in shown}
    names |= {x: DOTS_UP if upright and places[x].real <= right else DOTS for x in beyond}
    return Sketch(places, names, captioned(moves, lettering), frozenset(beyond)).drawn()


def _chosen(chain: Chain, given: Any) -> list[State]:
    if given is None:
        return _first_states(chain)
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InvalidModel("figures.bad_states", given=repr(given)[:60])
    states = [x for x, _ in zip(given, range(MOST_STATES + 1), strict=False)]
    if len(states) > MOST_STATES:
        raise LimitExceeded("figures.many_states", most=MOST_STATES)
    if not states:
        raise InvalidModel("figures.bad_states", given=repr(given)[:60])
    for state in states:
        chain._space.require_state(state)
    return list(dict.fromkeys(states))


def _first_states(chain: Chain) -> list[State]:
    known: list[Any] = list(chain._space.near.states)
    if all(map(placing.is_pair, known)):
        across = _long_side(known)
        columns, rows = (sorted({x[i] for x in known}, key=abs) for i in (across, 1 - across))
        if len(known) > MOST_STATES or len(columns) > 2 * _COLUMNS:
            rows = rows if len(rows) <= _ROWS else rows[: _COLUMNS - 1]
            known = [x for x in known if x[across] in columns[:_COLUMNS] and x[1 - across] in rows]
    elif chain._space.is_open or len(known) > _LONGEST_ROW and all(map(is_whole, known)):
        if all(map(is_whole, known)):
            known = sorted(known, key=abs)
        known = known[:_FIRST_IN_A_ROW]
    elif len(known) > MOST_STATES:
        raise LimitExceeded("figures.many_states", most=MOST_STATES)
    return [known[i] for i in natural_order(known)]


def _long_side(pairs: Sequence[Any]) -> int:
    return int(len({x[1] for x in pairs}) > len({x[0] for x in pairs}))


def _nearest(shown: list[Any], beyond: list[Any]) -> list[State]:
    """The states left out that an ellipsis stands for: in a row, one at each end."""
    if not all(map(is_whole, [*shown, *beyond])):
        return beyond[:_LONGEST_ROW]
    before = [x for x in beyond if x < min(shown)]
    after = [x for x in beyond if x > max(shown)]
    return [*sorted(before)[-1:], *sorted(after)[:1]]


def _places(shown: list[Any], beyond: list[Any], moves: Mapping[Any, Any]) -> dict[State, complex]:
    states = [*shown, *beyond]
    if all(map(placing.is_pair, states)):
        extended = [len({x[i] for x in states}) > len({x[i] for x in shown}) for i in (0, 1)]
        across = extended.index(True) if sum(extended) == 1 else _long_side(states)
        return placing.on_a_lattice(states, across)
    if beyond and all(map(is_whole, states)):
        return placing.in_a_row(sorted(states))
    return placing.freely(states, [(a, b) for a, b in moves if a in states and b in states])


def _given_places(shown: list[State], positions: Mapping[State, Any]) -> dict[State, complex]:
    try:
        places = {x: complex(*map(float, positions[x])) for x in shown}
    except (KeyError, TypeError, ValueError):
        raise InvalidModel("figures.bad_positions", given=repr(positions)[:60]) from None
    gaps = [abs(a - b) for a, b in combinations(places.values(), 2)] or [1.0]
    if not all(0 < gap < 50 * min(gaps) for gap in gaps):
        raise InvalidModel("figures.bad_positions", given=repr(positions)[:60])
    return {state: place / min(gaps) for state, place in places.items()}


def _name(state: Any, lettering: Lettering) -> Caption:
    if isinstance(state, tuple) and len(state) == 2:
        words = ", ".join(map(brief, state))
        return lettering.caption(words.replace("-", "−") if placing.is_pair(state) else words)
    if is_whole(state) and abs(state) < 10**9 or isinstance(state, sp.Expr):
        return lettering.caption(sp.S(state))
    return lettering.caption(brief(state))
