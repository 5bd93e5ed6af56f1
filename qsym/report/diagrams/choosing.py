"""Which diagram a model has."""

from typing import Any

from qsym.errors import InvalidModel, LimitExceeded
from qsym.networks.model import Network
from qsym.processes.birth_death import BirthDeath
from qsym.processes.chains.model import Chain
from qsym.processes.qbd import QBD
from qsym.queues.general_service.borrowed import ReorderedQueue
from qsym.queues.markovian.model import MarkovianQueue
from qsym.queues.model import Queue
from qsym.report.diagrams.birth_death import birth_death_drawing
from qsym.report.diagrams.chains import chain_drawing, levels_drawing
from qsym.report.diagrams.drawing import Drawing
from qsym.report.diagrams.networks import NetworkSketch
from qsym.report.diagrams.rates import with_unit
from qsym.report.diagrams.routes import routes_drawing
from qsym.report.lettering import Lettering, figure_says, name_of_thing

MOST_STATIONS = 20
_MOST_LINKS = 60


def drawing_of(model: Any, lettering: Lettering, cut: Any, states: Any, positions: Any) -> Drawing:
    # The order of service changes nothing in the number present.
    model = model._lender if isinstance(model, ReorderedQueue) else model
    if isinstance(model, BirthDeath | MarkovianQueue):
        _refuse(states=states, positions=positions)
        if isinstance(model, BirthDeath):
            return birth_death_drawing(model._rates, cut, lettering)
        drawing = birth_death_drawing(model._scene.rates, cut, lettering)
        return with_unit(drawing, model._specification.unit, lettering)
    _refuse(cut=None if isinstance(cut, bool) else cut)
    if isinstance(model, QBD):
        _refuse(states=states, positions=positions)
        return levels_drawing(model, lettering)
    if isinstance(model, Network):
        _refuse(states=states, positions=positions)
        return _network_drawing(model._layout, lettering)
    chain = model if isinstance(model, Chain) else getattr(model, "chain", None)
    if not isinstance(chain, Chain):
        raise InvalidModel("figures.no_diagram", given=name_of_thing(model))
    drawing = chain_drawing(chain, states, positions, lettering)
    if isinstance(model, Queue) and model._specification.retrial_rate is not None:
        drawing.write_below(lettering.caption(figure_says("retrial_state")))
    return drawing


def _network_drawing(layout: Any, lettering: Lettering) -> Drawing:
    links = 0 if layout.visits else sum(len(x.onward) for x in layout.stages)
    if len(layout.stages) > MOST_STATIONS or links > _MOST_LINKS:
        raise LimitExceeded("figures.many_stations", most=MOST_STATIONS, links=_MOST_LINKS)
    if layout.stages[0].customer_class is None:
        drawing = NetworkSketch(layout, lettering).drawn()
    else:
        drawing = routes_drawing(layout, lettering)
    if layout.population is not None:
        drawing.write_below(lettering.caption(figure_says("population", count=layout.population)))
    return with_unit(drawing, layout.unit, lettering)


def _refuse(**options: Any) -> None:
    for name, value in options.items():
        if value is not None:
            raise InvalidModel("figures.stray_option", name=name)
