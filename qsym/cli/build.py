"""``qsym build``: student copies from a lecturer's notebooks."""

import argparse
from pathlib import Path
from typing import Any

from qsym.cli.progress import progress_bar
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
        "--roster", type=Path, metavar="FILE", help="give each student of this list a variant"
    )
    parser.add_argument("--exam", action="store_true", help="leave the keys out of the copies")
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
    from qsym.teaching.roster import read_roster

    roster, lang = read_roster(arguments.roster) if arguments.roster else [], arguments.lang
    with progress_bar(say("teaching.building", lang), transient=True) as progress:
        copies, unvaried = build(
            arguments.source,
            arguments.output,
            roster=roster,
            exam=arguments.exam,
            force=arguments.force,
            save_outputs=arguments.save_outputs,
            progress=progress,
        )
    for path in unvaried:
        print(say("teaching.nothing_varies", lang, file=str(path)))
    if roster:
        counts = {"count": len(copies), "students": len(roster)}
        print(say("teaching.built_for_class", lang, folder=str(arguments.output), **counts))
    for copy in [] if roster else copies:
        print(say("teaching.built", lang, file=str(copy.target)))
    return 0
