"""``qsym derive``: the steps to a queue's measures."""

import argparse
import sys
from inspect import signature
from typing import Any

from qsym.cli.answers import Answer, Number, answer, as_json
from qsym.cli.documents import add_output, chosen_format, deliver, read_notation
from qsym.cli.values import read_value
from qsym.derivation.detail import DETAILS
from qsym.errors import InvalidModel
from qsym.files import write_whole
from qsym.queues import Queue, queue
from qsym.queues.question import MEASURES, parts_of
from qsym.report import Report
from qsym.wording import LANGUAGES

_KEYWORDS = list(signature(queue).parameters)[1:]
_EXAMPLES = {
    "arrival_rate": "such as 35/h, 0.5 or lambda",
    "interarrival_time": "a mean or a law",
    "service_rate": "of one server",
    "service_time": "a mean such as '2 min', or a law such as 'Erlang(3, 6/h)'",
    "servers": "fills the letter of M/M/c",
    "capacity": "everyone in the system",
    "waiting_room": "the waiting places alone",
    "population": "the arrival rate is then that of one idle source",
    "patience": "mean time to give up while waiting",
    "retrial_rate": "of one customer in the orbit",
    "orbit_capacity": "the most customers that the orbit holds",
    "persistence": "the probability that a customer who is refused tries again",
    "vacation": "a law, or the mean of an exponential one",
    "vacation_policy": "multiple, the default, or single",
    "setup_time": "before an idle server can start again: a law or a mean",
    "threshold": "the number of customers for which an idle server waits",
    "breakdown_rate": "of the server, while it serves",
    "repair_time": "after a breakdown: a law or a mean",
    "batch": "the size of an arrival: a whole number, or a law such as 'Poisson(2)'",
    "priority": "non-preemptive or preemptive; rates are then lists, such as '[1/h, 2/h]'",
    "discipline": "FIFO, LIFO, SIRO or PS",
    "time_unit": "of the results; by default that of the arrivals",
}
_POINTS = {
    "n": ("--state", "for p: the number of customers"),
    "t": ("--longer-than", "for a law: the probability of lasting longer than this"),
    "quantile": ("--quantile", "for a law: its quantile at this level"),
    "moment": ("--moment", "for a law: its moment of this order"),
}


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "derive",
        help="show the steps to a queue's measures",
        description="Derive measures of a queue. What is not given stays a symbol.",
        epilog='Example: qsym derive M/M/2 L Wq --arrival-rate 35/h --service-time "2 min"',
    )
    parser.add_argument("model", metavar="MODEL", help="in Kendall's notation, such as M/M/c")
    parser.add_argument(
        "measures",
        metavar="MEASURE",
        nargs="*",
        default=[],
        help=f"among {', '.join(MEASURES)}; by default L",
    )
    data = parser.add_argument_group("the queue")
    for keyword in _KEYWORDS:
        data.add_argument(f"--{keyword.replace('_', '-')}", help=_EXAMPLES[keyword], metavar="X")
    asked = parser.add_argument_group("the question")
    for part, (option, meaning) in _POINTS.items():
        asked.add_argument(option, dest=f"at_{part}", metavar="X", help=meaning)
    asked.add_argument("--method", help="another route, such as residual for M/G/1")
    asked.add_argument("--verify", action="store_true", help="check each step; exit 1 on a fault")
    output = parser.add_argument_group("the output")
    output.add_argument("--lang", choices=LANGUAGES, default="en", help="of the sentences")
    add_output(output, "json")
    output.add_argument("--detail", choices=DETAILS, default="full", help="how much to show")
    output.add_argument(
        "--notation", action="append", default=[], metavar="PAIRS", help="such as L=Nbar,c=s"
    )
    output.add_argument("--diagram", action="store_true", help="start with the transition diagram")
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> int:
    form, model = chosen_format(arguments), _model(arguments)
    report = _opening(model, form, arguments)
    answers = _answers(model, arguments)
    if form == "json":
        given = model._specification
        text = as_json(
            str(given.kendall), given.unit.name if given.unit else None, answers, arguments.lang
        )
        if arguments.output:
            write_whole(arguments.output, text)
        else:
            sys.stdout.write(text)
    else:
        report.add(*(x.sentence if isinstance(x, Number) else x for x in answers.values()))
        deliver(report, form, arguments.output)
    checks = [
        x.verify() for x in answers.values() if arguments.verify and not isinstance(x, Number)
    ]
    for check in checks:
        print(f"\n{check}", file=sys.stderr)
    return 0 if all(checks) else 1


def _model(arguments: argparse.Namespace) -> Queue:
    given = {x: getattr(arguments, x) for x in _KEYWORDS}
    return queue(
        arguments.model, **{x: read_value(v) if isinstance(v, str) else v for x, v in given.items()}
    )


def _answers(model: Queue, arguments: argparse.Namespace) -> dict[str, Answer]:
    measures = arguments.measures or ["L"]
    at = {x: value for x in _POINTS if (value := getattr(arguments, f"at_{x}")) is not None}
    for part in at:
        if not any(part in parts_of(x) for x in measures):
            takers = ", ".join(x for x in MEASURES if part in parts_of(x))
            raise InvalidModel("cli.stray_option", option=_POINTS[part][0], measures=takers)
    return {x: answer(model, x, at, lang=arguments.lang, method=arguments.method) for x in measures}


def _opening(model: Queue, form: str, arguments: argparse.Namespace) -> Report:
    """A whole document starts with the queue as it was understood; a fragment is for pasting."""
    options = {x: getattr(arguments, x) for x in ("title", "author", "lang", "detail")}
    report = Report(notation=read_notation(arguments.notation), **options)
    if form not in ("latex", "markdown"):
        report.add(model)
    return report.diagram(model) if arguments.diagram else report
