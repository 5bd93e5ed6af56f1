"""The exercises in the repository, against their solutions and against values typed here."""

import json
import re
import subprocess
import sys
from math import factorial
from pathlib import Path

import pytest
import sympy as sp
from sympy import Rational, exp

from qsym import equivalent
from qsym.cli.main import main
from qsym.symbols import K, N, lam, mu, n, s, t
from qsym.teaching.building import build_sheet
from qsym.teaching.keys import unseal
from qsym.teaching.notebooks import key_of, notebook_text, read_notebook
from qsym.teaching.question import Question
from qsym.teaching.sheet import Sheet

ROOT = Path(__file__).parents[2]
NAMES = sorted(path.name for path in (ROOT / "solutions").glob("*.ipynb"))
REBUILD = "run: qsym build solutions -o exercises --save-outputs"

k = sp.Symbol("k", integer=True)
a, f = lam / mu, sp.factorial
lam_1, lam_2, pi_0 = sp.symbols("lambda_1 lambda_2 pi_0", positive=True)

# A duration or a rate is a pair: its value, and its unit as the question states it.
REFERENCE = {
    "ex2_01": {
        "notation": "M/M/1",
        "condition": lam < mu,
        "charge": Rational(1, 3),
        "pi_n": 2 / 3 ** (n + 1),
        "W": (Rational(1, 16), "h"),
        "Wq": (Rational(1, 48), "h"),
        "p_aucun": exp(-8),
        "p_six": exp(-8) * 8**6 / 720,
        "temps_libre": (40, "min"),
        "p_quatre": Rational(2, 729),
    },
    "ex2_02": {
        "taux_arrivee": (24, "/day"),
        "taux_service": (4, "/day"),
        "etat": "les salles occupées",
        "naissance": "une admission",
        "mort": "une salle libérée",
        "lambda_n": lam,
        "mu_n": n * mu,
        "pi_n": pi_0 * a**n / f(n),
        "etat_plein": N,
        "p_plein": a**N / f(N) / sp.Sum(a**k / f(k), (k, 0, N)),
        "nombre_de_salles": 13,
    },
    "ex2_03": {
        "survie": exp(-(lam_1 + lam_2) * t),
        "loi_panne": (K - n) * lam / ((K - n) * lam + s),
        "taux_panne": (K - n) * lam,
        "pi_K": f(K) * a**K / sp.Sum(f(K) / f(K - k) * a**k, (k, 0, K)),
        "pi_7": 1 / sum(Rational(1000**j, factorial(j)) for j in range(8)),
    },
    "ex2_04": {
        "p_premiere": 5 * exp(-4),
        "p_deuxieme": 5 * exp(-4),
        "loi_intervalle": ((4 / (4 + s)) ** 10, "h"),
        "duree_moyenne": (Rational(5, 2), "h"),
        "p_deux_trois": 3 * exp(-4) / 4,
    },
    "ex2_05": {
        "duree_service": (0.22, "s"),
        "taux_arrivee": (4, "/s"),
        "U": 0.88,
        "L": Rational(22, 3),
        "Lq": Rational(484, 75),
        "W": (Rational(11, 6), "s"),
        "Wq": (Rational(121, 75), "s"),
    },
    "ex2_06": {
        "charge": Rational(3, 8),
        "stationnaire": True,
        "pi_n": 5 * 3**n / 8 ** (n + 1),
        "L": Rational(3, 5),
        "W": (2.4, "h"),
        "Lq": Rational(9, 40),
        "Wq": (Rational(54, 60), "h"),
    },
    "ex2_07": {
        "notation": "M/M/1",
        "p_occupe": 0.65,
        "p_moins_de_3": 0.725375,
        "Wq": (Rational(169, 175000), "s"),
        "L": Rational(13, 7),
    },
    "ex2_08": {
        "guichets_stable": 2,
        "guichets_sept": 3,
        "pi_0": Rational(5, 19),
        "pi_n": Rational(5, 19) * Rational(7, 6) ** n / 2 ** (n - 1),
        "L": Rational(168, 95),
        "Lq": Rational(343, 570),
        "W": (Rational(24, 475), "h"),
    },
    "ex2_09": {
        "p_long": exp(-4),
        "rejet_0": Rational(1, 3),
        "utilisation_0": Rational(1, 3),
        "rejet_1": Rational(1, 7),
        "utilisation_1": Rational(3, 7),
        "rejet_2": Rational(1, 15),
    },
    "ex2_10": {
        "loi": [Rational(x, 103) for x in (32, 32, 24, 12, 3)],
        "L": Rational(128, 103),
        "W_servies": (Rational(384, 71), "min"),
        "W_toutes": (Rational(384, 103), "min"),
        "Wq_toutes": (Rational(171, 103), "min"),
    },
}


def test_each_solution_has_its_copy_and_its_reference_values():
    assert sorted(path.name for path in (ROOT / "exercises").glob("*.ipynb")) == NAMES
    assert {name[:6] for name in NAMES} >= set(REFERENCE)


@pytest.mark.parametrize("name", NAMES)
def test_the_copy_is_the_one_that_its_solution_builds(name):
    solution = ROOT / "solutions" / name
    sheet = Sheet.read(read_notebook(solution))
    copy = sheet.student_copy(build_sheet(sheet, solution.parent, timeout=600).solved)
    assert notebook_text(copy) == (ROOT / "exercises" / name).read_text("utf-8"), REBUILD


@pytest.mark.parametrize("name", [f"{name}.ipynb" for name in REFERENCE])
def test_the_key_holds_the_reference_values(name):
    content = unseal(key_of(read_notebook(ROOT / "exercises" / name)))
    reference = REFERENCE[content["exercise"]]
    questions = [Question.from_data(data) for data in content["questions"]]
    assert [question.name for question in questions] == list(reference)
    for question in questions:
        value, unit = reference[question.name], None
        if isinstance(value, tuple):
            value, unit = value
        assert unit == ("/" * (question.power < 0) + question.unit.name if question.power else None)
        if isinstance(value, str):
            assert question.expected == value
        else:
            assert equivalent(question.expected, value, assuming=question.assuming), question.name


@pytest.mark.parametrize("name", NAMES)
def test_the_copy_shows_no_solution_and_no_output(name):
    copy = read_notebook(ROOT / "exercises" / name)
    shown = "\n".join(cell.source for cell in copy.cells)
    assert "Corrigé" not in shown and not any(cell.get("outputs") for cell in copy.cells)
    for cell in read_notebook(ROOT / "solutions" / name).cells:
        if {"answer", "solution"} & set(cell.metadata.get("tags", [])):
            assert cell.source not in shown


@pytest.mark.parametrize("name", NAMES)
def test_every_question_has_a_hint(name):
    content = unseal(key_of(read_notebook(ROOT / "exercises" / name)))
    assert all(question.get("hints") for question in content["questions"])


def half_done(name):
    """The copy with two answers in four pasted from the solution, one spoilt and one left blank."""
    copy, sheet = (
        read_notebook(ROOT / "exercises" / name),
        Sheet.read(read_notebook(ROOT / "solutions" / name)),
    )
    originals, pasted = {cell.id: cell.source for cell in sheet.notebook.cells}, set()
    for place, cell in enumerate(x for x in copy.cells if x.id in sheet.answers):
        if place % 4 == 1:
            cell.source = cell.source.replace("= ...", f"= {place}.123e9")
        elif place % 2 == 0:
            cell.source = originals[cell.id]
            pasted |= set(sheet.answers[cell.id])
    return copy, pasted


def test_qsym_grade_and_nbval_give_the_same_verdicts(tmp_path):
    handed, pasted = tmp_path / "in", {}
    handed.mkdir()
    for name in NAMES:
        copy, pasted[name] = half_done(name)
        (handed / name).write_text(notebook_text(copy), "utf-8")
    command = [sys.executable, "-Xutf8", "-m", "pytest", "--nbval-lax", "-rA", "--tb=no"]
    nbval = subprocess.run(command, cwd=handed, capture_output=True, encoding="utf-8").stdout
    assert (
        main(["grade", str(handed), "--solutions", str(ROOT / "solutions"), "-o", str(tmp_path)])
        == 0
    )
    entries = json.loads((tmp_path / "grades.json").read_text("utf-8"))
    assert [entry["file"] for entry in entries] == NAMES
    for entry in entries:
        file = entry["file"]
        right = {x["id"] for x in entry["questions"] if x["status"] == "right"}
        passed = set(re.findall(rf"^PASSED {file}::Cell \d+: (\w+)", nbval, re.M))
        assert right == passed and right >= pasted[file] and len(right) < len(entry["questions"])
        assert re.search(rf"{file} ?: score {entry['score']:g}/{entry['max_score']:g}\n", nbval)


@pytest.mark.parametrize("name", NAMES)
def test_each_exercise_invites_a_working_and_its_own_has_no_fault(name):
    cells = read_notebook(ROOT / "solutions" / name).cells
    verdicts = [
        "".join(check.outputs[0].data["text/plain"])
        for answer, check in zip(cells, cells[1:], strict=False)
        if "answer" in answer.metadata.get("tags", []) and '"""' in answer.source
    ]
    assert any("triples guillemets" in cell.source for cell in cells)
    assert verdicts and all(
        "ligne" not in x.replace("Chaque ligne est juste", "") for x in verdicts
    )
