"""``qsym export``: an exercise sheet, or its answer key, on paper."""

import argparse
from pathlib import Path
from typing import Any

from qsym.cli.documents import add_output, chosen_format, deliver
from qsym.errors import InvalidModel
from qsym.report import Report
from qsym.wording import LANGUAGES


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "export",
        help="save exercises as a sheet or an answer key",
        description="Save the statements of exercise notebooks as one document. Nothing is run.",
        epilog="Example: qsym export solutions/ex2_01.ipynb --answers -o key.pdf",
    )
    parser.add_argument("sources", metavar="NOTEBOOK", nargs="+", type=Path, help="or a folder")
    parser.add_argument("--answers", action="store_true", help="with the saved solutions")
    parser.add_argument("--lang", choices=LANGUAGES, help="by default that of the exercise")
    add_output(parser)
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    form = chosen_format(arguments)
    report = Report(title=arguments.title, author=arguments.author, lang=arguments.lang)
    for source in arguments.sources:
        paths = sorted(source.glob("[!.]*.ipynb")) if source.is_dir() else [source]
        if not paths:
            raise InvalidModel("documents.no_notebook", path=str(source))
        for path in paths:
            report.notebook(path, answers=arguments.answers)
    deliver(report, form, arguments.output)
    return 0
