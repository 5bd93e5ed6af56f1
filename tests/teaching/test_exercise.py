import math
import subprocess
import sys
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import sympy as sp
from IPython.core.formatters import DisplayFormatter

import qsym
from qsym import Exercise, laws
from qsym.errors import QsymError
from qsym.symbols import K, lam, mu, n, rho, t
from qsym.teaching import remote
from qsym.teaching.parcels import packed

LOAD = {"definitions": {rho: lam / mu}}
k = sp.Dummy("k", integer=True)


def verdict(answer, expected, lang="en", **terms):
    """The verdict of a student copy, which must be the lecturer's own."""
    solution = Exercise("sheet", lang=lang)
    own = solution.check("answer", expected, **terms)
    theirs = Exercise("sheet", lang=lang, key=solution._key()).check("answer")
    assert theirs._repr_markdown_() == own._repr_markdown_()
    parcel = packed(answer, solution._questions["answer"].unit)
    if not isinstance(answer, sp.Pow):  # one is too large to rebuild: a worker's time runs out
        assert (
            remote.mark({}, solution._key(), "answer", {"answer": parcel})["status"] == own.status
        )
    return theirs


def cases(expected, terms, **answers):
    return [
        pytest.param(answer, expected, terms, status, id=f"{expected!s:.20}-{answer!s:.30}")
        for status, several in answers.items()
        for answer in several
    ]


CASES = [
    *cases(
        sp.Rational(1, 3),
        {},
        right=[1 / 3, "1/3", "0,333", "33 %", 0.333, Fraction(1, 3), Decimal("0.333")]
        + [np.float32(1 / 3), sp.Float(1 / 3), r"$\frac{1}{3}$", "ρ = 8/24 ≈ 0,333", "1\xa0/\xa03"],
        wrong=[0.3, "0,34", 33, "−1/3", "rho", math.inf, sp.I],
        unreadable=["1/", "1/3 h", (0, 33), True, math.nan, "9^9^9^9", print, [1 / 3], "1/0"],
        blank=[..., None, "", " ... "],
    ),
    *cases(4e-7, {}, right=["4e-7", "4×10^-7"], wrong=[0, 1e-7, "4e^-7"]),
    *cases(0, {}, right=[0, "0,0"], wrong=[1e-30]),
    *cases(sp.oo, {}, right=["∞", math.inf], wrong=[1e300]),
    *cases(5 * sp.exp(-4), {}, right=["5e^-4", 0.0916, "5 exp(-4)"], wrong=["5e-4"]),
    *cases(13, {"tolerance": 0}, right=[13, 13.0, "13"], wrong=[12, 13.01]),
    *cases(100, {"tolerance": "5 %"}, right=[95, 105], wrong=[94.9, 105.1]),
    *cases(
        sp.Rational(1, 16),
        {"unit": "h"},
        right=["3 min 45 s", "3,75 mn", "1/16 h", 0.0625, "W = 225 s", timedelta(seconds=225)],
        wrong=[3.75, "1/16 min"],
        unreadable=["16/h", "3 km"],
    ),
    *cases("2 h 30", {}, right=[2.5, "150 min", "2h30"], wrong=[2.3, 150]),
    *cases("2 h 30", {"unit": "min"}, right=[150, "2,5 h"], wrong=[2.5]),
    *cases(8, {"unit": "/h"}, right=[8, "64/8h", "2/15 par minute"], unreadable=["7,5 min"]),
    *cases(
        lam / (mu - lam),
        LOAD,
        right=["ρ/(1 − ρ)", "lambda/(mu-lambda)", r"L = \frac{\rho}{1-\rho}", 1 / (1 - rho) - 1]
        + [sp.Symbol("lam") / (sp.Symbol("mu") - sp.Symbol("lam"))],
        wrong=["rho^2/(1-rho)", "x/(1-x)", 0.5, sp.Pow(9, 9**9, evaluate=False)],
        unreadable=["rho/(1-rho", lam < mu, sp.Derivative(rho**2, rho)],
    ),
    *cases("1 - rho", {"assuming": "rho < 1"}, right=["|1 - rho|"]),
    *cases("1 - rho", {}, wrong=["|1 - rho|"]),
    *cases("lambda/s", {}, right=["lambda/s"], wrong=["lambda"]),
    *cases(
        sp.Sum(rho**k, (k, 0, K)),
        {},
        right=["(1 - rho^(K+1))/(1 - rho)", "sum(rho^j, j, 0, K)", r"\sum_{j=0}^{K} \rho^j"],
        wrong=["sum(rho^j, j, 1, K)"],
    ),
    *cases(sp.Piecewise((1 - t, t < 1), (0, True)), {}, right=["max(1 - t, 0)"], wrong=["1 - t"]),
    *cases(
        lam < mu,
        LOAD,
        right=["rho < 1", "μ > λ", mu - lam > 0],
        wrong=["rho <= 1", "lambda > mu"],
        unreadable=["rho", True, "1/3 < 1"],
    ),
    *cases(True, {}, right=["Oui", "yes", True, sp.true], wrong=["non"], unreadable=["ρ"]),
    *cases(False, {}, right=["faux", False], wrong=[True]),
    *cases(
        "M/M/1",
        {},
        right=["m/m/1/∞", "M|M|1", "(M/M/1):(FIFO/∞/∞)"],
        wrong=["M/M/2", "M/G/1", "M/M/1/1"],
        unreadable=["MM1", 1],
    ),
    *cases(
        "une arrivée",
        {"choices": ["un départ", "une arrivée"]},
        right=["Une arrivee.", "b", "B)"],
        wrong=["a", "un départ"],
        unreadable=["c", 2],
    ),
    *cases(
        [sp.Rational(4, 7), sp.Rational(2, 7), sp.Rational(1, 7)],
        {},
        right=["(4, 2, 1)/7", [0.571, "2/7", 1 / 7], np.array([4, 2, 1]) / 7]
        + [sp.Matrix([4, 2, 1]) / 7, {0: 4 / 7, 2: 1 / 7, 1: 2 / 7}, "π = (0,571 ; 0,286 ; 0,143)"],
        wrong=[[2 / 7, 1 / 7, 4 / 7], [4 / 7, 2 / 7], [4 / 7, 2 / 7, 1 / 7, 0]],
        unreadable=[1, [], [[1, 2], [3]], [..., ..., ...], [0] * 10_000],
    ),
    *cases(
        sp.Matrix([[-lam, lam], [mu, -mu]]),
        {},
        right=[[[-lam, lam], ["mu", "-mu"]], "[[-λ, λ], [μ, -μ]]"],
        wrong=[[[lam, mu], [lam, mu]], [-lam, lam, mu, -mu]],
    ),
    *cases([1, 2], {"unit": "h"}, right=[["60 min", 2]], wrong=[["1 min", "2 min"]]),
    *cases(
        laws.Exponential(K * lam),
        {},
        right=["Exp(Kλ)", "X ~ loi exponentielle(K lambda)", "Erlang(1, K*lambda)"]
        + [r"\mathcal{E}(K\lambda)", laws.Exponential(lam * K)],
        wrong=["Exp(λ)", "Exp(1/(Kλ))", "Erlang(K; λ)", "Poisson(Kλ)"],
        unreadable=["K lambda", "Cauchy(1)", "Erlang(3)", K * lam],
    ),
    *cases(
        "Erlang(13; 2/3)",
        {"unit": "min"},
        right=["Gamma(13; 0,667)", "Erlang(13, 40/h)", laws.Erlang(13, 2 / 3)],
        wrong=["Erlang(14; 28/39)", "Erlang(13; 0,7)", "Exp(2/39)", "Erlang(13; -2/3)"],
    ),
    *cases(
        laws.Exponential("30/h"),
        {},
        right=["Exp(30)", "Exp(0,5/min)", laws.Exponential("0.5/min")],
        wrong=["Exp(0,5)", laws.Exponential("30/min")],
    ),
    *cases("Poisson(8)", {}, right=["poisson(8)"], wrong=["Binomiale(80; 0,1)", "Exp(1/8)"]),
    *cases("Uniform(0; 2)", {}, right=["U(0,2)", laws.Uniform(0, 2)], wrong=["D(1)"]),
]


@pytest.mark.parametrize(("answer", "expected", "terms", "status"), CASES)
def test_an_answer_is_judged_by_what_it_means(answer, expected, terms, status):
    for lang in ("en", "fr"):
        found = verdict(answer, expected, lang, **terms)
        assert (found.status, found.score) == (status, status == "right"), repr(found)


def test_a_derivation_brings_its_domain_its_abbreviations_and_its_unit():
    general = qsym.queue("M/M/1")
    assert verdict("rho/|1 - rho|", general.derive("L"))
    assert verdict("rho < 1", general.derive("stability"))
    assert not verdict("rho < 2", general.derive("stability"))
    bank = qsym.queue("M/M/1", arrival_rate="8/h", service_rate="24/h")
    assert verdict(3.75, bank.derive("W"), unit="min")
    assert verdict("(1 - rho) rho^n", bank.derive("p"))
    assert verdict(2 / sp.Integer(3) ** (n + 1), bank.derive("p"))
    assert not verdict("rho/(1 - rho)", bank.derive("L"))


def test_a_verdict_shows_the_answer_as_read_and_never_the_expected_one():
    shown = verdict("2 mn 30", sp.Rational(1234, 7), "fr", unit="s")._repr_markdown_()
    assert r"2{,}5\;\text{min}" in shown and r"150\;\text{s}" in shown
    assert "1234" not in shown and "176" not in shown
    assert r"\frac{\rho}{1 + \rho}" in verdict("rho/(1+rho)", rho)._repr_markdown_()


def test_a_verdict_says_what_to_mend():
    assert "symbol k" in repr(verdict("rho^k", rho**n))
    assert "decimal point" in repr(verdict((0, 75), 0.75))
    assert "3 values" in repr(verdict([1, 2], [1, 2, 3]))
    assert "does not exist" in repr(Exercise("sheet").check("never_set", 1))
    assert "\n\n    1 + * 2\n        ^" in verdict("1 + * 2", 1)._repr_markdown_()


@pytest.mark.parametrize("expected", [1, rho, "M/M/1", "Exp(2)", [1, 2], lam < mu])
@pytest.mark.parametrize("wrap", [str, sp.Symbol, lambda name: sp.Function(name)(1)])
def test_an_answer_cannot_put_markup_on_the_page(expected, wrap):
    shown = verdict(wrap("$<img src=x>[a](b)\n<b>/M/1"), expected)._repr_markdown_()
    outside_code = "".join(x for x in shown.splitlines() if not x.startswith("    "))
    assert "<img" not in outside_code and "<b>" not in outside_code
    assert outside_code.replace(r"\$", "").count("$") % 2 == 0


def test_an_object_that_raises_at_every_touch_is_only_unreadable():
    class Touchy:
        def __getattr__(self, name):
            raise RuntimeError

        def __repr__(self):
            raise RuntimeError

    for expected in (1, "M/M/1", [1, 2], "Exp(1)", True):
        assert verdict(Touchy(), expected).status == "unreadable"


def test_jupyter_gets_words_markdown_and_the_status():
    data, metadata = DisplayFormatter().format(verdict(2, 2, points=3))
    assert data["text/plain"] == "answer: correct. Read as 2."
    assert data["text/markdown"].startswith("✅ **answer: correct.**")
    assert metadata["qsym"]["score"] == metadata["qsym"]["max_score"] == 3


def test_the_score_follows_the_latest_checks():
    exercise, a, b = Exercise("sheet"), 1, 0  # noqa: F841
    exercise.check("a", 1, points=0.5)
    exercise.check("b", 2, points=2)
    assert repr(exercise) == "sheet: score 0.5/2.5. Still to do: b."
    b = 2  # noqa: F841
    exercise.check("b")
    assert repr(exercise) == "sheet: score 2.5/2.5."


def test_a_spoilt_key_or_a_mistyped_name_gives_a_verdict():
    solution = Exercise("sheet")
    solution.check("L", 1)
    key = solution._key()
    flipped = key[:20] + ("A" if key[20] != "A" else "B") + key[21:]
    for spoilt, words in [
        (key[:-9], "altered"),
        (flipped, "altered"),
        ("", "altered"),
        (key.replace("qsym1", "qsym2"), "upgrade qsym"),
    ]:
        found = Exercise("sheet", key=spoilt).check("L")
        assert found.status == "error" and words in repr(found)
    assert "in quotes: L" in repr(Exercise("sheet", key=key).check([0.5]))


def test_a_key_does_not_depend_on_the_numbering_of_dummies():
    def key():
        exercise, j = Exercise("sheet"), sp.Dummy("j")
        exercise.check("total", sp.Sum(rho**j, (j, 0, K)))
        return exercise._key()

    assert key() == key()


@pytest.mark.parametrize(
    ("name", "expected", "terms", "words"),
    [
        ("2a", 1, {}, "variable"),
        ("lambda", 1, {}, "variable"),
        ("L", None, {}, "no expected value"),
        ("L", sp.sqrt(-1), {}, "not a number"),
        ("L", sp.Derivative(rho**2, rho), {}, "Derivative"),
        ("L", 1, {"unit": "km"}, "not a unit"),
        ("L", "8/h", {"unit": "h"}, "is a rate"),
        ("L", 1, {"points": -1}, "points"),
        ("L", 1, {"tolerance": 1}, "tolerance"),
        ("L", "c", {"choices": ["yes", "no"]}, "one of these"),
        ("L", "a", {"choices": "abc"}, "choices"),
        ("L", "a", {"choices": ["été", "Ete"]}, "choices"),
        ("L", rho, {"definitions": {"2 rho": 1}}, "definitions"),
        ("L", rho, {"assuming": "rho"}, "cannot be assumed"),
        ("L", [[1, 2], [3]], {}, "equal length"),
    ],
)
def test_a_badly_posed_question_raises(name, expected, terms, words):
    with pytest.raises(QsymError, match=words) as raised:
        Exercise("sheet").check(name, expected, **terms)
    assert raised.value.message("fr") != raised.value.message("en")


def test_a_self_check_loads_no_numerical_or_notebook_library():
    script = (
        "import sys, qsym\n"
        "W, L, X = '3 min 45 s', 'rho/(1-rho)', 'Exp(2)'\n"
        "e = qsym.Exercise('sheet')\n"
        "assert e.check('W', 3.75, unit='min') and e.check('L', '1/(1/rho-1)')\n"
        "assert e.check('X', 'Exp(2)')._repr_markdown_()\n"
        "print(*{name.partition('.')[0] for name in sys.modules})"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "scipy", "matplotlib", "nbformat", "IPython", "pytest"} & set(loaded)
