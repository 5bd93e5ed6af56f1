"""Whether and when a chain reaches a set of states, exactly."""

from functools import cached_property

import sympy as sp

from qsym.algebra.ratios import Ratio
from qsym.processes.chains.by_state import ByState
from qsym.processes.chains.classes import distances
from qsym.processes.chains.solver import Solved, Solver


class Hitting:
    """From the other states, a target is reached ``never``, ``maybe`` or ``surely``.

    The graph alone settles that, and the systems that remain have only one solution.

    >>> from qsym.processes.chains.reading import read_table
    >>> Hitting(Solver(read_table([[-4, 4], [0, 0]], None, False)), frozenset([1])).mean[0]
    1/4
    """

    def __init__(self, solver: Solver, targets: frozenset[int]) -> None:
        self.solver, self.targets = solver, targets
        others = [i for i in range(len(solver.table)) if i not in targets]
        sources: list[list[int]] = [[] for _ in solver.rates]
        for i in others:
            for j in solver.rates[i]:
                sources[j].append(i)
        possible = distances(sources, targets)
        self.never = [i for i in others if i not in possible]
        risky = distances(sources, self.never)
        self.maybe = [i for i in others if i in possible and i in risky]
        self.surely = [i for i in others if i not in risky]

    @cached_property
    def chances(self) -> Solved:
        solver, won = self.solver, self.targets.union(self.surely)
        winning = {
            i: solver.field.sum(rate for j, rate in solver.rates[i].items() if j in won)
            for i in self.maybe
        }
        return solver.accumulated(self.maybe, winning)

    @cached_property
    def first_moments(self) -> Solved:
        return self.solver.accumulated(
            self.surely, dict.fromkeys(self.surely, self.solver.field.one)
        )

    @cached_property
    def second_moments(self) -> Solved:
        """T² is the integral of twice the time left; in steps, the sum of that less 1."""
        field, mean = self.solver.field, self.first_moments.vector
        step = field(int(self.solver.table.discrete))
        return self.solver.accumulated(
            self.surely, {i: field(2) * mean[i] - step for i in self.surely}
        )

    @cached_property
    def probability(self) -> ByState:
        settled = dict.fromkeys([*self.targets, *self.surely], sp.S.One)
        return self.solver.by_state(self.chances.vector.__getitem__, settled)

    @cached_property
    def mean(self) -> ByState:
        return self.solver.by_state(self.first_moments.vector.__getitem__, self._endless)

    @cached_property
    def variance(self) -> ByState:
        first, second = self.first_moments.vector, self.second_moments.vector

        def variance(i: int) -> Ratio:
            return second[i] - first[i] ** 2

        return self.solver.by_state(variance, self._endless)

    @property
    def _endless(self) -> dict[int, sp.Expr]:
        return dict.fromkeys([*self.never, *self.maybe], sp.oo)
