"""Reading the keywords that change how a queue works: batches, classes, orders of service."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import sympy as sp

from qsym import laws
from qsym.algebra.symbols import symbol
from qsym.derivation.parameters import Parameters
from qsym.errors import InvalidModel, LimitExceeded, QsymError
from qsym.laws.law import Law, as_law
from qsym.notation.kendall import Kendall, read_kendall
from qsym.queues.clock import Clock
from qsym.queues.letters import law_of

MOST_CLASSES = 10
BY_CLASS = ("arrival_rate", "interarrival_time", "service_rate", "service_time")

_CHOICES = {
    "vacation_policy": {"multiple": "multiple multiples", "single": "single unique"},
    "priority": {
        "non-preemptive": "nonpreemptive nonpréemptive relative",
        "preemptive": "preemptive preemptiveresume préemptive absolue",
    },
}


class CustomerClass(NamedTuple):
    arrival_rate: Any
    service: Law


def read_choice(given: Mapping[str, Any], name: str) -> str | None:
    if name not in given:
        return None
    word = re.sub(r"[\s_-]", "", str(given[name])).casefold()
    for choice, spellings in _CHOICES[name].items():
        if word in spellings.split():
            return choice
    known = ", ".join(_CHOICES[name])
    raise InvalidModel("variants.choice", name=name, known=known, given=repr(given[name])[:60])


def with_discipline(kendall: Kendall, given: Any) -> Kendall:
    if given is None:
        return kendall
    try:
        # A discipline is the only word that the notation accepts after its five fields.
        named = read_kendall(f"M/M/1/2/3/{given}").discipline
    except QsymError:
        raise InvalidModel(
            "variants.choice",
            name="discipline",
            known="FIFO, LIFO, SIRO, PS",
            given=repr(given)[:60],
        ) from None
    if kendall.discipline not in ("FIFO", named):
        raise InvalidModel(
            "queues.contradiction", name="discipline", written=kendall.discipline, given=named
        )
    return replace(kendall, discipline=named)


def read_batch(given: Any, parameters: Parameters) -> Law | None:
    """A whole number is a constant size, and a mapping gives the probability of each size."""
    if given is None:
        return None
    if isinstance(given, Mapping) and given:
        sizes = [laws.Deterministic(_size(x, parameters, least=0)) for x in given]
        law: Law = laws.Mixture([parameters.expression(x) for x in given.values()], sizes)
    elif isinstance(given, laws.Deterministic) and given._unit is None:
        return read_batch(given.mean, parameters)
    elif isinstance(given, Law) or hasattr(given, "pspace"):
        law = as_law(given)
        if not law._is_discrete:
            raise InvalidModel("variants.batch")
        parameters.renaming({x.value for x in law._values if x.is_count} & law._symbols, whole=True)
        law = law._with(parameters.renaming(law._symbols))
    else:
        law = laws.Deterministic(_size(given, parameters, least=1))
    if law.mean == 0:
        raise InvalidModel("variants.batch")
    return None if law == laws.Deterministic(1) else law


def _size(given: Any, parameters: Parameters, least: int) -> Any:
    try:
        size = parameters.count(given, "batch", least)
    except InvalidModel:
        raise InvalidModel("variants.batch") from None
    if size is sp.oo:
        raise InvalidModel("variants.batch")
    return size


def by_class(given: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The rates and times of each class, under keys such as ``arrival_rate[1]``."""
    if "priority" not in given:
        if listed := [x for x in BY_CLASS if isinstance(given.get(x), list | tuple)]:
            raise InvalidModel("variants.list_alone", name=listed[0])
        return []
    lists = {name: _listed(given[name]) for name in BY_CLASS if name in given}
    counts = {len(x) for name, x in lists.items() if len(x) != 1 or name in BY_CLASS[:2]} or {2}
    if len(counts) > 1 or min(counts) < 2:
        raise InvalidModel("variants.class_counts")
    (count,) = counts
    if count > MOST_CLASSES:
        raise LimitExceeded("variants.many_classes", most=MOST_CLASSES)
    return [{f"{x}[{k}]": v[k % len(v)] for x, v in lists.items()} for k in range(count)]


def _listed(given: Any) -> list[Any]:
    """In text, a comma with no space after it is a decimal comma."""
    if isinstance(given, str):
        return [x.strip() for x in re.split(r";|,\s", given.strip().strip("[]"))]
    is_listed = isinstance(given, list | tuple) or getattr(given, "ndim", 0) > 0
    return list(given) if is_listed else [given]


def read_classes(count: int, kendall: Kendall, clock: Clock) -> tuple[CustomerClass, ...]:
    classes = []
    for k in range(count):
        gap, time = (clock.time(*(f"{x}[{k}]" for x in BY_CLASS[i : i + 2])) for i in (0, 2))
        gaps = clock.adopted(law_of(kendall.arrival, gap, symbol(f"lambda_{k + 1}")))
        if time is None:
            time = 1 / symbol(f"mu_{k + 1}")
        if kendall.service.kind == "G" and not isinstance(time, Law):
            time = laws.General(mean=time, variance=symbol(f"sigma_{k + 1}") ** 2)
        service = clock.adopted(law_of(kendall.service, time, None))
        classes.append(CustomerClass(1 / gaps.mean, service))
    return tuple(classes)
