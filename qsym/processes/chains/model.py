"""The public Markov chains."""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, ClassVar, Self

import sympy as sp

from qsym.algebra.conditions import plain_condition
from qsym.derivation import Derivation, Model, equation, named
from qsym.errors import InvalidModel, known_language
from qsym.notation.quantities import read_quantity
from qsym.processes.chains import long_run, related
from qsym.processes.chains.by_state import ByState
from qsym.processes.chains.classes import CommunicatingClass, classes_of, described
from qsym.processes.chains.hitting import Hitting
from qsym.processes.chains.reading import read_table
from qsym.processes.chains.rule import FIRST_LOOK, Exploration, Rule
from qsym.processes.chains.solver import as_matrix
from qsym.processes.chains.space import Space
from qsym.processes.chains.states import State, listed
from qsym.processes.chains.subjects import Question, read_question
from qsym.processes.chains.table import MOST_EXACT_STATES, Table
from qsym.processes.chains.timing import Timing
from qsym.processes.chains.weights import Weights
from qsym.wording import Message, message

_MATRIX_DESCRIBED = 6
_CLASSES_DESCRIBED = 4


class Chain(Model):
    """What chains in discrete and in continuous time have in common."""

    _discrete: ClassVar[bool]
    _space: Space

    @classmethod
    def _of(cls, source: Table | Exploration) -> Self:
        chain = cls.__new__(cls)
        chain._fix(_space=Space(source))
        return chain

    @classmethod
    def from_rule(cls, start: State, rule: Rule) -> Self:
        """The chain on the states reached from ``start``, of which there may be no end.

        ``rule(state)`` gives a mapping from next states to rates or probabilities, or pairs, in
        which a next state may come twice.

        >>> spares = CTMC.from_rule(2, lambda k: {k - 1: "lam"} if k else {2: "mu"})
        >>> spares.states, spares.stationary[0]
        ((0, 1, 2), lambda/(lambda + 2*mu))
        """
        return cls._of(Exploration(start, rule, Weights(cls._discrete)))

    @property
    def states(self) -> tuple[State, ...]:
        """The states, in the order of the rows and columns of every matrix.

        >>> CTMC({("up", "down"): 1}).states
        ('up', 'down')
        """
        return tuple(self._space.table().states)

    def moves(self, state: State) -> dict[State, Any]:
        """The transitions out of a state, exactly, also for a countable chain.

        >>> CTMC.from_rule(0, lambda n: {n + 1: 0.1}).moves(7)
        {8: 1/10}
        """
        space = self._space
        if space.search is not None:
            return space.search.exact_row(state)
        row = space.near.exact_row(space.near.place(state))
        return {space.near.states[j]: x for j, x in row.items()}

    @cached_property
    def classes(self) -> tuple[CommunicatingClass, ...]:
        """The communicating classes: sets of states, each with ``recurrent`` and ``period``.

        >>> DTMC([[0, 1, 0], [0, 0, 1], [0, 1, 0]]).classes
        ({0} transient, {1, 2} recurrent, of period 2)
        """
        return classes_of(self._space.table())

    @cached_property
    def stationary(self) -> ByState:
        """The stationary law, if there is only one.

        >>> DTMC([["1 - p", "p"], ["q", "1 - q"]]).stationary[0]
        q/(p + q)
        """
        return long_run.stationary(self._space.solver)

    @cached_property
    def stationary_laws(self) -> tuple[ByState, ...]:
        """One law for each closed class. Every stationary law is a mixture of them.

        >>> [law[0] for law in DTMC([[1, 0], [0, 1]]).stationary_laws]
        [1, 0]
        """
        solver = self._space.solver
        return tuple(long_run.law(solver, number) for number in range(len(solver.closed)))

    def mean(self, reward: Any = None) -> Any:
        """The stationary mean of a function of the state, by default of the state itself.

        ``reward`` is a callable, a mapping or an expression in ``n``. A test gives a probability.

        >>> CTMC([[-1, 1], [3, -3]]).mean(lambda state: state == 1)
        1/4
        """
        return long_run.mean(self._space.solver, long_run.rewards(self._space.solver, reward))

    @cached_property
    def mean_return_time(self) -> ByState:
        """From each state, the mean time until the chain next enters it.

        >>> CTMC([[-1, 1], [3, -3]]).mean_return_time[0]
        4/3
        """
        return long_run.mean_return_time(self._space.solver)

    @cached_property
    def limit(self) -> sp.ImmutableMatrix:
        """The limit of the transition matrix. A periodic chain has none, and raises ``Unstable``.

        >>> DTMC([[0.5, 0.5], [0, 1]]).limit.tolist()
        [[0, 1], [0, 1]]
        """
        return as_matrix(long_run.limit(self._space.solver))

    def hitting_probability(self, targets: Any) -> ByState:
        """From each state, the probability of ever being in ``targets``.

        ``targets`` is a state, a list or set of states, or a test on a state.

        >>> DTMC([[1, 0, 0], ["1 - p", 0, "p"], [0, 0, 1]]).hitting_probability(2)[1]
        p
        """
        return self._hitting(targets).probability

    def mean_hitting_time(self, targets: Any) -> ByState:
        """The mean time to be in ``targets``: 0 from them, infinite if they may be missed.

        >>> DTMC([[1 - 1e-14, 1e-14], [0, 1]]).mean_hitting_time(1)[0]
        100000000000000
        """
        return self._hitting(targets).mean

    def hitting_time_variance(self, targets: Any) -> ByState:
        """The variance of the time to be in ``targets``.

        >>> DTMC([["1 - p", "p"], [0, 1]]).hitting_time_variance(1)[0]
        (1 - p)/p**2
        """
        return self._hitting(targets).variance

    def _hitting(self, targets: Any) -> Hitting:
        return Hitting(*self._space.up_to(self._space.targets(targets)))

    @cached_property
    def fundamental_matrix(self) -> sp.ImmutableMatrix:
        """If there are transient states, the mean time spent in each from each; else D + Π.

        >>> DTMC([[0.75, 0.25], [0, 1]]).fundamental_matrix
        Matrix([[4]])
        """
        return as_matrix(long_run.fundamental(self._space.solver))

    @cached_property
    def deviation_matrix(self) -> sp.ImmutableMatrix:
        """D, the sum over time of the transition matrix less its long-run average Π.

        >>> CTMC([[-1, 1], [1, -1]]).deviation_matrix.tolist()
        [[1/4, -1/4], [-1/4, 1/4]]
        """
        return as_matrix(self._space.solver.deviation)

    @cached_property
    def reversible(self) -> bool:
        """Whether detailed balance holds, whatever the values of the symbols.

        >>> CTMC({(0, 1): 1, (1, 2): 1, (2, 0): 1}).reversible
        False
        """
        return related.reversibility(self._space.solver).cycle is None

    @cached_property
    def reversed(self) -> Self:
        """The stationary chain with time running backwards.

        >>> CTMC({(0, 1): 1, (1, 2): 2, (2, 0): 3}).reversed.moves(0)
        {2: 1}
        """
        solver = self._space.solver
        return self._of(
            related.table_of(solver.table, related.reversed_rows(solver), self._discrete)
        )

    @cached_property
    def jump_chain(self) -> "DTMC":
        """The successive states, without the time spent in them.

        >>> CTMC({(0, 1): 1, (0, 2): 3}).jump_chain.moves(0)
        {1: 1/4, 2: 3/4}
        """
        return self._in_steps(related.jumps)

    def _in_steps(self, change: Callable[[State, related.Row], related.Row]) -> "DTMC":
        space = self._space
        if space.is_open:
            return DTMC.from_rule(space.near.states[0], lambda x: change(x, self.moves(x)))
        table = space.near
        rows = [change(x, self.moves(x)) for x in table.states]
        placed = [{table.index[x]: weight for x, weight in row.items()} for row in rows]
        return DTMC._of(related.table_of(table, placed, discrete=True))

    def derive(
        self, name: str = "stationary", *argument: Any, lang: str = "en", **keywords: Any
    ) -> Derivation:
        """The steps to any result of the chain, which takes the same arguments here.

        Also ``"balance"`` and ``"kolmogorov"``, the equations unsolved, and ``"foster"``, the
        condition under which a test function ``V`` proves positive recurrence.

        >>> queue = CTMC.from_rule(0, lambda n: {n + 1: "lam", n - 1: "mu" if n else 0})
        >>> queue.derive("foster", V="n").result
        lambda < mu
        """
        from qsym.processes.chains.derivations import derive

        question = read_question(name, argument, keywords, discrete=self._discrete, numeric=False)
        return derive(self, question, known_language(lang))

    def evaluate(self, name: str, *argument: Any, tolerance: float = 1e-10, **values: Any) -> Any:
        """A result in floats, with a number or an array for each symbol.

        A countable chain is truncated further and further, until the result has settled to within
        ``tolerance``. Hitting measures also take ``start``, and then give one number.

        >>> CTMC([["-lam", "lam"], ["mu", "-mu"]]).evaluate("stationary", lam=[1, 3], mu=1)[0]
        array([0.5 , 0.25])
        """
        from qsym.processes.chains.evaluation import evaluate

        question = read_question(name, argument, values, discrete=self._discrete, numeric=True)
        return evaluate(self._space, question, values, tolerance)

    def _description(self) -> list[Message]:
        space, table = self._space, self._space.near
        facts = [message("chains.discrete" if self._discrete else "chains.continuous")]
        if space.is_open:
            facts.append(
                message("chains.many_states", count=len(table), states=listed(table.states[:6]))
            )
        else:
            key = "chains.states" if len(table) > 1 else "chains.one_state"
            facts.append(message(key, count=len(table), states=listed(table.states)))
        if len(table) <= _MATRIX_DESCRIBED:
            matrix = equation(named("P" if self._discrete else "Q"), table.matrix())
            facts.append(message("chains.fact", fact=matrix))
        elif table.symbols:
            facts.append(message("chains.parameters", symbols=table.symbols[:20]))
        if space.unit:
            facts.append(message("chains.unit", unit=message(f"notation.unit_{space.unit.name}")))
        if conditions := list(dict.fromkeys(map(plain_condition, table.conditions[:6]))):
            facts.append(message("chains.assuming", conditions=conditions))
        return facts if space.is_open or len(table) > FIRST_LOOK else [*facts, self._structure()]

    def _structure(self) -> Message:
        first, *others = self.classes
        if not others:
            return message(
                f"chains.irreducible{'_periodic' * ((first.period or 1) > 1)}", period=first.period
            )
        if len(others) >= _CLASSES_DESCRIBED:
            closed = sum(x.recurrent for x in self.classes)
            return message("chains.many_classes", count=len(self.classes), closed=closed)
        return message("chains.classes", classes=[described(x) for x in self.classes])


class DTMC(Chain):
    """A Markov chain in discrete time.

    ``P`` is a transition matrix (lists, NumPy, SciPy sparse or SymPy), whose rows ``states`` may
    name, or a mapping ``{(from, to): probability}``.

    >>> DTMC([[0.9, 0.1], [0.5, 0.5]], states=["dry", "wet"]).stationary["dry"]
    5/6
    """

    _discrete = True

    def __init__(self, P: Any, states: Iterable[State] | None = None) -> None:
        self._fix(_space=Space(read_table(P, states, discrete=True)))

    @cached_property
    def matrix(self) -> Any:
        """The transition matrix.

        >>> DTMC({(0, 1): 1, (1, 1): 1}).matrix.tolist()
        [[0, 1], [0, 1]]
        """
        return self._space.solver.table.matrix()

    def transition(self, n: Any = None, *, start: State | None = None) -> Any:
        """The matrix of ``n`` steps, by default a symbol; with ``start``, the law from that state.

        >>> DTMC([[0.5, 0.5], [0, 1]]).transition()[0, 0]
        (1/2)**n
        """
        return Timing(self._space, Question("transition", "n", n, start)).result


class CTMC(Chain):
    """A Markov chain in continuous time.

    ``Q`` is a generator (lists, NumPy, SciPy sparse or SymPy), whose rows ``states`` may name, or
    a mapping ``{(from, to): rate}``.

    >>> CTMC({("up", "down"): "lam", ("down", "up"): "mu"}).stationary["up"]
    mu/(lambda + mu)
    """

    _discrete = False

    def __init__(self, Q: Any, states: Iterable[State] | None = None) -> None:
        self._fix(_space=Space(read_table(Q, states, discrete=False)))

    @cached_property
    def generator(self) -> Any:
        """The generator, with its diagonal.

        >>> CTMC({(0, 1): 2}).generator.tolist()
        [[-2, 2], [0, 0]]
        """
        return self._space.solver.table.matrix()

    def transition(self, t: Any = None, *, start: State | None = None) -> Any:
        """The matrix P(t), by default for a symbol; with ``start``, the law from that state.

        >>> CTMC({(0, 1): "mu"}).transition(start=0)[1]
        1 - exp(-mu*t)
        """
        return Timing(self._space, Question("transition", "t", t, start)).result

    def laplace(self, s: Any = None, *, start: State | None = None) -> Any:
        """The Laplace transform of ``transition``, which is rational whatever the spectrum.

        >>> CTMC({(0, 1): "mu"}).laplace()[0, 0]
        1/(mu + s)
        """
        return Timing(self._space, Question("laplace", "s", s, start)).result

    def uniformised(self, rate: Any = None) -> DTMC:
        """The chain seen at the ticks of a Poisson clock, by default just fast enough.

        >>> CTMC({(0, 1): "lam", (1, 0): "mu"}).uniformised().moves(0)[1]
        lambda/(lambda + mu)
        """
        return self._in_steps(related.uniformiser(self._clock(rate), self._space.weights))

    def _clock(self, rate: Any) -> sp.Expr:
        space = self._space
        if rate is None:
            if not space.ends_within(MOST_EXACT_STATES):
                raise InvalidModel("chains.needs_rate")
            return related.dominating_rate(space.solver.table)
        clock = space.weights.matched(read_quantity(rate, expect=-1).to(space.unit))
        if clock.has(sp.oo) or space.weights.sign(clock) is False:
            raise InvalidModel("derivation.not_positive", name="rate", given=str(rate)[:60])
        return clock
