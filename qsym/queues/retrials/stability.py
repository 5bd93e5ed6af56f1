"""When a retrial queue has a steady state: the drift of a very large orbit."""

from typing import Any

import sympy as sp

from qsym.derivation import equation, named
from qsym.queues.retrials.linear import reduced
from qsym.queues.retrials.quantities import stable
from qsym.queues.retrials.solution import Solution

inflow, outflow, exit_rate = named("d^+"), named("d^-"), named("kappa")


def write_stability(solution: Solution) -> Any:
    """With a large orbit a freed place is taken at once, so the station is nearly always full."""
    board, scene, j = solution.board, solution.scene, solution.equations.j
    if not scene.is_open:
        board.cite("theorems.ergodic", "retrials.finite_chain", equation(stable, "⟺", sp.true))
        return sp.true
    rates = [(x.orbit, x.rate(scene.full, j)) for x in solution.equations.moves_out(scene.full)]
    up = sp.Add(*(rate for change, rate in rates if change > 0))
    leaving = reduced(sp.Add(*(rate for change, rate in rates if change < 0)) / j)
    down = scene.departures(scene.full)
    board.write(
        "retrials.far_out", equation(inflow, up), equation(outflow, down), up=inflow, down=outflow
    )
    if leaving != 0:
        board.write("retrials.exit_rate", equation(exit_rate, leaving), rate=exit_rate)
    condition = scene.stability
    key = "retrials.drift" if leaving == 0 else "retrials.drift_with_losses"
    board.write(key, equation(stable, "⟺", condition), theorem="retrials.foster", rate=exit_rate)
    return condition
