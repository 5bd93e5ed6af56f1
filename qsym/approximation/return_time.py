"""A level that falls on average from every state: the mean number of steps to the first one."""

from collections.abc import Callable
from typing import Any

from qsym.approximation.joint import Joint
from qsym.errors import InvalidModel
from qsym.processes.chains.states import State, brief


def time_to_first(joint: Joint) -> Callable[[State], float] | None:
    """For an endless chain it is continued in a straight line, so one coordinate only may grow.

    Whether it does fall everywhere is checked afterwards, as for any other level.
    """
    import numpy as np

    from qsym.numeric.chains.graph import without_diagonal
    from qsym.numeric.chains.hitting import mean_hitting_time

    size, levels, states = joint.size, joint.levels, joint.states[: joint.size]
    is_whole = size == len(joint.states)
    if not is_whole and len(levels.counters) > 1:
        return None
    rates = without_diagonal(joint.matrices(size)[0][:, :size])
    times = dict(zip(states, mean_hitting_time(rates, np.arange(size) == 0).tolist(), strict=True))
    if lost := [state for state, time in times.items() if time == np.inf]:
        if not is_whole:
            return None
        raise InvalidModel("stability.no_return", state=brief(lost[0]), first=brief(states[0]))
    if is_whole:
        return times.__getitem__
    # Times are trusted only far from the edge, where the moves that leave were dropped.
    (axis,), bend = levels.counters, max(map(levels, states)) // 3

    def moved(state: State, level: int) -> Any:
        x = levels.coordinates(state)
        return levels.state((*x[:axis], level if x[axis] > 0 else -level, *x[axis + 1 :]))

    def time(state: State) -> float:
        if levels(state) <= bend:
            return float(times[state])
        last, before = times[moved(state, bend)], times[moved(state, bend - 1)]
        return float(last + (last - before) * (levels(state) - bend))

    try:
        return time if all(time(x) >= 0 for x in joint.states) else None
    except KeyError:
        return None
