"""The public birth-death model."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import n, name_of, t, z
from qsym.algebra.tidy import tidy
from qsym.derivation import Board, Data, Derivation, Model, Witness, equation, worded
from qsym.derivation.equation import Equation
from qsym.derivation.parameters import Parameters, read_order
from qsym.derivation.sweep import float_or_array, swept
from qsym.errors import InvalidModel, NoClosedForm, Unstable
from qsym.laws.law import Law
from qsym.processes.birth_death import generator, transient
from qsym.processes.birth_death import quantities as named
from qsym.processes.birth_death.classification import (
    Classification,
    Criteria,
    write_classification,
    write_stability,
)
from qsym.processes.birth_death.equilibrium import Equilibrium
from qsym.processes.birth_death.floats import FloatRates
from qsym.processes.birth_death.passage import Passage
from qsym.processes.birth_death.rates import read_rates
from qsym.processes.birth_death.states import probability_of
from qsym.wording import Message, message

_STATIONARY = ("p", "pgf", "L", "variance", "moment", "throughput", "W")
_STRUCTURAL = ("generator", "kolmogorov", "balance", "stability", "classification")


class BirthDeath(Model):
    """A process on 0, 1, 2, … that goes up at rate ``birth`` and down at rate ``death``.

    Each rate is an expression in ``n``, text, or a list: λ₀, λ₁, … and μ₁, μ₂, …. The process
    stops at ``capacity``, or else at the first state whose birth rate is 0.

    >>> from qsym.symbols import lam, mu, n
    >>> discouraged = BirthDeath(lam / (n + 1), mu)
    >>> discouraged.L, discouraged.classification
    (lambda/mu, 'positive recurrent')
    """

    _rates: Any
    _parameters: Parameters

    def __init__(self, birth: Any, death: Any, capacity: Any = None) -> None:
        parameters = Parameters()
        self._fix(_rates=read_rates(birth, death, capacity, parameters), _parameters=parameters)

    def p(self, state: Any = n) -> Any:
        """The stationary probability of a state."""
        return probability_of(self._law, state, self._theirs(self._rates.top))

    @cached_property
    def _law(self) -> Any:
        return self.derive("p").result

    @cached_property
    def L(self) -> Any:
        """The stationary mean."""
        return self.derive("L").result

    @cached_property
    def variance(self) -> Any:
        return self.derive("variance").result

    def moment(self, order: int) -> Any:
        return self.derive("moment", order=order).result

    @cached_property
    def pgf(self) -> Any:
        """The generating function of the stationary law, in ``z``."""
        return self.derive("pgf").result

    @cached_property
    def throughput(self) -> Any:
        """The mean rate of births, which is also that of deaths."""
        return self.derive("throughput").result

    @cached_property
    def W(self) -> Any:
        """The mean time from a birth to the matching death."""
        return self.derive("W").result

    @cached_property
    def stability(self) -> Any:
        """The condition for a stationary law to exist."""
        return self._theirs(self._criteria.stable)

    @cached_property
    def classification(self) -> Classification:
        """``"positive recurrent"``, ``"null recurrent"``, ``"transient"`` or ``"explosive"``.

        If that depends on symbols, ``classification.cases`` maps each kind to its condition.
        """
        return self.derive("classification").result

    def passage_time(self, start: Any, target: Any) -> Law:
        """The law of the time that the process takes from one state to first reach another.

        >>> BirthDeath(1, 3).passage_time(4, 0).mean
        2
        """
        return Passage(self._rates, self._their_symbols, start, target)

    def transient(self, n: Any = n, t: Any = t, start: Any = 0) -> Any:
        """The probability of state ``n`` at time ``t``, from state ``start``.

        >>> BirthDeath("lam", 0).transient(2)
        lambda**2*t**2*exp(-lambda*t)/2
        """
        return self.derive("transient", n=n, t=t, start=start).result

    @property
    def _their_symbols(self) -> dict[Any, Any]:
        return {x: self._theirs(x) for x in sorted(self._parameters.symbols, key=name_of)}

    def derive(
        self, measure: str = "L", *, lang: str = "en", order: int = 2, **arguments: Any
    ) -> Derivation:
        """The steps to a measure, or to the generator and the equations unsolved.

        ``order`` is that of the ``"moment"``. ``"transient"`` takes the arguments of that method.
        """
        _known(measure, (*_STATIONARY, *_STRUCTURAL, "transient"))
        if strangers := arguments.keys() - (
            {"n", "t", "start"} if measure == "transient" else set()
        ):
            raise InvalidModel("laws.extra_argument", name=measure, given=min(strangers))
        if measure == "transient":
            return transient.derive(self._rates, self._their_symbols, lang, **arguments)
        data = Data(originals=self._parameters.originals, lang=lang)
        symbols = tuple(self._parameters.symbols)
        witness = Witness(message("birth_death.witness"), symbols, self._testify)
        subject = message(f"birth_death.subject_{measure}", order=order)
        title = message("derivation.title", model=message("birth_death.name"), subject=subject)
        if measure in (*_STATIONARY, "balance"):
            self._require_steady_state()
        if measure in _STRUCTURAL:
            return self._structure(measure, Board(replace(witness, points=8), data), title)
        board = Board(witness, data)
        quantity, formula = _stationary(Equilibrium(board, self._rates), measure, read_order(order))
        over = (n, 0, self._rates.top) if measure == "p" else None
        return board.conclude(title, quantity, formula, over=over)

    def evaluate(self, measure: str, **values: Any) -> Any:
        """A float, or an array if a value is one. ``p`` takes ``n``, ``pgf`` takes ``z``, and
        ``moment`` takes ``order``.

        >>> BirthDeath("lam", "n*mu").evaluate("L", lam=[1, 3], mu=2).round(9).tolist()
        [0.5, 1.5]
        """
        _known(measure, (*_STATIONARY, "transient"))
        if measure == "transient":
            return transient.evaluate(self._rates, self._parameters.symbols, values)
        self._require_steady_state()
        at = {"p": n, "pgf": z, "moment": sp.Symbol("order", integer=True)}.get(measure)
        arrays = swept(values, self._parameters.symbols | ({at} - {None}))
        return float_or_array(
            self._floats.evaluate(measure, arrays, arrays[name_of(at)] if at else 0)
        )

    @cached_property
    def _criteria(self) -> Criteria:
        if self._rates.top == 0:
            raise InvalidModel("birth_death.absorbing")
        if any(x.term == 0 or x.term.xreplace({n: x.low}) == 0 for x in self._rates.deaths) and (
            self._rates.top is not sp.oo or any(x.term != 0 for x in self._rates.deaths)
        ):
            raise InvalidModel("birth_death.reducible")
        return Criteria(self._rates)

    @cached_property
    def _floats(self) -> FloatRates:
        return FloatRates(self._rates, self._parameters.symbols)

    def _theirs(self, result: Any) -> Any:
        return Data(originals=self._parameters.originals).theirs(result)

    def _testify(self, point: Mapping[Any, Any]) -> dict[Any, Any]:
        chain = self._floats.chain(point)
        corner = generator.shown_states(self._rates)
        return named.testify(chain) | {named.Q: lambda: chain.generator(corner)}

    def _require_steady_state(self) -> None:
        try:
            if self._criteria.stable is sp.false:
                raise Unstable(
                    "birth_death.unstable", kind=worded(_kinds(self._criteria.classification()))
                )
        except NoClosedForm:
            return

    def _structure(self, measure: str, board: Board, title: Message) -> Derivation:
        generator.write_rates(board, self._rates)
        if measure == "generator":
            return board.conclude(title, named.Q, generator.write_generator(board, self._rates))
        if measure == "stability":
            return board.conclude(title, named.stable, write_stability(board, self._criteria))
        if measure == "classification":
            return _classified(board, title, write_classification(board, self._criteria))
        lines = generator.write_kolmogorov(board, self._rates)
        if measure == "balance":
            lines = generator.write_balance(board, self._rates)
        result = sp.Tuple(*(sp.Eq(x.lhs, x.rhs, evaluate=False) for x in lines))

        def claims(found: Any) -> tuple[Equation, ...]:
            pairs = zip(board.data.own(found), lines, strict=True)
            return tuple(equation(*x.args, over=line.over) for x, line in pairs)

        return board.close(title, result, conclusion=tuple(lines), claims=claims)

    def _description(self) -> list[Message]:
        rates = self._rates
        facts = [message("birth_death.name")]
        for key, name, pieces in (
            ("births", named.birth, rates.births),
            ("deaths", named.death, rates.deaths),
        ):
            facts.append(message(f"birth_death.{key}", rate=equation(name(n), pieces.expression())))
        facts.append(message("birth_death.capacity", capacity=rates.top))
        try:
            return [*facts, _kinds(self._criteria.classification())]
        except (NoClosedForm, InvalidModel):
            return facts


def _known(measure: str, measures: tuple[str, ...]) -> None:
    if measure not in measures:
        raise InvalidModel(
            "derivation.unknown_subject", name=repr(measure)[:60], known=", ".join(measures)
        )


def _stationary(law: Equilibrium, measure: str, order: int) -> tuple[Any, Any]:
    def throughput() -> Any:
        value = law.average(law.rates.births)
        series = sp.Sum(named.birth(n) * named.pi(n), (n, 0, law.top))
        law.board.write("birth_death.throughput", equation(named.admitted, series, value))
        return law.known(named.admitted, value)

    def sojourn() -> Any:
        line = equation(
            named.W, named.L / named.admitted, law.shortened(tidy(law.mean / throughput()))
        )
        return law.board.write("birth_death.sojourn", line, theorem="theorems.little")

    def variance() -> Any:
        mean = law.mean
        line = equation(named.variance, named.moment(2) - named.L**2, tidy(law.moment(2) - mean**2))
        return law.board.write("birth_death.variance", line)

    methods: dict[str, tuple[Any, Callable[[], Any]]] = {
        "p": (named.pi(n), lambda: law.law),
        "pgf": (named.G(z), lambda: law.pgf),
        "L": (named.L, lambda: law.mean),
        "variance": (named.variance, variance),
        "moment": (named.moment(order), lambda: law.moment(order)),
        "throughput": (named.admitted, throughput),
        "W": (named.W, sojourn),
    }
    quantity, method = methods[measure]
    return quantity, method()


def _kinds(classification: Classification) -> Message:
    names = {
        kind: message(f"birth_death.{kind.replace(' ', '_')}") for kind in classification.cases
    }
    if len(names) == 1:
        return message("birth_death.is", cases=list(names.values()))
    cases = [
        message("birth_death.case", kind=names[x], when=y) for x, y in classification.cases.items()
    ]
    return message("birth_death.is", cases=cases)


def _classified(board: Board, title: Message, found: Classification) -> Derivation:
    def claims(result: Classification) -> tuple[Equation, ...]:
        cases = {kind: board.data.own(when) for kind, when in result.cases.items()}
        return tuple(
            equation(name, "⟺", cases.get(kind, sp.false)) for kind, name in named.KINDS.items()
        )

    theirs = Classification({kind: board.data.theirs(when) for kind, when in found.cases.items()})
    return board.close(title, theirs, conclusion=(), claims=claims, verdict=_kinds(found))
