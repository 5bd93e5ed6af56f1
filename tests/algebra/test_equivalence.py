import mpmath as mp
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from qsym.algebra.equivalence import compare
from qsym.algebra.symbols import lam, mu, rho
from qsym.notation.expressions import parse

LOAD = {"rho": lam / mu}


def verdict(a, b, assuming=None):
    conditions = sp.And.make_args(parse(assuming)) if assuming else ()
    return compare(parse(a), parse(b), assuming=conditions, definitions=LOAD)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("ρ/(1 - ρ)", "λ/(μ - λ)"),
        ("ρ²/(1 - ρ) + ρ - λ/(μ - λ)", "0"),
        ("√(7 + 4√3) - 2 - √3", "0"),
        ("sin(π(x + 1)) + sin(πx)", "0"),
        ("(1 + e^-x)² - 1 - 2e^-x", "e^(-2x)"),
        ("ln(1 + e^-400)", "ln(1 + e^400) - 400"),
        ("1 - erf(x)", "erfc(x)"),
        ("sum(ρ^k, k, c, K)", "(ρ^c - ρ^(K + 1))/(1 - ρ)"),
        ("sum(n ρ^n (1 - ρ), n, 0, oo)", "λ/(μ - λ)"),
        ("sum(1/n², n, 1, oo) - π²/6", "0"),
        ("uppergamma(c + 1, a) e^a/c!", "sum(a^k/k!, k, 0, c)"),
        ("hyper((1,), (2,), x)", "(e^x - 1)/x"),
        ("integral(x μ e^(-μx), x, 0, oo)", "1/μ"),
        ("min(n, c)", "(n + c - |n - c|)/2"),
        ("floor(n/3) + floor((n + 1)/3) + floor((n + 2)/3)", "n"),
        ("λ < μ", "ρ < 1"),
        ("λ < cμ", "c > ρ"),
        ("ln ρ < 0", "1/(1 - ρ) > 0"),
        ("x² < 2", "x < √2"),
        ("c > 2", "c ≥ 3"),
        ("λ = μ", "ρ = 1"),
        ("λ < μ et λ < θ", "λ < min(μ, θ)"),
        ("(1 - ρ, ρ)", "(μ - λ, λ)/μ"),
    ],
)
def test_equivalent(a, b):
    assert verdict(a, b)
    assert verdict(b, a).counterexample is None


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ("1e-30", "0"),
        ("1e-30", "2e-30"),
        ("1e-30 x", "0"),
        ("e^-1000000", "2e^-1000000"),
        ("x + 1e-80", "x"),
        ("x + e^-400", "x"),
        ("π", "3.141592653589793238462643383279502884197169399375105820974944592307816406286"),
        ("ρ/(1 - ρ)", "μ/(μ - λ)"),
        ("sum(n ρ^n, n, 0, oo)", "ρ/(1 - ρ)"),
        ("sum(1/n², n, 1, oo)", "1.6449"),
        ("(1 + (λ - μ)t)⁺", "1 + (λ - μ)t"),
        ("min(x, 10^7)", "x"),
        ("Piecewise((0, n = 37), (n, True))", "n"),
        ("ln(x - 1)", "ln(1 - x)"),
        ("Piecewise((1/K, ρ = 1), ((1 - ρ)/(1 - ρ^(K + 1)), True))", "1/sum(ρ^n, n, 0, K)"),
        ("∞", "1"),
        ("λ ≤ μ", "ρ < 1"),
        ("λ < cμ", "ρ < 1"),
        ("x² ≤ 2", "x < √2"),
        ("x ≤ 1", "x < 1.0000000001"),
        ("c > 130", "c ≥ 130"),
        ("λ = 2μ", "ρ = 1"),
        ("1000 < x < 1001", "1000 < x < 1002"),
        ("(1, 2)", "(2, 1)"),
        ("(1, 2)", "(1, 2, 3)"),
        ("[[1, 2], [3, 4]]", "(1, 2, 3, 4)"),
        ("x < 1", "x"),
    ],
)
def test_different(a, b):
    for found in (verdict(a, b), verdict(b, a)):
        assert not found
        assert found.counterexample is not None
        assert found.message("fr") != found.message("en") == repr(found)


@pytest.mark.parametrize(
    ("a", "b", "domain"),
    [
        ("|1 - ρ|", "1 - λ/μ", "λ < μ"),
        ("max(λ, cμ)", "cμ", "ρ < c"),
        ("|x - 1000|", "x - 1000", "1000 < x < 1001"),
        ("min(n, c)", "c", "n ≥ c"),
        ("p", "1 - q", "p + q = 1"),
    ],
)
def test_a_domain_makes_forms_agree(a, b, domain):
    assert verdict(a, b, domain)
    assert not verdict(a, b)


def test_a_counterexample_lies_in_the_domain_and_never_changes():
    found = verdict("ρ", "ρ²", "0.99 < ρ < 1").counterexample
    assert sp.Rational(99, 100) < (lam / mu).subs(found) < 1
    assert found == verdict("ρ", "ρ²", "0.99 < ρ < 1").counterexample


def test_strictness_is_refuted_on_the_boundary():
    found = compare(lam <= mu, rho < 1, definitions=LOAD).counterexample
    assert found[lam] == found[mu]


def test_unknown_functions_are_arbitrary():
    f, g = sp.symbols("f g", cls=sp.Function)
    assert compare((f(mu) + 1) ** 2, f(mu) ** 2 + 2 * f(mu) + 1)
    assert not compare(f(mu), g(mu))
    assert not compare(f(mu, lam), f(lam, mu))


@pytest.mark.parametrize(
    "text",
    [
        "sum(sum(i j, i, 1, 10^6), j, 1, 10^6)",
        "sum(1/n, n, 1, oo)",
        "besseli(10^8, x)",
        "polylog(π, π)",
        "besselk(n, 1e-9)",
        "uppergamma(e, 999)",
        "uppergamma(1000, -1e-9)",
    ],
)
def test_what_cannot_be_evaluated_is_not_accepted(text):
    found = verdict(text, "1")
    assert not found
    assert found.counterexample is None
    assert "Not shown" in found.message()


def test_the_working_precision_is_neither_used_nor_changed():
    with mp.workdps(5):
        assert not verdict("x + 1e-40", "x")
        assert verdict("(x + 1)²", "x² + 2x + 1")
        assert mp.mp.dps == 5


POLYNOMIALS = st.lists(st.integers(-9, 9), min_size=1, max_size=4).map(
    lambda weights: sum(w * lam**k * mu ** (k % 2) for k, w in enumerate(weights)) + lam**5
)


@settings(derandomize=True, deadline=None, max_examples=40)
@given(POLYNOMIALS, POLYNOMIALS, st.integers(0, 90))
def test_a_rewriting_passes_and_any_perturbation_fails(p, q, digits):
    formula, rewritten = p / q + q, sp.expand(p + q * q) / q
    assert compare(formula, rewritten)
    wrong = rewritten + mu / 10**digits
    found = compare(formula, wrong)
    assert not found
    assert (formula - wrong).subs(found.counterexample) != 0


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.fractions(min_value=1, max_value=10**4, max_denominator=50).map(sp.Rational))
def test_a_threshold_is_placed_exactly(bound):
    assert compare(lam < bound * mu, 1 / rho > 1 / bound, definitions=LOAD)
    assert not compare(lam < bound * mu, 1 / rho >= 1 / bound, definitions=LOAD)
