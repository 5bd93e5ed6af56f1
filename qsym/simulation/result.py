"""What ``simulate`` returns."""

from functools import cached_property
from typing import Any

from qsym.derivation import Model
from qsym.errors import InvalidModel, known_language
from qsym.simulation.estimate import Estimate
from qsym.simulation.little import EqualAreas, equal_areas
from qsym.simulation.observation import Observation, Row
from qsym.simulation.path import SamplePath
from qsym.simulation.table import Table, Typeset, table_of


class Simulation(Model):
    """One run of a model. It displays itself as a table of estimates beside the exact values.

    A measure has the name that it has on the model: ``run.W`` is ``run.estimate("W")``.
    """

    _seen: Observation
    _lang: str

    def __init__(self, seen: Observation, lang: str) -> None:
        self._fix(_seen=seen, _lang=lang)

    @property
    def model(self) -> Any:
        """The model that was run."""
        return self._seen.model

    @property
    def seed(self) -> int:
        """The seed that gives this run again."""
        return self._seen.plan.seed

    @property
    def path(self) -> SamplePath:
        """The number present, by station or by class in a network, or the state of a chain."""
        return self._seen.path

    def path_of(self, name: str) -> SamplePath:
        """The number ``"present"``, ``"waiting"`` (with retrials, the orbit) or ``"in_service"``.

        For a ``QBD``, the ``"level"``.

        >>> import qsym
        >>> run = qsym.simulate(qsym.queue("M/M/2"), lam=3, mu=2, customers=100)
        >>> int(run.path_of("in_service").states.max())
        2
        """
        return self._seen.path_of(name)

    def estimate(self, measure: str, **at: Any) -> Any:
        """An ``Estimate``, or one for each station. It takes what the model's ``evaluate`` does.

        >>> import qsym
        >>> run = qsym.simulate(qsym.queue("M/M/1"), lam=1, mu=2)
        >>> 0.25 in run.estimate("p", n=1)
        True
        """
        if measure not in self._seen.measures:
            known = ", ".join(self._seen.measures)
            raise InvalidModel("simulation.unknown_measure", name=repr(measure)[:60], known=known)
        return self._seen.estimate(measure, at)

    @property
    def estimates(self) -> dict[str, Estimate]:
        """The lines of the table, by their labels."""
        return {row.label: row.estimate for row in self._rows}

    @property
    def classes(self) -> tuple["Simulation", ...]:
        """The same run as each class of a queue with priorities lived it, the most urgent first."""
        return tuple(Simulation(x, self._lang) for x in self._seen.classes)

    def little(self, until: Any = None) -> EqualAreas:
        """Little's law on this path, up to a time: by default the last at which it empties.

        >>> import qsym
        >>> areas = qsym.simulate(qsym.queue("M/M/1"), lam=1, mu=2, customers=20).little()
        >>> abs(areas.area - areas.total_stay) < 1e-9
        True
        """
        seen = self._seen
        return equal_areas(*seen.stays(), seen.end, until, seen.plan.unit, self._lang)

    def describe(self, lang: str | None = None) -> str:
        """The table as text, which typesets itself in a notebook."""
        table = self._table(lang)
        return Typeset.of(table.text(), table.markdown())

    def to_markdown(self, lang: str | None = None) -> str:
        """The table in Markdown."""
        return self._table(lang).markdown()

    def _repr_markdown_(self) -> str:
        return self.to_markdown()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._seen.measures:
            raise AttributeError(f"'Simulation' object has no attribute {name!r}")
        if name not in self._seen.arguments:
            return self.estimate(name)
        keywords = self._seen.arguments[name]

        def estimate(*given: Any, **at: Any) -> Any:
            if len(given) > len(keywords):
                raise InvalidModel("simulation.by_keyword", measure=name)
            return self.estimate(name, **dict(zip(keywords, given, strict=False)), **at)

        return estimate

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._seen.measures]

    @cached_property
    def _rows(self) -> list[Row]:
        return self._seen.rows()

    def _table(self, lang: str | None = None) -> Table:
        return table_of(self._seen, self._rows, known_language(lang or self._lang))
