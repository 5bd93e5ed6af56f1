"""What can be asked of a chain, and with which arguments."""

from collections.abc import MutableMapping, Sequence
from dataclasses import dataclass
from typing import Any

from qsym.errors import InvalidModel
from qsym.processes.chains.states import State

HITTING = ("hitting_probability", "mean_hitting_time", "hitting_time_variance")
_MEASURES = (
    *"stationary stationary_laws mean mean_return_time limit".split(),
    *HITTING,
    *"transition fundamental_matrix deviation_matrix".split(),
)
_STRUCTURE = tuple("classes balance kolmogorov reversible reversed foster jump_chain".split())
_KEYWORDS = dict.fromkeys(HITTING, "targets") | {
    "mean": "reward",
    "laplace": "s",
    "uniformised": "rate",
    "foster": "V",
}


@dataclass(frozen=True)
class Question:
    """``argument`` is the one thing that the subject may need, and ``keyword`` its name."""

    subject: str
    keyword: str
    argument: Any = None
    start: State | None = None


def subjects(discrete: bool, numeric: bool) -> tuple[str, ...]:
    measures = _MEASURES if discrete else (*_MEASURES, "laplace")
    if numeric:
        return measures
    return (*measures, *_STRUCTURE, *(["matrix"] if discrete else ["generator", "uniformised"]))


def read_question(
    subject: Any,
    arguments: Sequence[Any],
    keywords: MutableMapping[str, Any],
    *,
    discrete: bool,
    numeric: bool,
) -> Question:
    """Take out of ``keywords`` those that belong to the question.

    >>> read_question("transition", [], {"t": 2, "start": 0}, discrete=False, numeric=False)
    Question(subject='transition', keyword='t', argument=2, start=0)
    """
    known = subjects(discrete, numeric)
    if not isinstance(subject, str) or subject not in known:
        name = repr(subject)[:60]
        raise InvalidModel("derivation.unknown_subject", name=name, known=", ".join(known))
    keyword = _KEYWORDS.get(subject, "")
    if subject == "transition":
        keyword = "n" if discrete else "t"
    given = [*arguments, *([keywords.pop(keyword)] if keyword in keywords else [])]
    from_a_state = subject in ("transition", "laplace") or numeric and subject in HITTING
    start = keywords.pop("start", None) if from_a_state else None
    if len(given) > bool(keyword) or keywords and not numeric:
        takes = ", ".join([keyword] * bool(keyword) + ["start"] * from_a_state)
        raise InvalidModel(f"chains.takes{'' if takes else '_nothing'}", name=subject, takes=takes)
    if keyword in ("targets", "V") and (not given or given[0] is None):
        raise InvalidModel(f"chains.needs_{keyword}", name=subject)
    return Question(subject, keyword, given[0] if given else None, start)
