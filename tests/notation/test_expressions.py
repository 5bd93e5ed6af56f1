import subprocess
import sys

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from qsym.algebra.symbols import K, N, c, lam, mu, n, rho, sigma, symbol, t, z
from qsym.errors import LimitExceeded, ParseError, QsymError
from qsym.notation.comparison import equivalent
from qsym.notation.expressions import parse

R = sp.Rational
a, x, y = map(symbol, "axy")
k = sp.Symbol("k", integer=True, nonnegative=True)

READINGS = [
    (lam / (mu - lam), ["λ/(μ-λ)", "lambda/(mu - lam)", "λ/(µ\u00a0−\u00a0λ)", "𝜆/(𝜇−𝜆)"]),
    (2 * rho**2, ["2ρ²", "2rho^2", "2 * rho ** 2", r"2\rho^{2}", "2·ρ^2", r"$2\,\varrho^2$"]),
    (rho / (1 - rho), [r"\frac{\rho}{1-\rho}", r"\dfrac\rho{1-\rho}", "ρ÷[1–ρ]"]),
    ((1 - rho) * rho**n, ["(1-ρ)ρⁿ", "ρ^n(1-ρ)", r"\left(1-\rho\right)\rho^n"]),
    (lam / (c * mu), ["λ/cμ", "lambda/cmu", "λ/c/μ", r"\lambda/c\mu"]),
    (5 * sp.exp(-4), ["5e^-4", "5e⁻⁴", "5 exp(-4)", r"5\mathrm{e}^{-4}"]),
    (R(3, 4) * sp.exp(-4), ["3/4 e^-4", "(3/4)e⁻⁴", "¾e^-4", r"\frac34 e^{-4}"]),
    (sp.exp(-8) * 8**6 / 720, ["e⁻⁸8⁶/6!", "e^-8 8^6/6!"]),
    (n * sp.exp(-x), ["ne^-x"]),
    (N * sp.exp(-lam * t), ["Ne^{-λt}", "N e^(-lambdat)"]),
    (R(1, 2000), ["5e-4", "5E-4", "5×10⁻⁴", "0,5e-3", ".0005"]),
    (5 * sp.E - 4, ["5e - 4"]),
    (R(3, 4), ["0,75", "0.75", "75 %", r"0{,}75", r"75\%", "1 - 0,25"]),
    (4, ["1/(1-0,75)", "2^2", "log(16,2)", "log_2 16", "√16", r"\sqrt[3]{64}", "⌈3,2⌉"]),
    (10, ["binomial(5,2)", r"\binom{5}{2}", "max(10,2)", "max(2,5; 10)", "|2-12|"]),
    (12_345_678, ["12 345 678", "12\u202f345\u202f678", r"12\,345\,678"]),
    (100 * x**2, ["x^2 100"]),
    (512, ["2^3^2"]),
    (-4, ["-2^2", "-2²"]),
    (sp.exp(R(-1, 2)), ["exp(-0,5)"]),
    (sp.factorial(n), ["n!", "factorial(n)", "factorielle(n)"]),
    (sp.gamma(x), ["gamma(x)", "Γ(x)", r"\Gamma(x)"]),
    (symbol("gamma") * (1 - x), ["γ(1-x)", r"\gamma(1-x)"]),
    (symbol("mu_1") * symbol("pi_0"), ["μ₁π₀", "mu1 pi_0", r"\mu_{1}\pi_0"]),
    (symbol("E") * symbol("I") + symbol("S") * symbol("Q") + N, ["E*I + S*Q + N"]),
    (symbol("cost") * x * y, ["cost xy"]),
    (lam * symbol("E[S^2]") / 2, ["λE[S²]/2", "λ E(S^2)/2"]),
    (sp.Max(0, 1 - t), ["(1 − t)⁺", "(1-t)^+", "(1-t)^{+}", "max(0,1-t)", r"\max\{0, 1-t\}"]),
    (2 * sp.Abs(x - 1), ["2|x-1|", r"2\left|x-1\right|"]),
    (sp.log(2) / mu, ["ln 2/μ", "ln2/mu", r"\frac{\ln 2}{\mu}"]),
    (
        sp.Sum(a**k, (k, 0, c)) + 1,
        ["sum(a^k,k,0,c)+1", r"\sum_{k=0}^{c} a^k + 1", "Σ_{k=0}^c aᵏ+1"],
    ),
    (sp.Sum(a**k, (k, 0, sp.oo)), [r"\sum_{k=0}^\infty a^k", r"\sum_{k \ge 0} a^k"]),
    (lam < mu, ["λ < μ", r"\lambda<\mu", "0 < λ < μ"]),
    (lam <= mu, ["λ ≤ μ", "λ<=μ", r"\lambda \leq \mu"]),
    ((x < y) & (y < 2), ["x < y < 2", "x<y et y<2", "x<y and y<2", "x < y, y < 2"]),
    ((x < 1) | (y < 2), ["x<1 ou y<2", "(x < 1) | (y < 2)"]),
    (sp.Ne(rho, 1), ["ρ ≠ 1", "rho != 1"]),
    (sp.Tuple(1, 2), ["(1,2)", "[1, 2]", "1; 2", "2(1/2, 1)", "(0, 1) + (1, 1)"]),
    (sp.Tuple(R(1, 4), R(3, 4)), ["(1/4,3/4)", "(0,25; 0,75)", "(0,25, 0,75)", "(0.25,0.75)"]),
    (sp.Tuple(R(1, 4), R(1, 2), R(1, 4)), ["(1,2,1)/4", "1/4,1/2,1/4"]),
    (sp.Tuple((1, 2), (3, 4)), ["[[1,2],[3,4]]"]),
]


@pytest.mark.parametrize(("text", "value"), [(x, v) for v, texts in READINGS for x in texts])
def test_reading(text, value):
    assert parse(text) == value


@pytest.mark.parametrize(
    "result",
    [
        rho + (lam**2 * sigma**2 + rho**2) / (2 * (1 - rho)),
        -(lam + mu) / (c * mu - lam),
        a**c / sp.factorial(c) / sp.Sum(a**k / sp.factorial(k), (k, 0, c)),
        sp.Piecewise((1 / (K + 1), sp.Eq(rho, 1)), ((1 - rho) / (1 - rho ** (K + 1)), True)),
        sp.Piecewise((n * mu, (n < c) & (n > 1)), (c * mu, sp.Eq(n, 0) | (n >= c))),
        sp.hyper((1,), (a + 1,), z) + sp.hyper((), (a,), z),
        sp.lowergamma(a, x) * sp.exp(x) + sp.besseli(n, x) + sp.uppergamma(c, a),
        sp.RisingFactorial(a, n) * sp.binomial(N, n) * sp.Min(c, n),
        sp.Product(lam + k * mu, (k, 0, n - 1)),
        sp.Sum(k * n, (k, 0, n), (n, 0, K)),
        sp.Heaviside(t - 1) * sp.KroneckerDelta(n, 0) + sp.LambertW(x),
        sp.ImmutableMatrix([[-lam, lam], [mu, -mu]]),
        sp.oo,
    ],
    ids=str,
)
def test_what_sympy_prints_reads_back(result):
    assert str(parse(str(result))) == str(result)


def test_an_index_may_be_zero():
    assert (
        parse("sum(KroneckerDelta(j, 0) + Piecewise((1, j > 0), (5, True)), j, 0, 2)").doit() == 8
    )


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("0.95^0.123456789", 0.95**0.123456789),
        (
            "(123456789/987654321)^(123456789/987654321)",
            (123456789 / 987654321) ** 0.1249999988609375,
        ),
        ("(12^0.001)^0.000001", 12**1e-9),
        ("exp(0.123456789 ln(0.95))", 0.95**0.123456789),
        ("12^(1/997) 12^(1/991) 12^(1/983)", 12 ** (1 / 997 + 1 / 991 + 1 / 983)),
    ],
)
def test_roots_of_high_order(text, value):
    assert float(parse(text)) == pytest.approx(value, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "place", "words"),
    [
        ("1+*2", 2, "not expected"),
        ("λ/(μ-λ", 2, "never closed"),
        ("(1]", 2, "no opening"),
        ("ρ^", 2, "too early"),
        ("2 30", 2, "two numbers"),
        ("1.2.3", 3, "two numbers"),
        ("1,000,000", 1, "thousands"),
        ("n!!", 2, "not expected"),
        ("1/(x-x)", 2, "by zero"),
        ("1 + ln(0)", 4, "no value"),
        ("2 foo(x)", 2, "not a known function"),
        ("B(c, a)", 0, "not a known function"),
        (r"1+\oint x", 2, "LaTeX command"),
        ("sqrt(x, y)", 0, "2 argument"),
        ("sum(k, 1)", 0, "two bounds"),
        ("1 + (x < 2)", 4, "formula is expected"),
        ("x < 1 et 2", 9, "condition is expected"),
        ("x.real", 1, "not expected"),
        ("print('a')", 0, "not a known function"),
    ],
)
def test_an_error_points_at_the_place(text, place, words):
    with pytest.raises(ParseError, match=words) as caught:
        parse(text)
    for lang in ("en", "fr"):
        _, shown, caret = caught.value.message(lang).splitlines()
        assert caret.index("^") - shown.index(text) == place


@pytest.mark.parametrize("text", ["", "  ", None, 3])
def test_nothing_to_read(text):
    with pytest.raises(ParseError):
        parse(text)


@pytest.mark.parametrize(
    "text",
    [
        "9^9^9^9",
        "(10^9)!",
        "1e999999999",
        "9" * 5000,
        "10^3000 * 10^3000",
        "(2x)^(10^9)",
        "√2^(10^9)",
        "(2^x)^(10^9/x)",
        "exp(10^9 ln 2)",
        "gamma(10^9 + 1/2)",
        "binomial(10^9, 10^8)",
        "floor(e^(10^9))",
        "exp(exp(exp(exp(9))))",
        "√(10^3000 + 1)",
        "x^(10^100)",
        "(" * 500 + "1" + ")" * 500,
        "-" * 5000 + "x",
        "x^" * 500 + "x",
        "ln " * 500 + "x",
        "1+" * 100_000 + "1",
    ],
    ids=lambda text: text[:20],
)
def test_limits(text):
    with pytest.raises(LimitExceeded, match="the limit is") as caught:
        parse(text)
    assert "la limite" in caught.value.message("fr")


def test_large_but_allowed():
    assert parse("1000!") == sp.factorial(1000)
    assert parse("+".join(["x"] * 3000)) == 3000 * x
    assert parse("(" * 40 + "x" + ")" * 40) == x
    assert parse("binomial(10^9, 2)") == 10**9 * (10**9 - 1) // 2
    assert parse("RisingFactorial(x, 10^9)").func is sp.RisingFactorial
    assert parse("1/(c - 1/8) < loggamma(999)").is_Relational
    assert parse("(x + 1)^1000 - x - 2 < 0").is_Relational


def test_the_grammar_is_loaded_only_when_needed():
    code = (
        "import sys; from qsym.notation.comparison import equivalent, parse; parse('35');"
        "print(sorted({'lark', 'numpy', 'scipy'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "[]"


def _grown(parts):
    pairs = st.tuples(parts, parts)
    return st.one_of(
        pairs.map(lambda p: p[0] + p[1]),
        pairs.map(lambda p: p[0] - p[1]),
        pairs.map(lambda p: p[0] * p[1]),
        pairs.map(lambda p: p[0] / (1 + p[1] ** 2)),
        parts.map(lambda e: sp.sqrt(1 + e**2)),
        parts.map(lambda e: sp.exp(-e)),
    )


FORMULAS = st.recursive(
    st.sampled_from([lam, mu, rho, symbol("mu_1"), rho**n, R(2), R(3, 7)]), _grown, max_leaves=6
)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(FORMULAS)
def test_plain_and_latex_printing_read_back(formula):
    assert equivalent(parse(str(formula)), formula)
    assert equivalent(parse(sp.latex(formula)), formula)


PIECES = [
    *"()[]{}|,;+-*/^!%<=_ .xe120λ²⁻₁√½\\&∞",
    r"\frac",
    r"\sum",
    "sum",
    "min",
    "Matrix",
    " et ",
]


@settings(derandomize=True, deadline=None, max_examples=400)
@given(st.lists(st.sampled_from(PIECES), max_size=8).map("".join) | st.text(max_size=6))
def test_any_text_is_read_or_refused_in_words(text):
    try:
        assert isinstance(parse(text), sp.Basic)
    except QsymError as error:
        assert error.message("fr") != error.message("en")
