"""What a code cell does, read from its text without running it."""

import ast
import re
import warnings

from nbformat import NotebookNode

_MAGIC = re.compile(r"^([ \t]*)[%!].*$", re.MULTILINE)


def syntax(cell: NotebookNode) -> ast.Module:
    """The cell's Python, with its lines where they were; empty if it is not Python."""
    source = cell.source if cell.cell_type == "code" else ""
    for attempt in (source, _MAGIC.sub(r"\1pass", source)):
        try:
            with warnings.catch_warnings(action="ignore"):
                return ast.parse(attempt)
        except (SyntaxError, ValueError, RecursionError, MemoryError):
            continue
    return ast.parse("")


def assigned(cell: NotebookNode) -> set[str]:
    names = (node for node in ast.walk(syntax(cell)) if isinstance(node, ast.Name))
    return {name.id for name in names if isinstance(name.ctx, ast.Store)}


def opening(cell: NotebookNode) -> tuple[str, ast.Call] | None:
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


def checked(cell: NotebookNode, holder: str | None = None) -> list[str | None]:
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
