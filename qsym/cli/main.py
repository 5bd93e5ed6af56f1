"""The ``qsym`` command. Bad input exits with status 2 and one sentence."""

import argparse
import io
import os
import re
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from typing import NoReturn

from qsym.errors import QsymError

_COMMANDS = ("derive", "init", "build", "grade", "export")
_BAD_INPUT, _INTERRUPTED = 2, 130


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(_BAD_INPUT, f"{self.prog}: {message} (see {self.prog} --help).\n")


def main(words: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        # A pipe on Windows would otherwise get a code page that has no λ.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    arguments = _arguments(_with_signs_attached(sys.argv[1:] if words is None else words))
    try:
        status = arguments.run(arguments)
        sys.stdout.flush()
    except QsymError as error:
        print(f"qsym: {error.message(getattr(arguments, 'lang', None) or 'en')}", file=sys.stderr)
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # The reader has left, as `head` does; Python would complain again when it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    return status


def _arguments(words: Sequence[str]) -> argparse.Namespace:
    parser = _parser()
    arguments, left = parser.parse_known_args(words)
    if left and (not hasattr(arguments, "measures") or any(x.startswith("-") for x in left)):
        parser.error(f"unrecognized arguments: {' '.join(left)}")
    if left:  # argparse does not come back for measures that follow an option
        arguments.measures = [*arguments.measures, *left]
    return arguments


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="qsym", description="Derive queues step by step, and grade exercises.")
    parser.add_argument("--version", action="version", version=f"qsym {version('qsym')}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in _COMMANDS:
        import_module(f"qsym.cli.{name}").add_parser(commands)
    return parser


def _with_signs_attached(words: Sequence[str]) -> list[str]:
    """argparse takes ``-3/h`` for an option, and would hide what is wrong with it."""
    joined: list[str] = []
    for word in words:
        if joined and re.fullmatch(r"--[a-z-]+", joined[-1]) and re.match(r"-[\d.,]", word):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined
