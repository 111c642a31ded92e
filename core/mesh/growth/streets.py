"""The streets stage in a growth film: what was recorded of it, event by event."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ...geometry.arrays import Floats, Shapes
from ...geometry.polygons import inset, segments_between, segments_of
from ...lazy import np, shapely
from ...model import Model
from ...model.roads import ways_from
from ...stage.job import Laid, Settled, Straightened, StreetEvent, Widened
from ..arrays import Mesh
from ..ground import SURFACES
from ..prisms import prisms
from .lifetimes import AT_WORK, by_vertex, in_turn, living

PIECE, MOST_PIECES = 6.0, 20_000  # of street; metres
MARKER = 4.0  # metres in radius, for a place that an agent has settled
PLOT_GAP = 0.7  # metres that a widening plot keeps from its border, so that the border shows
WIDENINGS, STRAIGHTENINGS = 8, 5  # the steps in which those are shown
SAME_STREET = 1.0  # metres between a street of the model and one that was recorded
# How long each event takes, against 3 for the rising of all floors.
DURATIONS = {Settled: 2.0, Widened: 2.0, Laid: 3.0, Straightened: 1.5}
LONGEST = 12.0  # for all of them together


def length_of(model: Model, events: Sequence[StreetEvent]) -> float:
    """How long the streets take, in the unit of `DURATIONS`."""
    if not events:
        return DURATIONS[Laid] * bool(model.streets.new_length)
    return min(sum(DURATIONS[type(event)] for event in events), LONGEST)


def origin_of(events: Sequence[StreetEvent]) -> Floats:
    """Where the first agent settled, or else the site's middle; shape (1, 2)."""
    return next((e.places[:1] for e in events if isinstance(e, Settled)), np.zeros((1, 2)))


def street_growth(
    model: Model, events: Sequence[StreetEvent], start: float, end: float
) -> tuple[list[Mesh], list[Mesh]]:
    """Meshes of ground, for streets and plots, and of solids, for agents. All are gone at `end`.

    Streets that no event accounts for, such as links to the entries, come last.
    """
    step = max(PIECE, model.streets.new_length / MOST_PIECES)
    ways, rest = _unrecorded(model, events, step)
    durations = [DURATIONS[type(event)] for event in events]
    durations.append(DURATIONS[Laid] * shapely.length(rest).sum() / (model.streets.new_length or 1))
    times = start + (end - start) * np.cumsum([0, *durations]) / (sum(durations) or 1)
    ground, agents = [_paving(model, rest, in_turn(ways, times[-2], end), end)], []
    arrivals: Floats = np.empty(0)
    for k, event in enumerate(events):
        first, last, following = times[k], times[k + 1], events[k + 1 : k + 4]
        straightened = [isinstance(later, Straightened) for later in following]
        if isinstance(event, Settled):
            if following and isinstance(following[0], Laid) and following[0].after is not None:
                last = times[k + 2]
            arrivals = in_turn(np.arange(len(event.places), dtype=float), first, last)
            gone = times[k + 1 + straightened.index(True)] if any(straightened) else end
            agents.append(_markers(model, event.places, arrivals, gone))
        elif isinstance(event, Widened):
            gone = times[k + 2] if straightened[1:2] == [True] else end
            ground += _widening(model, event, first, last, gone)
        elif isinstance(event, Laid):
            starts, stops, line = segments_of(shapely.segmentize(event.lines, step))
            born = in_turn(np.arange(len(line), dtype=float), first, last)
            born = born if event.after is None else arrivals[event.after[line]]
            gone = last if straightened[:1] == [True] else end
            ground.append(_paving(model, segments_between(starts, stops), born, gone))
        else:
            frames = np.append(np.linspace(first, last, STRAIGHTENINGS + 1)[:-1], end)
            for n, share in enumerate(np.linspace(0, 1, STRAIGHTENINGS + 1)[1:]):
                lines = shapely.linestrings(event.before + share * (event.after - event.before))
                pieces = segments_between(*segments_of(shapely.segmentize(lines, 2 * step))[:2])
                ground.append(_paving(model, pieces, frames[n], frames[n + 1]))
    return ground, agents


def _unrecorded(model: Model, events: Sequence[StreetEvent], step: float) -> tuple[Floats, Shapes]:
    """Short pieces of the new streets that no event laid, and each one's way from the origin."""
    roads = model.streets
    new = np.flatnonzero(~roads.existing)
    if not len(new):
        return np.empty(0), np.empty(0, object)
    starts, stops, line = segments_of(shapely.segmentize(roads.lines[new], step))
    street, middles = new[line], shapely.points((starts + stops) / 2)
    recorded = [e.lines for e in events if isinstance(e, Laid)]
    recorded += [shapely.linestrings(e.after) for e in events if isinstance(e, Straightened)]
    missing = np.ones(len(street), bool)
    for lines in recorded:
        missing[shapely.STRtree(middles).query(lines, "dwithin", distance=SAME_STREET)[1]] = False
    straight = np.linalg.norm(roads.nodes - origin_of(events), axis=1)
    ways = ways_from(roads, straight.argmin()[None])[0]
    ways = np.where(np.isfinite(ways), ways, straight)
    passed = shapely.line_locate_point(roads.lines[street], middles)
    left = shapely.length(roads.lines)[street] - passed
    way = (ways[roads.ends[street]] + np.c_[passed, left]).min(axis=1)
    return way[missing], segments_between(starts, stops)[missing]


def _paving(model: Model, pieces: Shapes, born: Floats | float, dies: float) -> Mesh:
    """Pieces of street, each as wide as the model's street that is nearest."""
    roads = model.streets
    if not len(pieces) or not len(roads.lines):
        return Mesh.empty()
    widths = roads.widths[shapely.STRtree(roads.lines).nearest(shapely.centroid(pieces))]
    strips = shapely.buffer(pieces, 0.35 * widths, quad_segs=3)
    # Each at a height of its own, since faces that coincide render black.
    tops = 0.1 + 0.05 * ((np.arange(len(pieces)) * 0.618 + dies * 0.37) % 1)
    return _slabs(model, strips, tops, {"surface": SURFACES.index("road")}, born, dies)


def _markers(model: Model, places: Floats, born: Floats, dies: float) -> Mesh:
    discs = shapely.buffer(shapely.points(places), MARKER, quad_segs=4)
    return _slabs(model, discs, MARKER / 2, {"use": AT_WORK}, born, dies)


def _widening(model: Model, event: Widened, start: float, end: float, dies: float) -> list[Mesh]:
    plots, places = inset(event.plots, PLOT_GAP), shapely.points(event.places)
    reach = np.nan_to_num(shapely.hausdorff_distance(places, plots))
    # A few plots on the rim reach much further than the rest, and take the last step alone.
    radii = np.append(np.linspace(0, np.median(reach), WIDENINGS)[1:], 2 * reach.max())
    frames = np.append(np.linspace(start, end, WIDENINGS + 1)[:-1], dies)
    meshes = []
    for k, radius in enumerate(radii):
        shapes = shapely.get_parts(plots & shapely.buffer(places, radius, quad_segs=4))
        shapes = shapes[shapely.area(shapes) > 1]
        surface = {"surface": SURFACES.index("pavement")}
        meshes.append(_slabs(model, shapes, 0.04, surface, frames[k], frames[k + 1]))
    return meshes


def _slabs(
    model: Model,
    shapes: Shapes,
    height: Floats | float,
    look: dict[str, int],
    born: Floats | float,
    dies: float,
) -> Mesh:
    """Polygons that stand `height` metres above the ground."""
    if not len(shapes):
        return Mesh.empty()
    low, high = model.site.ground_under(shapes)
    mesh = prisms(shapes, low - 0.1, high + height, {"born": np.broadcast_to(born, len(shapes))})
    data = {name: np.full(len(mesh.sizes), value) for name, value in look.items()}
    return living(replace(mesh, face_data=data), by_vertex(mesh, mesh.face_data["born"]), dies)
