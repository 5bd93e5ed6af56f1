"""docs/models.md says what the code does."""

import ast
from pathlib import Path

import pytest

import qsym

PAGE = Path(__file__).parents[2] / "docs" / "models.md"
CELLS = [[x.strip() for x in line.split("|")[1:-1]] for line in PAGE.read_text("utf-8").split("\n")]
ROWS = [row for row in CELLS if row and row[-1] in ("●", "○", "–")]
COLUMNS = [
    [(measure, {}) for measure in ("L", "Lq", "W", "Wq", "p_wait")],
    [("p", {"n": 1}), ("pgf", {"z": 0.5})],
    [(law, at) for law in ("wait", "sojourn") for at in ({"s": 1}, {"t": 0.5})],
    [("busy_period", {"moment": 1})],
    [("busy_period", {"s": 1})],
    [("busy_period", {"t": 0.5})],
]
FLOWS = [(measure, {}) for measure in ("throughput", "utilization", "p_block", "p_abandon")]


def mark(queue, measure, at):
    try:
        number = queue.evaluate(measure, **at)
    except qsym.NoClosedForm:
        with pytest.raises(qsym.NoClosedForm):
            queue.derive(measure, **at)
        return "–"
    try:
        formula = queue.derive(measure, **at).result
    except qsym.NoClosedForm:
        return "○"
    assert complex(formula.evalf(20)) == pytest.approx(number, rel=1e-6, abs=1e-9)
    return "●"


@pytest.mark.parametrize("row", ROWS, ids=lambda row: " ".join(row[:2]))
def test_a_row_is_true(row):
    notation, keywords, *marks = row
    call = ast.parse(f"queue({keywords.strip('`')})", mode="eval").body
    given = {x.arg: ast.literal_eval(x.value) for x in call.keywords}
    queue = qsym.queue(notation, **{"arrival_rate": 1, "service_rate": 3} | given)
    found = [{mark(queue, *question) for question in column} for column in [*COLUMNS, FLOWS]]
    assert found == [{x} for x in [*marks, "●"]]


def test_no_row_is_passed_over():
    assert ROWS == [row for row in CELLS if row and row[0].count("/") >= 2]
