import re
from pathlib import Path
from string import Formatter

import pytest

import qsym
from qsym.wording import entries, say

PACKAGE = Path(qsym.__file__).parent
TOPICS = sorted({path.stem for path in PACKAGE.glob("wording/*/*.toml")})


def blanks(sentence):
    return {name for _, name, _, _ in Formatter().parse(sentence) if name}


@pytest.mark.parametrize("topic", TOPICS)
def test_both_languages_say_the_same_things(topic):
    english, french = entries(topic, "en"), entries(topic, "fr")
    assert {x: blanks(y) for x, y in english.items()} == {x: blanks(y) for x, y in french.items()}


def test_every_key_written_in_the_source_exists():
    key = re.compile(rf'(?<![f\w])"({"|".join(TOPICS)})\.(\w+)"')
    missing = [
        f"{path.name}: {topic}.{name}"
        for path in PACKAGE.rglob("*.py")
        if path != PACKAGE / "__init__.py"
        for topic, name in key.findall(path.read_text("utf-8"))
        if name not in entries(topic, "en") and name not in ("csv", "json", "html", "ipynb", "py")
    ]
    assert missing == []


def test_a_noun_agrees_with_its_number():
    def said(lang):
        return [say("simulation.customers", lang, count=k) for k in (0, 1, 2)]

    assert said("en") == ["0 customers", "1 customer", "2 customers"]
    assert said("fr") == ["0 client", "1 client", "2 clients"]


@pytest.mark.parametrize("topic", TOPICS)
def test_french_has_typographic_apostrophes(topic):
    assert [
        x for x in entries(topic, "fr").values() if re.search(r"\b[cdjlmnst]'\w", x, re.I)
    ] == []
