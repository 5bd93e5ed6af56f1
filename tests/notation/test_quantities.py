from datetime import timedelta
from fractions import Fraction

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from qsym.algebra.symbols import lam, mu, s
from qsym.errors import InvalidModel, LimitExceeded, ParseError
from qsym.notation.quantities import read_quantity, read_unit

R = sp.Rational
UNITS = "ns us ms s min h day week month year".split()


@pytest.mark.parametrize(
    ("given", "value", "power", "unit"),
    [
        ("35/h", 35, -1, "h"),
        ("64/8h", 8, -1, "h"),
        ("100/30min", R(10, 3), -1, "min"),
        ("240 par minute", 240, -1, "min"),
        ("35 clients par heure", 35, -1, "h"),
        ("35 Customers per Hour", 35, -1, "h"),
        ("12 bateaux/jour", 12, -1, "day"),
        ("10 à l'heure", 10, -1, "h"),
        ("10 an hour", 10, -1, "h"),
        ("3 par an", 3, -1, "year"),
        ("un client toutes les 2 min 30", R(2, 5), -1, "min"),
        ("1/(2 min)", R(1, 2), -1, "min"),
        ("1/3/h", R(1, 3), -1, "h"),
        ("0,5/s", R(1, 2), -1, "s"),
        ("35 h⁻¹", 35, -1, "h"),
        ("35 h^-1", 35, -1, "h"),
        ("4 Hz", 4, -1, "s"),
        ("1\u202f000/j", 1000, -1, "day"),
        ("lambda/h", lam, -1, "h"),
        ("2 mn 30", R(5, 2), 1, "min"),
        ("1h30", R(3, 2), 1, "h"),
        ("3 min 45 s", R(15, 4), 1, "min"),
        ("1 heure et 30 minutes", R(3, 2), 1, "h"),
        ("2m30s", R(5, 2), 1, "min"),
        ("2,5\u00a0min", R(5, 2), 1, "min"),
        ("2 ms", 2, 1, "ms"),
        ("2 µs", 2, 1, "us"),
        ("5e-4 s", R(1, 2000), 1, "s"),
        ("1/16 h", R(1, 16), 1, "h"),
        ("1/mu h", 1 / mu, 1, "h"),
        ("une heure", 1, 1, "h"),
        ("2 min par client", 2, 1, "min"),
        (r"\frac{1}{16}\,\text{h}", R(1, 16), 1, "h"),
        (timedelta(minutes=90), 90, 1, "min"),
        (timedelta(milliseconds=1500), R(3, 2), 1, "s"),
        ("33 %", R(33, 100), 0, None),
        ("13 serveurs", 13, 0, None),
        ("2*mu", 2 * mu, 0, None),
        ("2 mu", 2 * mu, 0, None),
        ("2 min(lambda, mu)", 2 * sp.Min(lam, mu), 0, None),
        ("2 sqrt(2)", 2 * sp.sqrt(2), 0, None),
        ("5e^-4", 5 * sp.exp(-4), 0, None),
        ("mu + s", mu + s, 0, None),
        ("s", s, 0, None),
        (0.1, R(1, 10), 0, None),
        (Fraction(2, 3), R(2, 3), 0, None),
        (0.5 * mu, mu / 2, 0, None),
    ],
)
def test_reading(given, value, power, unit):
    quantity = read_quantity(given)
    assert (quantity.value, quantity.power) == (value, power)
    assert quantity.unit == (unit and read_unit(unit))
    assert isinstance(quantity.value, sp.Expr)


@pytest.mark.parametrize("text", ["1/16 h", "1/16h", "1 / 16 h"])
def test_what_is_expected_settles_a_fraction(text):
    assert read_quantity(text, expect=1).to("min") == R(60, 16)
    assert read_quantity(text, expect=-1).to("day") == R(24, 16)


@pytest.mark.parametrize(
    ("given", "expect", "error", "words"),
    [
        ("2 min", -1, InvalidModel, "a rate is expected"),
        (timedelta(hours=1), -1, InvalidModel, "a rate is expected"),
        ("35/h", 1, InvalidModel, "a duration is expected"),
        ("35/0h", -1, InvalidModel, "duration of zero"),
        ("λ < μ", None, InvalidModel, "not a number"),
        ("(1, 2)", None, InvalidModel, "not a number"),
        (None, None, InvalidModel, "not a number"),
        (float("nan"), None, InvalidModel, "not a number"),
        ("2 minuts", 1, ParseError, "not a unit of time"),
        ("35/hh", -1, ParseError, "not a unit of time"),
        ("35 clients/heur", -1, ParseError, "not a unit of time"),
        ("35 par heur", -1, ParseError, "not a unit of time"),
        ("2 km", None, ParseError, "not a unit of time"),
        ("2 m", 1, ParseError, "ambiguous"),
        ("64/8m", -1, ParseError, "ambiguous"),
        ("deux minutes", 1, ParseError, "in digits"),
        ("environ 2 min", 1, ParseError, "in digits"),
        ("2 min/h", None, ParseError, "out of place"),
        ("2 h/h", None, ParseError, "out of place"),
        ("1 h + 30 min", None, ParseError, "out of place"),
        ("30 min 1 h", 1, ParseError, "largest unit"),
        ("1h75", 1, ParseError, "largest unit"),
        ("min", 1, ParseError, "needs a number"),
        ("9^9^9^9/h", -1, LimitExceeded, "limit"),
    ],
)
def test_bad_quantity(given, expect, error, words):
    with pytest.raises(error, match=words) as caught:
        read_quantity(given, expect)
    assert caught.value.message("fr") != caught.value.message("en")


@pytest.mark.parametrize("name", UNITS)
@pytest.mark.parametrize("lang", ["en", "fr"])
def test_a_label_reads_back(name, lang):
    unit = read_unit(name)
    assert unit.name == name
    assert read_quantity(f"3 {unit.label(lang)}").unit == unit
    assert read_quantity(f"3/{unit.label(lang)}").unit == unit


def test_sizes_of_units():
    steps = [read_quantity(f"1 {b}").to(a) for a, b in zip(UNITS, UNITS[1:], strict=False)]
    assert steps == [1000, 1000, 1000, 60, 60, 24, 7, R(365, 84), 12]


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(1, 10**6), st.sampled_from(UNITS), st.sampled_from(UNITS))
def test_a_rate_is_the_inverse_of_a_duration_in_any_unit(amount, first, second):
    rate = read_quantity(f"1 every {amount} {first}")
    assert rate.to(second) * read_quantity(f"{amount} {first}").to(second) == 1


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 99), st.integers(0, 59), st.integers(0, 59))
def test_a_compound_duration_agrees_with_timedelta(hours, minutes, seconds):
    span = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    assert read_quantity(f"{hours}h{minutes:02}mn{seconds}").to("s") == read_quantity(span).to("s")
