"""Time one stationary probability in symbols: qsym, SymPy's routes, and Storm if it is installed.

    python benchmarks/chains_exact.py [--limit SECONDS] [MODEL ...]

Each run is a new process with its imports done and its caches cold. It starts from the list of
transitions and ends on a rational function, and is timed in processor seconds. The answers are
compared at one point. Storm (``pip install stormpy``, GPL) is only ever a peer.
"""

import argparse
import importlib.util
import multiprocessing
import random
import tempfile
import time
from fractions import Fraction
from pathlib import Path

import sympy as sp
from sympy.polys.matrices import DomainMatrix

from qsym import CTMC

SYMBOLS = lam, mu, theta = sp.symbols("lam mu theta", positive=True)
POINT = {lam: 2, mu: 3, theta: 5}
TIMES_FASTER, LARGE_SECONDS = 50, 5


def retrials(orbit):
    rates = {}
    for busy in range(3):
        for waiting in range(orbit + 1):
            state = busy, waiting
            if busy < 2:
                rates[state, (busy + 1, waiting)] = lam
                rates[state, (busy + 1, waiting - 1)] = waiting * theta
            elif waiting < orbit:
                rates[state, (busy, waiting + 1)] = lam
            rates[state, (busy - 1, waiting)] = busy * mu
    return rates


def tandem(room):
    rates = {}
    for i in range(room + 1):
        for j in range(room + 1):
            rates[(i, j), (i + 1, j)] = lam if i < room else 0
            rates[(i, j), (i - 1, j + 1)] = mu if i and j < room else 0
            rates[(i, j), (i, j - 1)] = theta if j else 0
    return rates


def machine_repair(machines):
    """Machines fail, are diagnosed by one technician, and are repaired by one of two others."""
    rates = {}
    for i in range(machines + 1):
        for j in range(machines + 1 - i):
            rates[(i, j), (i + 1, j)] = (machines - i - j) * lam
            rates[(i, j), (i - 1, j + 1)] = min(i, 1) * mu
            rates[(i, j), (i, j - 1)] = min(j, 2) * theta
    return rates


def dense(size):
    draw = random.Random(0)
    pairs = [(i, j) for i in range(size) for j in range(size) if i != j]
    return {pair: draw.randint(1, 9) * draw.choice(SYMBOLS) for pair in pairs}


MODELS = {
    "retrials-10": lambda: retrials(10),
    "retrials-40": lambda: retrials(40),
    "tandem-4": lambda: tandem(4),
    "repair-6": lambda: machine_repair(6),
    "dense-12": lambda: dense(12),
}


def numbered(rates):
    rates = {pair: rate for pair, rate in rates.items() if rate != 0}
    index = {state: i for i, state in enumerate(sorted({source for source, _ in rates}))}
    return len(index), {(index[a], index[b]): rate for (a, b), rate in rates.items()}


def by_qsym(size, rates):
    return CTMC(rates).stationary[0]


def balance(size, rates):
    """The transposed generator."""
    matrix = sp.zeros(size)
    for (i, j), rate in rates.items():
        matrix[j, i] += rate
        matrix[i, i] -= rate
    return matrix


def by_fraction_free(size, rates):
    matrix = DomainMatrix.from_Matrix(balance(size, rates))
    (kernel,) = matrix.nullspace().to_list()
    above, below = kernel[0].cancel(sum(kernel))
    return above.as_expr() / below.as_expr()


def by_fractions(size, rates):
    matrix = DomainMatrix.from_Matrix(balance(size, rates)).to_field()
    (kernel,) = matrix.nullspace().to_list()
    return (kernel[0] / sum(kernel)).as_expr()


def by_linsolve(size, rates):
    unknowns = sp.symbols(f"x:{size}")
    equations = [*(balance(size, rates) * sp.Matrix(unknowns))[1:], sum(unknowns) - 1]
    return next(iter(sp.linsolve(equations, unknowns)))[0]


def by_storm(size, rates):
    """By the mean return time to state 0, which Storm finds far sooner than a steady state."""
    import stormpy

    lines = ["ctmc", *(f"const double {x};" for x in SYMBOLS), f"module m s:[0..{size}] init 0;"]
    lines += [f"<> s={i} -> {rate}:(s'={j or size});" for (i, j), rate in rates.items()]
    lines += [f"<> s={size} -> 1:(s'=0);", "endmodule"]
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "chain.sm")
        path.write_text("\n".join(lines))
        program = stormpy.parse_prism_program(str(path))
    query = stormpy.parse_properties(f"T=? [F s={size}]", program)
    model = stormpy.build_model[stormpy.numbers.RationalFunction](program, query)
    result = stormpy.model_checking(model, query[0], only_initial_states=True)
    cycle = result[model.initial_states[0]]

    def at_point():
        numbers = {x.name: stormpy.numbers.RationalFunctionCoefficient(v) for x, v in POINT.items()}
        value = cycle.evaluate({x: numbers[x.name] for x in cycle.gather_variables()})
        leaving = sum(rate for (i, _), rate in rates.items() if i == 0).subs(POINT)
        return 1 / (leaving * Fraction(str(value)))

    return at_point


ROUTES = {
    "qsym": by_qsym,
    "SymPy, fraction-free": by_fraction_free,
    "SymPy, fractions": by_fractions,
    "SymPy, linsolve": by_linsolve,
}
if importlib.util.find_spec("stormpy"):
    ROUTES["Storm"] = by_storm


def measure(route, model, pipe):
    ROUTES[route](2, {(0, 1): lam, (1, 0): mu + theta})  # loads what is imported on first use
    problem = numbered(MODELS[model]())
    pipe.send(None)
    start = time.process_time()
    answer = ROUTES[route](*problem)
    pipe.send(time.process_time() - start)
    pipe.send(answer() if route == "Storm" else answer.xreplace(POINT))


def timed(route, model, limit):
    """Seconds and the value at ``POINT``, or None if it takes longer than the limit."""
    ours, theirs = multiprocessing.Pipe()
    process = multiprocessing.Process(target=measure, args=(route, model, theirs))
    process.start()
    theirs.close()
    try:
        ours.recv()
        return (ours.recv(), ours.recv()) if ours.poll(limit) else None
    finally:
        process.kill()
        process.join()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("models", nargs="*", metavar="MODEL", help=", ".join(MODELS))
    parser.add_argument("--limit", type=float, default=20, help="seconds allowed to each run")
    options, met = parser.parse_args(), True
    for model in options.models or MODELS:
        seconds, value = min(timed("qsym", model, None) for _ in range(3))
        print(f"{model}, {numbered(MODELS[model]())[0]} states\n  {'qsym':22}{seconds:8.3f} s")
        met &= model != "retrials-40" or seconds < LARGE_SECONDS
        for route in list(ROUTES)[1:]:
            found = timed(route, model, options.limit)
            if found is None:
                print(f"  {route:22}  stopped after {options.limit:g} s", flush=True)
                continue
            verdict = "" if found[1] == value else "  ANSWERS DIFFER"
            print(f"  {route:22}{found[0]:8.3f} s {found[0] / seconds:8.1f} times qsym{verdict}")
            is_target = model == "retrials-10" and route.startswith("SymPy")
            met &= not verdict and (not is_target or found[0] >= TIMES_FASTER * seconds)
    print("Targets met." if met else "TARGETS MISSED.")
    return int(not met)


if __name__ == "__main__":
    raise SystemExit(main())
