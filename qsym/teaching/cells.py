"""What a code cell does, read from its text without running it."""

import ast
import re
import warnings
from functools import lru_cache
from itertools import accumulate

from qsym.teaching.nodes import Node

_LONGEST_CELL = 1_000_000
_MAGIC = re.compile(r"^([ \t]*)[%!].*$", re.MULTILINE)


def syntax(cell: Node) -> ast.Module:
    """The cell's Python, with its lines where they were; empty if it is not Python."""
    is_code = cell.cell_type == "code" and len(cell.source) <= _LONGEST_CELL
    return _parsed(cell.source if is_code else "")


@lru_cache(maxsize=128)
def _parsed(source: str) -> ast.Module:
    for attempt in (source, _MAGIC.sub(r"\1pass", source)):
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(attempt)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            continue
    return ast.parse("")


def assigned(cell: Node) -> set[str]:
    names = (node for node in ast.walk(syntax(cell)) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


def is_bare_check(cell: Node) -> bool:
    return bool(re.fullmatch(r"""\w+\.check\((["'])\w+\1\)""", cell.source.strip()))


def is_placeholder(cell: Node) -> bool:
    """Whether the cell says ``name = ...`` and nothing else."""
    body = syntax(cell).body
    values = [x.value if isinstance(x, ast.Assign) else None for x in body]
    return bool(body) and all(isinstance(x, ast.Constant) and x.value is ... for x in values)


def varied(cell: Node, holder: str) -> list[tuple[str, ast.Call]]:
    """The variable and the call of each line ``name = holder.vary(…)``."""
    found = []
    for statement in syntax(cell).body:
        match statement:
            case ast.Assign(
                targets=[ast.Name(id=name)],
                value=ast.Call(func=ast.Attribute(value=ast.Name(id=owner), attr="vary")) as call,
            ) if owner == holder:
                found.append((name, call))
    return found


def argument(call: ast.Call, name: str, place: int | None = None) -> str | None:
    """The text that is written out for an argument."""
    given = [x.value for x in call.keywords if x.arg == name]
    for node in given + (call.args[place : place + 1] if place is not None else []):
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            return node.value
    return None


def rewritten(source: str, changes: list[tuple[ast.expr, str]]) -> str:
    """The source with new text in the place of each expression."""
    # ast counts columns in bytes.
    text = source.encode()
    starts = [0, *accumulate(map(len, text.splitlines(keepends=True)))]
    for node, new in sorted(changes, key=lambda x: (x[0].lineno, x[0].col_offset), reverse=True):
        start = starts[node.lineno - 1] + node.col_offset
        end = starts[(node.end_lineno or 1) - 1] + (node.end_col_offset or 0)
        text = text[:start] + new.encode() + text[end:]
    return text.decode()


def opening(cell: Node) -> tuple[str, ast.Call] | None:
    """The variable and the call of ``exercise = qsym.Exercise(…)``, if the cell has that line."""
    for statement in syntax(cell).body:
        match statement:
            case ast.Assign(
                targets=[ast.Name(id=holder)],
                value=ast.Call(
                    func=ast.Name(id="Exercise") | ast.Attribute(attr="Exercise")
                ) as call,
            ):
                return holder, call
    return None


def checked(cell: Node, holder: str | None = None) -> list[str | None]:
    """The question named by each ``holder.check(…)``, or None where it is not written out."""
    names: list[str | None] = []
    for node in ast.walk(syntax(cell)):
        match node:
            case ast.Call(func=ast.Attribute(value=ast.Name(id=owner), attr="check")) if holder in (
                None,
                owner,
            ):
                first = node.args[0] if node.args else None
                name = first.value if isinstance(first, ast.Constant) else None
                names.append(name if isinstance(name, str) else None)
    return names
