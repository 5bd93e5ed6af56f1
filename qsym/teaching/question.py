"""A question: what is expected, and on what terms an answer is taken to be the same."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sympy as sp

from qsym.notation.quantities import Unit, read_unit
from qsym.teaching.trees import from_tree, to_tree


class Mistake(NamedTuple):
    """A wrong value that is looked out for, and the share of the points that it earns.

    ``text`` is the lecturer's own sentence or, for a ``usual`` mistake, its name in the catalogue.
    """

    value: Any
    text: str
    share: float = 0
    usual: bool = False


class Route(NamedTuple):
    """The answer as a ``formula`` in the answers to the questions ``names``."""

    names: tuple[str, ...]
    formula: Any


@dataclass(frozen=True)
class Question:
    """``name`` is the variable that holds the answer, and ``kind`` names its entry in ``KINDS``.

    ``expected`` is text for a Kendall notation or a choice, the Laplace transform for a law,
    and otherwise the exact value. It counts ``unit`` to the ``power``: 1 for a duration, -1 for
    a rate. In an exam it is None. ``facts`` are the model's quantities that a student's working
    may name, with times in ``clock``.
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
    mistakes: tuple[Mistake, ...] = ()
    routes: tuple[Route, ...] = ()
    steps: bool = False
    facts: Mapping[str, Any] = field(default_factory=dict)
    clock: Unit | None = None

    def form(self) -> dict[str, Any]:
        """All that an exam copy knows of the question: what it takes to read an answer."""
        terms = {
            "unit": self.unit and [self.unit.name, self.power],
            "choices": list(self.choices),
            "steps": self.steps,
        }
        return {"name": self.name, "kind": self.kind, "points": self.points} | _used(terms)

    def to_data(self) -> dict[str, Any]:
        """The question as a key holds it. What is not used is left out."""
        terms = {
            "definitions": {name: to_tree(value) for name, value in self.definitions.items()},
            "assuming": [to_tree(condition) for condition in self.assuming],
            "hints": list(self.hints),
            "mistakes": [[_packed(value), *rest] for value, *rest in self.mistakes],
            "routes": [[list(names), to_tree(formula)] for names, formula in self.routes],
            "facts": {name: to_tree(value) for name, value in self.facts.items()},
            "clock": self.clock and self.clock.name,
        }
        judged = {"tolerance": to_tree(self.tolerance)} | _packed(self.expected)
        return self.form() | judged | _used(terms)

    @classmethod
    def from_data(cls, data: Mapping[str, Any]) -> "Question":
        unit, power = data.get("unit", (None, 0))
        return cls(
            name=data["name"],
            kind=data["kind"],
            expected=_unpacked(data),
            points=data["points"],
            tolerance=from_tree(data["tolerance"]) if "tolerance" in data else sp.S.Zero,
            unit=read_unit(unit) if unit else None,
            power=power,
            choices=tuple(data.get("choices", ())),
            definitions={name: from_tree(x) for name, x in data.get("definitions", {}).items()},
            assuming=tuple(map(from_tree, data.get("assuming", ()))),
            hints=tuple(data.get("hints", ())),
            mistakes=tuple(Mistake(_unpacked(x), *rest) for x, *rest in data.get("mistakes", ())),
            routes=tuple(Route(tuple(x), from_tree(tree)) for x, tree in data.get("routes", ())),
            steps=data.get("steps", False),
            facts={name: from_tree(x) for name, x in data.get("facts", {}).items()},
            clock=read_unit(data["clock"]) if "clock" in data else None,
        )


def _used(terms: dict[str, Any]) -> dict[str, Any]:
    return {name: term for name, term in terms.items() if term}


def _packed(value: Any) -> dict[str, Any]:
    return {"text": value} if isinstance(value, str) else {"value": to_tree(value)}


def _unpacked(data: Mapping[str, Any]) -> Any:
    return from_tree(data["value"]) if "value" in data else data.get("text")
