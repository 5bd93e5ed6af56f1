"""What follows from the law of the wait and from the tails of the number present."""

import itertools

from qsym.numeric.laws import FloatLaw


class Solution:
    """A subclass sets the laws, and supplies the two tails for counts of 1 or more."""

    rate: float
    load: float
    wait: FloatLaw
    sojourn: FloatLaw

    def at_least(self, count: int) -> float:
        """The share of time with that many customers present, or more."""
        raise NotImplementedError

    def finds_at_least(self, count: int) -> float:
        """The share of arrivals that find that many, or more."""
        raise NotImplementedError

    def p(self, count: int) -> float:
        if count <= 0:
            return (1 - self.load) * (count == 0)
        return max(self.at_least(count) - self.at_least(count + 1), 0.0)

    def p_arrival(self, count: int) -> float:
        if count <= 0:
            return (1 - self.finds_at_least(1)) * (count == 0)
        return max(self.finds_at_least(count) - self.finds_at_least(count + 1), 0.0)

    def pgf(self, z: float) -> float:
        terms = (self.at_least(k + 1) * z**k for k in itertools.count())
        counted = itertools.takewhile(lambda x: abs(x) > 1e-13, terms)
        return 1.0 if z == 1 else 1 - (1 - z) * sum(counted)

    def mean_busy_period(self) -> float:
        """One arrival in each busy period finds the system empty."""
        return self.load / (self.rate * self.p_arrival(0))

    def measure(self, name: str) -> float:
        if name == "p_wait":
            return self.finds_at_least(1)
        time = (self.wait if name.endswith("q") else self.sojourn).moment(1)
        return time * self.rate if name.startswith("L") else time
