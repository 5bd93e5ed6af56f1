"""``simulate``: from a model to the simulator of its kind."""

from importlib import import_module
from typing import Any

from qsym.errors import InvalidModel, known_language
from qsym.simulation.plan import Request
from qsym.simulation.progress import progress_bar
from qsym.simulation.result import Simulation

# By name, so that a simulation loads no solver that it does not need.
_SIMULATORS = {
    "Queue": "stations",
    "JacksonNetwork": "networks",
    "ClosedNetwork": "networks",
    "MulticlassNetwork": "networks",
    "BirthDeath": "chains",
    "Chain": "chains",
    "QBD": "chains",
    "Process": "points",
}


def simulate(
    model: Any,
    *,
    customers: Any = None,
    steps: Any = None,
    duration: Any = None,
    start: Any = None,
    warmup: Any = None,
    seed: int | None = 0,
    confidence: Any = 0.95,
    lang: str = "en",
    progress: bool = True,
    **values: Any,
) -> Simulation:
    """Run a queue, a network, a chain or a point process. Each symbol needs a value.

    The run ends when so many ``customers`` have arrived, after so many ``steps`` of a chain, or
    after a ``duration``. It begins in the state ``start``, and its estimates leave out the first
    ``warmup`` of time, by default a twentieth. The same ``seed`` gives the same run, and ``None``
    draws a new one.

    >>> import qsym
    >>> run = simulate(qsym.queue("M/M/1"), lam=1, mu=2, seed=1)
    >>> run.L.exact, run.L.exact in run.L
    (1.0, True)
    """
    simulator = import_module(f"qsym.simulation.{_kind(model)}")
    lengths = {"customers": customers, "steps": steps, "duration": duration}
    with progress_bar(known_language(lang), progress) as advance:
        request = Request(lengths, start, warmup, seed, confidence, values, advance)
        return Simulation(simulator.observe(model, request), lang)


def _kind(model: Any) -> str:
    for ancestor in type(model).__mro__:
        if ancestor.__module__.startswith("qsym.") and ancestor.__name__ in _SIMULATORS:
            return _SIMULATORS[ancestor.__name__]
    raise InvalidModel("simulation.not_a_model", given=type(model).__name__[:60])
