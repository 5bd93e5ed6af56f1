"""What the methods for one server share: the load, the arrivals in a period, the restart."""

from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from qsym.algebra.ratios import Field
from qsym.algebra.symbols import s, z
from qsym.algebra.tidy import size
from qsym.derivation import equation, named
from qsym.errors import NoClosedForm
from qsym.queues.general_service import names
from qsym.queues.general_service.desk import ORDERS, Desk
from qsym.queues.general_service.forms import by_moments, factored
from qsym.queues.general_service.scene import Scene
from qsym.queues.general_service.series import SPARE_TERMS, polynomial, taylor, written
from qsym.queues.givens import Givens

KEY = "single_server."


class Server(Desk):
    """A cached property writes its steps the first time it is read."""

    def __init__(
        self, givens: Givens, scene: Scene, solve: Callable[[Mapping], Mapping], **options: Any
    ) -> None:
        super().__init__(
            givens,
            scene.laws,
            "single_server.witness",
            solve,
            domain=(scene.threshold <= scene.capacity,),
            **options,
        )
        self.scene, self.rate = scene, scene.arrival
        self.rho = self.board.abbreviate("rho rho_s", scene.load)
        self.size = sp.S.One if scene.batch is None else names.falling(1)
        self.flow, self.mean = self.rate * self.size, names.moment(scene.served, 1)
        self.load = equation(self.rho, self.flow * self.mean)
        self.rules[names.v_0] = lambda: names.transform("V")(self.pace(sp.S.Zero))
        self.rules[names.restart_mean] = lambda: self.restart_mean
        if "R" in scene.times:
            self.rules |= {names.moment("C", k): partial(self._completion, k) for k in ORDERS}

    def say(
        self, key: str, /, *chain: Any, over: Any = None, order: Any = None, **blanks: Any
    ) -> Any:
        """A step with one equation."""
        return self.write(KEY + key, equation(*chain, over=over, order=order), **blanks)

    def batch(self, point: Any) -> Any:
        if self.scene.batch is None:
            return point
        return self.with_transforms(names.Y(point)) if point == 0 else names.Y(point)

    def pace(self, point: Any) -> Any:
        """Arrivals in a time u have the generating function exp(−u × pace)."""
        return self.rate * (1 - self.batch(point))

    @cached_property
    def service(self) -> Any:
        """The transform of the time for which a customer holds the server."""
        if "R" in self.scene.times:
            C = names.transform("C")
            self.say(
                "breakdowns",
                C(s),
                self._interrupted(s),
                rate=self.scene.breakdown,
                C=sp.Symbol("C"),
                S=sp.Symbol("S"),
                R=sp.Symbol("R"),
            )
            lines = [equation(names.moment("C", k), self._completion(k)) for k in (1, 2)]
            self.write(KEY + "completion_moments", *lines)
        return names.transform(self.scene.served)

    def _interrupted(self, point: Any) -> Any:
        S, R = map(names.transform, "SR")
        return S(point + self.scene.breakdown * (1 - R(point)))

    def _completion(self, order: int) -> Any:
        expanded = self._in_moments(self._interrupted(s), s, order + 1)
        term = (-1) ** order * sp.factorial(order) * taylor(expanded, s, order + 1)[-1]
        return by_moments(term, [names.moment("S", order)])

    def with_transforms(self, expression: Any) -> Any:
        if "R" in self.scene.times:
            expression = expression.replace(names.transform("C"), self._interrupted)
        return super().with_transforms(expression)

    @cached_property
    def arrivals(self) -> Any:
        """The generating function of the arrivals during a service."""
        letter, formula = self.scene.served, self.service(self.pace(z))
        key = "arrivals" if self.scene.batch is None else "batch_arrivals"
        return self.say(
            key,
            names.A(z),
            names.discounted(letter)(self.pace(z)),
            formula,
            S=sp.Symbol(letter),
            mean=self.rate * named(letter),
            transform=self.service(s),
            Y=names.Y(z),
        )

    @cached_property
    def first_batch(self) -> Any:
        empty = self.batch(sp.S.Zero)
        return (self.batch(z) - empty) / (1 - empty)

    @cached_property
    def called(self) -> Any:
        """The generating function of the number present when the server is called back."""
        scene, v_0 = self.scene, names.v_0
        if scene.restarts_with_one:
            return z
        name, during = (names.Z_0 if "D" in scene.times else names.Z)(z), names.transform("V")
        if "V" in scene.times:
            blanks = {"nobody": equation(v_0, during(self.pace(sp.S.Zero))), "V": sp.Symbol("V")}
            if scene.repeats:
                return self.say(
                    "multiple", name, (during(self.pace(z)) - v_0) / (1 - v_0), **blanks
                )
            return self.say(
                "single", name, during(self.pace(z)) - v_0 * (1 - self.first_batch), **blanks
            )
        if scene.threshold != 1:
            return self.say("threshold", name, z**scene.threshold, count=scene.threshold)
        return z if scene.batch is None else self.say("first_batch", name, self.first_batch)

    @cached_property
    def restart(self) -> Any:
        """The same when service starts again."""
        if "D" not in self.scene.times:
            return self.called
        formula = self.called * names.transform("D")(self.pace(z))
        return self.say("setup", names.Z(z), formula, D=sp.Symbol("D"))

    @cached_property
    def restart_mean(self) -> Any:
        return factored(-self.near_one(self.restart, 2, in_load=False)[1])

    def near_one(self, expression: Any, count: int, in_load: bool = True) -> list[Any]:
        """The coefficients of the powers of 1 − z."""
        h = sp.Dummy()
        return self.expanded(expression.xreplace({z: 1 - h}), h, count, in_load=in_load)

    def expanded(self, expression: Any, x: Any, count: int, in_load: bool = True) -> list[Any]:
        """The series at 0 of a formula whose transforms are then read at 0, in their moments."""
        series = self._in_moments(expression, x, count + 1)
        return taylor(self.in_load(series) if in_load else series, x, count)

    def exact_term(self, expression: Any, order: int, highest: int) -> Any:
        """A coefficient of the series in s, in the data. It needs no moment past ``highest``."""
        return taylor(self.exact(self._in_moments(expression, s, highest)), s, order + 1)[-1]

    def _in_moments(self, expression: Any, x: Any, highest: int) -> Any:
        def series(e: Any) -> Any:
            is_batch = e.func == names.Y
            name = names.falling if is_batch else partial(names.moment, e.name.partition("^")[0])
            terms = [(-1) ** k * name(k) / sp.factorial(k) for k in range(1, highest + 1)]
            return polynomial([sp.S.One, *terms], 1 - e.args[0] if is_batch else e.args[0])

        return expression.replace(lambda e: isinstance(e, AppliedUndef) and e.has(x), series)

    def in_counts(self, expression: Any, count: int, any_law: bool = False) -> Any:
        """A formula in z and the data. A law left general is known by the arrivals that it sees."""
        if not self.exact(self.scene.threshold).is_Integer:
            raise NoClosedForm("transforms.threshold_needed")
        unknown = set(self.scene.times if any_law else self.open)
        unknown |= {"C"} if unknown & {"S", "R"} else set()
        for letter in sorted(unknown & names.COUNTS.keys()):
            terms = [names.count(letter, k) for k in range(count + SPARE_TERMS)]
            known = {names.transform(letter)(self.pace(z)): polynomial(terms, z)}
            expression = expression.xreplace(known)
        if "V" in unknown:
            self.rules.pop(names.v_0, None)
            self.board.formulas.pop(names.v_0, None)
        return self.exact(expression)

    def rational(self, formula: Any) -> Any:
        """In the data, and in lowest terms."""
        exact = self.exact(formula)
        return written(Field([exact])(exact))

    def readable(self, formula: Any) -> Any:
        """A term for each higher moment, with the mean in the place of the load where shorter."""
        higher = [names.moment(x, k) for x in "SCVD" for k in (2, 3, 4)]
        terms = sp.Add.make_args(by_moments(formula, [*higher, names.falling(2)]))

        def shorter(term: Any) -> Any:
            spelt = (
                self.load.rhs**k if x == self.rho else x**k
                for x, k in term.as_powers_dict().items()
            )
            return min(term, sp.Mul(*spelt), key=size)

        return sp.Add(*map(shorter, terms))

    def in_load(self, formula: Any) -> Any:
        return formula.xreplace({self.mean: self.rho / self.flow})
