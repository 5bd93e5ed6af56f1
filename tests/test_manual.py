"""The manual's links lead somewhere, and it lists the whole public interface."""

import re
from pathlib import Path

import pytest

import qsym
from qsym.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
API = (ROOT / "docs/api.md").read_text("utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return {re.sub(r"[^\w -]", "", x.lower()).replace(" ", "-") for x in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(
        r"\]\(([\w/.-]+\.md|(?=#))#?([\w-]*)\)", page.read_text("utf-8")
    ):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), (name, anchor)


def test_the_readme_leads_to_every_page():
    readme = PAGES[0].read_text("utf-8")
    assert [x.name for x in PAGES[1:] if f"(docs/{x.name})" not in readme] == []


@pytest.mark.parametrize("module", [qsym, qsym.laws, qsym.plot, qsym.symbols])
def test_every_public_name_is_listed(module):
    assert [name for name in module.__all__ if f"`{name}`" not in API] == []


def test_every_option_of_derive_is_listed(capsys):
    with pytest.raises(SystemExit):
        main(["derive", "--help"])
    options = re.findall(r"^  (-[\w-]+)", capsys.readouterr().out.split("the question:")[1], re.M)
    assert options and [x for x in options if f"`{x}`" not in API] == []
