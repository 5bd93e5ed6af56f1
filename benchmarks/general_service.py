"""Time the derivations of M/G/1 and its variants, and the quantiles of their waits.

    python benchmarks/general_service.py

Times are CPU times, with the libraries loaded and the caches emptied. The peer of a quantile is
the same root search on mpmath's inversion of the Pollaczek-Khinchine transform.
"""

import sys
from contextlib import suppress

import mpmath as mp
import sympy as sp
from cold import timed
from scipy.optimize import brentq

from qsym import NoClosedForm, laws, queue
from qsym.symbols import s

SHOWCASE, DERIVATION, QUANTILE, LEVEL = 1.0, 2.0, 0.2, 0.95

TWO_RATES = laws.HyperExponential([0.5, 0.5], [2, 3])
SERVICES = {
    "D": laws.Deterministic(0.8),
    "E3": laws.Erlang(3, 4),
    "H2": TWO_RATES,
    "PH": laws.PhaseType([1, 0, 0], [[-3, 1, 1], [0, -4, 2], [1, 0, -5]]),
    "uniform": laws.Uniform(0.5, 1),
    "gamma": laws.Gamma(0.5, 0.75),
}
DATA = {"arrival_rate": 1, "service_time": TWO_RATES}
MODELS = {x: (x, {}) for x in "M/G/1 M/D/1 M/Ek/1 M/H2/1 M/G/∞ M/G/c/c M/G/1/LIFO M/G/1/PS".split()}
MODELS |= {f"M/{x}/1, numbers": ("M/G/1", DATA | {"service_time": y}) for x, y in SERVICES.items()}
MODELS |= {
    "M/D/1/10, numbers": ("M/D/1/10", {"arrival_rate": 0.9, "service_time": 1}),
    "M/H2/1/4, vacations": ("M/H2/1/4", DATA | {"vacation": 1}),
    "multiple vacations": ("M/G/1", {"vacation": laws.General()}),
    "single vacation": ("M/G/1", DATA | {"vacation": 1, "vacation_policy": "single"}),
    "set-up": ("M/M/1", {"setup_time": "1/theta"}),
    "threshold": ("M/G/1", {"threshold": "N"}),
    "batches": ("M/M/1", {"batch": laws.Geometric("p")}),
    "breakdowns": ("M/G/1", {"breakdown_rate": "xi", "repair_time": laws.General()}),
    "priority": ("M/G/1", {"priority": "non-preemptive"}),
    "pre-emption": ("M/G/1", {"priority": "preemptive"}),
}
QUESTIONS = [(x, {}) for x in "L Wq p pgf little wait sojourn busy_period".split()]
QUESTIONS += [("p", {"n": 3}), ("wait", {"moment": 4})]


def derive(model, measure, options):
    with suppress(NoClosedForm):
        queue(model[0], **model[1]).derive(measure, **options)


def ours(service):
    return float(queue("M/G/1", arrival_rate=1, service_time=service).wait.quantile(LEVEL))


def peer(service):
    transform, idle = sp.lambdify(s, service.laplace(s), "mpmath"), float(1 - service.mean)

    def below(t):
        return mp.invertlaplace(lambda x: idle / (x - 1 + transform(x)), t, method="dehoog")

    return brentq(lambda t: float(below(t)) - LEVEL, 0.01, 50, rtol=1e-10)


def main():
    derive(MODELS["M/G/1"], "L", {})
    ours(TWO_RATES)
    misses = 0
    for method in ("embedded", "residual"):
        seconds, _ = timed(derive, MODELS["M/G/1"], "L", {"method": method})
        misses += seconds >= SHOWCASE
        print(f"Pollaczek-Khinchine, {method}: {seconds:.2f} s (target {SHOWCASE} s)")
    print(f"Slowest derivation of each model (target {DERIVATION} s)")
    for name, model in MODELS.items():
        seconds, measure = max((timed(derive, model, *x)[0], x[0]) for x in QUESTIONS)
        misses += seconds >= DERIVATION
        print(f"  {name:24}{measure:13}{seconds:5.2f} s")
    print(f"Quantile {LEVEL} of the wait (target {QUANTILE} s)")
    for name, service in SERVICES.items():
        (seconds, value), (slower, other) = timed(ours, service), timed(peer, service)
        misses += seconds >= QUANTILE
        print(
            f"  {name:9}{value:11.8f}{seconds:7.3f} s   "
            f"mpmath{other:12.8f}   ratio {seconds / slower:.2f}"
        )
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
