import subprocess
import sys

import pytest

import qsym

HEAVY = {"numpy", "scipy", "matplotlib", "ciw", "nbformat", "rich"}


def loaded_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", script], text=True).split())


def test_deriving_and_checking_an_answer_need_no_numeric_library():
    code = "import qsym; W = '1/(μ-λ)'; assert qsym.Exercise('x').check('W', qsym.queue('M/M/1').W)"
    assert not loaded_by(code) & HEAVY


@pytest.mark.parametrize("name", qsym.__all__)
def test_every_public_name_is_documented(name):
    assert getattr(qsym, name).__doc__


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="Queeu"):
        qsym.Queeu  # noqa: B018
