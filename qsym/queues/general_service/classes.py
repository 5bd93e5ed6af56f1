"""The mean wait of each class, from the work that it finds and the work that overtakes it."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.derivation import Derivation, equation, named
from qsym.errors import InvalidModel
from qsym.laws.parameters import number_at
from qsym.queues.general_service import names
from qsym.queues.general_service.desk import Desk
from qsym.queues.general_service.forms import factored
from qsym.queues.general_service.scene import in_symbols
from qsym.queues.givens import Givens
from qsym.queues.littles_law import conclude_little
from qsym.queues.specification import Specification

KEY = "priorities."
_AS_MEAN = {"wait": "Wq", "sojourn": "W"}


def _wait(k: int) -> Any:
    return named(f"W_{{q,{k + 1}}}", positive=True)


def _sojourn(k: int) -> Any:
    return named(f"W_{k + 1}", positive=True)


def _found(k: int) -> Any:
    return named(f"V_{k + 1}", positive=True)


class Classes:
    """No step counts customers, so that Little's law can be shown on the result."""

    def __init__(self, givens: Givens, classes: Sequence[Any]) -> None:
        given = givens.specification
        self.focus, self.preempts = given.focus, given.priority == "preemptive"
        self.rates = [givens.symbol(f"lambda_{k}", x, -1) for k, (x, _) in enumerate(classes, 1)]
        laws = {f"S_{k}": in_symbols(x, givens, str(k)) for k, (_, x) in enumerate(classes, 1)}
        pairs = list(zip(self.rates, laws.values(), strict=True))
        self.desk = desk = Desk(givens, laws, KEY + "witness", lambda x: _testify(given, pairs, x))
        self.means, self.squares = ([names.moment(x, k) for x in laws] for k in (1, 2))
        self.loads = [
            desk.board.abbreviate(f"rho_{k}", x * y.mean) for k, (x, y) in enumerate(pairs, 1)
        ]
        self.total = sp.Add(*self.loads)
        self.wanted = range(len(pairs)) if self.focus is None else [self.focus]
        self.rate = sp.Add(*(self.rates[k] for k in self.wanted))
        shares = zip(self.loads, self.rates, self.means, strict=True)
        lines = [equation(load, rate * mean) for load, rate, mean in shares]
        desk.write(KEY + "loads", *lines, condition=self.total < 1)

    def answer(self) -> Derivation:
        desk, question = self.desk, self.desk.question
        measure = _AS_MEAN.get(question.measure, question.measure)
        if measure == "stability":
            line = equation(names.stable, "⟺", self.total < 1)
            return desk.conclude(
                desk.write(KEY + "stable", line, theorem="disciplines.conservation")
            )
        desk.board.require(self.total < 1)
        if measure not in ("L", "Lq", "W", "Wq", "little"):
            key, formula = self._flows()[measure]
            return desk.conclude(desk.write(key, equation(question.quantity, formula)))
        if letter := desk.heavy(2):
            if measure == "little":
                raise InvalidModel("transforms.infinite_little")
            return desk.conclude(desk.write_infinite(letter, 2, "single_server.infinite_mean"))
        is_wait = measure in ("Lq", "Wq")
        time = self._averaged(is_wait)
        if measure in ("W", "Wq"):
            return desk.conclude(time)
        count, name = (names.Lq, names.Wq) if is_wait else (names.L, names.W)
        line = equation(count, self.rate * name, self.rate * time)
        if measure != "little":
            key = "single_server." + ("queued" if is_wait else "present")
            return desk.conclude(desk.write(key, line, theorem="theorems.little"))
        present = desk.concrete(desk.write(KEY + "left_behind", line, theorem="theorems.pasta"))
        return conclude_little(desk.givens, desk.board, present, self.rate, desk.concrete(time))

    def _flows(self) -> dict[str, tuple[str, Any]]:
        busy = [sp.Add(*self.loads[: k + 1]) if self.preempts else self.total for k in self.wanted]
        weighted = sp.Add(*(self.rates[k] * x for k, x in zip(self.wanted, busy, strict=True)))
        return {
            "throughput": ("single_server.throughput", self.rate),
            "utilization": (KEY + "utilization", sp.Add(*(self.loads[k] for k in self.wanted))),
            "p_wait": (KEY + "p_wait", weighted / self.rate if self.preempts else self.total),
            "p_block": ("single_server.nobody_refused", 0),
            "p_abandon": ("single_server.nobody_leaves", 0),
        }

    def _residual(self, count: int) -> Any:
        terms = zip(self.rates[:count], self.squares, strict=False)
        return sp.Add(*(rate * square for rate, square in terms))

    @cached_property
    def _without_preemption(self) -> list[Any]:
        desk, left = self.desk, names.residual
        area = self._residual(len(self.rates)) / 2
        desk.write(
            KEY + "residual", equation(left, area), theorem="theorems.renewal_reward", left=left
        )
        desk.rules[left] = lambda: area
        lines = []
        found: list[Any] = []
        for k in range(max(self.wanted) + 1):
            queued = sp.Add(*(self.loads[j] * _wait(j) for j in range(k + 1)))
            right = left + queued + sp.Add(*self.loads[:k]) * _wait(k)
            lines.append(equation(_wait(k), right))
            found.append(
                _solved(_wait(k), right.xreplace({_wait(j): x for j, x in enumerate(found)}))
            )
        desk.write(KEY + "finds", *lines, theorem="theorems.pasta")
        desk.write(KEY + "cobham", *(equation(_wait(k), x) for k, x in enumerate(found)))
        return found

    @cached_property
    def _with_preemption(self) -> dict[int, Any]:
        desk, work, stays, lines = self.desk, {}, {}, []
        for k in self.wanted:
            right = self._residual(k + 1) / 2 + sp.Add(*self.loads[: k + 1]) * _found(k)
            work[k] = self._residual(k + 1) / _slack_of(right, _found(k)) / 2
            lines.append(equation(_found(k), right, work[k]))
        desk.write(KEY + "work_found", *lines, theorem="theorems.pasta")
        lines = []
        for k in self.wanted:
            right = _found(k) + self.means[k] + sp.Add(*self.loads[:k]) * _sojourn(k)
            slack = _slack_of(right, _sojourn(k))
            stays[k] = self.means[k] / slack + work[k] / slack
            lines.append(equation(_sojourn(k), right))
        desk.write(KEY + "overtaken", *lines)
        desk.write(KEY + "solved", *(equation(_sojourn(k), x) for k, x in stays.items()))
        return stays

    def _by_class(self, is_wait: bool) -> dict[int, Any]:
        found = self._with_preemption if self.preempts else self._without_preemption
        if is_wait != self.preempts:
            return {k: found[k] for k in self.wanted}
        name, other, sign = (_wait, _sojourn, -1) if is_wait else (_sojourn, _wait, 1)
        values = {k: found[k] + sign * self.means[k] for k in self.wanted}
        lines = (equation(name(k), other(k) + sign * self.means[k], x) for k, x in values.items())
        self.desk.write(KEY + "less_service" if is_wait else "single_server.plus_service", *lines)
        return values

    def _averaged(self, is_wait: bool) -> Any:
        values, name = self._by_class(is_wait), _wait if is_wait else _sojourn
        if self.focus is not None:
            return values[self.focus]
        for k, value in values.items():
            self.desk.rules[name(k)] = lambda value=value: value  # type: ignore[misc]
        average = sp.Add(*(self.rates[k] * name(k) for k in values)) / self.rate
        return self.desk.write(
            KEY + "averaged", equation(names.Wq if is_wait else names.W, average)
        )


def _slack_of(right: Any, unknown: Any) -> Any:
    return 1 - right.diff(unknown)


def _solved(unknown: Any, right: Any) -> Any:
    return factored(right.xreplace({unknown: 0})) / _slack_of(right, unknown)


def solution(given: Specification, classes: Sequence[Any], point: Mapping[Any, Any]) -> Any:
    from qsym.numeric.single_server.priorities import AllClasses, OneClass

    floats = [(number_at(rate, point), law._numeric(point)) for rate, law in classes]
    preempts = given.priority == "preemptive"
    return (
        AllClasses(floats, preempts)
        if given.focus is None
        else OneClass(floats, given.focus, preempts)
    )


def _testify(given: Specification, classes: Sequence[Any], point: Mapping[Any, Any]) -> dict:
    from dataclasses import replace

    from qsym.numeric.single_server.solution import Solution
    from qsym.queues.general_service.witness import of_periods, of_solution

    each = solution(replace(given, focus=None), classes, point).classes
    asked = solution(given, classes, point)
    values = of_solution(asked, "wait") | of_periods(
        {f"S_{k}": x.service for k, x in enumerate(each, 1)}
    )
    for k, one in enumerate(each):
        values[_wait(k)], values[_sojourn(k)] = (lambda x=one: x.Wq), (lambda x=one: x.W)
        values[_found(k)] = lambda x=one: Solution(x.station, by_states=True).Wq
    whole = Solution(each[-1].station, by_states=True)
    return values | {
        names.residual: lambda: whole.residual,
        names.stable: lambda: whole.station.during_service(1e-10) < 1e-10 * (1 - 1e-9),
    }
