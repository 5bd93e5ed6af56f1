"""What the commands that write a document share."""

import argparse
import re
import sys
from pathlib import Path
from typing import Any

from qsym.errors import InvalidModel
from qsym.report.documents.report import BINARY, WRITERS, Report, format_for


def add_output(group: Any, *other_formats: str) -> None:
    group.add_argument(
        "--format",
        choices=[*WRITERS, *other_formats],
        help="by default that of the file's extension, or text; latex is a fragment",
    )
    group.add_argument("-o", "--output", metavar="FILE", help="write here, not to the terminal")
    group.add_argument("--title", metavar="TEXT")
    group.add_argument("--author", metavar="TEXT")


def chosen_format(arguments: argparse.Namespace) -> str:
    """Known before any work is done, so that a bad name is refused at once."""
    named, target = arguments.format, Path(arguments.output or "")
    if named in BINARY and not arguments.output:
        raise InvalidModel("documents.needs_file", format=named)
    if named == "json" or named is None and target.suffix.lower() == ".json":
        if target.suffix.lower()[1:] in (*BINARY, "ipynb"):
            raise InvalidModel("documents.other_format", path=str(target), format="json")
        return "json"
    return format_for(target, named or (None if target.suffix else "text"))


def deliver(report: Report, form: str, output: str | None) -> None:
    if output:
        report.save(output, form)
        return
    content, _ = report._rendered(form, "qsym" if form.startswith("latex") else None)
    sys.stdout.write(content if isinstance(content, str) else content.decode())


def read_notation(given: list[str]) -> dict[str, str]:
    pairs = [x.partition("=") for words in given for x in re.split("[,;]", words) if x.strip()]
    for old, sign, new in pairs:
        if not (old.strip() and new.strip()):
            raise InvalidModel("documents.bad_pair", given=repr(old + sign + new)[:60])
    return {old.strip(): new.strip() for old, _, new in pairs}
