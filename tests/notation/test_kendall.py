import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from qsym.algebra.symbols import K, N, c, symbol
from qsym.errors import InvalidModel, LimitExceeded, ParseError, QsymError
from qsym.notation.kendall import Kendall, Letter, read_kendall

SPELLINGS = {
    "M/M/1": ["M/M/1/∞", "M|M|1", " m / m / 1 ", "(M/M/1):(FIFO/∞/∞)", "M/M/1/inf/inf/FCFS"],
    "M/M/c": ["m/m/c", "M\\M\\C", "M/M/s", "M/M/S", "M/M/k", "M/M/m", "$M/M/c$"],
    "M/M/∞": ["M/M/inf", "M/M/oo", r"M/M/\infty", "M/M/+∞", "M/M/infini"],
    "M/M/c/c": ["M/M/s/s", "M/M/C/C", "m/m/k/k", "M/M/c/C"],
    "M/M/c/K": ["M/M/s/K", "M/M/k/K", "M/M/c/N", "m/m/c/k"],
    "M/M/1/K": ["M/M/1/k", "M/M/1/N", "(M/M/1):(FCFS/N/∞)"],
    "M/M/c/c/N": ["M/M/C/C/N", "M/M/s/s/K"],
    "M/M/1/∞/N": ["M/M/1//N", "M/M/1/K/K", "M/M/1/∞/K"],
    "M/Ek/1": ["M/E_k/1", "M/E_{k}/1", "M/Eₖ/1", "M/Er/1", "m/ek/1"],
    "Ek/Er/1": ["E_n/E_m/1"],
    "M/E3/1": ["M/E_3/1", "M/E₃/1"],
    "M/H2/1/4": ["M/H_2/1/4"],
    "G/M/1": ["GI/M/1"],
    "M/PH/1": ["M/Ph/1"],
    "M/M/c+M": ["M/M/n + M", "m/m/s+m"],
    "M/M/c/K+M": ["M/M/c+M/K"],
    "M/G/1/∞/∞/PS": ["M/G/1-PS", "M/G/1/PS", "M/G/1 PS", "M/GI/1 (PS)"],
    "M/D/2/5/∞/LIFO": ["(M/D/2):(LCFS/5/∞)", "M/D/2/5/DAPS"],
}


@pytest.mark.parametrize(
    ("standard", "typed"), [(key, x) for key, typed in SPELLINGS.items() for x in typed]
)
def test_spellings_of_one_notation_are_equal(standard, typed):
    assert str(read_kendall(typed)) == standard
    assert {read_kendall(typed)} == {read_kendall(standard)}


def test_fields():
    expected = Kendall(Letter("E", symbol("k")), Letter("H", sp.Integer(2)), c, K, N, "SIRO", True)
    assert read_kendall("E_k/H2/s/K/N/SIRO+M") == expected
    assert read_kendall("M/M/2").capacity is sp.oo
    assert read_kendall("M/M/2").servers.is_Integer


@pytest.mark.parametrize(
    ("text", "error", "words"),
    [
        ("M/M/s/0", InvalidModel, "counts everyone.*M/M/s/s"),
        ("M/M/3/2", InvalidModel, "below the number of servers"),
        ("M/M/∞/4", InvalidModel, "below the number of servers"),
        ("M/M/0", InvalidModel, "no server"),
        ("M/M/1/∞/0", InvalidModel, "population of zero"),
        ("M/E0/1", InvalidModel, "one phase"),
        ("X/M/1", ParseError, "“X” is not a known law"),
        ("M/M/l", ParseError, "number of servers"),
        ("M/M/1.5", ParseError, "number of servers"),
        ("M/M/1 0", ParseError, "number of servers"),
        ("M/M/-1", ParseError, "number of servers"),
        ("M/M/1/EDF", ParseError, "discipline"),
        ("M/M/c+G", ParseError, "exponential patience"),
        ("M/M", ParseError, "not a Kendall notation"),
        ("", ParseError, "not a Kendall notation"),
        (None, ParseError, "not a Kendall notation"),
        ("M/M/" + "9" * 5000, LimitExceeded, "limit"),
    ],
    ids=lambda x: str(x)[:12],
)
def test_bad_notation(text, error, words):
    with pytest.raises(error, match=words) as caught:
        read_kendall(text)
    assert caught.value.message("fr") != caught.value.message("en")


FIELDS = st.sampled_from([*"M GI Ek H2 1 3 0 c k K N ∞ PS c+M ( ²".split(), ""])


@settings(derandomize=True, deadline=None, max_examples=300)
@given(st.sampled_from(["M/M", "Er/Ek", "D"]), st.lists(FIELDS, max_size=4))
def test_a_notation_is_refused_or_reads_back(laws, fields):
    try:
        kendall = read_kendall("/".join([laws, *fields]))
    except QsymError as error:
        assert error.message("fr")
    else:
        assert read_kendall(str(kendall)) == kendall
