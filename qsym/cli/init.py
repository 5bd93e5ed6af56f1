"""``qsym init``: a folder with the course, the exercises and a sheet to start from."""

import argparse
from pathlib import Path
from typing import Any

from qsym.wording import LANGUAGES, say


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "init",
        help="copy the course, the exercises and a template into a folder",
        description="Copy the course, the exercises, their solutions and a commented template. "
        "No file is ever replaced.",
    )
    parser.add_argument("folder", type=Path, help="where the copies go")
    parser.add_argument(
        "--lang", choices=LANGUAGES, default="en", help="language of the template and the messages"
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    from qsym.teaching.starter import TEMPLATE, copy_starter

    folder, lang = arguments.folder, arguments.lang
    written, kept = copy_starter(folder, lang)
    for path in kept:
        print(say("teaching.kept", lang, file=str(path)))
    places = {"folder": str(folder), "template": str(folder / TEMPLATE)}
    print(say("teaching.initialised", lang, count=len(written), **places))
    return 0
