"""What a user types and sees: seeds, tables, the progress bar, and bad input."""

import io
import math
import subprocess
import sys

import numpy as np
import pytest
from sympy import stats

import qsym
from qsym import laws
from qsym.simulation import progress
from qsym.simulation.estimate import Estimate

MM1 = qsym.queue("M/M/1", arrival_rate=1, service_rate=2)
BANK = qsym.queue("M/M/2", arrival_rate="35/h", service_time="2 min", time_unit="min")
LINE = qsym.JacksonNetwork([1, 0], [2, 3], [[0, 1], [0, 0]], names=["<b>|cut", "sew_*"])

SCRIPT = """
import qsym
print(qsym.simulate(qsym.queue("M/M/2/SIRO"), lam=1, mu=1, customers=300))
print(qsym.simulate(qsym.DTMC([[0.5, 0.5], [1, 0]], states=["a", "b"]), steps=300))
print(qsym.simulate(qsym.MulticlassNetwork.lu_kumar(1, [9, 3, 9, 3]), customers=300))
"""


def test_a_seed_gives_the_same_output_in_another_process():
    def output(hashing):
        environment = {"PYTHONHASHSEED": hashing, "PYTHONUTF8": "1", "OPENBLAS_NUM_THREADS": "1"}
        return subprocess.check_output([sys.executable, "-c", SCRIPT], env=environment, timeout=120)

    assert output("1") == output("2") != b""


def test_a_fresh_seed_is_kept():
    run = qsym.simulate(MM1, customers=100, seed=None)
    assert qsym.simulate(MM1, customers=100, seed=run.seed).describe() == run.describe()
    assert qsym.simulate(MM1, customers=100, seed=run.seed + 1).L.value != run.L.value


def test_the_table_has_units_and_exact_values_in_both_languages():
    run = qsym.simulate(BANK, duration="30 days", lang="fr")
    assert run.path.end == 43_200 and run.W.exact == pytest.approx(288 / 95)
    assert "Intervalle à 95 %" in repr(run) and "| W (min) | 3," in run._repr_markdown_()
    assert "95% interval" in run.describe("en") and "throughput (/min)" in run.describe("en")
    assert run.describe("en")._repr_markdown_() == run.to_markdown("en")
    assert "\n\n- Balayée dans le temps" in run.little()._repr_markdown_()
    assert "p_block" not in run.describe()


def test_names_stay_text_in_a_table():
    table = qsym.simulate(LINE, customers=200).to_markdown()
    assert r"L\[&lt;b&gt;\|cut\]" in table and r"sew\_\*" in table


@pytest.mark.parametrize(
    ("estimate", "text"),
    [
        (Estimate(1234.5, 1100.2, 1388.8, 1250), "1234 [1100, 1389] (exact: 1250)"),
        (Estimate(3.21e-9, 3.05e-9, 3.4e-9), "3.21e-09 [3.05e-09, 3.40e-09]"),
        (Estimate(9.894e11, 9.669e11, 1.0092e12), "9.89e+11 [9.67e+11, 1.009e+12]"),
        (Estimate(0, 0, 0.139, 4e-12, False), "0 [0, 0.139] (exact: 4e-12) (run too short)"),
        (Estimate(2.5, math.nan, math.nan, reliable=False), "2.5"),
    ],
)
def test_figures_stop_where_the_interval_makes_them_meaningless(estimate, text):
    assert f"{estimate}" == text and f"{estimate:.3g}" == f"{estimate.value:.3g}"


def test_a_law_known_by_its_moments_is_named_as_a_stand_in():
    queue = qsym.queue("M/G/1", arrival_rate=1, service_time=laws.General(mean=0.5, variance=1))
    assert "gamma law" in qsym.simulate(queue, customers=100).describe()


@pytest.mark.parametrize(
    ("law", "mean", "variance"),
    [
        (laws.General(laplace="1/(1 + s/4)^2"), 1 / 2, 1 / 8),
        (laws.General(laplace="exp(-s/2)"), 1 / 2, 0),
        (laws.General(laplace="1/2 + exp(-s)/(2 + 2*s)"), 1, 3 / 2),
        (laws.Uniform(0, 6).residual(), 2, 2),
        (stats.LogNormal("X", 0, 0.5), math.exp(1 / 8), math.exp(1 / 2) - math.exp(1 / 4)),
    ],
)
def test_a_law_with_no_sampler_of_its_own_is_drawn_from_its_tail(law, mean, variance):
    queue = qsym.queue("M/G/inf", arrival_rate=1, service_time=law)
    stays = qsym.simulate(queue)._seen.stays()
    times = stays[1] - stays[0]
    assert (times.mean(), times.var()) == pytest.approx((mean, variance), rel=0.03, abs=1e-9)


def test_a_run_cannot_be_changed():
    run = qsym.simulate(MM1, customers=10)
    with pytest.raises(AttributeError):
        run.seed = 3
    with pytest.raises(ValueError, match="read-only"):
        run.path.states[0] = 3


class Screen(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "patience", "wanted", "shown"),
    [
        (Screen, 0, True, True),
        (Screen, 0, False, False),
        (Screen, 1e6, True, False),
        (io.StringIO, 0, True, False),
    ],
)
def test_the_bar_is_for_long_runs_on_a_terminal(stream, patience, wanted, shown, monkeypatch):
    monkeypatch.setattr(progress, "_PATIENCE", patience)
    monkeypatch.setattr(sys, "stderr", screen := stream())
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    qsym.simulate(qsym.queue("M/M/2"), lam=1, mu=1, progress=wanted)
    assert ("Simulating" in screen.getvalue()) == bool(screen.getvalue()) == shown


@pytest.mark.parametrize(
    ("model", "keywords", "complaint"),
    [
        ("M/M/1", {}, "not this str"),
        (qsym.queue("M/M/1"), {"lam": 1}, "needed for mu: give it as a keyword of simulate"),
        (qsym.queue("M/M/1"), {"lam": [1, 2], "mu": 3}, "not an array"),
        (qsym.queue("M/M/1"), {"lam": -1, "mu": 3}, "positive"),
        (qsym.queue("M/M/c/K"), {"lam": 1, "mu": 3, "c": 3, "K": 2}, "capacity"),
        (MM1, {"customer": 5}, "no parameter named customer"),
        (MM1, {"customers": 0}, "at least 1"),
        (MM1, {"customers": 2.5}, "whole number"),
        (MM1, {"customers": math.inf}, "whole number"),
        (MM1, {"customers": 5, "duration": 5}, "customers.*duration"),
        (MM1, {"steps": 5}, "give customers or duration"),
        (MM1, {"duration": -1}, "positive"),
        (MM1, {"duration": "2 h"}, "no unit"),
        (MM1, {"duration": "T"}, "plain number"),
        (MM1, {"duration": 5, "warmup": 6}, "leaves nothing"),
        (MM1, {"seed": -1}, "seed"),
        (MM1, {"seed": "abc"}, "seed"),
        (MM1, {"confidence": 95}, "such as 0.95"),
        (MM1, {"lang": "de"}, "language"),
        (MM1, {"start": -2}, "start"),
        (MM1, {"customers": 10**9}, "limit"),
        (MM1, {"duration": 1e12}, "limit"),
        (qsym.queue("M/M/1/3"), {"lam": 1, "mu": 1, "start": 4}, "at most 3"),
        (LINE, {"start": [1, 2, 3]}, "start"),
        (LINE, {"duration": 1e12}, "limit"),
        (qsym.ClosedNetwork(3, [1, 2], visits=[1, 1]), {"start": [1, 1]}, "holds 3"),
        (qsym.DTMC([[0, 1], [1, 0]]), {"start": 7}, "7"),
        (qsym.DTMC([[0, 1], [1, 0]]), {"duration": 1e12}, "limit"),
        (qsym.PoissonProcess("t"), {}, "needs a duration"),
    ],
)
def test_bad_input_is_named(model, keywords, complaint):
    with pytest.raises(qsym.QsymError, match=complaint) as caught:
        qsym.simulate(model, **keywords)
    assert caught.value.message("fr") != caught.value.message("en")


@pytest.mark.parametrize(
    ("question", "complaint"),
    [
        (lambda run: run.estimate("size"), "Choose among: L, Lq"),
        (lambda run: run.estimate("L", n=2), "n"),
        (lambda run: run.wait(), "t, s, moment, quantile"),
        (lambda run: run.wait(2), "Name the argument"),
        (lambda run: run.wait(quantile=1.5), "quantile"),
        (lambda run: run.p(-1), "whole number"),
        (lambda run: run.path_of("orbit"), "waiting"),
        (lambda run: run.path.at(np.array([1, 1e9])), "known from time 0"),
        (lambda run: run.path.scaled(0), "positive"),
    ],
)
def test_bad_questions_are_named(question, complaint):
    with pytest.raises(qsym.QsymError, match=complaint):
        question(qsym.simulate(MM1, customers=50))
