"""Time the retrial derivations, and the level-by-level recursion against SciPy's sparse LU.

    python benchmarks/retrials.py

Times are CPU seconds. Each derivation runs first in a fresh process, with qsym's own imports
counted. SciPy is given the generator ready-made, and the best of its column orderings is kept.
"""

import multiprocessing
import sys
import time

SECONDS, SPEED_UP = 3, 3
SERVERS, LOAD = 100, 0.9
DERIVATIONS = [
    ("M/M/1", {}, "joint", {}),
    ("M/M/1", {}, "orbit_variance", {}),
    ("M/M/2", {}, "Lq", {}),
    ("M/M/2", {}, "pgf", {}),
    ("M/M/c", {}, "busy", {"method": "identity"}),
    ("M/M/c", {}, "Lq", {"method": "identity"}),
    ("M/M/c", {}, "orbit_moment", {"method": "identity"}),
    ("M/M/c", {"orbit_capacity": "M"}, "Lq", {"method": "identity"}),
    ("M/M/c", {"orbit_capacity": "M"}, "orbit_moment", {"method": "identity"}),
    ("M/G/1", {}, "Lq", {}),
]


def derive_afresh(notation, options, measure, keywords):
    import sympy  # noqa: F401

    start = time.process_time()
    import qsym

    qsym.queue(notation, retrial_rate="theta", **options).derive(measure, **keywords)
    return time.process_time() - start


def best_of(count, task):
    times = []
    for _ in range(count):
        start = time.process_time()
        result = task()
        times.append(time.process_time() - start)
    return min(times), result


def by_spsolve(level):
    """The probability of one likely state is fixed, which keeps the system sparse."""
    import numpy as np
    from scipy import sparse
    from scipy.sparse.linalg import spsolve

    from qsym.numeric.retrials.station import Station

    rates = Station(LOAD * SERVERS, 1, 1, SERVERS, SERVERS).rates(level)
    balance = sparse.csc_array((rates - sparse.diags_array(rates.sum(axis=1))).T)
    others = np.arange(balance.shape[0]) != int(LOAD * SERVERS)
    system, fed = balance[others][:, others], -balance[others][:, ~others].toarray()[:, 0]
    orbit = np.arange(len(others))[others] // (SERVERS + 1)
    timings = {
        order: best_of(3, lambda order=order: spsolve(system, fed, permc_spec=order))
        for order in ("COLAMD", "MMD_AT_PLUS_A")
    }
    law = timings["COLAMD"][1]
    return {order: x for order, (x, _) in timings.items()}, law @ orbit / (1 + law.sum())


def main():
    met = True
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for case in DERIVATIONS:
            seconds = pool.apply(derive_afresh, case)
            met &= seconds < SECONDS
            label = f"{case[0]}{', finite orbit' * bool(case[1])}: {case[2]}"
            print(f"{label + ' (identity)' * bool(case[3]):46} {seconds:5.2f} s")

    import qsym

    queue = qsym.queue(
        f"M/M/{SERVERS}", arrival_rate=LOAD * SERVERS, service_rate=1, retrial_rate=1
    )
    ours, found = best_of(10, lambda: queue.evaluate("Lq", report=True))
    print(f"\nmean orbit {found.value:.12f} ± {found.error:.0e}, level {found.level}: {ours:.4f} s")
    timings, theirs = by_spsolve(found.level)
    for order, seconds in timings.items():
        print(f"spsolve ({order}): {seconds:.4f} s, {seconds / ours:.1f} times as long")
    print(f"relative difference: {abs(theirs / found.value - 1):.0e}\n")
    met &= min(timings.values()) >= SPEED_UP * ours and abs(theirs / found.value - 1) < 1e-10

    before = None
    for level in (1_000, 10_000, 100_000):
        seconds, _ = best_of(3, lambda level=level: queue.evaluate("Lq", level=level))
        print(
            f"level {level:7}: {seconds:.4f} s" + (f", × {seconds / before:.1f}" if before else "")
        )
        met &= not before or seconds < 15 * before
        before = seconds
    print("\nAll targets are met." if met else "\nA target is MISSED.")
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
