"""Streets that grow at their tips and branch sideways (Koenig 3.10–3.13, Ausleger method 2).

The paper grows on cells, and as printed makes a maze. Here a street advances by short straight
steps in any direction, and each step needs a street-free window of twice the plot depth ahead
and to both sides. Points are complex numbers, which keeps this sequential process quick.
"""

import cmath
import heapq
import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated

import numpy as np
import shapely

from ..geometry import dominant_angle, nearest_points, polygons_of, segments_between
from ..limits import check_blocks
from ..model.roads import LOCAL, MAIN
from ..model.site import Site
from ..params import about
from ..stages import Job
from .network import Routes, StreetParams

STEPS_PER_WINDOW = 4
RESTARTS = 8
SIGHT = 12  # steps that a through road looks ahead
FAN = np.linspace(-0.6, 0.6, 9)  # the directions it looks in, radians
HEAD_ON = math.cos(math.radians(40))  # a street that meets the boundary this squarely leaves


class GrowthParams(StreetParams, frozen=True):
    """What steers the growth."""

    plot_depth: Annotated[
        float, about("Land kept for plots on each side of a street", 8, 300, unit="m")
    ] = 26.0
    branching: Annotated[
        float, about("Chance of a side street, against 1 for growing straight on", 0.01, 1)
    ] = 0.1
    crookedness: Annotated[float, about("How much streets wander", 0, 1)] = 0.4


@dataclass
class Growth:
    """A growing network. Node lists run in step; an edge is two nodes and a rank."""

    site: Site
    params: GrowthParams
    job: Job
    points: list[complex] = field(default_factory=list)
    headings: list[complex] = field(default_factory=list)
    edges: list[tuple[int, int, int]] = field(default_factory=list)
    open_nodes: list[int] = field(default_factory=list)  # tips that stopped inside the site

    def __post_init__(self) -> None:
        self.window = 2 * self.params.plot_depth + self.params.width_local
        self.step = self.window / STEPS_PER_WINDOW
        check_blocks(self.site.boundary.area / self.window**2, "streets.plot_depth")
        self._rim = self.site.boundary.boundary
        self._core = self.site.boundary.buffer(-0.9 * self.params.plot_depth, quad_segs=2)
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

    def routes(self) -> Routes:
        edges = np.array(self.edges, int).reshape(-1, 3)
        points = np.array(self.points, complex).view(float).reshape(-1, 2)
        return Routes(segments_between(points[edges[:, 0]], points[edges[:, 1]]), edges[:, 2])

    def fill(self) -> None:
        """Grow from a through road, and again in any stretch of the site left unserved."""
        unserved = self._core
        for rank in (MAIN, *[LOCAL] * RESTARTS):
            before = len(self.edges)
            for room in sorted(polygons_of(unserved), key=lambda room: -room.area):
                self._grow_in(room, rank)
            if len(self.edges) == before:
                return
            # Squares, since their union is far quicker to take than that of discs.
            x, y, reach = np.real(self.points), np.imag(self.points), 0.9 * self.window
            served = shapely.box(x - reach, y - reach, x + reach, y + reach)
            unserved = unserved - shapely.union_all(served[::2])

    def _grow_in(self, room: shapely.Polygon, rank: int) -> None:
        start = complex(*shapely.maximum_inscribed_circle(room, 1.0).coords[0])
        if list(self.near(start, 1.3 * self.window)):
            return
        expected = self.site.boundary.area / (self.window * self.step)
        heading = _long_axis(room)
        node = self._add(start, cmath.rect(1, heading))
        self._queue = [(0.0, node, heading + turn, 0.0, rank, True) for turn in (0, math.pi)]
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
        bend = 0.6 * bend + rng.normal(0, 0.16 * self.params.crookedness)
        if rank == MAIN:
            angle += self._towards_room(here, angle)
        heading, leaves = self._steer(here, cmath.rect(1, angle + bend), at_tip)
        if heading is None or self._blocked(here + self.step * heading, heading, at_tip):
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
        # One wait for both sides, so that many side streets cross rather than end.
        wait = time + rng.exponential(STEPS_PER_WINDOW / self.params.branching)
        for side in (math.pi / 2, -math.pi / 2):
            heapq.heappush(self._queue, (wait, tip, angle + side, 0.0, LOCAL, False))

    def _towards_room(self, here: complex, angle: float) -> float:
        """The turn that keeps a through road from leaving a long site by its side."""
        sight = SIGHT * self.step * np.arange(1, 9) / 8
        probes = here + np.exp(1j * (angle + FAN))[:, None] * sight
        inside = shapely.contains_xy(self._core, probes.real, probes.imag)
        run = np.logical_and.accumulate(inside, axis=1).sum(axis=1)
        best = int(np.argmax(run - 4 * np.abs(FAN)))
        return float(np.clip(FAN[best], -0.2, 0.2))

    def _steer(self, here: complex, heading: complex, at_tip: bool) -> tuple[complex | None, bool]:
        """Near the boundary, leave the site if heading at it, else run along it."""
        ahead = here + self.step * heading
        if shapely.contains_xy(self._core, ahead.real, ahead.imag):
            return heading, False
        edge = complex(*nearest_points(np.array([[ahead.real, ahead.imag]]), self._rim)[0])
        outward = (edge - here) / abs(edge - here)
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

    def _blocked(self, point: complex, heading: complex, at_tip: bool) -> bool:
        # A new branch looks wider, or it would start only to stop beside a converging street.
        radius = self.window * (0.85 if at_tip else 1.05)
        return any(
            ((self.points[node] - point) / heading).real > -0.25 * self.step
            for node in self.near(point, radius)
        )


def _long_axis(area: shapely.Polygon) -> float:
    angle = dominant_angle(area)
    extent = shapely.get_coordinates(area) @ [1, 1j] * cmath.rect(1, -angle)
    return angle if np.ptp(extent.real) >= np.ptp(extent.imag) else angle + math.pi / 2
