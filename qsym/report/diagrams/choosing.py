"""Which diagram a model has."""

from typing import Any

from qsym.errors import InvalidModel
from qsym.processes.birth_death import BirthDeath
from qsym.processes.chains.model import Chain
from qsym.queues.markovian.model import MarkovianQueue
from qsym.report.diagrams.birth_death import birth_death_drawing
from qsym.report.diagrams.chains import chain_drawing
from qsym.report.diagrams.drawing import Drawing
from qsym.report.diagrams.rates import with_unit
from qsym.report.lettering import Lettering, name_of_thing


def drawing_of(model: Any, lettering: Lettering, cut: Any, states: Any, positions: Any) -> Drawing:
    if isinstance(model, BirthDeath | MarkovianQueue):
        _refuse(states=states, positions=positions)
        if isinstance(model, BirthDeath):
            return birth_death_drawing(model._rates, cut, lettering)
        drawing = birth_death_drawing(model._scene.rates, cut, lettering)
        return with_unit(drawing, model._specification.unit, lettering)
    _refuse(cut=None if isinstance(cut, bool) else cut)
    chain = model if isinstance(model, Chain) else getattr(model, "chain", None)
    if not isinstance(chain, Chain):
        raise InvalidModel("figures.no_diagram", given=name_of_thing(model))
    return chain_drawing(chain, states, positions, lettering)


def _refuse(**options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise InvalidModel("figures.stray_option", name=name)
