"""The busy period, and the wait under LIFO, which is made of busy periods."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from qsym.errors import NoClosedForm
from qsym.numeric import laws
from qsym.numeric.single_server.chain import Chain, masses_of, padded
from qsym.numeric.single_server.durations import Atoms, convolved
from qsym.numeric.single_server.jets import Jet
from qsym.numeric.single_server.station import Station
from qsym.numeric.single_server.times import Time


def descent(station: Station, s: Any) -> Any:
    """1 − the transform of the time to serve one customer and all who come meanwhile."""

    def step(gap: Any) -> Any:
        return station.service.drop(s + station.pace(gap))

    if isinstance(s, Jet):
        gap = s * 0
        for _ in s.terms:
            gap = gap + (step(gap) - gap) / (1 - station.load)
        return gap
    gap = step(np.ones_like(s))
    for _ in range(200):
        # Aitken's extrapolation, kept only inside the disc in which the root is the only one.
        once = step(gap)
        twice = step(once)
        if np.all(abs(twice - once) <= 2e-16 * abs(once)):
            break
        with np.errstate(all="ignore"):
            better = twice - (twice - once) ** 2 / (twice - 2 * once + gap)
        gap, before = np.where(abs(1 - better) <= 1, better, twice), gap
        if np.all(abs(gap - before) <= 1e-15 * abs(gap) / (1 - station.load)):
            return gap
    return twice


def unlimited(station: Station) -> laws.FloatLaw:
    def transform(s: Any) -> Any:
        return 1 - station.restart(descent(station, s))

    if isinstance(station.service.law, laws.Constant) and len(station.sizes) == 1:
        return _WholeServices(transform, dict, station)

    def atoms() -> Atoms:
        if not station.service.atoms:
            return {}
        return _atoms_of_descents(station, masses_of(Chain(station, 2).restart))

    return Time(transform, atoms, station)


def _atoms_of_descents(station: Station, first: Any) -> Atoms:
    """By the ballot theorem, n services that last u in all end a period begun by j customers
    with j/n times the probability of n − j arrivals in u.
    """
    found: Atoms = {}
    lengths, most = {0.0: 1.0}, 60
    sizes = padded(masses_of(np.append(station.sizes, 0)), most)
    powers = [np.eye(most)[0]]
    for _ in range(most - 1):
        powers.append(np.convolve(powers[-1], sizes)[:most])
    for n in range(1, most):
        lengths = convolved(lengths, station.service.atoms)
        for u, mass in lengths.items():
            arrivals = _poisson(np.arange(most), station.rate * u) @ np.array(powers)
            weights = np.arange(n + 1) * padded(first, n + 1) / n
            found[u] = found.get(u, 0.0) + mass * weights @ arrivals[n::-1]
    return convolved(found, {0.0: 1.0})


def _poisson(k: Any, mean: Any) -> Any:
    return np.exp(special.xlogy(k, mean) - mean - special.gammaln(k + 1))


class _WholeServices(Time):
    """A busy period of constant services, whose number has a law given by the ballot theorem."""

    def _ended_by(self, count: int) -> Any:
        n, total = np.arange(1, count + 1), np.zeros(count)
        for j, mass in enumerate(self._first[: count + 1]):
            if mass > 1e-18:
                later = n[j - 1 :]
                total[j - 1 :] += mass * j / later * _poisson(later - j, self._station.load * later)
        return np.cumsum(total)

    @cached_property
    def _first(self) -> Any:
        return masses_of(Chain(self._station, 2).restart)

    def survival(self, t: float) -> float:
        services = t / self._station.service.mean * (1 + 1e-12)
        if services > 1e5:
            return super().survival(t)
        return max(1 - float(self._ended_by(int(services))[-1]), 0.0) if services >= 1 else 1.0

    def quantile(self, p: float) -> float:
        for count in (100, 100_000) if 0 < p < 1 else ():
            if (ended := self._ended_by(count))[-1] >= p:
                return float(np.searchsorted(ended, p) + 1) * self._station.service.mean
        return super().quantile(p)


def last_first(station: Station) -> Time:
    """The wait under LIFO: the rest of a service, prolonged by all who come later."""

    def transform(s: Any) -> Any:
        gap = descent(station, s)
        return 1 - station.load + station.rate * gap / (s + station.rate * gap)

    return Time(transform, lambda: {0.0: 1 - station.load}, station)


class _MeanOnly(laws.FloatLaw):
    def __init__(self, mean: float) -> None:
        self._mean = mean

    def moment(self, order: float) -> float:
        return self._mean**order if order <= 1 else self.survival(order)

    def survival(self, t: float) -> float:
        raise NoClosedForm("transforms.busy_mean_only")

    laplace = quantile = survival  # type: ignore[assignment]


def limited(chain: Chain) -> laws.FloatLaw:
    return _MeanOnly(chain.station.service.mean / chain.departures[0])
