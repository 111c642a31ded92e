"""Plots that settle behind others and then find their way to a street (Koenig Figure 8)."""

from __future__ import annotations

import itertools
from typing import Any

from ...geometry.arrays import Floats, Ints, Shapes, axes, unit
from ...geometry.polygons import dominant_angle, segments_between
from ...lazy import np, shapely
from ...limits import check_plots
from ...model.lattice import corner_indices, quads_of
from ...model.roads import LANE
from ...stage.job import Job
from ..keys import StreetParams
from ..network.routes import Routes, Tract
from .aggregation import aggregate

STREET = -1  # one node that stands for the whole network, so that A* has a single goal
STICKINESS = 0.3  # ρ; low, so that plots gather compactly and share their lanes
WHOLE = 0.6  # the share of a plot that must lie on the site
ROAD_CLEARANCE = 0.7  # plot sizes between a road and a lane beside it, to leave a plot between
LONGEST_APPROACH = 1.4  # times the shortest way to a road, so lanes meet it at 45° or more
TURN_COST = 1.2  # steps of lane that a turn counts as, so that lanes run straight


def plots_first(
    roads: Routes,
    tract: Tract,
    params: StreetParams,
    size: tuple[float, float],
    occupancy: float,
    job: Job,
) -> tuple[Routes, Shapes]:
    """Aggregate plots behind the roads, and find each a lane by A* (Ausleger method 1).

    `size` is a plot's width and depth in metres, and `occupancy` the share of the free places that
    agents settle on. Returns the lanes, which run along the plot lines, and the plots. A place that
    no lane can reach stays open.
    """
    if not len(roads):
        return Routes.empty(), np.empty(0, object)
    corners = _lattice(tract.boundary, np.add(size, params.width_lane / 2))
    shape = corners.shape[0] - 1, corners.shape[1] - 1
    cells = shapely.polygons(quads_of(corners, np.ones(shape, bool))).reshape(shape)
    shapely.prepare(tract.boundary)
    land = shapely.intersects(tract.boundary, cells)
    on_site = shapely.area(shapely.intersection(cells[land], tract.boundary))
    land[land] = on_site > WHOLE * shapely.area(cells[land])
    strips = shapely.union_all(shapely.buffer(roads.lines, roads.widths / 2))
    shapely.prepare(strips)
    taken = shapely.intersects(strips, cells)
    chance = STICKINESS * tract.appeal_at(shapely.get_coordinates(shapely.centroid(cells)))

    access = _Access(corners, roads, tract.boundary.buffer(-params.width_lane), min(size))
    ids = np.arange(corners[..., 0].size).reshape(corners.shape[:2])
    wanted, settled = occupancy * np.count_nonzero(land & ~taken), 0
    arrivals: list[shapely.Polygon] = []
    served: list[int] = []  # by piece of lane, the arrival that it was laid for
    for row, column in aggregate(land, taken.copy(), job.rng, chance.reshape(shape), "anywhere"):
        if (settled := settled + 1) > wanted:
            break
        job.report(0.7 * settled / wanted)
        taken[row, column] = access.serve(ids[corner_indices(row, column)])
        if taken[row, column]:
            served += [len(arrivals)] * (len(access.built) - len(served))
            arrivals.append(cells[row, column])
    lanes = access.lanes()
    job.settled(shapely.get_coordinates(shapely.centroid(np.array(arrivals, object))))
    job.laid(lanes, np.array(served, int))
    return params.routes(lanes, LANE), cells[taken]


def _lattice(area: shapely.Geometry, pitch: Floats) -> Floats:
    frame = axes(dominant_angle(area))
    outline = shapely.get_coordinates(area) @ frame.T
    low, span = outline.min(axis=0), np.ptp(outline, axis=0)
    counts = np.maximum(np.round(span / pitch), 1).astype(int)
    check_plots(counts.prod(), "streets.plot_width")
    lines = (np.linspace(0, span[k], counts[k] + 1) for k in (0, 1))
    corners: Floats = (low + np.stack(np.meshgrid(*lines), axis=-1)) @ frame
    return corners


class _Access:
    """Lanes along the lines of a lattice. Each ends at the first street it meets: a tree."""

    def __init__(self, corners: Floats, roads: Routes, room: shapely.Geometry, size: float) -> None:
        import networkx

        self.points = corners.reshape(-1, 2)
        network = shapely.multilinestrings(roads.lines)
        self.distance = shapely.distance(network, shapely.points(self.points))
        ids = np.arange(len(self.points)).reshape(corners.shape[:2])
        sides = np.vstack([np.c_[g[1:].ravel(), g[:-1].ravel()] for g in (ids, ids.T)])
        lines = segments_between(*self.points[sides.T])
        shapely.prepare([room, network])
        usable = shapely.covers(room, lines)
        self.graph: Any = networkx.Graph()
        self.graph.add_nodes_from([STREET, *ids.ravel().tolist()])
        clear = usable & ~shapely.dwithin(network, lines, ROAD_CLEARANCE * size)
        lengths = shapely.length(lines)
        self.graph.add_weighted_edges_from(
            zip(*sides[clear].T.tolist(), lengths[clear], strict=True)
        )
        # A corner that a lattice line joins to a road goes there along that line.
        self.toward: dict[int, Floats] = {}
        for near, far in np.vstack([sides[~clear], sides[~clear, ::-1]]).tolist():
            if self.distance[far] >= ROAD_CLEARANCE * size > self.distance[near] - 0.3 * size:
                self._join_road(far, near, network, room)
        self.built: dict[int, int] = {}  # each lane's corner, and the next one towards the road

    def _join_road(self, far: int, near: int, network: Any, room: shapely.Geometry) -> None:
        start = self.points[far]
        ray = shapely.LineString([start, start + 2 * (self.points[near] - start)])
        hits = shapely.get_coordinates(ray & network)
        if len(hits) and room.covers(shapely.Point(start)):
            lengths = np.linalg.norm(hits - start, axis=1)
            if lengths.min() < LONGEST_APPROACH * self.distance[far]:
                self.toward[far] = hits[lengths.argmin()]
                self.graph.add_edge(far, STREET, weight=lengths.min())

    def serve(self, quad: Ints) -> bool:
        """Bring a lane along one side of a plot, if none is there and one can be."""
        ring = quad.tolist()
        sides = [(ring[k], ring[(k + turn) % 4]) for k in range(4) for turn in (1, -1)]
        if any(self.built.get(a) == b for a, b in sides):
            return True
        ways = [
            (self._cost(path), path)
            for a, b in sides
            if a not in self.built and self.graph.has_edge(a, b)
            if a not in (path := [a, *self._way(b)])[1:] and len(path) > 1
        ]
        if not ways:
            return False
        path = min(ways)[1]
        for corner, onward in itertools.pairwise(path):
            if corner not in self.built:
                self.built[corner] = onward
                self.graph.add_edge(corner, STREET, weight=0.0)
                away = np.linalg.norm(self.points - self.points[corner], axis=1)
                np.minimum(self.distance, away, out=self.distance)
        return True

    def _way(self, corner: int) -> list[int]:
        import networkx

        def estimate(node: int, _goal: int) -> float:
            return 0.0 if node == STREET else float(self.distance[node])

        if corner in self.built:
            return [corner, STREET]
        try:
            return list(networkx.astar_path(self.graph, corner, STREET, estimate))
        except networkx.NetworkXNoPath:
            return []

    def _cost(self, path: list[int]) -> float:
        """New length, with each turn counted as a further step, so that lanes run straight."""
        points = self.points[path[:-1]]
        last = path[-2]
        onward = self.built.get(last, STREET)
        points = np.vstack([points, self.toward[last] if onward == STREET else self.points[onward]])
        steps = unit(np.diff(points, axis=0))
        turns = np.count_nonzero((steps[1:] * steps[:-1]).sum(axis=1) < 0.7)
        return len(steps) - (last in self.built) + TURN_COST * float(turns)

    def lanes(self) -> Shapes:
        ends = [
            self.toward[corner] if onward == STREET else self.points[onward]
            for corner, onward in self.built.items()
        ]
        return segments_between(self.points[list(self.built)], np.reshape(ends, (-1, 2)))
