import re
import shutil
import subprocess

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def _no_figure_left_open():
    from matplotlib import pyplot

    yield
    pyplot.close("all")


@pytest.fixture
def pdflatex():
    """Compiles a file, and gives each complaint with the source line that caused it."""
    if not shutil.which("pdflatex"):
        pytest.skip("pdflatex is not installed: .ci/run lists the TeX packages that are needed")

    def complaints(path):
        command = ["pdflatex", "-interaction=nonstopmode", "-no-shell-escape", path.name]
        subprocess.run(command, cwd=path.parent, capture_output=True, timeout=300)
        log = path.with_suffix(".log").read_text(errors="replace")
        if "`tikz.sty' not found" in log:
            pytest.skip("TikZ is not installed: it is in texlive-pictures")
        source = path.read_text().split("\n")
        found = []
        for line in re.findall(r"^(?:Overfull|Missing character|!).*(?:\nl\.\d+.*)?", log, re.M):
            place = re.search(r"(\d+)$", line)
            found.append((line, source[int(place[1]) - 4 : int(place[1])] if place else ""))
        assert found or path.with_suffix(".pdf").exists()
        return found

    return complaints


@pytest.fixture
def pdf_text():
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed: it is in poppler-utils")
    return lambda path: subprocess.check_output(["pdftotext", path, "-"], text=True)
