"""From what a lecturer writes to a question, whose kind follows from the expected value."""

import keyword
import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Real
from typing import Any

import sympy as sp

from qsym.algebra.symbols import name_of, rho
from qsym.derivation.derivation import Derivation
from qsym.errors import InvalidModel, QsymError
from qsym.laws.law import Law
from qsym.notation.kendall import Kendall, read_kendall
from qsym.notation.quantities import Quantity, read_quantity, read_unit
from qsym.teaching.follow_through import read_routes
from qsym.teaching.kinds import read_array, read_choice, read_law, rows_of, same
from qsym.teaching.named_laws import names_a_law
from qsym.teaching.origins import Origin
from qsym.teaching.piecewise import by_cases
from qsym.teaching.question import Mistake, Question
from qsym.teaching.reading import folded, is_blank, is_condition, number, read_expression

TOLERANCE = 0.01
MOST_CHOICES = 26

_KENDALL = re.compile(r"\(?(?:[MDGEH]\w{0,3}|PH)([/|\\])(?:[MDGEH]\w{0,3}|PH)\1.+")


def pose(
    name: str,
    expected: Any,
    *,
    unit: str | None = None,
    tolerance: Any = TOLERANCE,
    points: Any = 1,
    choices: Sequence[str] = (),
    definitions: Mapping[Any, Any] | None = None,
    assuming: Any = (),
    hints: Sequence[str] = (),
    mistakes: Any = (),
    follows: Any = (),
    steps: bool = False,
    earlier: Mapping[str, Question],
    namespace: Mapping[str, Any],
) -> Question:
    """The question exactly as a student's key will give it back.

    ``earlier`` holds the sheet's other questions, and ``namespace`` the lecturer's variables.
    """
    if is_blank(expected):
        raise InvalidModel("teaching.no_expected", name=str(name))
    if definitions is not None and not isinstance(definitions, Mapping):
        raise InvalidModel("teaching.bad_definitions")
    several = assuming if isinstance(assuming, list | tuple) else [assuming]
    question = Question(
        name=_variable(name),
        kind="",
        expected=None,
        points=_points(points),
        tolerance=_tolerance(tolerance),
        choices=_choices(choices),
        definitions={_symbol(x): _formula(value) for x, value in (definitions or {}).items()},
        assuming=tuple(part for x in several for part in sp.And.make_args(_condition(x))),
        hints=_hints(hints),
        steps=bool(steps),
        **_unit(unit),
    )
    origin = None if choices else Origin.of(expected, name, namespace)
    if origin and question.power not in (0, origin.asked.power):
        origin = None
    if origin:
        expected = origin.derivation
        if not question.unit and expected.unit and abs(origin.asked.power) == 1:
            question = replace(question, unit=expected.unit, power=origin.asked.power)
    question = _expecting(question, expected)
    if steps and question.kind not in ("number", "formula"):
        raise InvalidModel("feedback.steps_need_a_value", name=name)
    question = replace(
        question,
        mistakes=_mistakes(mistakes, question),
        routes=read_routes(follows, question, earlier),
    )
    return Question.from_data((_informed(question, origin) if origin else question).to_data())


def _informed(question: Question, origin: Origin) -> Question:
    """The question with what its queue knows. A slip that changes nothing is left out."""
    usual: dict[Any, Mistake] = {}
    for mistake in origin.mistakes(question):
        with suppress(QsymError):
            if not same(mistake.value, question.expected, question):
                usual.setdefault(mistake.value, mistake)
    clock = question.unit or origin.derivation.unit
    mistakes = (*question.mistakes, *usual.values())
    return replace(question, mistakes=mistakes, facts=origin.facts(clock), clock=clock)


def _mistakes(given: Any, question: Question) -> tuple[Mistake, ...]:
    if isinstance(given, Mapping):
        given = [(x, *rest) if isinstance(rest, tuple) else (x, rest) for x, rest in given.items()]
    if not isinstance(given, list | tuple):
        raise InvalidModel("feedback.bad_mistakes")
    return tuple(_mistake(each, question) for each in given)


def _mistake(given: Any, question: Question) -> Mistake:
    match given:
        case (value, str(text)):
            share = 0.0
        case (value, str(text), Real() as part) if 0 <= float(part) < 1:
            share = float(part)
        case _:
            raise InvalidModel("feedback.bad_mistakes")
    wrong = _expecting(question, value)
    if wrong.kind != question.kind and not {wrong.kind, question.kind} <= {"number", "formula"}:
        raise InvalidModel("feedback.mistake_kind", name=question.name, given=str(value)[:60])
    return Mistake(wrong.expected, " ".join(text.split()), share)


def _expecting(question: Question, expected: Any) -> Question:
    if isinstance(expected, Derivation):
        question, expected = _derived(question, expected)
    expected = expected if question.choices else by_cases(expected)
    worded = isinstance(expected, str)
    if question.choices:
        return replace(question, kind="choice", expected=read_choice(expected, question.choices))
    if isinstance(expected, Kendall) or (worded and _KENDALL.fullmatch(expected.strip())):
        return replace(question, kind="kendall", expected=str(read_kendall(expected)))
    if isinstance(expected, Law) and not question.unit:
        question = replace(question, unit=expected._unit)
    if isinstance(expected, Law) or (worded and names_a_law(expected)):
        return replace(question, kind="law", expected=read_law(expected, question, "en")[0])
    if amount := _with_unit(expected, question):
        question = replace(question, unit=question.unit or amount.unit, power=amount.power)
        expected = amount.to(question.unit)
    value = read_array(expected, question)
    if isinstance(value, sp.Tuple):
        rows_of(value)
        return replace(question, kind="array", expected=value)
    if is_condition(value):
        kind = "condition" if value.free_symbols else "truth"
    elif value.free_symbols:
        kind = "formula"
    elif number(value) is None:
        raise InvalidModel("errors.not_a_number", given=str(value)[:60])
    else:
        kind = "number"
    return replace(question, kind=kind, expected=value)


def _with_unit(expected: Any, question: Question) -> Quantity | None:
    """The expected value, if it is a duration or a rate that carries its own unit."""
    try:
        amount = read_quantity(expected, expect=question.power or None)
    except InvalidModel as error:
        if error.reason.key.endswith(("rate_for_duration", "duration_for_rate")):
            raise
        return None
    # In "λ/s", with no unit asked for, s is the variable of a transform.
    symbolic = isinstance(expected, str) and amount.value.free_symbols and not question.unit
    return amount if amount.unit and not symbolic else None


def _derived(question: Question, derivation: Derivation) -> tuple[Question, Any]:
    """A derivation brings its domain, its abbreviations, its data and its unit of time."""
    result = derivation.result
    if not isinstance(result, sp.Basic):
        return question, result
    known = {x: value.xreplace(derivation.data) for x, value in derivation.abbreviations.items()}
    # A student may write the load as ρ even where the derivation has had no use for it.
    load = derivation.origin[0]._load if derivation.origin else sp.S.Zero
    if load != 0 and "rho" not in {name_of(x) for x in [*known, *load.free_symbols] if x.is_Symbol}:
        known[rho] = load
    known |= {x: value for x, value in derivation.data.items() if value.is_number}
    free = {name_of(x) for x in result.free_symbols}
    definitions = {
        name_of(x): value
        for x, value in known.items()
        if free and type(x) is sp.Symbol and name_of(x) not in free
    }
    # Within its own domain a stability condition would be as good as any true statement.
    domain = () if is_condition(result) else derivation.conditions
    question = replace(
        question,
        definitions=definitions | dict(question.definitions),
        assuming=(*domain, *question.assuming),
    )
    if question.unit and isinstance(result, sp.Expr):
        result = Quantity(result, question.power, derivation.unit).to(question.unit)
    return question, result


def _variable(name: Any) -> str:
    if not isinstance(name, str) or not name.isidentifier() or keyword.iskeyword(name):
        raise InvalidModel("teaching.bad_name", given=repr(name)[:60])
    if unicodedata.normalize("NFKC", name) != name:  # Python would store it under another name
        raise InvalidModel("teaching.bad_name", given=repr(name)[:60])
    return name


def _points(points: Any) -> float:
    if isinstance(points, bool) or not isinstance(points, Real) or not 0 <= float(points) < 1e6:
        raise InvalidModel("teaching.bad_points", given=repr(points)[:60])
    return int(float(points)) if float(points).is_integer() else float(points)


def _tolerance(tolerance: Any) -> Any:
    value = read_expression(tolerance)
    if not (isinstance(value, sp.Rational) and 0 <= value < 1):
        raise InvalidModel("teaching.bad_tolerance", given=repr(tolerance)[:60])
    return value


def _unit(unit: str | None) -> dict[str, Any]:
    """``min`` is a duration's, and ``/min`` or ``1/min`` a rate's."""
    if unit is None:
        return {}
    _, per, name = str(unit).rpartition("/")
    return {"unit": read_unit(name), "power": -1 if per else 1}


def _choices(choices: Any) -> tuple[str, ...]:
    listed = isinstance(choices, list | tuple) and all(isinstance(x, str) for x in choices)
    if not listed or len({folded(x) for x in choices} - {""}) != len(choices):
        raise InvalidModel("teaching.bad_choices", most=MOST_CHOICES)
    if len(choices) == 1 or len(choices) > MOST_CHOICES:
        raise InvalidModel("teaching.bad_choices", most=MOST_CHOICES)
    return tuple(" ".join(x.split()) for x in choices)


def _hints(hints: Any) -> tuple[str, ...]:
    several = [hints] if isinstance(hints, str) else hints
    if not isinstance(several, list | tuple) or not all(
        isinstance(x, str) and x.strip() for x in several
    ):
        raise InvalidModel("teaching.bad_hints")
    return tuple(" ".join(x.split()) for x in several)


def _symbol(given: Any) -> str:
    variable = read_expression(given)
    if not isinstance(variable, sp.Symbol):
        raise InvalidModel("teaching.bad_definitions")
    return name_of(variable)


def _formula(given: Any) -> Any:
    value = read_expression(given)
    if not isinstance(value, sp.Expr):
        raise InvalidModel("teaching.bad_definitions")
    return value


def _condition(given: Any) -> Any:
    value = read_expression(given)
    if not is_condition(value):
        raise InvalidModel("teaching.bad_assumption", given=str(given)[:60])
    return value
