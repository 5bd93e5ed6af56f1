import math
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.figure import Figure

import qsym
from qsym import plot, queue
from qsym.symbols import lam, mu, n, theta

NAMES = ["a_1", "50% & <b>", "$x$ #{}"]
MODELS = {
    "M/M/1": lambda: queue("M/M/1"),
    "impatient": lambda: queue("M/M/c/K+M"),
    "sources": lambda: queue("M/M/3/∞/N"),
    "bank": lambda: queue("M/M/12/30", arrival_rate="35/h", service_time="2.3 min"),
    "listed": lambda: qsym.BirthDeath(list(range(1, 21)), list(range(2, 22))),
    "retrials": lambda: queue("M/M/3", retrial_rate=theta),
    "levels": lambda: qsym.QBD([[1, 0], [0, 1]], [[0, 1], [3, 0]], [[3, 0], [0, 0.5]]),
    "named": lambda: qsym.DTMC([[0.5, 0.25, 0.25], [0.5, 0, 0.5], [0.2, 0.2, 0.6]], states=NAMES),
    "runs": lambda: qsym.DTMC.from_rule(0, lambda k: {k + 1: "p", 0: "1 - p"}),
    "jackson": lambda: qsym.JacksonNetwork([1, 1, 1], [9, 9, 9], [[0.2] * 3] * 3, names=NAMES),
    "visits": lambda: qsym.ClosedNetwork(5, [9, 2], visits=[1, 2], servers=[math.inf, 2]),
    "classes": lambda: qsym.MulticlassNetwork.lu_kumar(1, [10, 1.5, 10, 1.5]),
}


def labels(ax):
    return [x.get_text() for x in ax.texts]


def overlaps(ax):
    ax.figure.draw_without_rendering()
    boxes = [(x.get_text(), x.get_window_extent()) for x in ax.texts]
    return [(a, b) for (a, one), (b, other) in combinations(boxes, 2) if one.overlaps(other)]


@pytest.mark.parametrize("name", MODELS)
def test_no_labels_overlap_even_on_small_axes(name):
    ax = Figure(figsize=(4, 3), dpi=200).subplots()
    assert plot.diagram(MODELS[name](), ax, lang="fr") is ax
    assert overlaps(ax) == []


@settings(max_examples=12)
@given(
    st.dictionaries(
        st.tuples(st.sampled_from("abcdef"), st.sampled_from("abcdef")).filter(
            lambda x: x[0] != x[1]
        ),
        st.sampled_from([1, 0.25, "lam", "2*mu + theta"]),
        min_size=1,
        max_size=18,
    )
)
def test_any_small_chain_has_one_clear_label_for_each_state_and_arrow(rates):
    chain = qsym.CTMC(rates)
    ax = plot.diagram(chain, Figure(dpi=200).subplots())
    assert len(ax.texts) == len(chain.states) + len(rates)
    assert overlaps(ax) == []


def test_the_row_has_its_ellipses_its_rates_and_its_cut():
    found = labels(plot.diagram(queue("M/M/c"), notation={"c": "s"}))
    dots = r"$\cdots$"
    assert found[:9] == ["$0$", "$1$", dots, "$s$", "$s + 1$", dots, "$n$", "$n + 1$", dots]
    assert found.count(r"$\lambda$") == 8
    assert found.count(r"$s \mu$") == 6
    assert found[-1] == r"$\lambda \pi_{n} = s \mu \pi_{n + 1}$"


def test_a_chosen_cut_balances_the_rates_that_cross_it():
    process = qsym.BirthDeath(lam / (n + 1), n * mu)
    assert labels(plot.diagram(process, cut=4))[-1] == r"$\lambda \pi_{4}/5 = 5 \mu \pi_{5}$"
    assert not any("pi" in x for x in labels(plot.diagram(process, cut=False)))


def test_the_retrial_lattice_has_the_orbit_along_its_rows():
    ax = plot.diagram(queue("M/M/1", retrial_rate=theta))
    place = {x.get_text(): x.get_position() for x in ax.texts}
    assert place["0, 0"][1] == place["0, 3"][1] < place["1, 0"][1]
    assert place["0, 2"][0] < place[r"$3 \theta$"][0] < place["0, 3"][0]


def test_french_has_a_decimal_comma_and_names_stay_text():
    found = labels(plot.diagram(MODELS["named"](), lang="fr"))
    assert found[:3] == ["a_1", "50% & <b>", r"\$x\$ #{}"]
    assert "$0{,}25$" in found


def test_tikz_compiles_and_fits_the_line(pdflatex, pdf_text, tmp_path):
    pictures = "\n".join(plot.tikz(model(), lang="fr") for model in MODELS.values())
    (path := tmp_path / "all.tex").write_text(
        r"\documentclass{article}\usepackage[T1]{fontenc}\usepackage{lmodern,amsmath,tikz}"
        rf"\usepackage[french]{{babel}}\begin{{document}}{pictures}\end{{document}}"
    )
    assert pdflatex(path) == []
    assert all(name in pdf_text(path.with_suffix(".pdf")) for name in NAMES)


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ("M/M/1", {}, "no diagram"),
        (queue("M/G/1"), {}, "no diagram"),
        (queue("M/M/1/3"), {"cut": 3}, "cut is"),
        (queue("M/M/1"), {"states": [0]}, "does not apply"),
        (queue("M/M/1"), {"lang": "de"}, "de"),
        (queue("M/M/1"), {"ax": 3}, "axes"),
        (qsym.CTMC({(0, 1): 1}), {"states": [7]}, "7"),
        (qsym.CTMC({(0, 1): 1}), {"positions": {0: (0, 0), 1: (0, 0)}}, "its own"),
        (qsym.CTMC({(f"s{k}", f"s{k + 1}"): 1 for k in range(50)}), {}, "at most 40"),
    ],
)
def test_what_cannot_be_drawn_is_refused(model, options, words):
    with pytest.raises(qsym.QsymError, match=words):
        plot.diagram(model, **options)


@settings(max_examples=10)
@given(
    st.lists(
        st.lists(st.sampled_from([0, 0, 0.15, 0.2]), min_size=4, max_size=4), min_size=4, max_size=4
    )
)
def test_no_labels_overlap_in_any_small_network(routing):
    names = [*NAMES, "a rather long name"]
    network = qsym.JacksonNetwork([1, 0, "lam", 2], [9] * 4, routing, [1, 2, 1, 3], names=names)
    assert overlaps(plot.diagram(network, Figure(dpi=200).subplots())) == []
