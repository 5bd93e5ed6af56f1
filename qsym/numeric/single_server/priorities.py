"""Priority classes by their transforms: a wait is stretched by the more urgent arrivals in it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from qsym.numeric import laws
from qsym.numeric.single_server import busy
from qsym.numeric.single_server.durations import Atoms, Duration, convolved, merged
from qsym.numeric.single_server.station import Station
from qsym.numeric.single_server.times import Time

Classes = Sequence[tuple[float, laws.FloatLaw]]


def _together(classes: Classes) -> Station:
    total = sum(rate for rate, _ in classes)
    service = Duration(laws.Mixture([x / total for x, _ in classes], [law for _, law in classes]))
    return Station(total, service, service.mean)


class _Measures:
    rate: float
    station: Station
    p_block = p_abandon = 0.0

    def time(self, name: str) -> Any:
        raise NotImplementedError

    @cached_property
    def Wq(self) -> float:
        return float(self.time("wait").moment(1))

    @cached_property
    def W(self) -> float:
        return float(self.time("sojourn").moment(1))

    @property
    def Lq(self) -> float:
        return self.rate * self.Wq

    @property
    def L(self) -> float:
        return self.rate * self.W

    @property
    def throughput(self) -> float:
        return self.rate


class OneClass(_Measures):
    """With pre-emption, the wait is all the time spent outside the server."""

    def __init__(self, classes: Classes, index: int, preempts: bool) -> None:
        self.rate, self.service = classes[index][0], Duration(classes[index][1])
        felt = classes[: index + 1] if preempts else classes
        self.station, self._preempts = _together(felt), preempts
        self._above, self._below = (
            _together(x) if x else None for x in (felt[:index], felt[index + 1 :])
        )
        self.utilization, self.p_wait = self.rate * self.service.mean, self.station.load

    def _transform(self, name: str, s: Any) -> Any:
        above, below = self._above, self._below
        stretched = s + above.rate * busy.descent(above, s) if above else s
        start = (1 - self.station.load) * stretched
        if below:
            start = start + below.rate * below.service.drop(stretched)
        wait = start / (s - self.rate * self.service.drop(stretched))
        after = stretched if self._preempts else s
        if name == "sojourn":
            return wait * (1 - self.service.drop(after))
        return wait * (1 - self.service.drop(after - s)) if self._preempts and above else wait

    def _atoms(self, name: str) -> Atoms:
        """Those of a customer who finds the server free and is not interrupted."""
        free = 1 - self.station.load
        rate = self._above.rate if self._preempts and self._above else 0.0
        if name == "wait":
            return {0.0: free * float(1 - self.service.drop(rate))}
        return {
            x: free * mass * laws.Poisson(rate * x).mass(0)
            for x, mass in self.service.atoms.items()
        }

    def time(self, name: str) -> Any:
        return Time(lambda s: self._transform(name, s), lambda: self._atoms(name), self.station)


class AllClasses(_Measures):
    def __init__(self, classes: Classes, preempts: bool) -> None:
        self.classes = [OneClass(classes, k, preempts) for k in range(len(classes))]
        self.station = _together(classes)
        self.rate, self.utilization = self.station.rate, self.station.load
        self.p_wait = sum(x.rate * x.p_wait for x in self.classes) / self.rate

    def time(self, name: str) -> Any:
        parts = [(x.rate / self.rate, x.time(name)) for x in self.classes]

        def atoms() -> Atoms:
            found: Atoms = {}
            for share, part in parts:
                found = merged(found, convolved(part.atoms(), {0.0: share}))
            return found

        return Time(lambda s: sum(w * part.transform(s) for w, part in parts), atoms, self.station)
