"""Time the classic derivations, the import, and sweeps of Erlang's formulas, each beside a peer.

    python benchmarks/queues.py

Each derivation runs in a new process, after the import, with cold caches. Its peer is SymPy's
`summation` for the mean of M/M/1 alone. Times are processor seconds.
"""

import os
import statistics
import subprocess
import sys
import time

import mpmath as mp
import numpy as np

import qsym

MODELS = (
    "M/M/1 M/M/1/K M/M/c M/M/c/c M/M/c/K M/M/inf M/M/1/inf/N M/M/c/inf/N M/M/c/c/N M/M/c+M".split()
)
MEASURES = "L Wq p_wait p pgf wait sojourn little".split()
SUMMATION = """
n, r = sp.symbols("n r", positive=True)
sp.simplify(sp.summation(n * (1 - r) * r**n, (n, 0, sp.oo)))
"""


def seconds(setup, statement):
    start, stop = "start = time.process_time()", "print(time.process_time() - start)"
    script = "\n".join([setup, "import time", start, statement, stop])
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    return float(subprocess.check_output([sys.executable, "-c", script], env=environment))


def derivations():
    peer = seconds("import sympy as sp", SUMMATION)
    print(f"SymPy's summation, M/M/1 mean: {peer:.2f} s")
    questions = {model: [f"queue({model!r}).derive({x!r})" for x in MEASURES] for model in MODELS}
    questions["M/G/1"] = [
        f"queue('M/G/1').derive({x})" for x in ("'L'", "'Wq', method='residual'", "'little'")
    ]
    questions["Little"] = ["little()"]
    for name, statements in questions.items():
        times = [seconds("from qsym import little, queue", x) for x in statements]
        slowest = statements[times.index(max(times))]
        print(
            f"{name:12} median {statistics.median(times):.2f} s, most {max(times):.2f} s "
            f"({max(times) / peer:.2f} of the peer): {slowest}"
        )


def imports():
    statements = [
        "import sympy",
        "import qsym",
        "from qsym import Exercise",
        "from qsym import queue",
    ]
    times = [statistics.median(seconds("", x) for _ in range(7)) for x in statements]
    for statement, taken in zip(statements, times, strict=True):
        print(f"{statement:26} {taken:.3f} s, {taken / times[0]:.2f} of SymPy's")


def by_recursion(servers, offered):
    loss = 1
    for k in range(1, servers + 1):
        loss = offered * loss / (k + offered * loss)
    return loss


def timed(function):
    start = time.process_time()
    return function(), time.process_time() - start


def erlang():
    loss, delay = qsym.queue("M/M/c/c"), qsym.queue("M/M/c")
    loss.evaluate("p_block", lam=1, mu=1, c=1)
    servers, offered = 10**6, 999_000
    with mp.workdps(30):
        b, peer = timed(lambda: by_recursion(servers, mp.mpf(offered)))
        c = servers * b / (servers - offered * (1 - b))
    for model, measure, exact in ((loss, "p_block", b), (delay, "p_wait", c)):
        found, taken = timed(lambda: model.evaluate(measure, lam=offered, mu=1, c=servers))  # noqa: B023
        print(
            f"{measure}, a million servers: error {float(abs(found / exact - 1)):.0e}, "
            f"{peer / taken:,.0f} times faster than the recursion at 30 digits"
        )
    for servers in (20, 5000):
        loads = np.linspace(0.5, 0.99, 100_000) * servers
        _, taken = timed(lambda: delay.evaluate("Wq", lam=loads, mu=1, c=servers))  # noqa: B023
        _, peer = timed(lambda: by_recursion(servers, loads))  # noqa: B023
        print(
            f"100,000 loads, c = {servers}: {taken:.3f} s, "
            f"{taken / peer:.2f} of the recursion in NumPy"
        )


if __name__ == "__main__":
    derivations()
    imports()
    erlang()
