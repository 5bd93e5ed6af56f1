"""The steps from the drift criterion to the three bounds."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from qsym.algebra.symbols import name_of
from qsym.approximation.bounds import NUMBERS, Norms
from qsym.approximation.chain_pair import ChainPair
from qsym.approximation.departures import Departures
from qsym.approximation.joint import Joint
from qsym.approximation.queue_pair import QueuePair
from qsym.approximation.sheet import Sheet, valued
from qsym.approximation.sources import Values, as_float, with_values
from qsym.derivation import Derivation, equation, named
from qsym.derivation.equation import Equation
from qsym.derivation.width import typeset_width
from qsym.errors import NoClosedForm
from qsym.numeric.approximation import departures as numeric
from qsym.numeric.approximation.norms import distance_between, tilted, times_v, weighted_law
from qsym.numeric.approximation.truncation import shares as shares_of
from qsym.numeric.approximation.truncation import truncated
from qsym.numeric.chains.graph import without_diagonal
from qsym.numeric.chains.long_run import stationary_laws
from qsym.processes.chains.states import brief
from qsym.wording import message

if TYPE_CHECKING:
    from qsym.approximation.stability import Perturbation

_WIDEST = 50
_MOST_STATES = 64_000


class _Queues:
    """The norms as plain sums of probabilities, found from the laws, not their transforms."""

    def __init__(self, chains: list[Departures], point: Values, beta: float) -> None:
        self._chains, self._point, self.beta = chains, point, beta

    def _laws(self, which: int) -> tuple[float, Any, Any]:
        given = self._chains[which].specification
        point = {x: self._point[name_of(x)] for x in given.symbols}
        rate = as_float(with_values(given.arrival_rate, self._point))
        return (
            rate,
            given.service._numeric(point),
            given.vacation and given.vacation._numeric(point),
        )

    def _rows(self, which: int) -> tuple[Any, Any]:
        rate, service, vacation = self._laws(which)
        later = numeric.weighted_arrivals(service, rate, self.beta)
        if vacation is None:
            return later, later
        away = numeric.weighted_arrivals(vacation, rate, self.beta)
        is_single = self._chains[which].specification.vacation_policy == "single"
        return numeric.weighted_first(later, away, is_single, self.beta), later

    @cached_property
    def _ideal(self) -> tuple[Any, Any]:
        return self._rows(0)

    @cached_property
    def _perturbed(self) -> tuple[Any, Any]:
        return self._rows(1)

    def drift(self, beta: float) -> float:
        if beta == self.beta:
            return float(self._ideal[1].sum() / beta)
        rate, service, _ = self._laws(0)
        return numeric.total_arrivals(service, rate, beta) / beta

    def first(self) -> float:
        return float(self._ideal[0].sum())

    def distance(self) -> float:
        first, later = map(distance_between, self._ideal, self._perturbed)
        return max(first, later / self.beta)

    def law(self, which: int) -> Any:
        return numeric.weighted_law(*(self._perturbed if which else self._ideal), self.beta)


class _Chains:
    """The norms as row sums of whole matrices."""

    def __init__(self, found: "Perturbation", point: Values, beta: float) -> None:
        pair, self.beta = found._pair, beta
        assert isinstance(pair, ChainPair)
        self.joint = Joint(pair.ideal.in_floats(point), pair.perturbed.in_floats(point), found._by)
        self._is_tilted = pair.is_exact and not found._symbols and not isinstance(found.norm, float)

    def _sums(self, read: Any, beta: float) -> Any:
        ideal, perturbed, levels = self.joint.matrices(self.joint.size)
        return tilted(read(ideal, perturbed), levels, beta).sum(axis=1)

    def drift(self, beta: float) -> float:
        return float(self._sums(lambda p, q: p, beta)[1:].max(initial=0))

    def first(self) -> float:
        return float(self._sums(lambda p, q: p, self.beta)[0])

    def distance(self) -> float:
        return float(self._sums(lambda p, q: abs(q - p), self.beta).max())

    def law(self, which: int) -> Any:
        """By another way than the one that is being checked."""
        size = self.joint.size
        while True:
            *matrices, levels = self.joint.matrices(size)
            rows = matrices[which]
            if self._is_tilted:
                law = weighted_law(tilted(rows, levels, self.beta), levels, self.beta)[0]
            else:
                closed = truncated(rows, shares_of(rows, "first"))
                places, shares = stationary_laws(without_diagonal(closed))[0]
                law = times_v(np.bincount(places, shares, rows.shape[0]), levels, self.beta)
            if (
                rows.shape[0] == rows.shape[1]
                or law[size // 2 :].sum() < 1e-10
                or size >= _MOST_STATES
            ):
                return law
            size *= 2


def derive(found: "Perturbation", name: str, lang: str) -> Derivation:
    pair, beta = found._pair, found.beta
    result = found.bound() if name == "bound" else found.drift

    def solve(point: Values) -> Any:
        value = as_float(with_values(beta, point))
        if isinstance(pair, QueuePair):
            return _Queues([pair.ideal, pair.perturbed], point, value)
        return _Chains(found, point, value)

    sheet = Sheet(
        found._source,
        found._source.tabled([0], [{}]),
        message(f"stability.subject_{name}"),
        lang,
        solve,
        {*found._symbols, *beta.free_symbols},
        tolerance=1e-7,
        floor=1e-11,
    )
    for condition in (*pair.perturbed.domain, pair.perturbed.stability, *_range(found)):
        sheet.require(condition)
    rho = _write_drift(sheet, found)
    if name == "drift":
        return sheet.close(
            result, [_stated(found, rho, result)], lambda x: (_stated(found, rho, x),)
        )
    error = _write_bounds(sheet, found, rho)
    least = min(found.bounds, key=lambda k: as_float(found.bounds[k]))
    line = valued(named(f"B_{least}"), result)
    conclusion = equation(
        error,
        "≤",
        line.lhs,
        *(x for link in zip(line.relations, line.members[1:], strict=True) for x in link),
    )

    def claims(bound: Any) -> tuple[Equation, ...]:
        relation = "≤" if pair.is_estimated else "≈" if isinstance(bound, float) else "="
        return (equation(error, "≤", line.lhs, relation, bound),)

    return sheet.close(result, [conclusion], claims, message("stability.verdict"))


def _range(found: "Perturbation") -> list[Any]:
    """With symbols, the conditions on β."""
    if not (found._symbols or found.beta.free_symbols):
        return []
    try:
        return [found.beta > 1, found.beta < found.beta_range.end]
    except NoClosedForm:
        parts = sp.Mul.make_args(sp.denom(sp.together(found.drift)))
        # Past a pole the formula goes on, but the series does not.
        poles = [x.as_base_exp()[0] for x in parts if x.has(found.beta) and found.beta.is_Symbol]
        signs = [x * x.subs(found.beta, 1) > 0 for x in poles if isinstance(found._pair, QueuePair)]
        return [found.beta > 1, found.drift < 1, *signs]


def _stated(found: "Perturbation", name: Any, *members: Any) -> Equation:
    """An equality, or an upper bound where the supremum was taken with a margin."""
    return equation(name, "≤", members[-1]) if found._pair.is_estimated else valued(name, *members)


def _write_drift(sheet: Sheet, found: "Perturbation") -> Any:
    pair, beta = found._pair, found.beta
    variable = beta if beta.is_Symbol else sheet.give(found._variable, lambda solved: solved.beta)
    rho = sheet.quantity("rho", lambda solved: solved.drift(solved.beta))
    try:
        formulas = [sp.Max(*pair.drifts(variable))] if pair.is_exact else []
    except NoClosedForm:
        formulas = []
    formulas = [x for x in formulas if typeset_width(x) < _WIDEST]
    blanks = {"T": named("T"), "P": named("P"), "rho": rho, "criterion": named("T v <= rho v")}
    if isinstance(pair, QueuePair):
        arrivals = sheet.quantity("A(#)", lambda solved, x: solved.drift(solved.beta) * solved.beta)
        transform = pair.drift(variable) * variable
        sheet.write(
            "stability.arrivals",
            equation(arrivals(variable), transform),
            a=named("a_j"),
            j=named("j"),
        )
        line = equation(rho, arrivals(variable) / variable, *formulas)
        sheet.write("stability.drift_of_queue", line, v=named(f"v(n) = {variable}^n"), **blanks)
    else:
        if not sheet.discrete:
            clock = sheet.quantity("Lambda", lambda solved: solved.joint.clock)
            sheet.write(
                "stability.uniformise", valued(clock, pair.joint.clock), P=named("P = I + Q/Lambda")
            )
        sheet.write(
            "stability.drift_of_chain",
            equation(rho, *formulas or (["<", 1] if beta.is_number else [found.drift])),
            v=named("v"),
            beta=variable,
            level=found._level,
            first=brief(pair.joint.states[0]),
            where="" if pair.is_finite else message("stability.far_states", count=pair.joint.size),
            **blanks,
        )
    _write_range(sheet, found, variable)
    if not beta.is_Symbol:
        key = "stability.best" if found._given is None else "stability.chosen"
        sheet.write(key, _stated(found, rho, found.drift), beta=valued(variable, beta))
    return rho


def _write_range(sheet: Sheet, found: "Perturbation", variable: Any) -> None:
    try:
        limit = found.beta_range.end
    except NoClosedForm:
        return
    if limit is sp.oo or found._pair.is_estimated or found._starts_late:
        shown = limit if limit is sp.oo or limit.is_Integer else sp.Float(as_float(limit))
        line = equation(1, "<", variable, "<", shown)
        sheet.write("stability.range_found", line, theorem="stability.criterion")
        return
    name = sheet.board.abbreviate("Gamma", limit)
    drift = sheet.quantity("rho(#)", lambda solved, x: solved.drift(x))
    value = valued(name, float(limit) if limit.is_Float else limit)
    sheet.write(
        "stability.range",
        equation(drift(name), 1),
        value,
        beta=variable,
        range=equation(1, "<", variable, "<", name),
        theorem="stability.criterion",
    )


def _write_bounds(sheet: Sheet, found: "Perturbation", rho: Any) -> Any:
    def norms(solved: Any) -> Norms:
        return Norms(
            solved.drift(solved.beta), solved.first(), solved.distance(), solved.law(0).sum()
        )

    pair, values = found._pair, found._norms
    alpha = sheet.quantity("‖alpha‖_v", lambda solved: solved.first())
    pi = sheet.quantity("‖pi‖_v", lambda solved: solved.law(0).sum())
    delta = sheet.quantity("delta", lambda solved: solved.distance())
    error = sheet.quantity("‖pi' - pi‖_v", lambda x: distance_between(x.law(0), x.law(1)))
    c = sheet.quantity("c", lambda solved: 1 + solved.law(0).sum())
    lines = [_stated(found, alpha, found._norm("first")), _stated(found, pi, found.norm)]
    if isinstance(pair, QueuePair):
        idle = sheet.quantity("pi_0", lambda solved: solved.law(0)[0])
        lines[1:] = [
            valued(idle, pair.idle),
            valued(pi, idle * (alpha - rho) / (1 - rho), found.norm),
        ]
    key = "stability.norms_of_queue" if isinstance(pair, QueuePair) else "stability.norms"
    sheet.write(key, *lines, alpha=named("alpha"), pi=named("pi"), P=named("P"))
    key = "stability.distance_of_queue" if isinstance(pair, QueuePair) else "stability.distance"
    sheet.write(
        key, _stated(found, delta, found.distance), delta=named("delta = ‖P' - P‖_v"), P=named("P'")
    )
    new = sheet.quantity("‖pi'‖_v", lambda solved: solved.law(1).sum())
    sheet.write(
        "stability.identity",
        equation(error, "≤", c * delta * new / (1 - rho)),
        identity=named("pi' - pi = pi' (P' - P) (I - T)^{-1} (I - Pi)"),
        c=equation(c, 1 + pi),
    )
    formulas = {
        1: c * pi * delta / (1 - rho - c * delta),
        2: alpha * delta * (1 + alpha / (1 - rho)) / (1 - rho - delta) ** 2,
        3: c * alpha * delta / ((1 - rho) * (1 - rho - delta)),
    }
    facts = {
        1: equation(new, "≤", pi + error),
        2: equation(pi, "≤", alpha / (1 - rho)),
        3: equation(new, "≤", alpha / (1 - rho - delta)),
    }
    for number in sorted(NUMBERS, key=(1, 3, 2).index):
        room = (1 - rho) / c if number == 1 else 1 - rho
        if number not in found.bounds:
            sheet.write(
                "stability.fails_first",
                equation(delta, "≥", room)
                if not pair.is_estimated
                else valued(delta, float(values.distance)),
            )
            continue
        name = sheet.quantity(f"B_{number}", lambda solved, k=number: norms(solved).bound(k))
        lines = [equation(error, "≤", formulas[number]), _stated(found, name, found.bounds[number])]
        sheet.write(
            f"stability.bound_{number}", facts[number], *lines, condition=delta < room, B=name
        )
    if (true := as_float(found.error())) > 1e-9:
        sheet.write("stability.true", valued(error, true))
    return error
