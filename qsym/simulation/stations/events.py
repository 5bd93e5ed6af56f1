"""A station followed event by event, for when a later arrival can change a customer's fate."""

import math
from array import array
from bisect import bisect
from heapq import heappop
from itertools import accumulate, count
from typing import Any

import numpy as np

from qsym.simulation.plan import CHUNK, Plan
from qsym.simulation.stations.recursions import TIE
from qsym.simulation.stations.servers import (
    Agenda,
    Servers,
    SharedServers,
    Timesheet,
    pop_at_random,
)
from qsym.simulation.stations.station import ABANDONED, BLOCKED, SERVED, Log, Station

_ON, _OFF, _AWAY = range(3)


def by_events(station: Station, plan: Plan) -> Log:
    system = _System(station, plan)
    system.run()
    return system.log()


class _System:
    """Arrivals, the orbit, and the pauses of the servers. ``inside`` leaves out the orbit."""

    def __init__(self, station: Station, plan: Plan) -> None:
        self.station, self.plan, self.agenda = station, plan, Agenda()
        kind = SharedServers if station.discipline == "PS" else Servers
        self.servers = kind(station, plan, self.agenda, self._served)
        self.arrivals, self.departures, self.fates = array("d"), array("d"), array("b")
        self.inside, self.mode = 0, _ON
        self.orbit: list[int] = []
        self.orbiting = Timesheet()
        self._total = plan.count + station.initial
        self._bounds = list(accumulate(station.shares))[:-1]
        self._class, self._chance = plan.uniforms("classes"), plan.uniforms("orbit")
        self._services = [
            plan.draws(law, f"services{k or ''}") for k, law in enumerate(station.services)
        ]
        self._gap = plan.draws(station.gap, "arrivals")
        self._batch, self._patience, self._vacation, self._setup = (
            (law := getattr(station, role)) and plan.draws(law, role)
            for role in ("batch", "patience", "vacation", "setup")
        )

    def run(self) -> None:
        station, plan, agenda = self.station, self.plan, self.agenda
        clock, events = plan.exponentials("retrials"), agenda.events
        self._begin()
        for turn in count(1):
            if len(self.arrivals) >= self._total:
                return
            # The orbit has no memory, so its next move can be drawn afresh after each event.
            rate = len(self.orbit) * sum(self._orbit_rates()) if self.orbit else 0
            retrial = agenda.now + clock() / rate if rate else math.inf
            time = events[0][0] if events else math.inf
            if min(time, retrial) > plan.duration * TIE or min(time, retrial) == math.inf:
                agenda.now = plan.duration if plan.duration < math.inf else agenda.now
                return
            if retrial < time:
                agenda.now = retrial
                self._leave_orbit()
            else:
                agenda.now, _, action, argument = heappop(events)
                action(argument)
            if not turn % CHUNK:
                plan.foresee(turn / 10)
                plan.report(len(self.arrivals) - station.initial, agenda.now)

    def _begin(self) -> None:
        station = self.station
        for _ in range(station.initial):
            self._enter(self._newcomer(), joins=1)
        self.servers.serve()
        if not station.initial:
            self._pause()
        closed = station.population < math.inf
        for _ in range(int(station.population) - station.initial if closed else 1):
            self.agenda.after(self._gap(), self._arrive)

    def _arrive(self, _: None) -> None:
        events, now = self.agenda.events, self.agenda.now
        while events and events[0][0] <= now * TIE and events[0][2] != self._arrive:
            _time, _order, action, argument = heappop(events)
            action(argument)
        joins = self.station.orbit.joins if self.station.orbit else 0
        size = min(self._batch() if self._batch else 1, self._total - len(self.arrivals))
        for _rank in range(int(size)):
            self._enter(self._newcomer(), joins)
        if self.station.population == math.inf:
            self.agenda.after(self._gap(), self._arrive)
        self._wake()

    def _newcomer(self) -> int:
        rank, servers = bisect(self._bounds, self._class()) if self._bounds else 0, self.servers
        self.arrivals.append(self.agenda.now)
        self.departures.append(math.inf)
        self.fates.append(SERVED)
        servers.classes.append(rank)
        servers.starts.append(math.inf)
        servers.works.append(self._services[rank]())
        return len(self.arrivals) - 1

    def _enter(self, who: int, joins: float) -> None:
        orbit = self.station.orbit
        if self.inside < self.station.capacity:
            self.inside += 1
            self.servers.join(who)
            if self._patience:
                self.agenda.after(self._patience(), self._give_up, who)
        elif orbit and len(self.orbit) < orbit.capacity and self._chance() < joins:
            self.orbit.append(who)
            self.orbiting.open[who] = self.agenda.now
        else:
            self._leave(who, BLOCKED)

    def _orbit_rates(self) -> tuple[float, float]:
        """At which each one gets in, and gives up. A retrial that changes nothing is left out."""
        orbit: Any = self.station.orbit
        if self.inside < self.station.capacity:
            return orbit.rate, orbit.impatience
        return 0.0, orbit.rate * (1 - orbit.stays) + orbit.impatience

    def _leave_orbit(self) -> None:
        who, (entering, quitting) = pop_at_random(self.orbit, self._chance()), self._orbit_rates()
        self.orbiting.close(who, self.agenda.now)
        if self._chance() * (entering + quitting) < entering:
            self._enter(who, joins=0)
            self._wake()
        else:
            self._leave(who, ABANDONED)

    def _give_up(self, who: int) -> None:
        if self.servers.starts[who] == math.inf:
            self.servers.waiting.remove(who)
            self.inside -= 1
            self._leave(who, ABANDONED)

    def _served(self, who: int) -> None:
        self.inside -= 1
        self._leave(who, SERVED)
        self.servers.serve()
        if not self.inside:
            self._pause()

    def _leave(self, who: int, fate: int) -> None:
        self.departures[who], self.fates[who] = self.agenda.now, fate
        if self.station.population < math.inf:
            self.agenda.after(self._gap(), self._arrive)

    def _pause(self) -> None:
        self.mode = _AWAY if self._vacation else _OFF
        if self._vacation:
            self.agenda.after(self._vacation(), self._come_back)

    def _come_back(self, _: None) -> None:
        if self.station.repeats_vacations and not self.inside:
            self._pause()
        else:
            self.mode = _OFF
            self._wake()

    def _wake(self) -> None:
        if self.mode == _OFF and self.inside >= self.station.threshold:
            self.mode = _AWAY if self._setup else _ON
            if self._setup:
                self.agenda.after(self._setup(), self._switch_on)
        if self.mode == _ON:
            self.servers.serve()

    def _switch_on(self, _: None) -> None:
        self.mode = _ON
        self.servers.serve()

    def log(self) -> Log:
        station, servers = self.station, self.servers
        arrivals, departures = np.array(self.arrivals), np.array(self.departures)
        starts, fates = np.array(servers.starts), np.array(self.fates)
        classes = np.array(servers.classes)
        waits = np.minimum(starts, departures) - arrivals
        if station.preemptive or station.discipline == "PS":
            lost = departures - arrivals - np.array(servers.works) * (fates == SERVED)
            waits = np.where(lost > 1e-12 * departures, lost, 0)
        return Log(
            min(self.agenda.now, self.plan.duration),
            arrivals,
            departures,
            waits,
            fates,
            starts > arrivals,
            servers.held(classes),
            servers.broken.spells(classes) if station.repair else None,
            self.orbiting.spells(classes) if station.orbit else None,
            classes,
        )
