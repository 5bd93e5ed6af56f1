"""Little's law: the area argument, and the law shown on a model."""

from collections.abc import Mapping
from typing import Any

import sympy as sp

from qsym.algebra.substitution import put_in
from qsym.algebra.symbols import lam, unused
from qsym.algebra.tidy import size, tidy
from qsym.derivation import Board, Data, Derivation, Witness, equation, named
from qsym.derivation.application import value_members
from qsym.derivation.equation import Equation
from qsym.derivation.parameters import Parameters
from qsym.errors import InvalidModel
from qsym.notation.quantities import read_quantity
from qsym.processes.birth_death import quantities
from qsym.queues.clock import Clock
from qsym.queues.givens import Givens
from qsym.wording import message

_L, _W = sp.symbols("L W", positive=True)
_ROLES = {"L": (_L, 0), "arrival_rate": (lam, -1), "W": (_W, 1)}
_present, _sojourn, _count, _cycle, _area = map(named, ["X(#)", "T_#", "N", "C", "A"])
_means = {x: named(f"E[{x.name}]") for x in (_area, _count, _cycle)}
_by_role = {"L": quantities.L, "arrival_rate": named("lambda", positive=True), "W": quantities.W}


def little(
    *,
    L: Any = None,
    arrival_rate: Any = None,
    W: Any = None,
    time_unit: str | None = None,
    lang: str = "en",
) -> Derivation:
    """Little's law, derived and solved for whichever of the three is left out.

    ``arrival_rate`` counts the customers who enter. With nothing given, the result is the law.

    >>> little(arrival_rate="35/h", W="6 min").result
    7/2
    >>> little().result
    Eq(L, W*lambda)
    """
    given = {name: x for name, x in zip(_ROLES, (L, arrival_rate, W), strict=True) if x is not None}
    if len(given) not in (0, 2):
        raise InvalidModel("little.two_needed", count=len(given))
    unknown = next(name for name in _ROLES if name not in given)
    symbols, data = _read(given, time_unit, lang)

    def solve(point: Mapping[Any, Any]) -> dict[Any, Any]:
        return _testify({name: float(point[x]) for name, x in symbols.items()})

    board = Board(Witness(message("little.witness"), tuple(symbols.values()), solve), data)
    law, title = _area_argument(board), message("little.title")
    in_symbols = {_by_role[name]: x for name, x in symbols.items()}
    if not given:
        result = sp.Eq(_L, law.rhs.xreplace(in_symbols))
        return board.close(
            title, result, conclusion=law, claims=lambda x: (equation(law.lhs, x.rhs),)
        )
    (solved,) = sp.solve(law.lhs - law.rhs, _by_role[unknown])
    if unknown != "L":
        board.write("little.solve", equation(_by_role[unknown], solved), unknown=_by_role[unknown])
    return board.conclude(
        title, _by_role[unknown], solved.xreplace(in_symbols), power=_ROLES[unknown][1]
    )


def _read(given: Mapping[str, Any], unit: str | None, lang: str) -> tuple[dict[str, Any], Data]:
    """The symbol that stands for each datum in the steps, and the data."""
    parameters = Parameters()
    clock = Clock({x: (v, _ROLES[x][1]) for x, v in given.items() if x != "L"}, unit, parameters)
    values = {name: clock.time(name) ** _ROLES[name][1] for name in given if name != "L"}
    if "L" in given:
        count = read_quantity(given["L"])
        values["L"] = parameters.expression(count.value)
        if count.unit or values["L"].is_positive is False:
            raise InvalidModel("derivation.not_positive", name="L", given=str(given["L"])[:60])
    symbols = {name: _ROLES[name][0] for name in given or ("arrival_rate", "W")}
    for name, value in values.items():
        if value != symbols[name]:
            symbols[name] = unused(symbols[name].name, parameters.symbols, positive=True)
    numbers = {symbols[name]: value for name, value in values.items() if value != symbols[name]}
    powers = {x: _ROLES[name][1] for name, x in symbols.items()}
    return symbols, Data(
        numbers, powers, clock.unit, clock.unit_of("W"), parameters.originals, lang
    )


def _area_argument(board: Board) -> Equation:
    i, u = board.symbol("i j", integer=True), board.symbol("u v", positive=True)
    L, rate, W = _by_role.values()
    area, count, cycle = _means.values()
    board.cite(
        "little.regeneration",
        "little.cycle",
        equation(_area, sp.Integral(_present(u), (u, 0, _cycle))),
        cycle=_cycle,
        count=_count,
        area=_area,
        present=_present(u),
    )
    by_customer = equation(_area, sp.Sum(_sojourn(i), (i, 1, _count)))
    board.write("little.by_customer", by_customer, sojourn=_sojourn(i))
    reward = "theorems.renewal_reward"
    board.write("little.time_average", equation(L, area / cycle), theorem=reward)
    board.write("little.entries", equation(rate, count / cycle), theorem=reward)
    board.write("little.customer_average", equation(W, area / count), theorem=reward)
    eliminated = (area / cycle).xreplace({area: W * count, cycle: count / rate})
    board.write("little.eliminate", equation(L, eliminated), area=area)
    return equation(L, eliminated)


def _testify(known: Mapping[str, float]) -> dict[Any, Any]:
    from qsym.numeric.cycles import Cycles

    path = Cycles.matching(known.get("L"), known.get("arrival_rate"), known.get("W"))
    measured = path.mean_present(), path.entry_rate(), path.mean_sojourn()
    first = {
        _area: path.areas()[0],
        _count: len(path.stays[0]),
        _sojourn: lambda i: path.stays[0][i - 1],
    }
    means = path.areas().mean(), path.counts().mean(), path.lengths.mean()
    return first | dict(zip([*_by_role.values(), *_means.values()], measured + means, strict=True))


def conclude_little(
    givens: Givens, board: Board, present: Any, rate: Any, sojourn: Any
) -> Derivation:
    """Close on L = λW, given L and W found by separate arguments. The result stays unevaluated."""
    L, entries, W = quantities.L, quantities.admitted, quantities.W
    product = tidy(board.spelt_out(rate * sojourn, abbreviated=True))
    shown = [product] if size(product) <= 40 else []
    board.write("little.on_model", equation(entries * W, *shown, L))
    found = [tidy(put_in(x, board.values(sp.S(x)))) for x in (present, rate, sojourn)]
    lines = [equation(L, entries * W)]
    if not any(x.free_symbols for x in found):
        lines += [
            equation(x, *value_members(value, power, board.data))
            for x, value, power in zip((L, entries, W), found, (0, -1, 1), strict=True)
        ]
    return board.close(
        givens.title(),
        sp.Eq(found[0], found[1] * found[2], evaluate=False),
        conclusion=tuple(lines),
        claims=lambda result: (equation(L, *board.data.own(result).args),),
    )
