"""Notation, level of detail, and equations broken to the page."""

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import qsym
from qsym.derivation import equation
from qsym.derivation.breaking import Shortener, pieces
from qsym.derivation.lines import Latex, Terminal
from qsym.derivation.printing import latex, text
from qsym.derivation.width import CHARACTER, typeset_width
from qsym.symbols import lam, mu, n, rho, s

MEAN = qsym.queue("M/M/c").derive("W")


@pytest.mark.parametrize("bar", ["N̄", "Nbar", "N_bar", r"\bar{N}", r"$\bar N$", r"\overline{N}"])
def test_a_bar_may_be_typed_in_any_usual_way(bar):
    page = MEAN.to_latex(notation={"L": bar})
    assert r"\bar{N}_{q}" in page and "L_{q}" not in page


def test_notation_reaches_the_title_the_sentences_and_the_conditions():
    page = MEAN.to_text(notation={"c": "s", "W": "T̄", "pi": "p", "Lq": "E[Q]"})
    assert page.startswith("M/M/s") and "λ < s μ" in page and "T̄ =" in page and "E[Q] =" in page
    assert " c " not in page and "π" not in page
    assert MEAN.to_text().startswith("M/M/c")


def test_a_letter_that_is_taken_gives_way():
    transform = qsym.queue("M/M/c").derive("wait", s=s)
    assert "*(s)" in transform.to_text()
    assert "*(s)" not in transform.to_text(notation={"c": "s"})
    with pytest.raises(qsym.InvalidModel, match="both be written"):
        MEAN.to_text(notation={"lam": "x", "mu": "x"})


def test_less_detail_keeps_the_result_and_says_what_its_letters_mean():
    full, brief, result = (MEAN.to_text(detail=x) for x in ("full", "brief", "result"))
    assert len(full) > len(brief) > len(result)
    assert full.partition("Result")[2] == brief.partition("Result")[2]
    assert "where π₀ = " in result and "and ρ = λ/(c μ)" in result and "and a = λ/μ" in result


def test_a_result_alone_states_its_data():
    bank = qsym.queue("M/M/1", arrival_rate="8/h", service_time="5 min").derive("Lq")
    page = bank.to_text("fr", detail="result")
    assert "λ = 8 h⁻¹" in page and "4/3 ≈ 1,3333" in page


def test_a_blackboards_habits():
    assert text(2 * mu**2 + 2 * lam * mu + lam**2) == "λ² + 2λ μ + 2μ²"
    assert latex(3 * sp.sqrt(5)) == r"3 \sqrt{5}"
    assert "array" in latex(sp.ImmutableMatrix([list(range(11))]))


# The widths are those of pdflatex's boxes, in Latin Modern at 10 points.
@pytest.mark.parametrize(
    ("formula", "points"),
    [
        ((1 - rho) * rho**n, 42.5),
        (sp.Sum(rho**n / sp.factorial(n), (n, 0, 9)) + lam / (mu - lam), 68.5),
        (sp.expand((lam + 2 * mu) ** 5), 206.3),
        (sp.ImmutableMatrix([[-lam, lam], [2 * mu, -2 * mu]]), 57.1),
    ],
)
def test_widths_are_close_to_those_of_tex(formula, points):
    assert 0.95 < typeset_width(formula) * CHARACTER / points < 1.2


POLYNOMIALS = st.lists(st.integers(-(10**6), 10**6).filter(bool), min_size=2, max_size=14).map(
    lambda coefficients: sum(c * rho**k * mu for k, c in enumerate(coefficients))
)


@settings(max_examples=15)
@given(POLYNOMIALS, POLYNOMIALS, st.sampled_from(range(5)))
def test_shortening_fits_the_page_and_changes_no_value(a, b, shape):
    whole = [a / b, 1 - lam * a / b, sp.sqrt(a) * b, a * b, sp.ImmutableMatrix([[a, 1], [b, a]])][
        shape
    ]
    shortener = Shortener(typeset_width)
    lines = [shortener.fitted(whole, 50)]
    lines += [shortener.fitted(aside.rhs, 50) for aside in shortener.asides]
    assert all(typeset_width(x) <= 50 for line in lines for _, x in pieces(line, 50, typeset_width))
    point = {rho: sp.Rational(3, 7), mu: 5, lam: 2}
    meanings = {aside.lhs: line for aside, line in zip(shortener.asides, lines[1:], strict=True)}
    value = lines[0]
    for _ in meanings:
        value = value.xreplace(meanings)
    difference = value.xreplace(point).doit() - whole.xreplace(point)
    assert difference.is_zero_matrix if shape == 4 else sp.expand(difference) == 0


def test_a_name_inside_a_sum_takes_its_index():
    setter = Latex("en")
    setter.shortening()
    wide = sp.Sum(1 / sum(1001 * rho**k * n for k in range(20)), (n, 1, 9))
    main, aside = setter.displays([equation(sp.Symbol("x"), wide)])
    assert r"\Psi_{1}(n)" in main and r"\text{where }\Psi_{1}(n)" in aside


def test_a_terminal_breaks_even_a_fraction():
    wide = 1 / sum(1001 * rho**k for k in range(40))
    lines = Terminal("en").display(equation(sp.Symbol("x"), wide)).split("\n")
    assert max(map(len, lines)) <= Terminal.line_width
    assert "".join(lines).count("1001") == 40
