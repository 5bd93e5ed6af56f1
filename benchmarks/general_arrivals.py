"""Time the derivations and the quantiles of queues with general arrivals, and of QBD models.

    python benchmarks/general_arrivals.py

Each time is CPU time on a new model, with SymPy's cache and qsym's own emptied, and the libraries
already loaded. The peer of a quantile is Lindley's recursion on a million customers in NumPy.
"""

import sys
from contextlib import suppress

import numpy as np
from cold import timed

import qsym
from qsym import QBD, laws

DERIVATION, QUANTILE = 2.0, 0.2
LEVEL, CUSTOMERS = 0.95, 10**6

BURSTY = laws.HyperExponential([0.3, 0.7], [0.5, 2])
CONCRETE = {
    "E2/M/1": (laws.Erlang(2, 1.8), laws.Exponential(1)),
    "D/M/1": (laws.Deterministic(1.1), laws.Exponential(1)),
    "H2/M/1": (BURSTY, laws.Exponential(1.2)),
    "E3/M/1": (laws.Erlang(3, 2.7), laws.Exponential(1)),
    "U/M/1": (laws.Uniform(0, 2.2), laws.Exponential(1)),
    "G/D/1 in slots": (laws.Poisson(1.1), laws.Deterministic(1)),
    "H2/E2/1": (BURSTY, laws.Erlang(2, 2.4)),
    "E5/E8/1": (laws.Erlang(5, 4.5), laws.Erlang(8, 8)),
    "D/E2/1": (laws.Deterministic(1.1), laws.Erlang(2, 2)),
    "E2/D/1": (laws.Erlang(2, 1.8), laws.Deterministic(1)),
}
SYMBOLIC = ["G/M/1", "E2/M/1", "H2/M/1", "D/M/1", "E2/E2/1", "G/G/1", "M/G/c"]
QUEUE_MEASURES = "L Wq p pgf p_arrival wait sojourn busy_period little stability".split()
QUEUE_MEASURES += ["kingman", "allen_cunneen"]
QBD_MEASURES = "L W variance p pgf R stability".split()
BLOCKS = {
    "two unequal servers": {
        "up": [["lam", 0], [0, "lam"]],
        "local": [[0, 0], [0, 0]],
        "down": [["mu_2", "mu_1"], ["mu_2", "mu_1"]],
        "local_0": [[0, "lam", 0], ["mu_1", 0, 0], ["mu_2", 0, 0]],
        "up_0": [[0, 0], ["lam", 0], [0, "lam"]],
        "down_1": [[0, "mu_2", "mu_1"], [0, "mu_2", "mu_1"]],
    },
    "failing server": {
        "up": [["lam", 0], [0, "lam"]],
        "local": [[0, "alpha"], ["beta", 0]],
        "down": [["mu", 0], [0, 0]],
    },
    "set-up": {
        "up": [["lam", 0], [0, "lam"]],
        "local": [[0, "theta"], [0, 0]],
        "down": [[0, 0], [0, "mu"]],
        "local_0": [[0]],
        "up_0": [["lam", 0]],
        "down_1": [[0], ["mu"]],
    },
}


def between(gaps, service):
    return qsym.queue("G/G/1", interarrival_time=gaps, service_time=service)


def slowest(build, measures):
    times = {}
    for measure in measures:
        with suppress(qsym.NoClosedForm):
            times[measure], _ = timed(lambda measure=measure: build().derive(measure))
    return max(times.items(), key=lambda pair: pair[1])


def simulated_quantile(gaps, service):
    draws = [law._numeric({}).sample(seed, CUSTOMERS) for seed, law in enumerate((gaps, service))]
    walk = np.append(0, np.cumsum(draws[1] - draws[0]))
    return np.quantile(walk - np.minimum.accumulate(walk), LEVEL)


def main():
    between(*CONCRETE["E2/D/1"]).evaluate("wait", quantile=LEVEL)
    QBD(1, 0, 2).derive("L")
    models = {f"{x}, symbols": (lambda x=x: qsym.queue(x), QUEUE_MEASURES) for x in SYMBOLIC}
    models |= {x: (lambda y=y: between(*y), QUEUE_MEASURES) for x, y in CONCRETE.items()}
    models |= {x: (lambda y=y: QBD(**y), QBD_MEASURES) for x, y in BLOCKS.items()}
    met = True
    print(f"Slowest derivation of each model (target {DERIVATION} s)")
    for name, (build, measures) in models.items():
        measure, seconds = slowest(build, measures)
        met &= seconds < DERIVATION
        print(f"  {name:22}{measure:15}{seconds:6.2f} s")
    print(f"Quantile {LEVEL} of the wait (target {QUANTILE} s), and its time over the peer's")
    for name, pair in CONCRETE.items():
        seconds, value = timed(lambda pair=pair: float(between(*pair).wait.quantile(LEVEL)))
        peer, estimate = timed(lambda pair=pair: simulated_quantile(*pair))
        met &= seconds < QUANTILE
        print(
            f"  {name:16}{value:9.4f}{seconds:7.3f} s   simulated {estimate:7.2f}"
            f"   ratio {seconds / peer:5.2f}"
        )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
