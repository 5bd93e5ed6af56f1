"""The public model of levels and phases."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import n, name_of, z
from qsym.derivation import Board, Data, Derivation, Model, Witness, equation, worded
from qsym.derivation.sweep import float_or_array, require_in_range, swept
from qsym.errors import InvalidModel, LimitExceeded, Unstable, known_language
from qsym.processes.birth_death.states import probability_of, read_state
from qsym.processes.chains.states import UnknownState, listed, require_hashable
from qsym.processes.qbd import quantities as named
from qsym.processes.qbd.drift import Drift, drifts, write_blocks, write_drift
from qsym.processes.qbd.ending import conclude
from qsym.processes.qbd.generating import write_equations
from qsym.processes.qbd.measures import ANY, Measures
from qsym.processes.qbd.reading import read_blocks, read_rule
from qsym.processes.qbd.roots import Roots, stable_point
from qsym.processes.qbd.structure import State, Structure
from qsym.wording import Message, message

_NUMERIC = (*named.MEANS, "p", "p_phase", "pgf", "R")
_MEASURES = (*_NUMERIC, "stability", "equations")
_HIGHEST_NAMED = 5
_WITH_PHASE = ("p", "p_phase", "pgf")


def _measure(name: str, doc: str) -> Any:
    return property(lambda self: self.derive(name).result, doc=doc)


class QBD(Model):
    """A process on pairs (level, phase), whose level moves by one at most and whose rates repeat.

    ``up``, ``local`` and ``down`` are the rates between the phases 0, 1, … of a level and those of
    the level above, the same level and the level below. The diagonal of ``local`` may be left at
    0. Level 0 has no way down; ``local_0``, ``up_0`` and ``down_1`` give it other rates or phases.

    >>> switched_off = QBD(
    ...     up=[["lam", 0], [0, "lam"]], local=[[0, "theta"], [0, 0]], down=[[0, 0], [0, "mu"]],
    ...     local_0=[[0]], up_0=[["lam", 0]], down_1=[[0], ["mu"]],
    ... )
    >>> switched_off.W
    1/(-lambda + mu) + 1/theta
    """

    _structure: Structure
    _found: dict[Any, Derivation]

    def __init__(
        self,
        up: Any,
        local: Any = None,
        down: Any = None,
        *,
        local_0: Any = None,
        up_0: Any = None,
        down_1: Any = None,
    ) -> None:
        blocks = {name: value for name, value in locals().items() if name != "self"}
        self._fix(_structure=read_blocks(blocks), _found={})

    @classmethod
    def from_rule(cls, start: State, rule: Callable[..., Any]) -> "QBD":
        """The states that ``rule(level, phase) -> {(level, phase): rate}`` reaches from ``start``.

        The rule may also take the pair as its one argument. A rate of 0 is no move.

        >>> def failing(level, phase):
        ...     if phase == "down":
        ...         return {(level + 1, "down"): 1, (level, "up"): 3}
        ...     served = {(level - 1, "up"): 2} if level else {}
        ...     return {(level + 1, "up"): 1, (level, "down"): 1, **served}
        >>> QBD.from_rule((0, "up"), failing).L
        9/4
        """
        model = cls.__new__(cls)
        model._fix(_structure=read_rule(start, rule), _found={})
        return model

    L = _measure("L", "The mean level.")
    variance = _measure("variance", "The variance of the level.")
    throughput = _measure("throughput", "The rate at which the level goes up, and down.")
    W = _measure("W", "The mean level over the throughput: the mean stay of a customer.")
    pgf = _measure("pgf", "The generating function of the level, in ``z``.")
    R = _measure("R", "The matrix that takes the probabilities of a repeating level to the next.")

    @property
    def stability(self) -> Any:
        """The condition for a stationary law to exist."""
        return self._data("en").theirs(self._stability)

    def p(self, level: Any = n, phase: Any = ANY) -> Any:
        """The stationary probability of a level, or of a level and a phase."""
        level = read_state(level)
        if level.is_Integer and level >= 0:
            return self.derive("p", n=level, phase=phase).result
        return probability_of(self.derive("p", phase=phase).result, level, sp.oo)

    def p_phase(self, phase: Any) -> Any:
        """The share of time spent in a phase, at any level."""
        return self.derive("p_phase", phase=phase).result

    def derive(
        self, measure: str = "L", *, lang: str = "en", phase: Any = ANY, **at: Any
    ) -> Derivation:
        """The steps to a measure, to ``"stability"``, or to the ``"equations"`` unsolved.

        ``p`` takes a level ``n``. ``p``, ``pgf`` and ``p_phase`` take a ``phase``.
        """
        self._check(measure, _MEASURES, phase)
        if strangers := at.keys() - ({"n"} if measure == "p" else set()):
            raise InvalidModel("laws.extra_argument", name=measure, given=min(strangers))
        level = read_state(at.get("n", n))
        if level.is_negative:
            raise InvalidModel("queues.out_of_range", name="n", given=str(level))
        if not level.is_Integer and getattr(level, "name", None) != "n":
            raise InvalidModel("queues.number_or_variable", name="n")
        key = measure, level if level.is_Integer else n, phase, known_language(lang)
        if key not in self._found:
            self._found[key] = self._derive(*key)
        return self._found[key]

    def evaluate(self, measure: str, *, phase: Any = ANY, **values: Any) -> Any:
        """A float, or an array if a value is one, by the matrix-geometric method.

        ``p`` takes ``n`` and ``pgf`` takes ``z``. The last two axes of ``R`` are the matrix.

        >>> QBD("lam", 0, "mu").evaluate("L", lam=[1, 3], mu=4).round(9).tolist()
        [0.333333333, 3.0]
        """
        import numpy as np

        self._check(measure, _NUMERIC, phase)
        variable = {"p": n, "pgf": z}.get(measure)
        arrays = swept(values, self._symbols | ({variable} - {None}))
        require_in_range(arrays, self._symbols)
        shape = np.broadcast_shapes(*(x.shape for x in arrays.values()))
        where = arrays[variable.name] if variable else np.ones(shape)
        is_whole = np.isfinite(where) & (where == np.floor(where))
        if (wrong := ~is_whole if measure == "p" else abs(where) > 1).any():
            raise InvalidModel("queues.out_of_range", name=variable, given=f"{where[wrong][0]:g}")
        place = None if phase is ANY else list(self._structure.labels).index(phase)
        floats, names = named.Floats(self._structure, arrays), sorted(map(name_of, self._symbols))
        solved: dict[tuple[float, ...], Any] = {}
        found = []
        for index in np.ndindex(shape):
            point = tuple(float(arrays[x][index]) for x in names)
            if point not in solved:
                solved = solved if len(solved) < 256 else {}
                solved[point] = _steady(floats.levels(index))
            found.append(_read(solved[point], measure, float(where[index]), place))
        count = len(self._structure.phases)
        return float_or_array(np.reshape(found, shape + (count, count) * (measure == "R")))

    @property
    def _symbols(self) -> frozenset[Any]:
        return self._structure.symbols

    @property
    def _unit(self) -> Any:
        return self._structure.unit

    @property
    def _start(self) -> State:
        return self._structure.start

    def _transitions(self, state: State) -> dict[State, Any]:
        """The rates out of a state at any level, in the positive symbols ``_symbols``."""
        return self._structure.transitions(state)

    @cached_property
    def _drifts(self) -> list[Drift]:
        return drifts(self._structure)

    @cached_property
    def _stability(self) -> Any:
        return sp.And(*(x.condition for x in self._drifts))

    def _data(self, lang: str) -> Data:
        return Data(unit=self._unit, originals=self._structure.originals, lang=lang)

    def _check(self, measure: str, known: tuple[str, ...], phase: Any) -> None:
        if measure not in known:
            blanks = {"name": repr(measure)[:60], "known": ", ".join(known)}
            raise InvalidModel("derivation.unknown_subject", **blanks)
        phases = list(self._structure.labels)
        if phase is ANY:
            if measure == "p_phase":
                raise InvalidModel("qbd.phase_needed", known=listed(phases))
            return
        require_hashable(phase)
        if measure not in _WITH_PHASE:
            raise InvalidModel("laws.extra_argument", name=measure, given="phase")
        if phase not in phases:
            raise UnknownState("qbd.unknown_phase", phase=repr(phase)[:60], known=listed(phases))

    def _derive(self, measure: str, level: Any, phase: Any, lang: str) -> Derivation:
        structure, roots = self._structure, Roots({}, self._symbols, _HIGHEST_NAMED)

        def solve(point: Mapping[Any, Any]) -> dict[Any, Any]:
            return named.testify(structure, point) | roots.testimony(point)

        symbols = tuple(sorted(self._symbols, key=name_of))
        points = 8 if measure == "stability" else 3
        witness = Witness(
            message("qbd.witness"), symbols, solve, structure.domain, 1e-8, 1e-13, points
        )
        board = Board(witness, self._data(lang))
        label = None if phase is ANY else structure.labels[phase]
        key = f"qbd.subject_{measure}" + ("_in" if label and measure != "p_phase" else "")
        subject = message(key, phase=label)
        title = message("derivation.title", model=message("qbd.name"), subject=subject)
        board.require(*structure.domain)
        write_blocks(board, structure)
        condition = write_drift(board, structure, self._drifts, in_full=measure == "stability")
        if measure == "stability":
            return board.conclude(title, named.stable, condition)
        for drift in self._drifts:
            if drift.condition is sp.false:
                raise Unstable("qbd.unstable", rise=worded(drift.rise), fall=worded(drift.fall))
        board.require(condition)
        if measure == "equations":
            return _unsolved(board, title, structure)
        roots.sample = stable_point(symbols, board.hypotheses)
        method = Measures(board, structure, roots)
        quantity, formula = _found(method, measure, level, phase)
        power = named.MEANS.get(measure, (None, 0))[1]
        over = (n, 0, sp.oo) if measure == "p" and level == n else None
        return conclude(board, roots, title, quantity, formula, power=power, over=over)

    def _description(self) -> list[Message]:
        structure = self._structure
        facts = [
            message("qbd.name"),
            message("qbd.repeats", level=structure.first, phases=listed(structure.phases)),
            message("qbd.below", states=listed(structure.states[: -len(structure.phases)])),
        ]
        for key, block in zip(("up", "local", "down"), structure.blocks, strict=True):
            facts.append(message(f"qbd.block_{key}", block=block))
        if self._unit:
            facts.append(message("queues.unit", unit=message(f"notation.unit_{self._unit.name}")))
        try:
            condition = self._stability
        except LimitExceeded:
            return facts
        verdicts = {sp.true: "queues.stable", sp.false: "queues.not_stable"}
        return [*facts, message(verdicts.get(condition, "queues.stable_if"), condition=condition)]


def _unsolved(board: Board, title: Message, structure: Structure) -> Derivation:
    lines = write_equations(board, structure)
    return board.close(
        title,
        sp.Tuple(*(sp.Eq(x.lhs, x.rhs, evaluate=False) for x in lines)),
        conclusion=tuple(lines),
        claims=lambda found: tuple(equation(*x.args) for x in board.data.own(found)),
    )


def _found(method: Measures, measure: str, level: Any, phase: Any) -> tuple[Any, Any]:
    board, structure = method.board, method.structure
    if measure == "R":
        line = equation(named.residual, 0)
        board.write("qbd.matrix_geometric", line, theorem="qbd.neuts", R=named.R)
        return named.R, method.found("rate_matrix", named.R, method.rate_matrix(), R=named.R)
    write_equations(board, structure)
    if measure == "p":
        return method.quantity(level, phase), method.p(level, phase)
    if measure == "p_phase":
        return named.share(structure.labels[phase]), method.p_phase(phase)
    if measure == "pgf":
        quantity = named.G(z) if phase is ANY else named.G_phase(structure.labels[phase], z)
        return quantity, method.pgf(phase)
    return named.MEANS[measure][0], getattr(method, measure)()


def _steady(levels: Any) -> Any:
    if not levels.is_stable():
        rise, fall = max(levels.drifts(), key=lambda pair: pair[0] - pair[1])
        raise Unstable("qbd.unstable", rise=f"{rise:g}", fall=f"{fall:g}")
    return levels


def _read(levels: Any, measure: str, at: float, phase: int | None) -> Any:
    if measure == "p":
        return levels.p(int(at), phase)
    if measure in _WITH_PHASE:
        return levels.pgf(at, phase)
    return levels.rate_matrix if measure == "R" else levels.measure(measure)
