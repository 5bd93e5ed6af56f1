"""Working in symbols what the user gave in numbers, and putting the numbers back at the end."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from qsym.algebra.substitution import put_in
from qsym.algebra.symbols import name_of, unused
from qsym.derivation import Board, Data, Derivation, Witness, equation
from qsym.derivation.application import application_steps, value_members
from qsym.laws.far import FAR, bounded
from qsym.laws.forms import neat
from qsym.laws.parameters import by_name, symbols_in, twin
from qsym.notation.quantities import Unit
from qsym.wording import Message, message

if TYPE_CHECKING:
    from qsym.laws.law import Law


class Setting:
    """``symbols`` are the user's, so that no name of ours repeats one of them."""

    def __init__(self, symbols: Iterable[Any], unit: Unit | None = None, lang: str = "en") -> None:
        self.unit, self.lang = unit, lang
        self.values: dict[Any, Any] = {}
        self.powers: dict[Any, int] = {}
        self.domain: list[Any] = []
        self._theirs = {name_of(x): x for x in sorted(symbols, key=sp.default_sort_key)}
        self._ours: dict[str, Any] = {}
        self._running: dict[Any, Any] = {}

    def ours(self, expression: Any, whole: bool = False) -> Any:
        """The expression in positive symbols, which become parameters."""
        for x in symbols_in(expression):
            self._theirs.setdefault(name_of(x), x)
            self._ours.setdefault(name_of(x), twin(x, whole))
        return by_name(expression, self._ours)

    def symbol(self, names: str, value: Any, power: int = 0, whole: bool = False) -> Any:
        """A symbol in the place of a number other than 0. A formula stays as it is."""
        if not value.is_number or value == 0:
            return self.ours(value, whole)
        return self._standing_for(names, value, power, twin(sp.Symbol("x"), whole).assumptions0)

    def variable(self, usual: Any, value: Any, power: int = 0) -> Any:
        """The variable of a function. It runs free, unless ``value`` is something else."""
        own = usual if usual.is_integer else twin(usual)
        if value.is_Symbol and name_of(value) == usual.name and usual.name not in self._ours:
            self._running[own] = value
            return own
        given = self.ours(value, bool(usual.is_integer))
        return self._standing_for(f"{usual.name} y", given, power, own.assumptions0)

    def _standing_for(self, names: str, value: Any, power: int, assumptions: dict) -> Any:
        taken = {*self._theirs.values(), *self.values, *self._running}
        symbol = unused(names, taken, **assumptions)
        self.values[symbol], self.powers[symbol] = value, power
        return symbol

    def law(self, law: "Law", numbers: bool = True) -> Any:
        """The law in positive symbols and, with ``numbers``, a symbol for each of its numbers."""
        counts = {x.value for x in law._values if x.is_count}
        law = law._with({x: self.ours(x, x in counts) for x in law._symbols})
        given = [x for x in law._parameters if numbers and x.value.is_number]
        law = law._with({x.name: self.symbol(x.name, x.value, x.power, x.is_count) for x in given})
        self.domain += law._domain
        return law

    def board(
        self,
        solve: Callable[[Mapping[Any, Any]], Mapping[Any, Any]],
        method: str = "laws.in_floats",
        tolerance: float = 1e-8,
        floor: float = 1e-200,
    ) -> Board:
        parameters = (*self._ours.values(), *self.values)
        witness = Witness(
            message(method),
            parameters,
            lambda point: {**solve(point), FAR: float},
            tuple(self.domain),
            tolerance,
            floor,
        )
        pairs = {ours: self._theirs[name] for name, ours in self._ours.items()} | self._running
        originals = {ours: theirs for ours, theirs in pairs.items() if ours != theirs}
        return Board(witness, Data(self.values, self.powers, self.unit, None, originals, self.lang))


def conclude(
    board: Board, title: Message, quantity: Any, formula: Any, power: int = 0, over: Any = None
) -> Derivation:
    """As ``Board.conclude``, but it keeps sums of exponentials and always gives the unit."""
    data, values = board.data, board.values(formula)
    result = put_in(formula, values)
    result = result.applyfunc(neat) if result.is_Matrix else neat(result)
    span = over and tuple(put_in(sp.S(x), data.values) for x in over)
    span = span if span and span[0].is_Symbol and span[0] == over[0] else None
    board.steps += application_steps(board, quantity, formula, values, result, power, span)
    board.steps = [replace(x, equations=tuple(map(bounded, x.equations))) for x in board.steps]
    is_abbreviated = not data.shown and formula.free_symbols & board.abbreviations.keys()
    members = [formula] if is_abbreviated else value_members(result, power, data)
    return board.close(
        title,
        result,
        conclusion=bounded(equation(quantity, *members, over=span)),
        claims=lambda found: (bounded(equation(quantity, data.own(found), over=span)),),
        formula=board.spelt_out(formula, abbreviated=True),
    )


def titled(model: Message, subject: str, **blanks: Any) -> Message:
    return message("derivation.title", model=model, subject=message(subject, **blanks))
