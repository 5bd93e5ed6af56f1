"""Time ``equivalent`` against SymPy's ``simplify``, and count the right verdicts of each.

    python benchmarks/equivalence.py [PAIRS.json]

The file is a list of ``{"student": text, "teacher": text, "equivalent": true or false}``.
Both methods get the same parsed expressions. Each time is the least of a few runs, so SymPy's
cache is warm, which favours ``simplify``.
"""

import argparse
import json
import statistics
import sys
import time
from pathlib import Path

import sympy as sp

from qsym.notation.comparison import equivalent
from qsym.notation.expressions import parse

TARGET = 1 / 5
REPEATS = 5

PAIRS = [
    ("λ/(μ - λ)", "(λ/μ)/(1 - λ/μ)", True),
    ("ρ²/(1 - ρ)", "ρ/(1 - ρ) - ρ", True),
    ("ρ²/(1 - ρ)", "ρ/(1 - ρ²)", False),
    ("1/(μ - λ) - 1/μ", "λ/(μ(μ - λ))", True),
    ("1/(μ - λ)", "1/μ - 1/λ", False),
    ("2ρ/(1 - ρ²)", "2ρ + 2ρ³/(1 - ρ²)", True),
    ("ρ + (ρ² + λ²σ²)/(2(1 - ρ))", "(2ρ - ρ² + λ²σ²)/(2 - 2ρ)", True),
    ("ρ + (ρ² + λ²σ²)/(2(1 - ρ))", "ρ + (ρ² + λσ²)/(2(1 - ρ))", False),
    ("(1 - ρ^(K + 1))/(1 - ρ)", "sum(ρ^n, n, 0, K)", True),
    ("(1 - ρ^K)/(1 - ρ)", "sum(ρ^n, n, 0, K)", False),
    ("(λt)^n e^(-λt)/n!", "λ^n t^n/(n! exp(λt))", True),
    ("a^c/((c - 1)! (c - a))", "a^c/(c! (1 - a/c))", True),
    ("a^c/(c! (c - a))", "a^c/(c! (1 - a/c))", False),
    ("-ln(1 - p)/(μ - λ)", "ln(1 - p)/(λ - μ)", True),
    ("5e^-4", "e^-4 + 4/e^4", True),
    ("5e^-4", "5e-4", False),
    ("(3 - √5)/2", "2/(3 + √5)", True),
]


def by_simplify(a, b):
    return sp.simplify(a - b) == 0


def timed(method, a, b):
    """The verdict, and the least time of a few runs."""
    times = []
    for _ in range(REPEATS):
        start = time.perf_counter()
        verdict = bool(method(a, b))
        times.append(time.perf_counter() - start)
    return verdict, min(times)


def report(name, method, pairs):
    runs = [timed(method, a, b) for a, b, _ in pairs]
    right = sum(verdict == pair[2] for (verdict, _), pair in zip(runs, pairs, strict=True))
    times = [seconds for _, seconds in runs]
    median = statistics.median(times)
    print(
        f"{name:22} {right}/{len(pairs)} right   "
        f"median {1e3 * median:7.2f} ms   slowest {1e3 * max(times):7.1f} ms"
    )
    return right, median


def main():
    command = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    command.add_argument("pairs", nargs="?", type=Path, help="a JSON file of pairs")
    path = command.parse_args().pairs
    texts = PAIRS
    if path:
        entries = json.loads(path.read_text("utf-8"))
        texts = [(x["student"], x["teacher"], x["equivalent"]) for x in entries]
    parsed = [(parse(a), parse(b), same) for a, b, same in texts]

    right, ours = report("equivalent", equivalent, parsed)
    _, theirs = report("simplify", by_simplify, parsed)
    report("equivalent, from text", equivalent, texts)
    print(f"ratio of medians: {ours / theirs:.3f} (target: under {TARGET})")
    return 0 if right == len(texts) else 1


if __name__ == "__main__":
    sys.exit(main())
