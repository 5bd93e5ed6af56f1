import json
import os
import subprocess
import sys

import pytest

import qsym
from qsym.cli.main import main

BANK = ["--arrival-rate", "35/h", "--service-time", "2 min"]


@pytest.fixture
def derive(capsys):
    def run(*words):
        try:
            status = main(["derive", *words])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run


def test_the_bank_from_a_shell_whose_encoding_has_no_greek():
    command = [sys.executable, "-m", "qsym", "derive", "M/M/2", "L", "Wq", *BANK]
    shown = subprocess.check_output(
        command, env=os.environ | {"PYTHONIOENCODING": "cp1252"}
    ).decode()
    assert "L = 168/95" in shown and "W_q = 49/2850 h" in shown and "λₙ πₙ" in shown


def test_json_has_exact_text_that_qsym_reads_and_a_value(derive):
    _, shown, _ = derive(
        "M/M/∞", "L", "p(0)", "p", "--arrival-rate", "1", "--service-rate", "1", "--format", "json"
    )
    results = json.loads(shown)["results"]
    assert (results["L"]["exact"], results["L"]["value"]) == ("1", 1)
    assert results["p(0)"]["value"] == pytest.approx(0.36787944117144)
    assert qsym.equivalent(results["p"]["exact"], "e^-1/n!") and results["p"]["value"] is None


@pytest.mark.parametrize(
    ("form", "sign"), [("text", "Résultat\n"), ("latex", r"\frac{168}{95}"), ("markdown", "$$")]
)
def test_each_format_goes_to_a_file(derive, tmp_path, form, sign):
    path = tmp_path / "out"
    assert derive("M/M/2", *BANK, "L", "--lang", "fr", "--format", form, "-o", str(path)) == (
        0,
        "",
        "",
    )
    assert sign in path.read_text("utf-8")


def test_a_law_may_be_named(derive):
    _, shown, _ = derive(
        "M/G/1",
        "Wq",
        "--arrival-rate",
        "1/h",
        "--service-time",
        "Erlang(3, 6/h)",
        "--format",
        "json",
    )
    assert json.loads(shown)["results"]["Wq"]["exact"] == "1/3"


def test_a_quantile_with_no_formula_is_a_number_that_says_so(derive):
    status, shown, _ = derive(
        "M/M/1/2", "sojourn", "--quantile", "50 %", "--arrival-rate", "1", "--service-rate", "1"
    )
    assert status == 0 and "No formula" in shown and "1.146193" in shown


def test_verify_reports_each_step(derive):
    status, _, report = derive("M/M/1", "--verify")
    assert status == 0 and "Result: holds" in report


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["M/M/1", *BANK], "unstable"),
        (["M/M/1", "--arrival-rate", "-3/h"], "must be positive"),
        (["M/M/1", "Lz"], "Lz"),
        (["M/M/1", "--arrival-rate", "9^9^9^9"], "too large"),
        (["M/M/1", "--speed", "2"], "--speed"),
        (["M/M/1", "--quantile", "0.9"], "goes with wait"),
        (["M/G/1", "--service-time", "Erlang(3)"], "k, rate"),
        (["M/M/1", "--format", "xls"], "xls"),
        (["queue"], "queue"),
        ([], "MODEL"),
    ],
)
def test_bad_input_exits_2_with_one_sentence(derive, words, cause):
    status, shown, complaint = derive(*words)
    assert (status, shown) == (2, "")
    assert cause in complaint and complaint.count("\n") == 1


def test_a_failure_leaves_the_old_file_alone(derive, tmp_path):
    path = tmp_path / "kept.txt"
    path.write_text("mine")
    assert derive("M/M/1", *BANK, "-o", str(path))[0] == 2
    assert derive("M/M/1", "-o", str(tmp_path / "absent" / "x.txt"))[0] == 2
    assert path.read_text() == "mine"
