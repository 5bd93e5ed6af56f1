"""Time the stationary law of a large tandem: qsym against SciPy's sparse LU.

    python benchmarks/chains_numeric.py [--side 500]

Two stations hold up to ``side - 1`` customers each. A customer who finds the second full skips it,
which keeps the product form: every probability is known, down to about 1e-100. Each method runs
in its own process, and is timed by the clock from the rule or the generator to the law.
"""

import argparse
import multiprocessing
import resource
import time

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from qsym import CTMC

ARRIVAL, FIRST, SECOND = 1.0, 1.2, 1.3
SECONDS, MEGABYTES = 30, 2000


def tandem(side):
    def rule(state):
        i, j = state
        onwards = min(j + 1, side - 1)
        return [
            ((i + 1, j) if i < side - 1 else (i, onwards), ARRIVAL),
            ((i - 1, onwards), FIRST if i else 0),
            ((i, j - 1), SECOND if j else 0),
        ]

    return rule


def generator(side):
    rule = tandem(side)
    links = [
        (rate, i * side + j, a * side + b)
        for i, j in np.ndindex(side, side)
        for (a, b), rate in rule((i, j))
        if rate and (a, b) != (i, j)
    ]
    values, rows, columns = zip(*links, strict=True)
    rates = sparse.csr_array((values, (rows, columns)))
    return rates - sparse.diags_array(rates.sum(axis=1))


def from_rule(side, _):
    return [*CTMC.from_rule((0, 0), tandem(side)).evaluate("stationary").values()]


def from_matrix(side, matrix):
    return [*CTMC(matrix).evaluate("stationary").values()]


def by_spsolve(side, matrix):
    balance = sparse.csc_array(matrix.T)
    law = np.append(1, spsolve(balance[1:, 1:], -balance[1:, [0]].toarray().ravel()))
    return law / law.sum()


METHODS = {"SciPy spsolve": by_spsolve, "qsym, matrix": from_matrix, "qsym, rule": from_rule}


def measure(name, side):
    matrix = None if METHODS[name] is from_rule else generator(side)
    start = time.perf_counter()
    law = METHODS[name](side, matrix)
    seconds = time.perf_counter() - start
    exact = np.outer(*((ARRIVAL / rate) ** np.arange(side) for rate in (FIRST, SECOND))).ravel()
    error = np.abs(law / (exact / exact.sum()) - 1).max()
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024, error


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--side", type=int, default=500)
    side, peer, met = parser.parse_args().side, None, True
    print(f"{side**2} states")
    for name in METHODS:
        with multiprocessing.Pool(1) as pool:
            seconds, megabytes, error = pool.apply(measure, (name, side))
        peer = peer or (seconds, megabytes)
        print(
            f"  {name:14}{seconds:6.1f} s (× {seconds / peer[0]:.1f})"
            f"{megabytes:7.0f} MB (× {megabytes / peer[1]:.1f})  worst relative error {error:.0e}"
        )
        met &= METHODS[name] is by_spsolve or seconds < SECONDS and megabytes < MEGABYTES
    print("Targets met." if met else "TARGETS MISSED.")
    return int(not met)


if __name__ == "__main__":
    raise SystemExit(main())
