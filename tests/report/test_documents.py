import html
import re
import sys
import zipfile

import pytest
import sympy as sp

import qsym
from qsym import Report, plot, queue
from qsym.report.documents import converted

NAMES = ["a_1", "50%", "R&D", "<b>"]
PROSE = r"1. $5 and $6, _a_ *b* #c @d \input{x} <i> // e"


@pytest.fixture(scope="module")
def report():
    bank = queue("M/M/c", arrival_rate="35/h", service_time="2,5 min", servers=4)
    ring = qsym.CTMC(dict.fromkeys(zip(NAMES, NAMES[1:] + NAMES[:1], strict=True), 0.5))
    return (
        Report(title="Guichets & co", lang="fr", notation={"L": "Nbar", "W": "Tbar", "c": "s"})
        .heading("Partie #1")
        .add(bank, PROSE, bank.derive("W"), ring.derive("stationary"))
        .markdown(
            "Du **gras** et $\\rho = 0{,}5$ en λ.\n\n![distante](https://example.invalid/x.png)"
        )
        .diagram(ring, caption="Anneau_1")
        .add([["nom", "valeur"], ["[x] 5%", 0.25], ["y", bank.derive("Lq")]], caption="Bilan")
        .add(plot.wait(bank, lang="fr"), caption="Attente")
    )


def assert_complete(text):
    text = " ".join(text.split())
    for words in [
        *NAMES,
        PROSE,
        "Guichets & co",
        "Partie #1",
        "Anneau_1",
        "[x] 5%",
        "0,25",
        "2,5673",
    ]:
        assert words in text
    assert r"\frac" not in text


def test_pdf_needs_no_tex(report, tmp_path, pdf_text, monkeypatch):
    with monkeypatch.context() as without_programs:
        without_programs.setenv("PATH", "")
        path = report.save(tmp_path / "r.pdf")
    assert_complete(pdf_text(path))
    assert list(tmp_path.iterdir()) == [path]


def test_word_has_real_equations(report, tmp_path):
    with zipfile.ZipFile(report.save(tmp_path / "r.docx")) as archive:
        body = archive.read("word/document.xml").decode()
        assert sum(x.endswith(".png") for x in archive.namelist()) == 2
    assert body.count("<m:oMathPara>") > 20
    assert "<m:f>" in body and "<m:acc>" in body
    assert_complete(html.unescape(re.sub("<[^>]*>", "", body)))


def test_html_stands_alone(report, tmp_path):
    page = report.save(tmp_path / "r.html").read_text()
    assert '<html lang="fr">' in page and "<mfrac>" in page
    assert not re.search(r'<b>|<i>|<script|src="(?!data:)', page)
    assert_complete(
        html.unescape(re.sub("<annotation.*?</annotation>|<[^>]*>", "", page, flags=re.S))
    )


def test_a_whole_latex_document_compiles(report, tmp_path, pdflatex, pdf_text):
    path = report.save(tmp_path / "mon rapport_1.tex")
    assert pdflatex(path) == []
    assert all(name in pdf_text(path.with_suffix(".pdf")) for name in NAMES)


def test_a_fragment_names_its_packages_and_markdown_has_its_figures_beside_it(report, tmp_path):
    fragment = report.save(tmp_path / "r.tex", "latex").read_text()
    assert fragment.startswith("% Packages: amsmath") and "tikz" in fragment.partition("\n")[0]
    assert "documentclass" not in fragment and r"\bar{T}" in fragment
    page = report.save(tmp_path / "r.md").read_text()
    images = re.findall(r"!\[\]\((.*)\)", page)
    assert [(tmp_path / x).read_bytes()[1:4] for x in images] == [b"PNG", b"PNG"]
    assert r"1\. " in page and "<b>" not in re.sub(r"\$.*?\$", "", page)


def test_long_and_wide_tables_fit(tmp_path, pdflatex):
    long = {"n": range(70), "square": [k * k for k in range(70)]}
    wide = [[f"column {k}" for k in range(20)], [sp.Rational(1, k + 2) for k in range(20)]]
    assert pdflatex(Report(long, wide, {"note": "word " * 60}).save(tmp_path / "t.tex")) == []


def test_runs_and_errors_are_tables_in_the_reports_language():
    bank = queue("M/M/1", arrival_rate=1, service_rate=2)
    run, errors = qsym.simulate(bank, customers=500), qsym.truncate(bank, 4).errors([4], ["last"])
    text = repr(Report(run, errors, lang="fr"))
    assert "Tableau 1" in text and "Tableau 2" in text and "6,25e-02" in text


def test_the_language_is_that_of_the_first_derivation():
    assert "Résultat" in repr(Report().add(queue("M/M/1").derive("L", lang="fr")))


def test_a_failure_leaves_the_old_file(tmp_path, monkeypatch):
    (path := tmp_path / "r.pdf").write_text("old")
    typeset = converted.typeset
    monkeypatch.setattr(
        converted, "typeset", lambda source, files: typeset(source + b"#nope", files)
    )
    with pytest.raises(qsym.QsymError, match="nothing was written"):
        Report("new").save(path)
    assert path.read_text() == "old" and list(tmp_path.iterdir()) == [path]


def test_without_the_extra_the_error_names_it_and_latex_still_works(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pypandoc", None)
    report = Report(queue("M/M/1").derive("L"))
    with pytest.raises(qsym.QsymError, match="documents"):
        report.save(tmp_path / "r.docx")
    assert r"\end{document}" in report.save(tmp_path / "r.tex").read_text()


@pytest.mark.parametrize(
    ("act", "words"),
    [
        (lambda _: Report(object()), "A report holds"),
        (lambda _: Report([[1, 2], [3]]), "one length"),
        (lambda _: Report({"n": range(10**9)}), "at most 2000"),
        (lambda _: Report(detail="some"), "full, brief, result"),
        (lambda _: Report(notation={"L": r"\input{x}"}), "not a letter"),
        (lambda _: Report(title=3), "Text"),
        (lambda _: Report().add("text", caption="x"), "caption"),
        (lambda _: Report().diagram(queue("M/G/1")), "no diagram"),
        (lambda folder: Report("x").save(folder / "r.odt"), r"\.docx"),
        (lambda folder: Report("x").save(folder / "r.pdf", "markdown"), "not that of"),
        (lambda folder: Report("x").save(folder / "missing" / "r.md"), "missing"),
        (lambda _: Report("x").save(None), "name of a file"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(act, words, tmp_path):
    with pytest.raises(qsym.QsymError, match=words):
        act(tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_hypergeometric_function_stays_on_its_line_in_a_pdf(tmp_path, pdf_text):
    path = Report(sp.hyper((11, 12), (13,), sp.Rational(14))).save(tmp_path / "f.pdf")
    assert "(11,12;13;14)" in pdf_text(path).replace(" ", "")
