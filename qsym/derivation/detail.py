"""A derivation told at less length."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import sympy as sp

from qsym.derivation.breaking import Aside
from qsym.derivation.equation import Equation
from qsym.derivation.names import Given, Named
from qsym.errors import InvalidModel
from qsym.wording import message

if TYPE_CHECKING:
    from qsym.derivation.derivation import Derivation

DETAILS = ("full", "brief", "result")


def known_detail(detail: Any) -> str:
    if not isinstance(detail, str) or detail not in DETAILS:
        raise InvalidModel(
            "documents.bad_detail", given=repr(detail)[:60], known=", ".join(DETAILS)
        )
    return detail


def abridged(derivation: "Derivation", detail: str) -> "Derivation":
    if known_detail(detail) == "full":
        return derivation
    if detail == "brief":
        steps = [replace(x, equations=tuple(map(_ends, x.equations))) for x in derivation.steps]
        return replace(derivation, steps=tuple(steps))
    data = [x.message for x in derivation.steps if x.message.key == "derivation.with_data"]
    given = message("documents.for_data", data=data[0].values["data"]) if data else None
    conclusion = (*derivation.conclusion, *_definitions(derivation))
    return replace(derivation, steps=(), conclusion=conclusion, verdict=derivation.verdict or given)


def _ends(equation: Equation) -> Equation:
    """The chain without the members that only lead from one to the next."""
    members, relations = [equation.lhs], []
    pending = "="
    after = [*equation.relations[1:], None]
    for relation, member, following in zip(
        equation.relations, equation.members[1:], after, strict=True
    ):
        is_filled_in = isinstance(member, sp.Basic) and member.has(Given)
        if following and (relation == following == "=" or is_filled_in):
            pending = relation if relation != "=" else pending
            continue
        members.append(member)
        relations.append(pending if relation == "=" else relation)
        pending = "="
    return replace(equation, members=tuple(members), relations=tuple(relations))


def _definitions(derivation: "Derivation") -> list[Aside]:
    """What the steps would have said of each name that the result uses."""
    lines = [x for step in derivation.steps if not step.applied for x in step.equations]
    meanings = {
        x.lhs: x.rhs for x in lines if isinstance(x.lhs, sp.Expr) and set(x.relations) == {"="}
    }
    meanings = {x: y for x, y in meanings.items() if isinstance(x, Named) or hasattr(x, "key")}
    meanings |= derivation.abbreviations
    stated = [x.lhs for x in derivation.conclusion]
    waiting = [*derivation.conditions, *(y for x in derivation.conclusion for y in x.members[1:])]
    asides: list[Aside] = []
    while waiting:
        used = waiting.pop(0)
        for name, meaning in meanings.items():
            if name not in stated and isinstance(used, sp.Basic) and used.has(name):
                stated.append(name)
                waiting.append(meaning)
                if not any({name, meaning} <= set(x.members) for x in derivation.conclusion):
                    asides.append(Aside((name, meaning), ("=",), follows_another=bool(asides)))
    return asides
