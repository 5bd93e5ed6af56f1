"""A fluid limit that has no exact form here, followed in small steps of time."""

from typing import Any

import sympy as sp

from qsym.algebra.symbols import t as time
from qsym.derivation import Derivation
from qsym.errors import NoClosedForm
from qsym.networks.description import unit_facts
from qsym.networks.fluid.course import Course
from qsym.networks.fluid.path import FluidPath
from qsym.networks.fluid.problem import Problem
from qsym.notation.quantities import read_quantity
from qsym.wording import Message, message


def _refused(self: Any) -> Any:
    raise NoClosedForm("fluid.floats_only")


class SteppedPath(FluidPath):
    """It gives levels in floats only. Classes that start in one line are taken to be well mixed."""

    pieces = breakpoints = emptying_time = growth = property(_refused)

    @classmethod
    def of(cls, problem: Problem) -> "SteppedPath":
        return cls(problem, Course((), (), None))

    def derive(self, *, lang: str = "en") -> Derivation:
        return _refused(self)

    def __call__(self, t: Any = time) -> Any:
        at = read_quantity(t, 1).to(self._problem.layout.unit)
        if at.free_symbols or self._problem.layout.symbols:
            _refused(self)
        return self._result(map(sp.Float, self.evaluate(float(at))))

    def _polyline(self, values: dict[str, Any]) -> Any:
        from qsym.numeric.networks.stepping import Stepping

        point = self._point(values)
        start = [self._number(x, point) for x in self._problem.start]
        return Stepping(self._problem.layout.floats(point), start, self._groups)

    def _description(self) -> list[Message]:
        return [*self._opening(), message("fluid.stepped"), *unit_facts(self._problem.layout)]
