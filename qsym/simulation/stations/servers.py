"""Who is served and when: one class for servers that take customers, one for a shared server."""

import math
from array import array
from collections import deque
from collections.abc import Callable
from heapq import heappop, heappush
from itertools import count
from typing import Any

import numpy as np

from qsym.simulation.path import present
from qsym.simulation.plan import Plan
from qsym.simulation.stations.station import Spells, Station


class Agenda:
    """The events to come. Each is a function to call with one argument."""

    def __init__(self) -> None:
        self.now = 0.0
        self.events: list[tuple[float, int, Callable[[Any], None], Any]] = []
        self._order = count()

    def after(self, delay: float, action: Callable[[Any], None], argument: Any = None) -> None:
        heappush(self.events, (self.now + delay, next(self._order), action, argument))


class Timesheet:
    """Spells as they begin and end. A customer has one open at most."""

    def __init__(self) -> None:
        self.open: dict[int, float] = {}
        self._closed = array("d")

    def close(self, who: int, now: float) -> float:
        since = self.open.pop(who)
        self._closed.extend((since, now, who))
        return now - since

    def spells(self, classes: Any) -> Spells:
        unfinished = [x for who, since in self.open.items() for x in (since, math.inf, who)]
        starts, stops, owners = np.append(self._closed, unfinished).reshape(-1, 3).T
        return Spells(starts, stops, classes[owners.astype(int)])


class Servers:
    """Customers are numbered in order of arrival. ``starts`` holds their first starts of service.

    ``done`` is called with each customer whose service ends.
    """

    def __init__(self, station: Station, plan: Plan, agenda: Agenda, done: Callable) -> None:
        self.station, self.agenda, self.done = station, agenda, done
        self.classes, self.starts, self.works = array("b"), array("d"), array("d")
        self.waiting: set[int] = set()
        self.broken = Timesheet()
        self._held = Timesheet()
        self._lines: list[Any] = [
            [] if station.discipline == "SIRO" else deque() for _ in station.shares
        ]
        self._interrupted: list[list[int]] = [[] for _ in station.shares]
        self._left: dict[int, float] = {}
        self._tickets: dict[int, object] = {}
        self._chance, self._clock = plan.uniforms("order"), plan.exponentials("breakdowns")
        self._repair = station.repair and plan.draws(station.repair, "repairs")

    def join(self, who: int) -> None:
        self.waiting.add(who)
        self._lines[self.classes[who]].append(who)

    def serve(self) -> None:
        """Start every service that can start."""
        while self.waiting:
            if len(self._tickets) < self.station.servers:
                self._start(self._next(len(self._lines)))
                continue
            if not self.station.preemptive:
                return
            weakest = max(self._tickets, key=lambda x: (self.classes[x], x))
            if (who := self._next(self.classes[weakest])) is None:
                return
            del self._tickets[weakest]
            self._left[weakest] -= self._held.close(weakest, self.agenda.now)
            self._interrupted[self.classes[weakest]].append(weakest)
            self.waiting.add(weakest)
            self._start(who)

    def _next(self, below: int) -> Any:
        """The first to be served among the classes before this one. Some have given up."""
        discipline = self.station.discipline
        for line, interrupted in zip(self._lines[:below], self._interrupted, strict=False):
            if interrupted:
                return interrupted.pop()
            while line:
                if discipline == "SIRO":
                    who = pop_at_random(line, self._chance())
                else:
                    who = line.popleft() if discipline == "FIFO" else line.pop()
                if who in self.waiting:
                    return who
        return None

    def _start(self, who: int) -> None:
        self.waiting.remove(who)
        self._held.open[who] = self.agenda.now
        self.starts[who] = min(self.starts[who], self.agenda.now)
        self._left.setdefault(who, self.works[who])
        self._work(who)

    def _work(self, who: int) -> None:
        left, ticket = max(self._left[who], 0.0), object()
        self._tickets[who] = ticket
        if self._repair and (until := self._clock() / self.station.breakdown_rate) < left:
            self._left[who] -= until
            self.agenda.after(until, self._break, who)
        else:
            self.agenda.after(left, self._finish, (who, ticket))

    def _break(self, who: int) -> None:
        self.broken.open[who] = self.agenda.now
        self.agenda.after(self._repair(), self._mend, who)

    def _mend(self, who: int) -> None:
        self.broken.close(who, self.agenda.now)
        self._work(who)

    def _finish(self, booked: tuple[int, object]) -> None:
        who, ticket = booked
        if self._tickets.get(who) is ticket:
            del self._tickets[who], self._left[who]
            self._held.close(who, self.agenda.now)
            self.done(who)

    def held(self, classes: Any) -> Spells:
        return self._held.spells(classes)


class SharedServers(Servers):
    """Processor sharing. ``_given`` is the service that a customer always there would have had."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._targets: list[tuple[float, int]] = []
        self._given = self._since = self._speed = 0.0
        self._ticket = 0

    def join(self, who: int) -> None:
        self.waiting.add(who)

    def serve(self) -> None:
        now = self.agenda.now
        self._given += (now - self._since) * self._speed
        self._since, self._ticket = now, self._ticket + 1
        for who in self.waiting:
            heappush(self._targets, (self._given + self.works[who], who))
            self._held.open[who] = now
            if len(self._targets) <= self.station.servers:
                self.starts[who] = now
        self.waiting.clear()
        if self._targets:
            self._speed = min(1, self.station.servers / len(self._targets))
            delay = max(self._targets[0][0] - self._given, 0) / self._speed
            self.agenda.after(delay, self._leave, self._ticket)

    def _leave(self, ticket: int) -> None:
        if ticket == self._ticket:
            _, who = heappop(self._targets)
            self._held.close(who, self.agenda.now)
            self.done(who)

    def held(self, classes: Any) -> Spells:
        sharing = present(*self._held.spells(classes)[:2], self.agenda.now)
        changes = np.diff(np.minimum(sharing.states, self.station.servers), prepend=0).astype(int)
        return Spells(*(np.repeat(sharing.times, np.maximum(x, 0)) for x in (changes, -changes)))


def pop_at_random(items: list[int], chance: float) -> int:
    place = int(chance * len(items))
    items[place], items[-1] = items[-1], items[place]
    return items.pop()
