"""``qsym build``: student copies from a lecturer's notebooks."""

import argparse
from pathlib import Path
from typing import Any

from qsym.wording import LANGUAGES, say


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "build",
        help="make student copies from solution notebooks",
        description="Run each solution notebook, then write its student copy.",
    )
    parser.add_argument("source", type=Path, help="a solution notebook, or a folder of them")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FOLDER", help="where the copies go"
    )
    parser.add_argument(
        "--save-outputs", action="store_true", help="also save the solutions with fresh outputs"
    )
    parser.add_argument(
        "--force", action="store_true", help="replace copies that someone has written in"
    )
    parser.add_argument("--lang", choices=LANGUAGES, default="en", help="language of the messages")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    # Imported here so that the other commands do not wait for Jupyter's libraries.
    from qsym.teaching.building import build

    copies = build(
        arguments.source,
        arguments.output,
        force=arguments.force,
        save_outputs=arguments.save_outputs,
    )
    for path in copies:
        print(say("teaching.built", arguments.lang, file=str(path)))
    return 0
