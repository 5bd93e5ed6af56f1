"""A question: what is expected, and on what terms an answer is taken to be the same."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from qsym.notation.quantities import Unit, read_unit
from qsym.teaching.trees import from_tree, to_tree


@dataclass(frozen=True)
class Question:
    """``name`` is the variable that holds the answer, and ``kind`` names its entry in ``KINDS``.

    ``expected`` is text for a Kendall notation or a choice, the Laplace transform for a law,
    and otherwise the exact value. It counts ``unit`` to the ``power``: 1 for a duration, -1 for
    a rate.
    """

    name: str
    kind: str
    expected: Any
    points: float
    tolerance: Any
    unit: Unit | None = None
    power: int = 0
    choices: tuple[str, ...] = ()
    definitions: Mapping[str, Any] = field(default_factory=dict)
    assuming: tuple[Any, ...] = ()
    hints: tuple[str, ...] = ()

    def to_data(self) -> dict[str, Any]:
        """The question as a key holds it. What is not used is left out."""
        worded = isinstance(self.expected, str)
        terms = {
            "unit": self.unit and [self.unit.name, self.power],
            "choices": list(self.choices),
            "definitions": {name: to_tree(value) for name, value in self.definitions.items()},
            "assuming": [to_tree(condition) for condition in self.assuming],
            "hints": list(self.hints),
        }
        return {
            "name": self.name,
            "kind": self.kind,
            "points": self.points,
            "tolerance": to_tree(self.tolerance),
            "text" if worded else "value": self.expected if worded else to_tree(self.expected),
        } | {name: term for name, term in terms.items() if term}

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Question":
        unit, power = data.get("unit", (None, 0))
        return cls(
            name=data["name"],
            kind=data["kind"],
            expected=data["text"] if "text" in data else from_tree(data["value"]),
            points=data["points"],
            tolerance=from_tree(data["tolerance"]),
            unit=read_unit(unit) if unit else None,
            power=power,
            choices=tuple(data.get("choices", ())),
            definitions={name: from_tree(x) for name, x in data.get("definitions", {}).items()},
            assuming=tuple(map(from_tree, data.get("assuming", ()))),
            hints=tuple(data.get("hints", ())),
        )
