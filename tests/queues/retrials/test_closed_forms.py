from dataclasses import replace

import numpy as np
import pytest
import sympy as sp

import qsym
from qsym import laws
from qsym.symbols import c, lam, mu, n, theta, z

ONE, TWO, ANY = (qsym.queue(f"M/M/{x}", retrial_rate=theta) for x in (1, 2, "c"))
TRUNCATED = qsym.queue("M/M/c", retrial_rate=theta, orbit_capacity="M")
GENERAL = qsym.queue("M/G/1", retrial_rate=theta)
RHO = lam / mu
POINT = {lam: sp.Rational(3, 5), mu: sp.Rational(3, 2), theta: sp.Rational(2, 7), z: sp.S.Half}


def same(one, other):
    return abs(sp.N((one / other).subs(POINT), 30) - 1) < 1e-25


def test_partial_generating_functions_of_one_server_are_those_of_the_thesis():
    base = (1 - RHO) / (1 - RHO * z)
    assert same(ONE.partial_pgf(0), (1 - RHO) * base ** (lam / theta))
    assert same(ONE.partial_pgf(1), RHO * base ** (lam / theta + 1))
    assert same(ONE.pgf, base ** (lam / theta + 1))


@pytest.mark.parametrize("j", [0, 1, 4])
def test_joint_law_of_one_server_is_the_corrected_one(j):
    front = RHO**j / (sp.factorial(j) * theta**j) * (1 - RHO) ** (lam / theta + 1)
    assert same(ONE.joint(0, j), front * sp.prod(lam + k * theta for k in range(j)))
    assert same(
        ONE.joint(1).subs(n, j), RHO * front * sp.prod(lam + k * theta for k in range(1, j + 1))
    )


def test_means_of_one_server():
    orbit = RHO * (lam + theta * RHO) / (theta * (1 - RHO))
    assert sp.cancel(ONE.Lq - orbit) == 0
    assert sp.cancel(ONE.W - orbit / lam - 1 / mu) == 0
    assert (ONE.p_wait, ONE.throughput, ONE.p_block, ONE.p_abandon) == (RHO, lam, 0, 0)


def test_two_servers_give_the_reference_values():
    queue = qsym.queue("M/M/2", arrival_rate=1.3, service_rate=1, retrial_rate=0.7)
    assert float(queue.p_wait) == pytest.approx(0.4733689714, abs=1e-10)
    assert float(queue.Lq) == pytest.approx(2.5786642800, abs=1e-10)
    assert queue.Lq.has(sp.hyper) and not queue.Lq.atoms(sp.Float)


def test_two_servers_follow_the_ratio_of_the_cut():
    above = lam * ((lam + 3 * theta) ** 2 + 3 * theta * mu)
    below = mu * theta * 4 * (3 * lam + 2 * mu + 8 * theta)
    assert same(TWO.joint(0, 4) / TWO.joint(0, 3), above / below)
    assert lam * z / (2 * mu) in {x.argument for x in TWO.partial_pgf(0).atoms(sp.hyper)}


@pytest.mark.parametrize(
    ("notation", "keywords", "rates"),
    [
        ("M/M/2", {}, {"c": 2}),
        ("M/M/1/2", {}, {"c": 1, "room": 1}),
        ("M/M/2", {"persistence": (0.5, 1)}, {"c": 2, "first": 0.5}),
        ("M/M/1", {"persistence": (0.5, 1)}, {"c": 1, "first": 0.5}),
        ("M/M/1", {"persistence": (0.9, 0.6)}, {"c": 1, "first": 0.9, "later": 0.6}),
    ],
)
def test_closed_forms_agree_with_the_generator(dense, notation, keywords, rates):
    queue = qsym.queue(notation, arrival_rate=2, service_rate=4, retrial_rate=4, **keywords)
    table = dense(2, 4, 4, level=70, **rates)
    i, j = np.indices(table.shape)
    assert float(queue.L) == pytest.approx((table * (i + j)).sum())
    assert float(queue.orbit_moment(2)) == pytest.approx((table * j * (j - 1)).sum())
    assert float(queue.pgf.subs(z, 0.5)) == pytest.approx((table * 0.5 ** (i + j)).sum())
    assert float(queue.joint(1, 2)) == pytest.approx(table[1, 2])
    for count in (0, 1, 3):
        assert float(queue.p(count)) == pytest.approx(table[i + j == count].sum())


def test_empty_system_where_the_general_term_has_a_removable_pole(dense):
    queue = qsym.queue(
        "M/M/2", arrival_rate=2, service_rate=1, retrial_rate=1, persistence=(0.5, 1)
    )
    assert float(queue.p(0)) == pytest.approx(dense(2, 1, 1, 2, 70, first=0.5)[0, 0])


def test_mean_orbit_identity_for_any_number_of_servers():
    found = ANY.derive("Lq", method="identity")
    variance = sp.Symbol("Var(C)")
    assert sp.cancel(found.result - (mu + theta) / theta * (RHO - variance) / (c - RHO)) == 0
    assert found.conditions == (lam < c * mu,)
    assert (ANY.busy, ANY.utilization) == (RHO, RHO / c)


def test_second_factorial_moment_is_the_printed_one():
    second, third = sp.symbols("P_xx P_xxx")
    gap = c - lam
    printed = (
        (1 + 2 * theta)
        / (2 * theta**2 * gap**2)
        * (
            -(2 + theta) * gap * third
            + (lam * (4 + theta) * gap + 2 * c * (1 + theta) * (gap - 1)) * second
            - 2 * lam**2 * c * (1 + theta) * (gap - 1)
            - 2 * lam**3 * gap
        )
    )
    found = ANY.derive("orbit_moment", order=2, method="identity").result
    assert sp.cancel(found.subs(mu, 1) - printed) == 0


def test_identities_of_the_truncated_system_are_equations_3_8_and_3_9():
    corner, square = sp.symbols("pi_cM E[C^2]")
    busy, orbit = (TRUNCATED.derive(x, method="identity").result for x in ("busy", "Lq"))
    (level,) = (x for x in orbit.free_symbols if x.name == "M")
    printed = (1 + theta) / theta * (lam + lam**2 - square) / (c - lam)
    printed -= lam / theta * ((c + 1 + lam) * (1 + theta) + level * theta) / (c - lam) * corner
    assert sp.cancel(busy.subs(mu, 1) - lam * (1 - corner)) == 0
    assert sp.cancel(orbit.subs(mu, 1) - printed) == 0


def test_bivariate_equation_is_equation_2_10():
    found = ANY.derive("bivariate").result
    (x,) = (y for y in found.free_symbols if y.name == "x")
    P, full = sp.Function("P")(x, z), sp.Function("P_c")(z)
    printed = lam * (1 - x) * P + theta * (z - x) * P.diff(z) + mu * (x - 1) * P.diff(x)
    printed += x**c * (x - z) * (lam * full + theta * full.diff(z))
    assert sp.expand(found.lhs - printed) == 0


def test_the_solution_satisfies_the_differential_system():
    solution = {sp.Function(f"P_{i}")(z): ONE.partial_pgf(i) for i in (0, 1)}
    system = ONE.derive("system").result
    assert len(system) == 2
    assert all(same(*(side.subs(solution).doit() for side in line.args)) for line in system)


def test_general_service_adds_a_term_to_pollaczek_and_khinchine():
    queue = qsym.queue("M/E3/1", retrial_rate=theta)
    classic = lam**2 * sp.Rational(4, 3) / mu**2 / (2 * (1 - RHO))
    assert sp.cancel(queue.Lq - classic - lam * RHO / (theta * (1 - RHO))) == 0


def test_erlang_service_agrees_with_its_chain_of_phases():
    def rule(state):
        phase, j = state
        if not phase:
            return {(2, j): 0.6, (2, j - 1): 0.5 * j}
        return {(phase - 1, j): 2, (phase, j + 1): 0.6 * (j < 120)}

    law = qsym.CTMC.from_rule((0, 0), rule).evaluate("stationary")
    queue = qsym.queue("M/E2/1", arrival_rate=0.6, service_time=1, retrial_rate=0.5)
    second = sum(j * (j - 1) * x for (_, j), x in law.items())
    assert float(queue.orbit_moment(2)) == pytest.approx(second)
    assert queue.evaluate("orbit_moment", order=2) == pytest.approx(second)
    assert float(queue.joint(1, 2)) == pytest.approx(law[1, 2] + law[2, 2])
    assert queue.evaluate("joint", busy=0, orbit=9) == pytest.approx(law[0, 9])
    in_all = sum(x * 0.5 ** (j + bool(phase)) for (phase, j), x in law.items())
    assert float(queue.pgf.subs(z, sp.S.Half)) == pytest.approx(in_all)
    assert queue.derive("pgf", z=1).result == 1


def test_an_exponential_law_under_the_letter_g_is_markovian():
    queue = qsym.queue("M/G/2", service_time=laws.Exponential(mu), retrial_rate=theta)
    assert same(queue.Lq, TWO.Lq)


def test_infinite_variance_makes_the_mean_orbit_infinite():
    service = laws.General(mean=1, variance=sp.oo)
    queue = qsym.queue("M/G/1", arrival_rate=0.5, service_time=service, retrial_rate=1)
    assert (queue.Lq, queue.evaluate("Lq"), queue.busy) == (sp.oo, np.inf, sp.S.Half)


@pytest.mark.parametrize(
    ("notation", "keywords", "classic"),
    [
        ("M/M/1", {}, "M/M/1"),
        ("M/M/2", {}, "M/M/2"),
        ("M/M/3/5", {}, "M/M/3"),
        ("M/M/2", {"orbit_capacity": 2}, "M/M/2/4"),
        ("M/D/1", {}, "M/D/1"),
    ],
)
def test_infinitely_fast_retrials_give_the_classic_queue(notation, keywords, classic):
    found = qsym.queue(notation, retrial_rate=theta, **keywords).derive("limit", of="W")
    assert same(found.result, qsym.queue(classic).W)
    assert found.verify()


def test_results_are_in_the_users_symbols_and_unit():
    x, j = sp.symbols("x j")
    queue = qsym.queue("M/M/1", arrival_rate=x, service_time=j, retrial_rate=x)
    assert sp.cancel(queue.L - 2 * x * j / (1 - x * j)) == 0
    assert queue.chain.moves((0, 1)) == {(1, 1): x, (1, 0): x}
    timed = qsym.queue("M/M/1", arrival_rate="10/h", service_time="3 min", retrial_rate="1/5min")
    assert sp.Rational(11, 60) == timed.W


FINITE = qsym.queue(
    "M/M/2",
    arrival_rate=2,
    service_rate=1,
    retrial_rate=3,
    waiting_room=1,
    orbit_capacity=3,
    persistence=(0.9, 0.7),
    patience=4,
)
SOURCES = qsym.queue("M/M/2", retrial_rate=theta, population=4)
GIVING_UP = qsym.queue("M/M/c", retrial_rate=theta, persistence=("p", "q"))
IDENTITY = {"method": "identity"}
DERIVATIONS = [
    *(
        (ONE, x, {})
        for x in ("W", "p", "joint", "orbit_variance", "little", "stability", "p_block")
    ),
    (ONE, "sojourn", {"moment": 2}),
    (ONE, "busy_period", {}),
    (ONE, "limit", {"of": "p"}),
    *((TWO, x, {}) for x in ("Wq", "p_wait", "pgf", "p", "joint", "little")),
    *((ANY, x, {}) for x in ("balance", "system", "bivariate", "throughput", "little", "limit")),
    (ANY, "Lq", IDENTITY),
    (ANY, "orbit_moment", IDENTITY),
    (TRUNCATED, "Lq", IDENTITY),
    *((GIVING_UP, x, IDENTITY) for x in ("busy", "Lq")),
    (GIVING_UP, "stability", {}),
    (qsym.queue("M/M/200", arrival_rate=150, service_rate=1, retrial_rate=1), "Lq", IDENTITY),
    *((GENERAL, x, {}) for x in ("L", "pgf", "little")),
    (qsym.queue("M/H2/1", retrial_rate=theta), "orbit_variance", {}),
    (qsym.queue("M/D/1", arrival_rate=1, service_time=0.5, retrial_rate=2), "p", {"n": 2}),
    *((FINITE, x, {}) for x in ("p_abandon", "Wq", "p", "partial_pgf", "little")),
    *((SOURCES, x, {}) for x in ("p_wait", "W")),
]


@pytest.mark.parametrize(("queue", "measure", "keywords"), DERIVATIONS)
def test_every_step_holds_and_is_worded_in_both_languages(queue, measure, keywords):
    found = queue.derive(measure, **keywords)
    assert {check.status for check in found.verify().checks} == {"checked"}
    assert "rappels" in found.to_markdown("fr") and "retrials" in found.to_latex("en")
    assert "#" not in str(found.result)


@pytest.mark.parametrize(
    ("queue", "keywords"), [(ONE, {}), (TWO, {}), (ANY, IDENTITY), (GENERAL, {}), (FINITE, {})]
)
def test_a_wrong_result_is_refuted(queue, keywords):
    found = queue.derive("Lq", **keywords)
    assert not replace(found, result=found.result * sp.Rational(1001, 1000)).verify()
