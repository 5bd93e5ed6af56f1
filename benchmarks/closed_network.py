"""Time a closed network of 50 stations and 1,000 customers against two textbook algorithms.

    python benchmarks/closed_network.py

The routing is dense, and given in floats. One station is a delay station, and the others have 1 to
16 servers. qsym's time includes reading the network, and gives the mean at every station. The
peers give the throughput only. Times are CPU times, the best of three.
"""

import math
import sys
import time

import numpy as np
from scipy.special import logsumexp

from qsym import ClosedNetwork

STATIONS, CUSTOMERS, SECONDS = 50, 1000, 1.0


def busy_servers(servers):
    return np.minimum(np.arange(1, CUSTOMERS + 1), servers[:, None])


def buzen_in_logarithms(demands, servers):
    steps = np.log(demands[:, None] / busy_servers(servers))
    constants, *others = np.pad(steps.cumsum(axis=1), ((0, 0), (1, 0)))
    lag = np.subtract.outer(np.arange(CUSTOMERS + 1), np.arange(CUSTOMERS + 1))
    for weights in others:
        constants = logsumexp(np.where(lag >= 0, weights[lag] + constants, -np.inf), axis=1)
    return math.exp(constants[-2] - constants[-1])


def load_dependent_mva(demands, servers):
    laws, times = np.ones((STATIONS, 1)), demands[:, None] / busy_servers(servers)
    for count in range(1, CUSTOMERS + 1):
        above = times[:, :count] * laws
        rate = count / (above * np.arange(1, count + 1)).sum()
        laws = np.column_stack([1 - rate * above.sum(axis=1), rate * above])
    return rate


def timed(function):
    runs = []
    for _ in range(3):
        start = time.process_time()
        result = function()
        runs.append(time.process_time() - start)
    return min(runs), result


def main():
    draw = np.random.default_rng(0)
    routing = draw.random((STATIONS, STATIONS))
    routing /= routing.sum(axis=1, keepdims=True)
    servers = np.append(np.inf, draw.integers(1, 17, STATIONS - 1))
    rates = draw.uniform(1, 1.2, STATIONS) / np.minimum(servers, 100)

    def build():
        return ClosedNetwork(CUSTOMERS, rates, routing, servers=servers)

    network = build()
    demands, throughput = network.evaluate("demands"), network.evaluate("system_throughput")
    whole, _ = timed(lambda: build().evaluate("L"))
    alone, _ = timed(lambda: network.evaluate("L"))
    print(f"qsym, reading and evaluating  {whole:6.3f} s   throughput {throughput:.12g}")
    print(f"qsym, evaluating              {alone:6.3f} s")
    errors = []
    for peer in (buzen_in_logarithms, load_dependent_mva):
        seconds, found = timed(lambda peer=peer: peer(demands, servers))
        errors.append(abs(found / throughput - 1))
        name = peer.__name__.replace("_", " ")
        print(
            f"{name:29} {seconds:6.3f} s   throughput {found:.12g}   {seconds / alone:.1f} × qsym"
        )
    return whole < SECONDS and errors[0] < 1e-9


if __name__ == "__main__":
    sys.exit(not main())
