"""What the derivations of all networks share.

Steps are written in named quantities, one for each station, and end on their values. A large
network shows its first stations only, but its result holds, and is checked, for all of them.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.tidy import tidy
from qsym.derivation import Board, Data, Derivation, Witness, equation, worded
from qsym.derivation.application import value_members
from qsym.derivation.equation import Equation
from qsym.errors import InvalidModel, NoClosedForm
from qsym.networks import quantities
from qsym.networks.by_station import ByStation
from qsym.networks.layout import Layout
from qsym.networks.question import Question
from qsym.networks.region import Region
from qsym.networks.traffic import within_limits
from qsym.wording import Message, message

SHOWN = 8
# The witness draws a state of the network from this parameter.
DRAW = sp.Dummy("draw", positive=True, integer=True)


class Lesson:
    """Reading a cached property writes its steps, once, and gives its values."""

    def __init__(
        self,
        layout: Layout,
        question: Question,
        kind: Message,
        method: Message,
        testify: Callable[[Mapping[Any, Any]], Mapping[Any, Any]],
    ) -> None:
        self.layout, self.question, self.kind = layout, question, kind
        drawn = question.measure == "p" and question.at is None
        witness = Witness(
            method,
            (*sorted(layout.symbols, key=sp.default_sort_key), *[DRAW] * drawn),
            testify,
            layout.domain,
            points=8 if drawn or question.measure == "stability" else 3,
        )
        self.data = Data(unit=layout.unit, originals=layout.originals, lang=question.lang)
        self.board = Board(witness, self.data)
        self._names: dict[str, list[Any]] = {}
        self.stations = range(len(layout.names))
        self.asked = list(self.stations) if question.station is None else [question.station]

    def each(self, measure: str) -> list[Any]:
        if measure not in self._names:
            self._names[measure] = quantities.each(measure, self.layout)
        return self._names[measure]

    def ending(self, value: Any, power: int = 0) -> list[Any]:
        return value_members(value, power, self.data)

    def write(self, key: str, equations: Iterable[Equation], /, **blanks: Any) -> None:
        """A step with an equation for each station, or for the first few; none, no step."""
        equations = list(equations)
        if equations:
            self.board.write(key, *equations[:SHOWN], **blanks)

    def found(
        self, key: str, measure: str, ways: Mapping[int, tuple[Any, Any]], /, **blanks: Any
    ) -> dict[int, Any]:
        """Write ``measure = formula = value`` for each station of ``ways``, and give the values."""
        names, power = self.each(measure), quantities.POWERS.get(measure, 0)
        values = {i: within_limits(tidy(sp.S(value))) for i, (_, value) in ways.items()}
        shown = {
            i: values[i] if formula is value else formula for i, (formula, value) in ways.items()
        }
        self.write(
            key,
            (self.line(names[i], shown[i], values[i], power) for i in list(ways)[:SHOWN]),
            **blanks,
        )
        return values

    def line(self, quantity: Any, formula: Any, value: Any, power: int = 0) -> Equation:
        before = [] if sp.S(formula) == value else [formula]
        return equation(quantity, *before, *self.ending(value, power))

    @cached_property
    def legend(self) -> Any:
        """The sentence that ties names to subscripts, and says so if some stations are left out."""
        names, numbers = self.layout.names, quantities.numbers_of(self.layout)
        text: Any = ""
        if list(names) != numbers:
            pairs = zip(numbers[:SHOWN], names, strict=False)
            named = [message("networks.numbered", number=i, name=name) for i, name in pairs]
            text = message("networks.legend", stations=named)
        if len(names) > SHOWN:
            return message("networks.first_only", legend=text, shown=SHOWN, count=len(names))
        return text

    @property
    def title(self) -> Message:
        subject = message(f"networks.subject_{self.question.measure}")
        if self.question.station is not None:
            name = self.layout.names[self.question.station]
            subject = message("networks.at_station", subject=subject, station=name)
        return message("derivation.title", model=self.kind, subject=subject)

    def close_on(self, quantity: Any, value: Any, power: int = 0, **options: Any) -> Derivation:
        over = options.pop("over", None)
        return self.board.close(
            self.title,
            value,
            conclusion=equation(quantity, *self.ending(value, power), over=over),
            claims=lambda found: (equation(quantity, self.data.own(found), over=over),),
            **options,
        )

    def close_by_station(
        self, values: Mapping[int, Any], verdict: Message | None = None
    ) -> Derivation:
        measure = self.question.measure
        names, power = self.each(measure), quantities.POWERS.get(measure, 0)
        if (station := self.question.station) is not None:
            return self.close_on(names[station], values[station], power, verdict=verdict)
        return self.board.close(
            self.title,
            ByStation((self.data.theirs(values[i]) for i in self.stations), self.layout.names),
            conclusion=tuple(
                equation(names[i], *self.ending(values[i], power)) for i in self.stations[:SHOWN]
            ),
            claims=lambda found: tuple(map(equation, names, map(self.data.own, found))),
            verdict=verdict,
        )

    def answer(self) -> Derivation:
        measure = self.question.measure
        if hasattr(self, f"derive_{measure}"):
            return getattr(self, f"derive_{measure}")()
        if measure in quantities.WHOLE:
            power = quantities.POWERS.get(measure, 0)
            return self.close_on(quantities.WHOLE[measure], getattr(self, measure), power)
        return self.close_by_station(getattr(self, measure))

    @cached_property
    def throughput(self) -> dict[int, Any]:
        raise NotImplementedError

    def _by_little(self, time: str, count: str) -> dict[int, Any]:
        counts, rates, ways = getattr(self, count), self.throughput, {}
        for i in self.asked:
            if rates[i] == 0:
                ways[i] = (int(time == "W") / self.layout.stages[i].service_rate,) * 2
            else:
                ways[i] = self.each(count)[i] / self.each("throughput")[i], counts[i] / rates[i]
        return self.found(f"networks.{time}", time, ways, theorem="theorems.little")

    @cached_property
    def W(self) -> dict[int, Any]:
        return self._by_little("W", "L")

    @cached_property
    def Wq(self) -> dict[int, Any]:
        return self._by_little("Wq", "Lq")

    def largest(self, values: Mapping[int, Any]) -> list[int]:
        """The stations whose value is the largest, whatever the symbols stand for."""
        self.board.require(*self.question.assuming)
        region = Region(self.layout.symbols, [*self.layout.domain, *self.question.assuming])
        if not (points := region.points(1)):
            raise InvalidModel("networks.contradictory")
        best = max(values, key=lambda i: values[i].xreplace(points[0]))
        ties = [i for i in values if sp.cancel(values[i] - values[best]) == 0]
        rivals = [
            i for i in values if i not in ties and not region.proves(values[i] <= values[best])
        ]
        if rivals:
            names = [self.layout.names[i] for i in sorted([best, *rivals])]
            raise NoClosedForm("networks.which_bottleneck", stations=worded(names))
        return ties

    def close_on_bottleneck(
        self, ties: list[int], measure: list[Any], highest: Any, value: Any, power: int = 0
    ) -> Derivation:
        names = self.layout.names
        key = "networks.bottleneck" if len(ties) == 1 else "networks.bottlenecks"
        return self.board.close(
            self.title,
            names[ties[0]],
            conclusion=equation(highest, measure[ties[0]], *self.ending(value, power)),
            claims=lambda name: (equation(highest, measure[names.index(name)]),),
            verdict=message(key, stations=[names[i] for i in ties]),
        )
