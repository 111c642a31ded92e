"""From any method's loose routes to a planar, connected `RoadGraph` with usable blocks."""

import math
from dataclasses import dataclass
from typing import Annotated

import numpy as np
import shapely

from ..arrays import Floats, Ints, Mask, Shapes, components, left_of
from ..geometry import along, containing, holds_circle, lines_of, polygons_of, split_at_crossings
from ..model.roads import CLASSES, LOCAL, MAIN, RoadGraph, topology
from ..model.site import Site
from ..params import MethodParams, about
from ..stages import Job
from .joining import links_between

TOUCH = 1e-4  # metres within which a point is on a line
LINK_SPACING = 12.0  # metres between the points of a street that a link may start from


class StreetParams(MethodParams, frozen=True):
    """Widths by class, from building line to building line."""

    width_main: Annotated[
        float, about("Width of main streets", 2, 80, unit="m", label="Main Width", advanced=True)
    ] = 20.0
    width_local: Annotated[
        float, about("Width of local streets", 2, 80, unit="m", label="Local Width", advanced=True)
    ] = 12.0
    width_lane: Annotated[
        float, about("Width of lanes", 2, 80, unit="m", label="Lane Width", advanced=True)
    ] = 7.0

    @property
    def widths(self) -> Floats:
        """Widths by rank."""
        return np.array([self.width_main, self.width_local, self.width_lane])


@dataclass(frozen=True)
class Routes:
    """Centre lines, each with its rank: an index into `CLASSES`."""

    lines: Shapes
    ranks: Ints

    def __add__(self, other: "Routes") -> "Routes":
        return Routes(np.append(self.lines, other.lines), np.append(self.ranks, other.ranks))

    def __getitem__(self, chosen: Mask | Ints) -> "Routes":
        return Routes(self.lines[chosen], self.ranks[chosen])

    def __len__(self) -> int:
        return len(self.lines)


def assemble(
    routes: Routes,
    site: Site,
    params: StreetParams,
    job: Job,
    narrowest: float,
    shortest_dead_end: float = math.inf,
) -> RoadGraph:
    """Clip routes to the site, split them at junctions, and join each part's streets up.

    Routes must share a point where they meet end-on, and overshoot where they leave the site.
    A street goes if it cuts off a block under `narrowest` metres wide, or is a dead end under
    `shortest_dead_end` metres long.
    """
    rim = lines_of(site.boundary.boundary)
    pieces = split_at_crossings(np.append(routes.lines, rim))
    middles = along(pieces, 0.5)[0]
    inside = shapely.contains_xy(site.boundary, middles) & ~_on(rim, middles)
    streets = _ranked(pieces[inside], routes)
    job.report(0.7)
    if len(streets):
        faces = polygons_of(shapely.polygonize(pieces))
        streets = _dissolve_slivers(streets, faces, narrowest + params.width_local / 2)
        streets = _prune(streets, rim, shortest_dead_end)
    if len(streets):
        streets = _merge_chains(_join(streets, site, params.width_local, job))
    else:
        job.warn("The site has room for one block only, so it gets no streets.")
    return RoadGraph(
        streets.lines,
        params.widths[streets.ranks],
        np.array(CLASSES)[streets.ranks],
        np.zeros(len(streets), bool),
    )


def _on(lines: Shapes, points: Floats) -> Mask:
    found = np.zeros(len(points), bool)
    tree = shapely.STRtree(shapely.points(points))
    found[tree.query(lines, "dwithin", distance=TOUCH)[1]] = True
    return found


def _ranked(pieces: Shapes, routes: Routes) -> Routes:
    """Give each piece the highest rank among the routes it lies on."""
    middles = shapely.points(along(pieces, 0.5)[0])
    piece, route = shapely.STRtree(routes.lines).query(middles, "dwithin", distance=TOUCH)
    ranks = np.full(len(pieces), len(CLASSES) - 1)
    np.minimum.at(ranks, piece, routes.ranks[route])
    return Routes(pieces, ranks)


def _dissolve_slivers(streets: Routes, faces: Shapes, narrowest: float) -> Routes:
    """Merge each narrow face into a neighbour, across the longest minor street between them."""
    middles, directions = along(streets.lines, 0.5)
    step = 10 * TOUCH * left_of(directions)
    sides = np.stack([containing(faces, middles + step), containing(faces, middles - step)], -1)
    weights = shapely.length(streets.lines) * np.where(streets.ranks == MAIN, 0.3, 1.0)
    kept: Mask = sides.min(axis=1) >= 0
    bordered = np.unique(sides[kept])
    narrow = bordered[~holds_circle(faces[bordered], narrowest)]
    for face in narrow[np.argsort(shapely.area(faces[narrow]), kind="stable")]:
        border = np.flatnonzero(kept & ((sides == face).sum(axis=1) == 1))
        if not len(border) or holds_circle(faces[[face]], narrowest)[0]:
            continue
        across = sides[border].sum(axis=1) - face
        neighbour = np.bincount(across, weights[border]).argmax()
        kept[border[across == neighbour]] = False
        sides[sides == face] = neighbour
        faces[neighbour] = faces[neighbour] | faces[face]
    return streets[kept]


def _prune(streets: Routes, rim: Shapes, shortest: float) -> Routes:
    """Remove short dead ends. A street that leaves the site is an entry and stays."""
    while len(streets):
        streets = _merge_chains(streets)
        nodes, ends = topology(streets.lines)
        dead = (np.bincount(ends.ravel()) == 1) & ~_on(rim, nodes)
        stubs = dead[ends].any(axis=1) & (shapely.length(streets.lines) < shortest)
        if not stubs.any():
            break
        streets = streets[~stubs]
    return streets


def _join(streets: Routes, site: Site, width: float, job: Job) -> Routes:
    """Add the streets it takes to connect the network within each part of the site."""
    nodes, ends = topology(streets.lines)
    group = components(len(nodes), ends)[ends[:, 0]]
    parts = polygons_of(site.boundary)
    part = containing(parts, along(streets.lines, 0.5)[0])
    divided = [k for k in range(len(parts)) if len(np.unique(group[part == k])) > 1]
    if not divided:
        return streets
    streets = Routes(shapely.segmentize(streets.lines, LINK_SPACING), streets.ranks)
    for k in divided:
        here = np.flatnonzero(part == k)
        points, line = shapely.get_coordinates(streets.lines[here], return_index=True)
        links = links_between(points, group[here][line], parts[k], width, job)
        streets += Routes(links, np.full(len(links), LOCAL))
    return _ranked(split_at_crossings(streets.lines), streets)


def _merge_chains(streets: Routes) -> Routes:
    """Make one edge of each run of pieces with no junction and no change of class."""
    ends = topology(streets.lines)[1].ravel()
    order = np.argsort(ends, kind="stable")
    pairs = (order[np.bincount(ends)[ends[order]] == 2] // 2).reshape(-1, 2)
    pairs = pairs[streets.ranks[pairs[:, 0]] == streets.ranks[pairs[:, 1]]]
    chain = components(len(streets), pairs)
    order = np.argsort(chain, kind="stable")
    merged = shapely.line_merge(
        shapely.multilinestrings(streets.lines[order], indices=chain[order])
    )
    chains = Routes(merged, streets.ranks[np.unique(chain, return_index=True)[1]])
    # A merged loop could start anywhere, and so lose its junction.
    loop = shapely.is_closed(merged)
    streets = chains[~loop] + streets[loop[chain]]
    return Routes(shapely.simplify(streets.lines, TOUCH / 10), streets.ranks)
