"""Streets that grow at their tips and branch sideways (Koenig 3.10–3.13, Ausleger method 2).

The paper grows on cells, and as printed makes a maze. Here a street advances by short straight
steps in any direction, and each step needs a street-free window of twice the plot depth ahead
and to both sides. Points are complex numbers, which keeps this sequential process quick.
"""

from __future__ import annotations

import cmath
import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...geometry.arrays import Floats
from ...geometry.polygons import (
    dominant_angle,
    lines_of,
    nearest_points,
    polygons_of,
    segments_between,
    segments_of,
)
from ...lazy import np, shapely
from ...model.roads import LOCAL, MAIN
from ...stage.job import Job
from ..keys import StreetParams
from ..network.links import inward_at
from ..network.routes import Routes, Tract

Edge = tuple[int, int, int]
EXISTING = -1  # in place of a rank
STEPS_PER_WINDOW = 4
RESTARTS = 8  # rounds of new starts in land that the streets have not reached
SIGHT = 12  # steps that a through road looks ahead
FAN = [0.15 * step - 0.6 for step in range(9)]  # the directions it looks in, radians
HEAD_ON = math.cos(math.radians(40))  # a street that meets the boundary this squarely leaves
# The room that a tip needs, in windows. It is under 1 so that streets which wander can go on.
TIP_CLEARANCE = 0.85
# A new branch looks wider, or it would start only to stop beside a converging street.
BRANCH_CLEARANCE = 1.05
WANDER = 0.16  # radians; the standard deviation of a step's new bend at a crookedness of 1
BEND_KEPT = 0.6  # the share of a bend that the next step keeps, which makes curves of zigzags
SHARPEST_TURN = 0.2  # radians that a through road turns in a step to stay on the site
# Growth layer values: side streets always stop below the first, and never above the second.
LAYER_STOPS = (0.1, 0.6)
# Windows of room that a new start in unserved land needs, or it would stop at once.
START_CLEARANCE = 1.3


@dataclass
class Growth:
    """A network that grows on a tract: call `fill`, and take its `routes`.

    `points` and `headings` have an entry for each node. An edge is two nodes and a rank.
    """

    tract: Tract
    job: Job
    window: float  # metres between streets
    margin: float  # metres between a street and a boundary that it runs along
    crookedness: float  # from 0, for straight streets, to 1
    branching: float = 0.1  # the chance of a side street, against 1 for growing on
    exits: bool = True  # whether side streets may leave the site
    points: list[complex] = field(default_factory=list)
    headings: list[complex] = field(default_factory=list)
    edges: list[Edge] = field(default_factory=list)
    open_nodes: list[int] = field(default_factory=list)  # tips that stopped inside the site

    def __post_init__(self) -> None:
        self.step = self.window / STEPS_PER_WINDOW
        area, roads = self.tract.boundary, self.tract.roads.lines
        self._rim = area.boundary
        self._core = area.buffer(-self.margin, quad_segs=2)
        if len(roads):  # a road along the boundary needs no margin
            open_rim = lines_of(self._rim - shapely.multilinestrings(roads).buffer(0.01))
            open_rim = open_rim[shapely.length(open_rim) > 0.1]
            self._rim = shapely.multilinestrings(open_rim) if len(open_rim) else self._rim
            self._core = (
                area - self._rim.buffer(self.margin, quad_segs=2) if len(open_rim) else area
            )
        shapely.prepare(self._core)
        self._buckets: dict[tuple[int, int], list[int]] = defaultdict(list)
        # Waiting agents: time, node, heading in radians, curvature, rank, and whether at a tip.
        self._queue: list[tuple[float, int, float, float, int, bool]] = []

    def near(self, point: complex, radius: float) -> Iterator[int]:
        """Nodes within `radius` metres."""
        west, south = self._bucket(point - radius * (1 + 1j))
        east, north = self._bucket(point + radius * (1 + 1j))
        for x in range(west, east + 1):
            for y in range(south, north + 1):
                for node in self._buckets.get((x, y), ()):
                    if abs(self.points[node] - point) < radius:
                        yield node

    def segments(self) -> Routes:
        """All edges, without widths."""
        edges = np.array(self.edges, int).reshape(-1, 3)
        points = np.array(self.points, complex).view(float).reshape(-1, 2)
        lines = segments_between(points[edges[:, 0]], points[edges[:, 1]])
        return Routes.of(lines, edges[:, 2], 0.0, edges[:, 2] != EXISTING)

    def routes(self, params: StreetParams) -> Routes:
        """The streets that have grown, in that order."""
        grown = self.segments()
        self.job.laid(grown.lines[grown.new])
        return params.routes(grown.lines[grown.new], grown.ranks[grown.new])

    def fill(self) -> None:
        """Grow from the roads, the entries or a through road; then in any land left unserved."""
        self._start_on_roads()
        self._start_at_entries()
        self._grow()
        unserved = self._core
        for _ in range(1 + RESTARTS * bool(self.branching)):
            before = len(self.edges)
            if before:
                # Squares, since their union is far quicker to take than that of discs.
                x, y, reach = np.real(self.points), np.imag(self.points), 0.9 * self.window
                served = shapely.box(x - reach, y - reach, x + reach, y + reach)
                unserved = unserved - shapely.union_all(served[::2])
            for room in sorted(polygons_of(unserved), key=lambda room: -room.area):
                self._grow_in(room, LOCAL if before else MAIN)
            if len(self.edges) == before:
                return

    def _start_on_roads(self) -> None:
        nodes: dict[complex, int] = {}
        starts, ends, _ = segments_of(shapely.segmentize(self.tract.roads.lines, self.step))
        for start, end in zip((starts @ [1, 1j]).tolist(), (ends @ [1, 1j]).tolist(), strict=True):
            angle = cmath.phase(end - start)
            for point in (start, end):
                if point not in nodes:
                    nodes[point] = self._add(point, cmath.rect(1, angle))
            self.edges.append((nodes[start], nodes[end], EXISTING))
            self._branch(0.0, nodes[end], angle)

    def _start_at_entries(self) -> None:
        entries = self.tract.entries
        if not len(entries):
            return
        headings = inward_at(entries, self.tract.boundary, self.margin) @ [1, 1j]
        for entry, heading in zip((entries @ [1, 1j]).tolist(), headings.tolist(), strict=True):
            inside = entry + self.margin * heading
            if not list(self.near(inside, TIP_CLEARANCE * self.window)):
                self.edges.append((self._add(entry, heading), self._add(inside, heading), MAIN))
                tip = len(self.points) - 1
                heapq.heappush(self._queue, (0.0, tip, cmath.phase(heading), 0.0, MAIN, True))

    def _grow_in(self, room: shapely.Polygon, rank: int) -> None:
        start = complex(*shapely.maximum_inscribed_circle(room, 1.0).coords[0])
        if self.tract.appeal and rank != MAIN:
            places = shapely.get_coordinates(shapely.segmentize(room, self.window))
            places = np.vstack([_xy(start), places])
            start = complex(*places[self.tract.appeal(places).argmax()])
        if list(self.near(start, START_CLEARANCE * self.window)):
            return
        heading = _long_axis(room)
        node = self._add(start, cmath.rect(1, heading))
        self._queue = [(0.0, node, heading + turn, 0.0, rank, True) for turn in (0, math.pi)]
        self._grow()

    def _grow(self) -> None:
        expected = self.tract.boundary.area / (self.window * self.step)
        while self._queue:
            self._advance(*heapq.heappop(self._queue))
            if len(self._queue) % 64 == 0:
                self.job.report(0.5 * min(len(self.points) / expected, 1))

    def _bucket(self, point: complex) -> tuple[int, int]:
        return int(point.real // self.window), int(point.imag // self.window)

    def _add(self, point: complex, heading: complex) -> int:
        self._buckets[self._bucket(point)].append(len(self.points))
        self.points.append(point)
        self.headings.append(heading)
        return len(self.points) - 1

    def _advance(
        self, time: float, node: int, angle: float, bend: float, rank: int, at_tip: bool
    ) -> None:
        rng, here = self.job.rng, self.points[node]
        bend = BEND_KEPT * bend + rng.normal(0, WANDER * self.crookedness)
        if rank == MAIN:
            angle += self._towards_room(here, angle)
        heading, leaves = self._steer(here, cmath.rect(1, angle + bend), at_tip)
        unwanted = rank != MAIN and ((leaves and not self.exits) or self._stopped_by_layer(here))
        if heading is None or unwanted or self._blocked(here, heading, at_tip):
            if at_tip:
                self.open_nodes.append(node)
            return
        reach = self._way_out(here, heading) if leaves else self.step
        tip = self._add(here + reach * heading, heading)
        self.edges.append((node, tip, rank))
        if leaves:
            return
        angle = cmath.phase(heading)
        heapq.heappush(self._queue, (time + rng.exponential(), tip, angle, bend, rank, True))
        self._branch(time, tip, angle)

    def _branch(self, time: float, node: int, angle: float) -> None:
        if not self.branching:
            return
        # One wait for both sides, so that many side streets cross rather than end.
        wait = time + self.job.rng.exponential(STEPS_PER_WINDOW / self.branching)
        for side in (math.pi / 2, -math.pi / 2):
            heapq.heappush(self._queue, (wait, node, angle + side, 0.0, LOCAL, False))

    def _stopped_by_layer(self, point: complex) -> bool:
        appeal = self.tract.appeal
        return bool(appeal and appeal(_xy(point))[0] < self.job.rng.uniform(*LAYER_STOPS))

    def _towards_room(self, here: complex, angle: float) -> float:
        """The turn that keeps a through road from leaving a long site by its side."""
        sight = SIGHT * self.step * np.arange(1, 9) / 8
        probes = here + np.exp(1j * np.add(angle, FAN))[:, None] * sight
        inside = shapely.contains_xy(self._core, probes.real, probes.imag)
        run = np.logical_and.accumulate(inside, axis=1).sum(axis=1)
        best = int(np.argmax(run - 4 * np.abs(FAN)))
        return float(np.clip(FAN[best], -SHARPEST_TURN, SHARPEST_TURN))

    def _steer(self, here: complex, heading: complex, at_tip: bool) -> tuple[complex | None, bool]:
        """Near the boundary, leave the site if heading at it, else run along it."""
        ahead = here + self.step * heading
        if shapely.contains_xy(self._core, ahead.real, ahead.imag):
            return heading, False
        edge = complex(*nearest_points(_xy(ahead), self._rim)[0])
        if not shapely.contains_xy(self._core, here.real, here.imag) and not at_tip:
            return None, False
        outward = cmath.rect(1, cmath.phase(edge - here))
        if (heading / outward).real > HEAD_ON:
            return heading, True
        if at_tip:
            side = 1j if (heading / outward).imag > 0 else -1j
            for turn in (0.15, 0.3, 0.5, 0.75):
                turned = heading * cmath.exp(side * turn)
                ahead = here + self.step * turned
                if shapely.contains_xy(self._core, ahead.real, ahead.imag):
                    return turned, False
        return None, False

    def _way_out(self, here: complex, heading: complex) -> float:
        """Distance to just past the boundary."""
        far = here + 2 * self.window * heading
        hits = shapely.LineString([(here.real, here.imag), (far.real, far.imag)]) & self._rim
        distances = np.abs(shapely.get_coordinates(hits) @ [1, 1j] - here)
        return float(distances.min()) + 0.5 if len(distances) else self.step

    def _blocked(self, here: complex, heading: complex, at_tip: bool) -> bool:
        point = here + self.step * heading
        radius = self.window * (TIP_CLEARANCE if at_tip else BRANCH_CLEARANCE)
        return any(
            ((self.points[node] - point) / heading).real > -0.25 * self.step
            for node in self.near(point, radius)
        )


def _xy(point: complex) -> Floats:
    return np.array([[point.real, point.imag]])


def _long_axis(area: shapely.Polygon) -> float:
    angle = dominant_angle(area)
    extent = shapely.get_coordinates(area) @ [1, 1j] * cmath.rect(1, -angle)
    return angle if np.ptp(extent.real) >= np.ptp(extent.imag) else angle + math.pi / 2
