"""A city's roads as a graph, noded without an overlay of them all."""

from __future__ import annotations

from dataclasses import dataclass

from .....geometry.arrays import Complex, Ints, Mask, Shapes, as_complex, xy
from .....geometry.faces import STRAIGHT
from .....geometry.nearest import foot_points
from .....geometry.polygons import segments_of
from .....geometry.tables import Rows
from .....lazy import np, shapely
from .....model.roads import LOCAL
from ....network.routes import Routes
from ..params import City
from .expansion import STEP, Grown
from .trunk import Frame, Trunk


@dataclass(frozen=True, eq=False)
class Streets(Rows):
    """The local streets of districts, from junction to junction."""

    line: Shapes


@dataclass(frozen=True, eq=False)
class Mouths(Rows):
    """Where those meet the frame."""

    point: Complex


def cut_at(points: Complex, line: Ints, places: Complex, after: Ints) -> tuple[Shapes, Ints]:
    """Polylines cut at places, each of which lies on the stretch `after` one of their points.

    Returns the edges, without the points at which they run straight on, and the line of each.
    """
    if not len(points):
        return np.empty(0, object), line
    row = np.append(np.arange(len(points)), after)
    order = np.lexsort((np.append(0 * line, np.abs(places - points[after])), row))
    points, line, cut = np.append(points, places)[order], line[row][order], order >= len(points)
    fresh = np.append(True, (np.diff(points) != 0) | (np.diff(line) != 0))
    cut = np.bincount(fresh.cumsum() - 1, cut) > 0
    points, line = points[fresh], line[fresh]
    first, last = np.diff(line, prepend=-1) != 0, np.diff(line, append=-1) != 0
    ways = np.exp(1j * np.angle(np.diff(points, append=0)))
    kept = cut | first | last | (np.abs(ways - np.roll(ways, 1)) > STRAIGHT)
    inner: Mask = cut & ~first & ~last
    copies = kept * 1 + inner
    row = np.repeat(np.arange(len(points)), copies)
    again = np.diff(row, prepend=-1) == 0
    heads = again | first[row]
    edge = heads.cumsum() - 1
    real = np.bincount(edge) > 1
    rows = real[edge]
    lines = shapely.linestrings(xy(points[row[rows]]), indices=(real.cumsum() - 1)[edge[rows]])
    return np.asarray(lines), line[row[heads]][real]


def local_streets(grown: Grown, frame: Frame) -> tuple[Streets, Mouths]:
    """Those that end on the frame are moved from their district's edge onto its centre line."""
    points, path = grown.streets.points.copy(), grown.streets.path
    ends = np.c_[
        np.flatnonzero(np.diff(path, prepend=-1)), np.flatnonzero(np.diff(path, append=-1))
    ]
    rim = ends[grown.meets < 0]
    inner, meets = ends[grown.meets >= 0], grown.meets[grown.meets >= 0]
    # A street may also end on the first or last point of another.
    rim = np.append(rim, inner[np.isin(points[inner], points[rim])])
    if len(rim):
        feet = frame.nearest(points[rim])[1]
        on_road = np.abs(feet - points[rim]) < 1
        rim = rim[on_road]
        points[rim] = feet[on_road]
    moved = np.isin(inner, rim)
    edges, street = cut_at(points, path, points[inner[~moved]], meets[~moved])
    mouths = Mouths(grown.street_of[path[rim]], points[rim]).sorted()
    return Streets(grown.street_of[street], edges).sorted(), mouths


def with_streets(frame: Frame, streets: Streets, mouths: Mouths, params: City) -> Routes:
    """The frame's roads, cut where the streets meet them; and the streets."""
    stretch = frame.nearest(mouths.point)[0] if len(mouths) else mouths.block
    return _cut(frame.roads, mouths.point, stretch) + params.routes(streets.line, LOCAL)


def trunk_frame(trunk: Trunk) -> tuple[Frame, Routes]:
    """The roads at grade and those above them, each cut where a ramp meets it."""
    above = trunk.highways
    ramp = above.widths < above.widths.max(initial=0)
    if not ramp.any():
        return trunk, above
    feet, tops = (
        as_complex(shapely.get_coordinates(shapely.get_point(above.lines[ramp], end)))
        for end in (0, -1)
    )
    starts, ends = (as_complex(own) for own in segments_of(above.lines[~ramp])[:2])
    stretch = np.abs(foot_points(tops[:, None], starts, ends) - tops[:, None]).argmin(axis=1)
    below = framed(_cut(trunk.roads, feet, trunk.nearest(feet)[0]))
    return below, _cut(above[~ramp], tops, stretch) + above[ramp]


def framed(roads: Routes) -> Frame:
    return Frame(Routes(shapely.segmentize(roads.lines, 1.5 * STEP), roads.kinds))


def _cut(routes: Routes, places: Complex, stretch: Ints) -> Routes:
    """At places that lie on these of their straight pieces."""
    points, line = shapely.get_coordinates(routes.lines, return_index=True)
    after = np.flatnonzero(np.diff(line) == 0)[stretch]
    edges, source = cut_at(as_complex(points), line, places, after)
    return Routes(edges, routes.kinds[source])
