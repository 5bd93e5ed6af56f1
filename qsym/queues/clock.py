"""The rates and times given to a model, brought to one unit."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from qsym import laws
from qsym.derivation.parameters import Parameters
from qsym.errors import InvalidModel
from qsym.laws.law import Law, as_law
from qsym.notation.quantities import Quantity, Unit, read_quantity, read_unit


class Clock:
    """``given`` maps each keyword to its value and to 1 for a time or −1 for a rate.

    Either every number has a unit or none has: a bare 30 beside ``35/h`` could mean anything.
    A bare symbol is taken to be in the unit of the results.
    """

    def __init__(
        self, given: Mapping[str, tuple[Any, int]], unit: Any, parameters: Parameters
    ) -> None:
        self._parameters = parameters
        self._read = {name: _read(name, value, power) for name, (value, power) in given.items()}
        self._powers = {name: power for name, (_, power) in given.items()}
        timed = [name for name in given if self.unit_of(name)]
        bare = [name for name, x in self._read.items() if name not in timed and _is_number(x)]
        if timed and bare:
            raise InvalidModel("queues.unit_missing", bare=bare[0], timed=timed[0])
        self.unit: Unit | None = self.unit_of(*timed) if unit is None else read_unit(unit)

    def unit_of(self, *names: str) -> Unit | None:
        found = (self._read[name] for name in names if name in self._read)
        return next((x._unit if isinstance(x, Law) else x.unit for x in found), None)

    def time(self, *names: str) -> Any:
        """A law or a mean, from whichever keyword was given; ``None`` if none was."""
        name = next((x for x in names if x in self._read), None)
        if name is None:
            return None
        found = self._read[name]
        if isinstance(found, Law):
            return self.adopted(found)
        value = self._parameters.expression(found.to(self.unit))
        if value.is_extended_positive is False or value is sp.oo and name != "patience":
            raise InvalidModel("derivation.not_positive", name=name, given=str(found.value)[:60])
        return value ** self._powers[name]

    def rate(self, name: str) -> Any:
        return 1 / self.time(name) if name in self._read else None

    def exponential_or_law(self, name: str) -> Law | None:
        """A mean alone stands for an exponential law."""
        found = self.time(name)
        if found is None or isinstance(found, Law):
            return found
        return self.adopted(laws.Exponential(1 / found))

    def adopted(self, law: Law) -> Law:
        """The law in our unit and our symbols."""
        counts = {x.value for x in law._values if x.is_count} & law._symbols
        self._parameters.renaming(counts, whole=True)
        return law._with(self._parameters.renaming(law._symbols))._in_unit(self.unit)


def _read(name: str, value: Any, power: int) -> Law | Quantity:
    random = isinstance(value, sp.Basic) and any(hasattr(x, "pspace") for x in value.atoms(sp.Expr))
    if not (random or isinstance(value, Law)):
        return read_quantity(value, power)
    if power != 1:
        raise InvalidModel("queues.law_for_rate", name=name)
    return as_law(value)


def _is_number(found: Law | Quantity) -> bool:
    if isinstance(found, Law):
        return any(x.power and x.value.is_number and x.value != 0 for x in found._values)
    return bool(found.value.is_number and found.value.is_finite)
