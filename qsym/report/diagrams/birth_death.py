"""The row of states of a birth-death process, with its ellipses and its cut."""

from typing import Any

import sympy as sp

from qsym.algebra.pieces import rank
from qsym.algebra.symbols import n
from qsym.derivation import equation
from qsym.errors import InvalidModel
from qsym.processes.birth_death.quantities import pi
from qsym.processes.birth_death.rates import Rates
from qsym.processes.chains.states import is_whole
from qsym.report.diagrams.drawing import Drawing, Note, Stroke
from qsym.report.diagrams.placing import in_a_row
from qsym.report.diagrams.rates import DOTS, captioned
from qsym.report.diagrams.sketch import Sketch
from qsym.report.lettering import Lettering

_ALL_SHOWN = 7
_MOST_BREAKS = 2


def birth_death_drawing(rates: Rates, cut: Any, lettering: Lettering) -> Drawing:
    """``cut`` is the state below the cut, ``True`` for the usual one, or ``False``."""
    if not isinstance(cut, bool) and not (is_whole(cut) and 0 <= cut < rank(rates.top)):
        raise InvalidModel("figures.bad_cut", given=repr(cut)[:60])
    row = _Row(rates, None if isinstance(cut, bool) else sp.Integer(cut))
    moves = {}
    for i, (low, high) in enumerate(zip(row.states, row.states[1:], strict=False)):
        moves[i, i + 1], moves[i + 1, i] = row.rates_across(high - 1 if low is None else low)
    names = {i: DOTS if x is None else lettering.caption(x) for i, x in enumerate(row.states)}
    sketch = Sketch(
        in_a_row(list(names)),
        names,  # type: ignore[arg-type]
        captioned({pair: rate for pair, rate in moves.items() if rate != 0}, lettering),
        frozenset(i for i, x in enumerate(row.states) if x is None),
    )
    if cut is False or row.cut is None or cut is True and 0 in row.rates_across(row.cut):
        return sketch.drawn()
    up, down = row.rates_across(row.cut)
    balance = lettering.caption(equation(up * pi(row.cut), down * pi(row.cut + 1)))
    place = row.states.index(row.cut)
    drawing = sketch.drawn()
    _add_cut(drawing, place, balance)
    return drawing


def _add_cut(drawing: Drawing, place: int, balance: Any) -> None:
    """The dashes stop on either side of the two rates that cross the cut."""
    middle = (drawing.nodes[place].at + drawing.nodes[place + 1].at).real / 2
    low, high = (x.imag for x in drawing.corners())
    crossing = [x for x in drawing.notes if abs(x.at.real - middle) < x.size.real / 2]
    edges = [x.at.imag + side * (x.size.imag / 2 + 1.5) for x in crossing for side in (-1, 1)]
    levels = [complex(middle, y) for y in sorted([low - 14, *edges, high + 14])]
    drawing.strokes += [
        Stroke((a, b), True) for a, b in zip(levels[::2], levels[1::2], strict=True)
    ]
    drawing.notes.append(Note(complex(middle, low - 18 - balance.size.imag / 2), balance, True))


class _Row:
    """``states`` has ``None`` for each ellipsis. The state n stands in the longest stretch."""

    def __init__(self, rates: Rates, cut: Any) -> None:
        self.rates, top = rates, rates.top
        self.general: Any = None
        if top.is_Integer and top <= _ALL_SHOWN:
            self.states: list[Any] = list(map(sp.Integer, range(top + 1)))
            self.cut = cut if cut is not None else sp.Integer((top - 1) // 2) if top else None
            return
        breaks = {x.low for x in list(rates.births)[1:]} | {
            x.low - 1 for x in list(rates.deaths)[1:]
        }
        regular = len(breaks) <= _MOST_BREAKS
        below = {sp.S.Zero, *(breaks if regular else ()), *([] if cut is None else [cut])}
        below |= {sp.S.One} if not (breaks and regular) else set()
        below |= {top - 1} if top is not sp.oo and not (breaks and regular) else set()
        known = below | {x + 1 for x in below} | ({top} - {sp.oo})
        known |= {x + 1 for x in known if x + 2 in known}
        self.states = []
        for state in sorted((x for x in known if rank(x) <= rank(top)), key=rank):
            self.states += [state] if state + 1 in known or state == top else [state, None]
        self.cut = sp.S.One if cut is None else cut
        if regular and cut is None:
            self._add_general_state()

    def _add_general_state(self) -> None:
        ends = [*self.states, sp.oo]
        gaps = {i: rank(ends[i + 1]) - rank(ends[i - 1]) for i, x in enumerate(ends) if x is None}
        if gaps and gaps[place := max(gaps, key=gaps.__getitem__)] > 3:
            self.general, self.cut = self.states[place - 1], n
            self.states[place:place] = [None, n, n + 1]

    def rates_across(self, state: Any) -> tuple[Any, Any]:
        """The rates from a state to the next, and back."""
        if not state.has(n):
            return self.rates.births.at(state), self.rates.deaths.at(state + 1)
        inside = rank(self.general + 1)
        up, down = (
            next(x.term for x in pieces if rank(x.low) <= inside <= rank(x.high))
            for pieces in (self.rates.births, self.rates.deaths)
        )
        return up.xreplace({n: state}), down.xreplace({n: state + 1})
