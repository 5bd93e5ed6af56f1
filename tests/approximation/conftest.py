import pytest

import qsym
from qsym import laws


@pytest.fixture(scope="session")
def retrial_chain():
    """M/M/c with retrials, as a user would write it."""

    def build(servers, arrival, retrial):
        def rule(state):
            busy, orbit = state
            if busy == servers:
                return {(busy - 1, orbit): busy, (busy, orbit + 1): arrival}
            return {
                (busy - 1, orbit): busy,
                (busy + 1, orbit): arrival,
                (busy + 1, orbit - 1): orbit * retrial,
            }

        return qsym.CTMC.from_rule((0, 0), rule)

    return build


@pytest.fixture(scope="session")
def thesis_queue():
    """The M/H₂/1 queue of the thesis on vacations."""

    def build(arrival, **others):
        service = laws.HyperExponential([0.5, 0.5], [2, 3])
        return qsym.queue("M/G/1", arrival_rate=arrival, service_time=service, **others)

    return build


@pytest.fixture(scope="session")
def walk():
    return lambda up: qsym.DTMC.from_rule(0, lambda n: {n + 1: up, max(n - 1, 0): 1 - up})
