"""The board of one derivation about a chain, and the numeric meaning of each name on it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cache, cached_property, partial
from typing import TYPE_CHECKING, Any

import sympy as sp

from qsym.algebra.symbols import name_of
from qsym.derivation import Board, Data, Derivation, Label, Witness, equation, named
from qsym.derivation.equation import Equation
from qsym.derivation.lines import is_showable
from qsym.derivation.width import typeset_width
from qsym.processes.chains.by_state import ByState
from qsym.processes.chains.states import brief, is_whole
from qsym.processes.chains.table import Table
from qsym.processes.chains.weights import positive
from qsym.wording import Message, message

if TYPE_CHECKING:
    from qsym.processes.chains.floats import Floats

Numeric = Callable[["Floats"], Any]
Claims = Callable[[Any], tuple[Equation, ...]]

ALL_SHOWN = 10
_FIRST_SHOWN = 4
_PAGE = 54
_LONG_SUM = 30
_STATES_CHECKED = 200
_TERMS_CHECKED = 6_000


class Indexed:
    """A quantity with a value for each state, or for each pair: ``pi(i)`` is written πᵢ."""

    def __init__(self, lesson: "Lesson", pattern: str) -> None:
        self._lesson = lesson
        self.function, self.by_place = named(pattern), named(f"{pattern} by place")

    def __call__(self, *places: int) -> Any:
        return self.function(*(self._lesson.state(i, alone=len(places) == 1) for i in places))


class Lesson:
    """``running`` are variables, such as a time, that ``verify`` draws along with the parameters.

    ``outside`` is the place that receives what leaves a table cut out of a countable chain.
    """

    def __init__(
        self,
        table: Table,
        subject: str,
        lang: str,
        *,
        running: Iterable[Any] = (),
        outside: int = 0,
        **witness: Any,
    ) -> None:
        self.table, self.discrete, self._outside = table, table.discrete, outside
        self.kind = "discrete" if table.discrete else "continuous"
        theirs = {name_of(x): x for x in (*running, *table.symbols)}.values()
        originals = {positive(x): x for x in table.symbols if positive(x) != x}
        self.board = Board(
            Witness(
                message("chains.witness"), tuple(map(positive, theirs)), self._testify, **witness
            ),
            Data(originals=originals, lang=lang),
        )
        self.board.require(*table.conditions[:50])
        self.title = message(
            "derivation.title",
            model=message(f"chains.{self.kind}"),
            subject=message(f"chains.subject_{subject}"),
        )
        self._meanings: dict[Any, Callable[..., Any]] = {}
        self._labels: dict[Any, float] = {}
        self._sums: dict[Any, Any] = {}

    def state(self, place: int, alone: bool) -> Any:
        """A state as a subscript. A tuple that stands alone needs no brackets."""
        state = self.table.states[place]
        if self._numbered:
            return sp.Integer(int(state))  # type: ignore[call-overload]
        name = brief(state)
        if isinstance(state, tuple):
            name = (name[1:].removesuffix(")") if alone else name).replace(", ", ",")
        return self.label(name, place)

    def label(self, text: str, value: float) -> Label:
        """Text that stands for a number. Two states that are spelt alike are told apart."""
        while self._labels.setdefault(Label(text), value) != value:
            text += "'"
        return Label(text)

    @cached_property
    def _numbered(self) -> bool:
        return all(map(is_whole, self.table.states))

    def name(self, place: int) -> str:
        return brief(self.table.states[place])

    def quantity(self, pattern: str, numeric: Callable[..., Any]) -> Any:
        """``numeric`` takes the chain in floats, and then one argument for each ``#``."""
        self._meanings[named(pattern)] = numeric
        return named(pattern)

    def indexed(self, pattern: str, numeric: Numeric) -> Indexed:
        """``numeric`` gives the array of all the values."""
        quantity, values = Indexed(self, pattern), cache(numeric)

        def by_state(chain: "Floats", *states: int) -> float:
            places = (self.table.index[x] if self._numbered else x for x in states)
            return float(values(chain)[tuple(places)])

        self.quantity(pattern, by_state)
        self.quantity(quantity.by_place.__name__, lambda chain, *at: float(values(chain)[at]))
        return quantity

    def _testify(self, point: Mapping[Any, Any]) -> dict[Any, Any]:
        from qsym.processes.chains.floats import Floats

        chain = Floats(
            self.table.exactly(), {name_of(x): v for x, v in point.items()}, self._outside
        )
        return {
            name: partial(meaning, chain) for name, meaning in self._meanings.items()
        } | self._labels

    def write(self, key: str, /, *equations: Equation, theorem: str = "", **blanks: Any) -> None:
        """``key`` may end in ``_*`` for a sentence that depends on the kind of time."""
        key = key.replace("*", self.kind)
        self.board.write(f"chains.{key}", *self.fitted(equations), theorem=theorem, **blanks)

    def write_each(
        self, key: str, items: Sequence[Any], line: Callable[[Any], Equation], **blanks: Any
    ) -> None:
        """One equation for each item, or for the first few. With no item there is no step."""
        if items:
            self.write(key, *map(line, shown(items)), part=part(items), **blanks)

    def write_model(self) -> None:
        """The matrix, if it is small enough to be read."""
        table = self.table
        if len(table) <= ALL_SHOWN and fits(matrix := table.matrix()):
            name = self.quantity(
                "P" if self.discrete else "Q", lambda chain: chain.matrix.toarray()
            )
            self.write("model_*", equation(name, matrix), states=self.order())

    def order(self, places: Iterable[int] | None = None) -> str:
        places = list(range(len(self.table)) if places is None else places)
        return ", ".join(map(self.name, places[:ALL_SHOWN])) + ", …" * (len(places) > ALL_SHOWN)

    def matrix_lines(
        self,
        names: tuple[str, str],
        numeric: Numeric,
        matrix: Any,
        rows: Sequence[int] | None = None,
        columns: Sequence[int] | None = None,
    ) -> tuple[Equation, ...]:
        """A square matrix under its first name or, if too wide, entries under the second.

        Past sixteen entries, only the first row is written.
        """
        is_row = matrix.rows < matrix.cols
        if not is_row and (fits(matrix) or matrix.cols > ALL_SHOWN):
            return (equation(self.quantity(names[0], numeric), matrix),)
        rows, columns = rows or range(matrix.rows), columns or range(matrix.cols)

        def padded(chain: "Floats") -> Any:
            values = numeric(chain).reshape(matrix.shape)
            return {(i, j): values[a, b] for a, i in enumerate(rows) for b, j in enumerate(columns)}

        entry = self.indexed(names[1], padded)
        pairs = [(a, b) for a in range(matrix.rows) for b in range(matrix.cols)]
        written = pairs if len(pairs) <= 16 else shown(pairs[: matrix.cols])
        return tuple(equation(entry(rows[a], columns[b]), matrix[a, b]) for a, b in written)

    def fitted(self, equations: Iterable[Equation]) -> tuple[Equation, ...]:
        """Long sums inside a fraction get a name, as only a sum can be broken across lines."""
        used: dict[Any, Any] = {}

        def shortened(term: Any) -> Any:
            if (
                term.is_Matrix
                or not term.is_Mul
                and not term.is_Pow
                or typeset_width(term) <= _PAGE
            ):
                return term
            for factor in sp.Mul.make_args(term):
                base = factor.as_base_exp()[0]
                if base.is_Add and typeset_width(base) > _LONG_SUM and not _is_witnessed(base):
                    if base not in self._sums:
                        self._sums[base] = self.board.abbreviate(
                            f"S_{len(self._sums) + 1}", base, real=True
                        )
                    used[base] = self._sums[base]
            return term.xreplace(used)

        def member(e: Any) -> Any:
            if not isinstance(e, sp.Expr) or e.is_Matrix or not is_showable(e):
                return e
            terms = [shortened(x) for x in sp.Add.make_args(e)]
            return e if terms == list(sp.Add.make_args(e)) else sp.Add(*terms)

        lines = [
            replace(x, members=tuple(map(member, x.members))) for x in map(_rounded, equations)
        ]
        return (*lines, *(equation(name, meaning) for meaning, name in used.items()))

    def close(
        self,
        result: Any,
        conclusion: Iterable[Equation],
        claims: Claims,
        verdict: Message | None = None,
    ) -> Derivation:
        return self.board.close(
            self.title, result, conclusion=self.fitted(conclusion), claims=claims, verdict=verdict
        )

    def close_by_state(self, quantity: Indexed, result: ByState) -> Derivation:
        places, states = range(len(self.table)), self.table.states
        lines = [equation(quantity(i), result[states[i]]) for i in shown(places)]
        return self.close(result, lines, partial(self.claims, quantity), rest(places))

    def claims(self, quantity: Indexed, result: Mapping[Any, Any]) -> tuple[Equation, ...]:
        """Every state is checked unless the values are very many or long: then a spread of them."""
        states = self.table.states
        length = max(len(list(sp.preorder_traversal(result[states[i]]))) for i in (0, -1))
        count = max(3, min(_STATES_CHECKED, 5 * _TERMS_CHECKED // length))
        return tuple(
            equation(quantity.by_place(i), result[states[i]]) for i in spread(len(states), count)
        )

    def close_on_matrix(
        self,
        names: tuple[str, str],
        numeric: Numeric,
        matrix: Any,
        places: Sequence[int] | None = None,
        corner: bool = False,
    ) -> Derivation:
        whole = self.quantity(names[0], numeric)
        lines = self.matrix_lines(names, numeric, matrix, places, places)
        verdict = message(
            "chains.corner" if corner else "chains.in_order", states=self.order(places)
        )
        return self.close(matrix, lines, lambda found: (equation(whole, found),), verdict)


def fits(matrix: Any) -> bool:
    return bool(
        matrix.cols <= ALL_SHOWN and is_showable(matrix) and typeset_width(matrix) <= _PAGE + 10
    )


def shown(items: Sequence[Any]) -> Sequence[Any]:
    return items if len(items) <= ALL_SHOWN else items[:_FIRST_SHOWN]


def part(items: Sequence[Any]) -> Message | str:
    """What a sentence adds when some of its equations are left out."""
    count = len(shown(items))
    return "" if count == len(items) else message("chains.part", shown=count, count=len(items))


def rest(items: Sequence[Any]) -> Message | None:
    count = len(shown(items))
    return (
        None if count == len(items) else message("chains.first_of", shown=count, count=len(items))
    )


def spread(size: int, count: int = _STATES_CHECKED) -> list[int]:
    return sorted({k * (size - 1) // (count - 1) for k in range(count)})


def combination(coefficients: Mapping[int, Any], quantity: Callable[[int], Any]) -> Any:
    return sp.Add(*(x * quantity(i) for i, x in coefficients.items()))


def _rounded(line: Equation) -> Equation:
    """Exact coefficients too long to read, as floats become, are shown as decimals."""
    last = line.rhs
    if not isinstance(last, sp.Expr) or last.is_Matrix or not _is_witnessed(last):
        return line
    if all(x.q < 10**12 for x in last.atoms(sp.Rational)) and is_showable(last):
        return line
    long = {x: sp.Float(x, 17) for x in last.atoms(sp.Rational) if max(abs(x.p), x.q) > 10**6}
    members = (*line.members[:-1], last.xreplace(long))
    return replace(line, members=members, relations=(*line.relations[:-1], "≈")) if long else line


def _is_witnessed(expression: Any) -> bool:
    return any(hasattr(x, "key") for x in sp.preorder_traversal(expression))
