"""How a derivation names what it says of a random variable."""

from collections.abc import Callable
from typing import Any

from qsym.derivation import named


class Variable:
    """The quantities of the variable written ``letter``: E[X], P(X > t), X*(s)."""

    def __init__(self, letter: str) -> None:
        self.letter, self.itself = letter, named(letter)
        index = letter.partition("_")[2] or letter
        self.mean, self.variance = named(f"E[{letter}]"), named(f"Var({letter})")
        self.power, self.laplace = named(f"E[{letter}^#]"), named(f"{letter}^*(#)")
        self.survival, self.cdf = named(f"P({letter} > #)"), named(f"P({letter} <= #)")
        self.density, self.quantile = named(f"f_{index}(#)"), named(f"q_{index}(#)")
        self.p, self.pgf = named(f"P({letter} = #)"), named(f"G_{index}(#)")

    def moment(self, order: Any) -> Any:
        return self.mean if order == 1 else self.power(order)

    def of(self, subject: str, *arguments: Any) -> Any:
        found = getattr(self, subject)
        return found(*arguments) if arguments else found

    def witnessed(self, law: Any) -> dict[Any, Callable[..., Any]]:
        """The value of each quantity, by a law in floats."""
        return {
            self.mean: lambda: law.moment(1),
            self.variance: law.variance,
            self.power: law.moment,
            self.laplace: law.laplace,
            self.survival: law.survival,
            self.cdf: law.cdf,
            self.density: law.density,
            self.quantile: law.quantile,
            self.p: law.mass,
            self.pgf: lambda z: law.expectation(lambda n: z**n),
        }


X = Variable("X")


def numbered(index: int) -> Variable:
    return Variable(f"X_{index}")
