"""Stability: far from level 0, the level must go down faster than it goes up."""

from typing import Any, NamedTuple

import sympy as sp

from qsym.algebra.conditions import plain_condition
from qsym.algebra.elimination import Elimination
from qsym.algebra.ratios import Field
from qsym.algebra.tidy import tidy
from qsym.derivation import Board, equation
from qsym.processes.qbd import quantities as named
from qsym.processes.qbd.structure import Structure

MOST_SHOWN = 6


class Drift(NamedTuple):
    """The law of the phase in one closed class, and the mean rates up and down."""

    law: dict[Any, Any]
    rise: Any
    fall: Any

    @property
    def condition(self) -> Any:
        return plain_condition(self.rise < self.fall)


def drifts(structure: Structure) -> list[Drift]:
    up, local, down = structure.blocks
    generator = (up + local + down).todok()
    field = Field([*generator.values(), *up.values(), *down.values()])
    found = []
    for members in structure.closed_classes:
        balance: dict[int, dict[int, Any]] = {j: {} for j in members}
        for (i, j), rate in generator.items():
            if i in balance:
                balance[j][i] = field(rate)
        system = Elimination(field, balance, redundant=1)
        law = system.solution(system.free[0]).normalised()
        rise, fall = (
            tidy(law.dot({i: field(sum(x.row(i))) for i in members}).expression())
            for x in (up, down)
        )
        shown = members if len(members) <= MOST_SHOWN else []
        found.append(Drift({structure.phases[i]: law[i].expression() for i in shown}, rise, fall))
    return found


def write_blocks(board: Board, structure: Structure) -> None:
    names = named.up, named.local, named.down
    board.write(
        "qbd.blocks" if len(structure.phases) > 1 else "qbd.one_phase",
        *(equation(*pair) for pair in zip(names, structure.blocks, strict=True)),
        level=structure.first,
        phases=[structure.labels[x] for x in structure.phases],
        up=named.up,
        local=named.local,
        down=named.down,
    )


def write_drift(board: Board, structure: Structure, found: list[Drift], in_full: bool) -> Any:
    condition = sp.And(*(x.condition for x in found))
    laws = [
        equation(named.phase_law(structure.labels[phase]), share)
        for drift in found
        for phase, share in drift.law.items()
    ]
    if in_full and laws and len(structure.phases) > 1:
        board.write("qbd.phase_law" if len(found) == 1 else "qbd.phase_laws", *laws)
    verdict = equation(named.stable, "⟺", condition)
    if len(found) > 1:
        return board.write("qbd.each_drift", verdict, theorem="qbd.neuts")
    rates = equation(named.rise, found[0].rise), equation(named.fall, found[0].fall)
    blanks = {"rise": named.rise, "fall": named.fall}
    return board.write("qbd.drift", *rates, verdict, theorem="qbd.neuts", **blanks)
