"""Wrong answers are worked out here as a student would, with the textbook's formulas."""

import json

import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import qsym
from qsym import Exercise, laws
from qsym.errors import QsymError
from qsym.symbols import lam, mu, n, rho, t
from qsym.teaching import remote
from qsym.teaching.parcels import packed
from qsym.wording import say

BANK = qsym.queue("M/M/1", arrival_rate="8/h", service_time="2.5 min")
SMALL = qsym.queue("M/M/1/3", arrival_rate=1, service_rate=2)  # π = (8, 4, 2, 1)/15
GENERAL = qsym.queue("M/M/1")
HOURS = {"unit": "h"}


def verdict(answer, expected, lang="en", **terms):
    """The student's verdict, which must also be the one reached from the answer as plain data."""
    solution = Exercise("sheet", lang=lang)
    solution.check("answer", expected, **terms)
    theirs = Exercise("sheet", lang=lang, key=solution._key()).check("answer")
    parcel = packed(answer, solution._questions["answer"].unit)
    apart = remote.mark({}, solution._key(), "answer", {"answer": parcel})
    assert (apart["status"], apart["score"]) == (theirs.status, theirs.score)
    return theirs


@pytest.mark.parametrize(
    ("answer", "expected", "terms", "mistake"),
    [
        ("3 min 45 s", BANK.Wq, HOURS, "W_for_Wq"),
        ("1,25 min", BANK.derive("W"), {"unit": "min"}, "Wq_for_W"),
        (0.5, BANK.Lq, {}, "L_for_Lq"),
        (1 / 6, BANK.L, {}, "Lq_for_L"),
        ("1/(mu - lambda)", qsym.queue("M/M/1").derive("Wq"), {}, "W_for_Wq"),
        ("rho^2/(1 - rho)", GENERAL.L, {}, "Lq_for_L"),
        (16, BANK.W, HOURS, "rate_for_mean"),
        ("2,5/min", 24, {"unit": "/h"}, "rate_for_mean"),
        ("mu - lambda", GENERAL.W, {}, "rate_for_mean"),
        ("Exp(1/mu)", laws.Exponential(mu), {}, "rate_for_mean"),
        (8 / 2.5, BANK.utilization, {}, "mean_for_rate"),
        (1 / (2.5 - 8), BANK.W, HOURS, "mean_for_rate"),
        (8 * 2.5, BANK.utilization, {}, "mixed_units"),
        (3.75, BANK.W, HOURS, "unit"),
        ("Exp(16/min)", BANK.sojourn, HOURS, "unit"),
        (11 / 15, SMALL.W, {}, "offered_rate"),
        (0.5, SMALL.utilization, {}, "offered_rate"),
        (1, SMALL.throughput, {}, "offered_rate"),
        (1 / 7, SMALL.p_block, {}, "capacity"),
        (1 / 31, SMALL.p_block, {}, "capacity"),
        (
            "(1-rho) rho^(K+1)/(1-rho^(K+2))",
            qsym.queue("M/M/1/K").derive("p_block"),
            {},
            "capacity",
        ),
        (14 / 15, SMALL.p_block, {}, "complement"),
        ("1 - exp(-mu t)", sp.exp(-mu * t), {}, "complement"),
        ("rho^n", GENERAL.derive("p"), {}, "not_normalised"),
        ("(1/3)^(n+1)", BANK.derive("p"), {}, "not_normalised"),
        ("(1/2)^(n+1)", SMALL.derive("p"), {}, "not_normalised"),
        ([1, 0.5, 0.25], [4 / 7, 2 / 7, 1 / 7], {}, "not_normalised"),
        ([[1, 1], [1, 1]], [[0.5, 0.5], [0.25, 0.75]], {}, "rows_not_normalised"),
        ("lambda/(mu - lambda)", GENERAL.W, {}, "dimension_duration"),
        ("lambda/(1 - rho)", GENERAL.L, {}, "dimension_number"),
        ("lambda + 1", lam + mu, {}, "dimension_rate"),
        (0.3, 1 / 3, {}, "digits"),
        ("4 min", BANK.W, HOURS, "digits"),
        (0, 4e-7, {}, "digits"),
        ([0.6, 0.3, 0.1], [4 / 7, 2 / 7, 1 / 7], {}, "digits"),
        (3, 1 / 3, {}, "inverse"),
        (25, 0.25, {}, "percent"),
    ],
)
def test_a_usual_mistake_is_named_in_both_languages(answer, expected, terms, mistake):
    for lang in ("en", "fr"):
        found = verdict(answer, expected, lang, **terms)
        assert not found and say(f"feedback.{mistake}", lang) in repr(found)


@pytest.mark.parametrize(
    ("answer", "expected", "terms"),
    [
        (0.41, BANK.W, HOURS),
        (0.4, BANK.L, {}),
        (12, 13, {"tolerance": 0}),
        ("2/(mu - lambda)", GENERAL.W, {}),
        ("(1 - rho^2) rho^(2n)", GENERAL.derive("p"), {}),
        ("3 x^2", "x^3", {}),
    ],
)
def test_no_mistake_is_made_up(answer, expected, terms):
    found = verdict(answer, expected, **terms)
    assert found.status == "wrong" and found._mistake is None


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.integers(1, 40), st.integers(1, 40), st.integers(1, 6))
def test_the_right_answer_is_never_taken_for_a_mistake(arrivals, services, places):
    queue = qsym.queue("M/M/1", arrival_rate=arrivals, service_rate=services, capacity=places)
    weights = [(arrivals / services) ** k for k in range(places + 1)]
    mean = sum(k * x for k, x in enumerate(weights)) / sum(weights)
    assert verdict(mean, queue.derive("L")).status == "right"


def test_a_wrong_formula_is_shown_where_it_fails_and_not_what_it_should_give():
    found = repr(verdict("x^2", "x^2 + max(0, x - 3) 987"))
    assert float(found.rpartition(" ")[2].rstrip(".")) > 3 and "987" not in found


def test_a_queue_brings_its_unit_unless_its_measures_cannot_be_told_apart():
    assert verdict("3 min 45 s", BANK.W) and verdict(3.75, BANK.W, unit="min")
    assert "unit of time" in repr(verdict(3.75, BANK.W))
    shop, sheet = qsym.queue("M/M/1", arrival_rate="1/h", service_rate="2/h"), Exercise("sheet")
    assert shop.L == shop.W
    for name in ("L", "W", "present"):
        sheet.check(name, shop.L)
    assert [x.power for x in sheet._questions.values()] == [0, 1, 0]


def test_hints_come_one_at_a_time():
    solution = Exercise("sheet")
    solution.check("W", 1, hints=["First $x_1$.", "Second."])
    sheet, W = Exercise("sheet", key=solution._key()), ...
    assert 'sheet.hint("W")' in repr(sheet.check("W"))
    W = 5
    first = sheet.check("W")
    assert "Hint 1 of 2: First $x_1$." in first._repr_markdown_() and "Second" not in repr(first)
    assert repr(sheet.hint("W")) == "Hint 2 of 2: Second."
    W = 1  # noqa: F841
    assert "Hint" not in repr(sheet.check("W"))
    assert "in quotes: W" in repr(sheet.hint(3))


def test_a_foreseen_mistake_earns_its_share_and_each_right_entry_its_own():
    foreseen = [("30 min", "One way only.", 0.25), (7, "No.")]
    found = verdict(0.5, 1, unit="h", points=2, mistakes=foreseen)
    assert (found.status, found.score) == ("partial", 0.5) and "One way only." in repr(found)
    assert verdict(7, 1, unit="h", mistakes=foreseen).score == 0
    assert "Random." in repr(verdict("m/d/1", "M/M/1", mistakes={"M/D/1": "Random."}))
    assert verdict([1, 2, 9, 4], [1, 2, 3, 4], points=2).score == 1.5
    assert verdict([[0, 0], [0, 0]], [[0, 1], [0, 0]]).score == 0


@pytest.mark.parametrize(
    ("law", "L", "W", "statuses"),
    [
        ([0.5, 0.25, 0.25], 0.75, "22,5 min", ["right", "right"]),
        ([0.2, 0.3, 0.5], 1.3, "39 min", ["follow_through", "follow_through"]),
        ([0.2, 0.3, 0.5], 0.75, 0.65, ["right", "wrong"]),
        (..., 3, 1.5, ["wrong", "follow_through"]),
        ([1, 2], 0, 0, ["wrong", "wrong"]),
        ("?!", -2, -1, ["wrong", "wrong"]),
    ],
)
def test_a_later_answer_earns_its_points_if_it_follows_from_an_earlier_one(law, L, W, statuses):
    solution = Exercise("sheet")
    solution.check("law", [0.5, 0.25, 0.25])
    solution.check("L", 0.75, follows=lambda law: law[1] + 2 * law[2])
    solution.check("W", 0.375, unit="h", points=2, follows=lambda L: L / 2)
    sheet = Exercise("sheet", key=solution._key())
    found = [sheet.check("L"), sheet.check("W")]
    assert [x.status for x in found] == statuses
    assert found[1].score == (0 if statuses[1] == "wrong" else 2)


@pytest.mark.parametrize(
    ("lines", "expected", "terms", "words"),
    [
        ("W = L/λ\n= ρ/(λ(1 - ρ))\n= 1/(μ - λ)", GENERAL.W, {}, "Every line holds"),
        ("L = ρ/(1 + ρ)\nW = L/λ\n= 1/(μ + λ)", GENERAL.W, {}, "Line 1 is the first"),
        ("Wq = W - 1/μ\n\n= 1/(μ-λ) - 1/μ\n= 1/(μ(μ-λ))\n= 1/μ", GENERAL.Wq, {}, "Line 3 is"),
        (
            "λ = 8/h\nμ = 24\nρ = λ/μ = 0,333\nW = 1/(μ - λ) = 3 min 45 s",
            BANK.W,
            HOURS,
            "Every line",
        ),
        ("λ = 8\nμ = 2,5\nW = 1/(μ - λ) = 1/16", BANK.W, HOURS, "Line 2 is"),
        ("u = x + 1\nu^2 - 1\n= x^2 + x", "x^2 + 2x", {}, "Line 3 is"),
        ("u = x + 1\ny = u^2 - 1\n= x (x + 2)", "x^2 + 2x", {}, "Every line"),
        ("(x+1)^2 - 1\n= a b\nx^2 + 2x", "x^2 + 2x", {}, "could not be checked in full: 2"),
        (r"W &= \frac{L}{\lambda} \\ &= \frac{1}{\mu + \lambda}", GENERAL.W, {}, "Line 2 is"),
        ("π_0 = 2/3\nπ_0 ρ^n\n= 2/3^(n+1)", BANK.derive("p"), {}, "Every line"),
    ],
)
def test_the_first_wrong_line_of_a_working_is_named(lines, expected, terms, words):
    assert words in repr(verdict(lines, expected, **terms))


def test_the_working_costs_points_only_where_it_is_asked_for():
    slip, sound = "W = L/μ\n= 1/(μ - λ)", "W = L/λ\n= 1/(μ - λ)"
    assert verdict(slip, GENERAL.W).status == "right"
    scores = [verdict(x, GENERAL.W, steps=True).score for x in (sound, slip, "1/(μ - λ)", "1/μ")]
    assert scores == [1, 0.5, 0.5, 0]


@pytest.mark.parametrize(
    ("answer", "status"),
    [
        ("1 + (λ - μ)t si t < 1/(μ - λ), 0 sinon", "right"),
        ("x(t) = 1 + (λ - μ)t si 0 ≤ t ≤ 1/(μ - λ) ; 0 si t > 1/(μ - λ)", "right"),
        ("{1 + (λ - μ)t pour t < 1/(μ - λ)\n 0 pour t > 1/(μ - λ)}", "right"),
        ("1 + (λ - μ)t if t < 1/(μ - λ) else 0", "right"),
        ("0 if t >= 1/(μ - λ), otherwise 1 + (λ - μ)t", "right"),
        ("1 + (λ - μ)t pour t < 1/(μ - λ), puis 0", "right"),
        ("1 + (λ - μ)t si t < 1/(μ - λ) et 0 sinon.", "right"),
        (r"\begin{cases} 1 + (λ-μ)t & t \le 1/(μ-λ) \\ 0 & \text{sinon} \end{cases}", "right"),
        ("(1 + (λ - μ)t) 1_{t < 1/(μ - λ)}", "right"),
        ("(1 + (λ - μ)t)+", "right"),
        ("1 + (λ - μ)t si t < 1/μ, 0 sinon", "wrong"),
        ("1 + (λ - μ)t si t < 1/μ", "wrong"),
        ("1 si t < 1 0 si t > 1", "unreadable"),
    ],
)
def test_a_function_may_be_given_case_by_case(answer, status):
    assert verdict(answer, sp.Max(0, 1 + (lam - mu) * t), assuming=lam < mu).status == status


def test_cases_may_hold_vectors_and_single_states():
    assert verdict("(1 - t, t) si t < 1 ; (0, 1) sinon", [sp.Max(0, 1 - t), sp.Min(t, 1)])
    assert verdict("1 si n = 0 ; 2ρ^n si n ≥ 1", sp.Piecewise((1, n < 1), (2 * rho**n, True)))


@pytest.mark.parametrize("expected", [1.5, "rho", "rho < 1", [1, 2], "Exp(2)", "M/M/1", True])
def test_an_exam_says_how_an_answer_is_read_and_no_more(expected):
    solution, answer = Exercise("sheet"), expected  # noqa: F841
    solution.check("answer", expected, hints=["SECRET"])
    form = solution._questions["answer"].form()
    assert set(form) == {"name", "kind", "points"}
    exam = Exercise("sheet", exam=json.loads(json.dumps([form])))
    found = exam.check("answer")
    assert (found.status, found.score) == ("recorded", 0) and "Read as" in repr(found)
    assert repr(exam) == "sheet: 1/1 answers read."


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"hints": [1]}, "Hints"),
        ({"mistakes": [3]}, "mistakes are a list"),
        ({"mistakes": [(3, "No.", 2)]}, "mistakes are a list"),
        ({"mistakes": [("M/M/1", "No.")]}, "not of the kind"),
        ({"follows": "2 L"}, "named after earlier such questions: L"),
        ({"follows": lambda Lq: Lq}, "named after"),
        ({"follows": lambda L: 3 * L}, "does not give the expected value"),
        ({"follows": lambda L: float(L)}, "SymPy symbols"),
    ],
)
def test_badly_written_feedback_raises(terms, words):
    sheet = Exercise("sheet")
    sheet.check("L", 1)
    with pytest.raises(QsymError, match=words):
        sheet.check("W", 2, **terms)
