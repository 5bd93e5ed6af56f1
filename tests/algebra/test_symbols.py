import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from qsym.algebra.symbols import (
    GREEK,
    c,
    canonical_name,
    lam,
    mu,
    n,
    name_of,
    standardised,
    symbol,
    unused,
)


@pytest.mark.parametrize("name", ["lambda", "lam", "lamda", "lambda_", "λ"])
def test_spellings_of_the_arrival_rate(name):
    assert symbol(name) == lam


def test_assumptions():
    assert symbol("c").is_integer
    assert symbol("n").is_positive is None
    assert symbol("price").is_positive


def test_symbols_match_by_name_but_dummies_do_not():
    assert standardised(sp.Symbol("μ") + sp.Symbol("c", real=True)) == mu + c
    assert name_of(sp.Symbol("mu1")) == name_of(sp.Symbol("μ_1", positive=True))
    assert len({name_of(x) for x in (sp.Dummy("mu"), sp.Dummy("mu"), mu)}) == 3


def test_an_unused_symbol_avoids_the_names_taken():
    assert unused("n k", [n]).name == "k"
    assert unused("n", [sp.Symbol("n"), sp.Symbol("n0")]).name == "n_1"
    assert unused("j", [], integer=True).is_integer


@settings(derandomize=True, deadline=None)
@given(st.sampled_from(sorted(GREEK)), st.integers(0, 99), st.sampled_from(["", "_"]))
def test_an_indexed_letter_has_one_name(name, index, joint):
    spellings = {canonical_name(f"{stem}{joint}{index}") for stem in (name, GREEK[name])}
    assert spellings == {f"{name}_{index}"}
