"""Inverse questions: the size or the rate that meets a target, or that costs least."""

from typing import Any

from qsym.derivation import Derivation
from qsym.errors import InvalidModel
from qsym.queues.model import Queue
from qsym.queues.sizing.counts import size_count
from qsym.queues.sizing.goal import read_goal
from qsym.queues.sizing.rates import size_rate
from qsym.queues.sizing.trials import Trials
from qsym.queues.sizing.unknown import read_unknown


def size(queue: Queue, name: Any, target: Any, cost: Any, lang: str) -> Derivation:
    if target is None and cost is None:
        raise InvalidModel("sizing.nothing_asked")
    unknown = read_unknown(queue, name)
    trials = Trials(unknown, read_goal(unknown, target, cost), lang)
    return size_count(trials) if unknown.is_count else size_rate(trials)
