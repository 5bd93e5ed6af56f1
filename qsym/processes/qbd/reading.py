"""From a rule or from blocks to the level at which the rates start to repeat."""

import inspect
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import sympy as sp

from qsym.derivation.parameters import Parameters
from qsym.errors import InvalidModel, LimitExceeded
from qsym.processes.chains.rule import Exploration
from qsym.processes.chains.states import brief, is_whole, natural_order, require_hashable
from qsym.processes.chains.weights import Weights
from qsym.processes.qbd.structure import State, Structure

MOST_PHASES = 200
LAST_START = 100
# The levels are compared up to the first figure. Paths to them may pass through the second.
_COMPARED, _EXPLORED = 128, 160
_FAR = (200, 300, 500, 1_000, 10_000, 100_000, 1_000_000)

Rows = dict[State, dict[State, Any]]


class _Rates(Weights):
    """Also remembers a number without a unit, which beside ``3/h`` could mean anything."""

    bare: float = 0

    def read(self, value: Any) -> Any:
        weight = super().read(value)
        self.bare = self.bare or (value if isinstance(value, int | float) else 0)
        return weight


def read_rule(start: Any, rule: Any) -> Structure:
    if not callable(rule):
        raise InvalidModel("chains.not_a_rule", given=repr(rule)[:60])
    require_hashable(start)
    if _state(start)[0] > LAST_START:
        raise LimitExceeded("qbd.high_start", most=LAST_START)
    return _read([_state(start)], (lambda state: rule(*state)) if _takes_two(rule) else rule)


def _takes_two(rule: Callable[..., Any]) -> bool:
    try:
        inspect.signature(rule).bind(None)
    except TypeError:
        return True
    except ValueError:  # A built-in function may have no signature.
        pass
    return False


def _state(given: Any) -> State:
    if not (isinstance(given, tuple) and len(given) == 2 and is_whole(given[0])):
        raise InvalidModel("qbd.not_a_pair", given=repr(given)[:60])
    if given[0] < 0:
        raise InvalidModel("qbd.negative_level", state=brief(given))
    return int(given[0]), given[1]


def _read(starts: list[State], rule: Callable[[State], Any]) -> Structure:
    weights = _Rates(discrete=False)
    search = Exploration(starts[0], rule, weights)

    def row_of(state: State) -> dict[State, Any]:
        try:
            row = {_state(x): rate for x, rate in search.exact_row(state).items()}
        except OverflowError:
            raise InvalidModel("qbd.no_repeat", most=LAST_START, level=state[0]) from None
        for target in row:
            if abs(target[0] - state[0]) > 1:
                raise InvalidModel("qbd.long_jump", source=brief(state), target=brief(target))
        return row

    rows = _explored(starts, row_of)
    moves: dict[int, dict[Any, Any]] = defaultdict(dict)
    for state, row in rows.items():
        moves[state[0]][state[1]] = _relative(state, row)
    first = _first_repeating(moves)
    if weights.unit and weights.bare:
        raise InvalidModel("laws.unit_missing", given=weights.bare)
    for level in _FAR:
        if any(_relative((level, x), row_of((level, x))) != y for x, y in moves[_COMPARED].items()):
            raise InvalidModel("qbd.no_repeat", most=LAST_START, level=level)

    phases = list(dict.fromkeys(phase for _, phase in rows))
    rank = {phases[k]: place for place, k in enumerate(natural_order(phases))}
    kept = sorted((x for x in rows if x[0] <= first + 1), key=lambda x: (x[0], rank[x[1]]))
    parameters = Parameters()
    rates = {y: parameters.expression(y) for x in kept for y in rows[x].values()}
    conditions = weights.conditions(rates)
    return Structure(
        rows={x: {target: rates[rate] for target, rate in rows[x].items()} for x in kept},
        first=first,
        start=starts[0],
        symbols=parameters.symbols,
        originals=parameters.originals,
        domain=tuple(Parameters().expression(x.lhs) > 0 for x in conditions if x is not sp.true),
        unit=weights.unit,
    )


def _explored(starts: Iterable[State], row_of: Callable[[State], dict[State, Any]]) -> Rows:
    rows: Rows = {}
    found = list(starts)
    known, phases = set(found), {phase for _, phase in found}
    for state in found:
        rows[state] = row_of(state)
        for target in rows[state]:
            if target not in known and target[0] <= _EXPLORED:
                known.add(target)
                phases.add(target[1])
                found.append(target)
        if len(phases) > MOST_PHASES:
            raise LimitExceeded("qbd.many_phases", most=MOST_PHASES)
    return rows


def _relative(state: State, row: Mapping[State, Any]) -> dict[State, Any]:
    return {(level - state[0], phase): rate for (level, phase), rate in row.items()}


def _first_repeating(moves: Mapping[int, Mapping[Any, Any]]) -> int:
    if _COMPARED not in moves:
        raise InvalidModel("qbd.finite", top=max(moves))
    far, level = moves[_COMPARED], _COMPARED
    while level > 1 and moves.get(level - 1) == far:
        level -= 1
    if level > 1 and _but_for_the_way_down(moves.get(level - 1, {})) == _but_for_the_way_down(far):
        level -= 1
    if level > LAST_START:
        raise InvalidModel("qbd.no_repeat", most=LAST_START, level=level)
    return level


def _but_for_the_way_down(moves: Mapping[Any, Any]) -> dict[Any, Any]:
    return {
        phase: (
            {x: rate for x, rate in row.items() if x[0] >= 0},
            sp.expand(sp.Add(*(rate for x, rate in row.items() if x[0] < 0))),
        )
        for phase, row in moves.items()
    }


def read_blocks(given: Mapping[str, Any]) -> Structure:
    """Level 0 is like the others, without the way down, unless its own blocks are given."""
    if any(map(callable, given.values())):
        raise InvalidModel("qbd.rule_for_block")
    blocks = {name: _matrix(name, x) for name, x in given.items() if x is not None}
    if missing := [name for name in ("up", "local", "down") if name not in blocks]:
        raise InvalidModel("qbd.not_a_block", name=missing[0], given="None")
    count = len(blocks["up"])
    if count > MOST_PHASES:
        raise LimitExceeded("qbd.many_phases", most=MOST_PHASES)
    lowest = len(blocks.get("local_0") or blocks.get("up_0") or blocks["up"])
    plain = [[0 if i == j else x for j, x in enumerate(y)] for i, y in enumerate(blocks["local"])]
    blocks = {"local_0": plain, "up_0": blocks["up"], "down_1": blocks["down"]} | blocks
    shapes = dict.fromkeys(("up", "local", "down"), (count, count))
    shapes |= {"local_0": (lowest, lowest), "up_0": (lowest, count), "down_1": (count, lowest)}
    for name, (height, width) in shapes.items():
        if len(blocks[name]) != height or any(len(row) != width for row in blocks[name]):
            raise InvalidModel("qbd.block_shape", name=name, rows=height, columns=width)
    by_level = [
        {0: blocks["local_0"], 1: blocks["up_0"]},
        {-1: blocks["down_1"], 0: plain, 1: blocks["up"]},
        {-1: blocks["down"], 0: blocks["local"], 1: blocks["up"]},
    ]
    entries = [
        [
            [(move, j, x) for move, y in parts.items() for j, x in enumerate(y[i]) if _is_set(x)]
            for i in range(len(parts[0]))
        ]
        for parts in by_level
    ]

    def rule(state: State) -> dict[State, Any]:
        level, phase = state
        return {(level + move, j): x for move, j, x in entries[min(level, 2)][phase]}

    above = [(level, i) for level in range(1, _EXPLORED + 1) for i in range(count)]
    if not any(move > 0 for row in entries[2] for move, _, _ in row):
        raise InvalidModel("qbd.finite", top=1)
    return _read([*((0, i) for i in range(lowest)), *above], rule)


def _is_set(entry: Any) -> bool:
    return isinstance(entry, bool) or not (isinstance(entry, int | float) and entry == 0)


def _matrix(name: str, given: Any) -> list[list[Any]]:
    """A single rate stands for a block with one phase."""
    rows = given.tolist() if hasattr(given, "tolist") else given
    if isinstance(rows, str) or not isinstance(rows, Iterable):
        return [[rows]]
    if isinstance(rows, list | tuple) and rows:
        rows = [x.tolist() if hasattr(x, "tolist") else x for x in rows]
        if all(isinstance(row, list | tuple) for row in rows):
            return list(map(list, rows))
    raise InvalidModel("qbd.not_a_block", name=name, given=repr(given)[:60])
