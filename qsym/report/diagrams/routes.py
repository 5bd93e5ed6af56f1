"""A multiclass network: each station is a frame, and each class winds through them."""

from itertools import groupby
from typing import Any

from qsym.processes.chains.states import brief
from qsym.report.diagrams.drawing import Drawing, Note, Stroke, line, rounded
from qsym.report.diagrams.rates import captioned
from qsym.report.diagrams.stations import Glyph, servers_caption, station_caption
from qsym.report.lettering import Lettering, figure_says


def routes_drawing(layout: Any, lettering: Lettering) -> Drawing:
    stages = layout.stages
    rates = captioned(dict(enumerate(x.service_rate for x in stages)), lettering)
    arrivals = captioned(
        {k: x.arrival_rate for k, x in enumerate(stages) if x.step == 1}, lettering
    )
    names = [lettering.caption(brief(x.name)) for x in stages]
    above = [station_caption(x, lettering) for x in layout.names]
    below = [_remarks(layout, i, lettering) for i in range(len(above))]
    glyph = Glyph.holding(rates.values())
    half = max(glyph.half, *(x.size.real / 2 for x in names)) + 9
    titles = [*above, *(x for remarks in below for x in remarks)]
    across = max(2 * half + 44, 12 + max(x.size.real for x in titles))
    down = glyph.server.imag + 22
    drawing, lanes = Drawing(), _lanes(stages)
    places = [
        complex(across * x.station, -down * row) for x, (row, _) in zip(stages, lanes, strict=True)
    ]
    for k, (at, (row, way)) in enumerate(zip(places, lanes, strict=True)):
        glyph.draw(drawing, at, rates[k], way, layout.servers[stages[k].station].is_finite)
        drawing.notes.append(Note(at + 1j * (glyph.server.imag / 2 + 7), names[k]))
        entrance, exit_ = at - way * glyph.half, at + way * glyph.half
        if k in arrivals:
            start = complex(
                -half - 22 if way > 0 else across * (len(above) - 1) + half + 22, at.imag
            )
            drawing.arrows.append(line(start, entrance))
            drawing.notes.append(Note(start - way * (arrivals[k].size.real / 2 + 4), arrivals[k]))
        if not stages[k].onward:
            drawing.arrows.append(line(exit_, at + way * (half + 22)))
        elif lanes[k + 1][0] == row:
            drawing.arrows.append(line(exit_, places[k + 1] - way * glyph.half))
        else:
            turn = at + way * (half + 14)
            end = places[k + 1] + way * glyph.half
            drawing.arrows.append(rounded(exit_, turn, turn - 1j * down, end))
    for i, title in enumerate(above):
        top, bottom = glyph.server.imag / 2 + 17, -down * lanes[-1][0] - glyph.server.imag / 2 - 7
        corners = [(-half, top), (half, top), (half, bottom), (-half, bottom), (-half, top)]
        drawing.strokes.append(Stroke(tuple(across * i + complex(*x) for x in corners)))
        drawing.notes.append(Note(complex(across * i, top + 9), title))
        drawing.notes += [
            Note(complex(across * i, bottom - 10 - 14 * k), x) for k, x in enumerate(below[i])
        ]
    return drawing


def _lanes(stages: Any) -> list[tuple[int, int]]:
    """The row of each stage, and its direction. A route takes a new row when it turns back."""
    lanes, row, way = [], -1, 1
    for k, stage in enumerate(stages):
        if stage.step == 1:
            leftwards = stage.onward and stages[k + 1].station < stage.station
            row, way = row + 1, -1 if leftwards else 1
        elif (stage.station - stages[k - 1].station) * way <= 0:
            row, way = row + 1, -way
        lanes.append((row, way))
    return lanes


def _remarks(layout: Any, station: int, lettering: Lettering) -> list[Any]:
    stages = sorted((layout.stages[k] for k in layout.stages_at(station)), key=lambda x: x.rank)
    ranks = [
        ", ".join(brief(x.name) for x in same) for _, same in groupby(stages, lambda x: x.rank)
    ]
    remarks = [servers_caption(layout.servers[station], lettering)]
    if len(ranks) > 1:
        remarks.append(lettering.caption(figure_says("priority", order=" > ".join(ranks[:-1]))))
    return [x for x in remarks if x.shown]
