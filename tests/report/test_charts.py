import math

import numpy as np
import pytest
from matplotlib.figure import Figure

import qsym
from qsym import laws, plot, queue

BANK = queue("M/M/1", arrival_rate="8/h", service_time="5 min")


def heights(ax):
    return [bar.get_height() for bar in ax.patches]


def test_the_bars_of_a_queue_are_geometric_and_hold_nearly_all_the_law():
    found = heights(plot.distribution(BANK))
    assert found == pytest.approx([(2 / 3) ** k / 3 for k in range(len(found))])
    assert sum(found) > 0.99


def test_a_law_in_heavy_traffic_is_a_line():
    states, law = plot.distribution(qsym.BirthDeath("lam", 1), lam=0.999).lines[0].get_data()
    assert law == pytest.approx(0.001 * 0.999 ** np.array(states))


def test_a_second_law_is_dots_over_the_bars():
    ax = plot.distribution(laws.Poisson(2), n=(0, 3))
    assert plot.distribution([0.5, 0.5], ax, label="_coin $") is ax
    assert heights(ax) == pytest.approx(np.exp(-2) * np.array([1, 2, 2, 4 / 3]))
    assert list(ax.lines[0].get_ydata()) == [0.5, 0.5]
    assert ax.get_legend().texts[0].get_text() == r" _coin \$"


def test_a_density_and_a_jump():
    t, density = plot.distribution(laws.Erlang(2, "mu"), mu=3).lines[0].get_data()
    assert density == pytest.approx(9 * t * np.exp(-3 * t))
    t, cdf = plot.distribution(laws.Deterministic(2), kind="cdf").lines[0].get_data()
    assert list(cdf) == list(t >= 2)
    assert plot.distribution(laws.Uniform(1, 3)).get_ylabel() == "density"


def test_the_wait_starts_at_the_load_and_falls_exponentially():
    ax = plot.wait(BANK, t=(0, "30 min"), lang="fr")
    t, tail = ax.lines[0].get_data()
    assert t[-1] == 0.5
    assert tail == pytest.approx(2 / 3 * np.exp(-4 * t))
    ax.figure.draw_without_rendering()
    assert "0,2" in [x.get_text() for x in ax.get_xticklabels()]


def test_a_curve_stops_where_the_queue_is_unstable():
    ax = plot.measure(BANK, ["L", "Lq"], lam=(0, 24), notation={"L": "Nbar"})
    rate, mean = ax.lines[0].get_data()
    stable = (rate > 0) & (rate < 12)
    assert mean[stable] == pytest.approx(rate[stable] / (12 - rate[stable]))
    assert np.isnan(mean[~stable]).all()
    assert [x.get_label() for x in ax.lines] == [r"$\bar{N}$", r"$\bar{N}_{q}$"]


def test_a_queue_is_swept_by_its_load_by_its_keywords_and_in_units():
    two = queue("M/M/2", arrival_rate="8/h", service_time="5 min")
    load, mean = plot.measure(two, "L", rho=[0.25, 0.5]).lines[0].get_data()
    assert mean == pytest.approx(2 * load / (1 - load**2))
    rate, mean = plot.measure(BANK, "W", arrival_rate=["0.1/min", "9/h"]).lines[0].get_data()
    assert [*rate, *mean] == pytest.approx([6, 9, 1 / 6, 1 / 3])
    assert heights(plot.distribution(BANK, rho=0.25))[0] == pytest.approx(0.75)


def test_a_derivation_is_drawn_only_where_its_conditions_hold():
    _, mean = plot.measure(queue("M/M/1").derive("L"), lam=[0.5, 1.5], mu=1).lines[0].get_data()
    assert mean[0] == 1 and np.isnan(mean[1])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("lang", ["en", "fr"])
def test_every_sign_of_a_label_has_a_glyph(lang, caplog):
    ax = plot.measure(BANK, "throughput", lam=[1, 2], c=[1, 2], label="π₀ ≈ x² µs", lang=lang)
    ax.figure.draw_without_rendering()
    plot.diagram(qsym.CTMC({("s₁", "m²"): "2/h"}), lang=lang).figure.draw_without_rendering()
    assert "glyph" not in caplog.text


def test_curves_by_value_by_state_and_by_station():
    one, two = plot.measure(queue("M/M/c/c"), "p_block", lam=[1, 2], c=[1, 2], mu=1).lines
    assert [*one.get_ydata(), *two.get_ydata()] == pytest.approx([1 / 2, 2 / 3, 1 / 5, 2 / 5])
    machine = qsym.CTMC({("up", "down"): 1, ("down", "up"): 3})
    t, up = plot.measure(machine, "transition", t=[0, 1], start="up").lines[0].get_data()
    assert up == pytest.approx(0.75 + 0.25 * np.exp(-4 * t))
    line = qsym.JacksonNetwork(["lambda", 0], [2, 3], [[0, 1], [0, 0]])
    second = plot.measure(line, "L", lam=[1, 1.5]).lines[1]
    assert (second.get_label(), list(second.get_ydata())) == ("station 2", pytest.approx([0.5, 1]))


def test_a_thinned_path_keeps_its_peak():
    run = qsym.simulate(BANK, customers=20_000, seed=3)
    _, drawn = plot.sample_path(run).lines[0].get_data()
    assert len(drawn) < 6100 < len(run.path.times)
    assert drawn.max() == run.path.states.max()


def test_littles_two_areas_are_equal_as_drawn():
    ax = plot.little(qsym.simulate(BANK, customers=25, seed=2))
    x, y = ax.collections[0].get_paths()[0].vertices.T
    shaded = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    assert shaded == pytest.approx(sum(bar.get_width() for bar in ax.patches))


def test_a_run_lies_close_to_the_formula():
    run = qsym.simulate(BANK, customers=20_000, seed=3)
    states, shares = plot.distribution(run, plot.distribution(BANK)).lines[0].get_data()
    assert shares == pytest.approx((2 / 3) ** np.array(states) / 3, abs=0.02)
    t, tail = plot.wait(run).lines[0].get_data()
    assert list(tail) == pytest.approx([2 / 3 * math.exp(-4 * x) for x in t], abs=0.04)


def test_scaled_paths_close_in_on_the_fluid_limit():
    limit = qsym.fluid_limit(queue("M/M/1", arrival_rate=1, service_rate=2))
    curves = [x.get_data() for x in plot.fluid(limit, scales=[10, 3000]).lines]
    coarse, fine, exact = (abs(y - np.maximum(1 - t, 0)).max() for t, y in curves)
    assert exact < 1e-12 < fine < 0.08 < coarse


def test_a_symbol_of_the_start_is_not_passed_to_the_simulation():
    limit = qsym.fluid_limit(queue("M/M/1"), "y")
    assert plot.fluid(limit, scales=[20], lam=1, mu=2, y=3).lines[0].get_ydata()[0] == 3


def test_the_error_of_a_truncation_is_twice_the_tail():
    ax = plot.errors(qsym.truncate(qsym.BirthDeath(1, 2), 9).errors([4, 9], ["last"]))
    assert list(ax.lines[0].get_ydata()) == pytest.approx([2 * 0.5**5, 2 * 0.5**10])
    assert ax.get_yscale() == "log"


def test_a_slider_moves_the_measures_and_survives_instability():
    widget = plot.sliders(BANK, "L", lang="fr")
    arrivals, _, _, numbers, picture = widget.children
    first = bytes(picture.value)
    arrivals.value = 4
    assert numbers.value == "L = 0,5"
    assert bytes(picture.value) != first
    arrivals.value = 13
    assert "instable" in numbers.value


@pytest.mark.parametrize(
    "model",
    [
        lambda: queue("M/G/1"),
        lambda: queue("M/M/1", retrial_rate="theta"),
        lambda: laws.Gamma("a", "mu"),
        lambda: qsym.PoissonProcess("lam"),
        lambda: qsym.DTMC([["1 - p", "p"], ["q", "1 - q"]]),
        lambda: qsym.ClosedNetwork(3, [1, 2], [[0, 1], [1, 0]]),
        lambda: qsym.fluid_limit(queue("M/M/1")),
    ],
)
def test_one_call_gives_sliders_and_a_figure_for_any_model(model):
    assert plot.sliders(model())._repr_mimebundle_()["image/png"].startswith("iVBOR")


@pytest.mark.parametrize(
    ("draw", "words"),
    [
        (lambda: plot.distribution(queue("M/M/1")), "lam, mu"),
        (lambda: plot.distribution(queue("M/M/1"), lam=2, mu=1), "unstable"),
        (lambda: plot.distribution(queue("M/M/1"), lam=[1, 2], mu=3), "one value"),
        (lambda: plot.distribution(BANK, kind="pie"), "density, survival, cdf"),
        (lambda: plot.distribution(BANK, n=(0, 10**9)), "at most"),
        (lambda: plot.distribution(queue("M/M/1"), lam=0.9999, mu=1), "spreads beyond"),
        (lambda: plot.distribution([0.5, 7]), "no distribution"),
        (lambda: plot.distribution(laws.Deterministic(1), kind="density"), "no density"),
        (lambda: plot.wait(laws.Exponential(1)), "Only a queue"),
        (lambda: plot.wait(BANK, t=(3, 1)), "range"),
        (lambda: plot.measure(BANK, "L"), "Give one parameter"),
        (lambda: plot.measure(BANK, lam=(1, 2)), "Name what"),
        (lambda: plot.measure(BANK, "Z", lam=(1, 2)), "nothing named"),
        (lambda: plot.measure(BANK, "L", lam=(20, 30)), "unstable"),
        (lambda: plot.measure(BANK, "L", nu=(1, 2)), "no parameter named nu"),
        (lambda: plot.measure(None, "L", lam=(1, 2)), "A model"),
        (lambda: plot.sample_path(BANK), "simulate"),
        (lambda: plot.little(BANK), "simulate"),
        (lambda: plot.fluid(BANK), "fluid_limit"),
        (lambda: plot.errors(BANK, Figure().subplots()), "table of errors"),
        (lambda: plot.sliders(BANK, lam=(2, 1)), "slider of"),
        (lambda: plot.sliders(BANK, "Z"), "nothing named"),
        (lambda: plot.sliders(laws.Exponential(1)), "no parameter"),
    ],
)
def test_bad_input_is_named(draw, words):
    with pytest.raises(qsym.QsymError, match=words):
        draw()
