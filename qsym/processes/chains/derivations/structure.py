"""The classification of the states."""

from typing import Any

from qsym.derivation import Derivation, equation
from qsym.derivation.equation import Equation
from qsym.processes.chains.classes import CommunicatingClass, as_set, described, return_lengths
from qsym.processes.chains.derivations.lesson import Indexed, Lesson, shown, spread
from qsym.processes.chains.subjects import Question
from qsym.wording import message


def classes(chain: Any, question: Question, lang: str) -> Derivation:
    table, found = chain._space.solver.table, chain.classes
    lesson = Lesson(table, "classes", lang)
    lesson.write_model()
    returns = lesson.indexed("f_#", lambda chain: _Each(chain.return_probability))
    period = lesson.indexed("d(#)", lambda chain: _Each(chain.period_of))
    size = lesson.indexed("size #", lambda chain: _Each(lambda i: len(chain.class_of(i))))
    leader = lesson.indexed("first #", lambda chain: _Each(lambda i: chain.class_of(i)[0]))
    closed = lesson.indexed(
        "closed #", lambda chain: chain.mask([i for x in chain.closed for i in x])
    )
    for members in shown(found):
        _write_class(lesson, members, returns, period)

    def claims(result: Any) -> tuple[Equation, ...]:
        lines = []
        for members in (result[k] for k in spread(len(result), 40)):
            places = sorted(map(table.place, members))
            lines += [
                equation(leader.by_place(places[k]), places[0]) for k in spread(len(places), 20)
            ]
            facts = (
                (size, len(places)),
                (closed, int(members.recurrent)),
                (period, members.period or 0),
            )
            lines += [equation(name.by_place(places[0]), value) for name, value in facts]
        return tuple(lines)

    key = "chains.classified" if len(found) > 1 else "chains.one_class"
    others = [message("chains.more_classes", count=len(found) - len(shown(found)))]
    names = [described(x) for x in shown(found)] + others * (len(shown(found)) < len(found))
    return lesson.close(found, (), claims, message(key, classes=names))


def _write_class(
    lesson: Lesson, members: CommunicatingClass, returns: Indexed, period: Indexed
) -> None:
    table = lesson.table
    places = [table.index[state] for state in members]
    first, inside = places[0], set(places)
    together = "chains.communicate" if len(places) > 1 else "chains.alone"
    blanks = {
        "members": message(together, states=as_set(members.states), state=lesson.name(first)),
        "f": returns(first),
        "state": lesson.name(first),
    }
    if members.recurrent:
        lesson.write("closed", equation(returns(first), 1), **blanks)
    else:
        i, j = next((i, j) for i in places for j in table.successors(i) if j not in inside)
        exit_ = {"source": lesson.name(i), "target": lesson.name(j)}
        lesson.write("open", equation(returns(first), "<", 1), **blanks | exit_)
    if members.period and len(places) > 1:
        lengths = return_lengths(table, places)
        listed = ", ".join(map(str, lengths[:12])) + ", …" * (len(lengths) > 12)
        line = equation(period(first), members.period)
        lesson.write("period", line, state=lesson.name(first), lengths=listed)


class _Each:
    """An array whose entries are computed only if read."""

    def __init__(self, value: Any) -> None:
        self._value = value

    def __getitem__(self, places: tuple[int]) -> Any:
        return self._value(*places)
