"""The derivations of every model go through pdflatex, in both languages, and fit its page."""

import math
from functools import cache

import pytest

import qsym
from qsym import laws, queue
from qsym.symbols import K, lam, mu, n, theta

# The article class at 10 points has the narrowest lines that a fragment is likely to meet.
PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage{lmodern,amsmath,amssymb}
\usepackage[french,english]{babel}
\begin{document}
"""
BANK = {"arrival_rate": "173/h", "service_time": "2.13 min"}


def everything(model, measures=None, **arguments):
    """Each derivation that the model has. It must have some."""
    found = []
    for measure in measures.split() if measures else model._measures:
        try:
            found.append(model.derive(measure, **arguments))
        except qsym.QsymError:
            if measures:
                raise
    assert found
    return found


def laws_and_points():
    for law in (
        laws.Exponential("30/h"),
        laws.Deterministic(2),
        laws.Erlang(3, mu),
        laws.Gamma("a", mu),
        laws.Uniform("a", "b"),
        laws.HyperExponential(["p", "1 - p"], [lam, mu]),
        laws.PhaseType([0.5, 0.5], [[-3, 1], [0, -2]]),
        laws.Minimum(laws.Exponential(lam), laws.Exponential(mu)),
        laws.Exponential(lam) + laws.Exponential(mu),
    ):
        yield from everything(law, "variance laplace survival")
    for count in (laws.Poisson(lam), laws.Geometric("p"), laws.Binomial(5, "p")):
        yield from everything(count, "mean pgf")
    yield from everything(qsym.PoissonProcess(lam), "count arrival_time straddling")
    yield from everything(qsym.BernoulliProcess("p"), "count arrival_time")
    yield from everything(qsym.RenewalProcess(laws.Erlang(2, mu)), "rate mean_count next_arrival")
    yield qsym.AlternatingProcess(laws.Exponential(lam), laws.Exponential(mu)).derive(
        "availability"
    )


def chains():
    names = ["up_1", "50% & <down>", "#3"]
    weather = qsym.DTMC([[0.5, 0.25, 0.25], [0.5, 0, 0.5], [0.25, 0.25, 0.5]], states=names)
    yield from everything(weather, "stationary classes limit transition reversible reversed")
    yield from everything(weather, "mean_hitting_time hitting_time_variance", targets="#3")
    full = qsym.CTMC({(i, j): f"a_{i}{j}" for i in range(3) for j in range(3) if i != j})
    yield from everything(full, "stationary generator jump_chain kolmogorov mean_return_time")
    yield qsym.CTMC([[-2, 1, 1], [1, -3, 2], [2, 2, -4]]).derive("transition")
    ring = qsym.CTMC({(i, (i + k) % 12): 0.137 * k + i for i in range(12) for k in (1, 2)})
    yield from everything(ring, "generator jump_chain")
    walk = qsym.CTMC.from_rule(0, lambda k: {k + 1: lam, k - 1: mu if k else 0})
    yield walk.derive("foster", V="n")
    discouraged = qsym.BirthDeath(lam / (n + 1), mu)
    yield from everything(discouraged, "p L variance W generator kolmogorov classification")
    yield qsym.BirthDeath(list("abdef"), list("ghijk")).derive("L")
    yield qsym.BirthDeath((K - n) * lam, mu).derive("p")
    yield qsym.BirthDeath(lam, n * mu).derive("transient")


def markovian():
    for notation in ("M/M/1", "M/M/c", "M/M/c/K"):
        yield from everything(queue(notation))
    for notation in ("M/M/1/K", "M/M/c/c", "M/M/inf", "M/M/c+M", "M/M/c/∞/N", "M/M/2/4/5"):
        yield from everything(queue(notation), "p Wq pgf")
    yield from everything(queue("M/M/3/6"), "W sojourn")
    yield from everything(queue("M/M/7", **BANK), "Wq pgf wait")
    yield queue("M/M/c", **BANK).size("servers", target="Wq < 1 min")
    yield qsym.little(arrival_rate="35/h", W="6 min")


def general_service():
    yield from everything(queue("M/G/1"))
    yield queue("M/G/1").derive("Wq", method="residual")
    for notation in ("M/D/1", "M/E3/1", "M/H2/1", "M/G/inf", "M/G/c/c"):
        yield from everything(queue(notation), "L pgf")
    yield from everything(queue("M/D/1/3", arrival_rate=1, service_time=0.8), "L embedded_matrix")
    for variant in (
        {"vacation": laws.Erlang(2, theta)},
        {"vacation": "v", "vacation_policy": "single"},
        {"setup_time": "u", "threshold": 3},
        {"breakdown_rate": "nu", "repair_time": "r"},
        {"batch": laws.Geometric("p")},
    ):
        yield from everything(queue("M/G/1", **variant), "Wq pgf")
    for priority in ("preemptive", "non-preemptive"):
        rates = {"arrival_rate": ["lambda_1", "lambda_2"], "service_rate": ["mu_1", "mu_2"]}
        yield queue("M/M/1", priority=priority, **rates).derive("W")
    yield queue("M/G/1", discipline="PS").derive("W")


def general_arrivals():
    yield from everything(queue("G/M/1"))
    yield from everything(queue("E2/M/1"), "L wait")
    yield from everything(queue("D/M/1", interarrival_time="3 min", service_time="2 min"), "W p")
    yield from everything(queue("G/G/1"))
    yield queue("E2/E2/1", arrival_rate=1, service_rate=2).derive("Wq")


def levels():
    switched_off = qsym.QBD(
        up=[[lam, 0], [0, lam]],
        local=[[0, theta], [0, 0]],
        down=[[0, 0], [0, mu]],
        local_0=[[0]],
        up_0=[[lam, 0]],
        down_1=[[0], [mu]],
    )
    yield from everything(switched_off, "L p pgf R stability equations")
    failing = qsym.QBD([[1, 0], [0, 1]], [[0, 1], [3, 0]], [[3, 0], [0, 0.5]])
    yield from everything(failing, "L p R")


def retrials():
    yield from everything(queue("M/M/1", retrial_rate=theta))
    yield from everything(queue("M/M/2", retrial_rate=theta), "Lq p_wait")
    yield from everything(queue("M/G/1", retrial_rate=theta), "Lq pgf")
    yield queue("M/M/c", retrial_rate=theta).derive("Lq", method="identity")
    yield queue("M/M/2", retrial_rate=theta, orbit_capacity=2).derive("Lq")


def approximations():
    plain = queue("M/M/1", arrival_rate=1, service_rate=4)
    orbit = queue("M/M/2", arrival_rate=1, service_rate=1, retrial_rate=2)
    for method in ("stay", "first", "censor"):
        yield qsym.truncate(plain, 4, method).derive()
    yield qsym.truncate(queue("M/M/1"), 3).derive("mean", "L")
    yield qsym.truncate(orbit, 3).derive()
    yield qsym.extrapolate(qsym.BirthDeath(lam, mu), 2, "n", degree=2).derive()
    yield qsym.taylor(queue("M/M/1/3", service_rate=1), "lam", 1, 4).derive(delta=0.1)
    yield qsym.perturbation(plain, queue("M/M/1", arrival_rate=1.01, service_rate=4), 2).derive()


def networks():
    names = ["front_desk", "R&D 50%", "<till>"]
    routing = [[0, 0.6, 0.3], [0.1, 0, 0.5], [0, 0.2, 0.1]]
    shop = qsym.JacksonNetwork(
        ["4/h", 0, "1/h"], ["10/h", "8/h", "12/h"], routing, [1, 2, 1], names=names
    )
    yield from everything(shop)
    loop = qsym.JacksonNetwork([lam, 0], ["mu_1", "mu_2"], [[0, 1], ["p", 0]])
    yield from everything(loop, "p total_W stability")
    lab = qsym.ClosedNetwork(4, [1, 2, 3], visits=[1, 2, 3], servers=[math.inf, 1, 2])
    yield from everything(lab)
    yield lab.derive("L", method="mva")
    yield qsym.ClosedNetwork(3, ["mu_1", "mu_2"], [[0, 1], [1, 0]]).derive("L")
    crossed = qsym.MulticlassNetwork.rybko_stolyar([1, 1], [[10, 1.5], [10, 1.5]])
    yield from everything(crossed)
    for model in (queue("M/M/1"), shop, loop, crossed):
        yield qsym.fluid_limit(model).derive()


FAMILIES = [
    laws_and_points,
    chains,
    markovian,
    general_service,
    general_arrivals,
    levels,
    retrials,
    approximations,
    networks,
]


@cache
def derivations(family):
    return list(family())


@pytest.mark.parametrize("family", FAMILIES)
def test_no_line_is_overfull(family, pdflatex, tmp_path):
    pages = [
        rf"\selectlanguage{{{language}}}"
        + "\n"
        + "".join(x.to_latex(lang) for x in derivations(family))
        for lang, language in (("en", "english"), ("fr", "french"))
    ]
    (path := tmp_path / "all.tex").write_text(PREAMBLE + "".join(pages) + r"\end{document}")
    assert "[U+" not in path.read_text()
    assert pdflatex(path) == []


def test_an_overfull_line_would_be_seen(pdflatex, tmp_path):
    line = "+".join("x" * 60)
    (path := tmp_path / "wide.tex").write_text(rf"{PREAMBLE}\[{line}\]\end{{document}}")
    assert "Overfull" in pdflatex(path)[0][0]
