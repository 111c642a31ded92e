"""Street method `dice`: the houses make their own street (Coates and Hall 3.3).

Each house carries the street on by its frontage, and turns it by its angle. After a block of
houses the street turns by the block's angle, and side streets leave it. Points are x + iy.
"""

from __future__ import annotations

import cmath
import itertools
import math
from collections import defaultdict, deque
from collections.abc import Iterator
from typing import Annotated

from ...geometry.arrays import as_complex, xy
from ...geometry.polygons import dominant_angle, segments_of
from ...lazy import np, scipy, shapely
from ...limits import check_plots
from ...massing.prism.dice import sequences
from ...massing.prism.keys import DiceKey, Frontages, Sequence
from ...model.roads import LOCAL, MAIN
from ...stage.job import Job
from ...stage.methods import StreetMethod
from ...stage.params import about
from .. import keys
from ..network.assembly import assemble
from ..network.routes import Draft, Tract

LEAST_BEND = 0.16  # metres off the last house's line, so that each party wall shows in the street
AHEAD = math.radians(55)  # within which a street that lies in the way is joined
FEWEST_HOUSES = 3  # along a street
BATCH = 512  # throws at a time
_Range = tuple[float, float]


class Dice(keys.StreetParams, tag="dice", frozen=True):
    """Rows of houses thrown by dice, whose widths and angles lay out the streets."""

    sequence: Sequence = "voss"
    frontage: Frontages = (4.0, 14.0)
    frontage_dice: DiceKey = (6, 6, 2)
    building_angle: Annotated[
        _Range, about("Range of the turn from one house to the next", -30, 30, unit="°")
    ] = (-7.0, 7.0)
    building_angle_dice: DiceKey = (4, 6, 2)
    buildings_per_block: Annotated[
        _Range, about("Range of the number of houses between two junctions", 1, 200)
    ] = (3.0, 14.0)
    buildings_per_block_dice: DiceKey = (4, 6, 2)
    block_angle: Annotated[
        _Range, about("Range of the turn from one block to the next", -60, 60, unit="°")
    ] = (-25.0, 25.0)
    block_angle_dice: DiceKey = (4, 6, 2)
    plot_depth: keys.PlotDepth = 24.0
    width_main: keys.MainWidth = 13.0
    width_local: keys.LocalWidth = 9.0


class _Town:
    """The streets so far, and the side streets that wait to be laid out."""

    def __init__(self, tract: Tract, params: Dice, job: Job) -> None:
        self.streets: list[list[complex]] = []
        self.waiting: deque[tuple[complex, float, int]] = deque()  # start, heading, parent
        self.clearance = 2 * params.plot_depth + params.width_local / 2
        self._land = tract.boundary - tract.obstacles.buffer(params.width_main / 2 + 1, quad_segs=1)
        self._boundary = tract.boundary
        shapely.prepare([self._land, self._boundary])
        self._near: dict[tuple[int, int], list[tuple[complex, int]]] = defaultdict(list)
        names = "frontage", "building_angle", "buildings_per_block", "block_angle"
        self._throws = {name: _throws(name, params, job) for name in names}

    def note(self, points: list[complex], street: int) -> None:
        for point in points:
            self._near[self._square(point)].append((point, street))

    def _square(self, point: complex) -> tuple[int, int]:
        return int(point.real // self.clearance), int(point.imag // self.clearance)

    def _in_the_way(self, point: complex, but: int | None) -> complex | None:
        x, y = self._square(point)
        squares = itertools.product((x - 1, x, x + 1), (y - 1, y, y + 1))
        others = [p for square in squares for p, street in self._near[square] if street != but]
        nearest = min(others, key=lambda other: abs(other - point), default=None)
        return nearest if nearest is not None and abs(nearest - point) < self.clearance else None

    def _steps(self) -> Iterator[tuple[float, float, bool]]:
        """Metres onward, radians to turn after them, and whether a junction lies there."""
        while True:
            for left in reversed(range(max(round(next(self._throws["buildings_per_block"])), 1))):
                width = next(self._throws["frontage"])
                turn = math.radians(next(self._throws["building_angle" if left else "block_angle"]))
                yield width, math.copysign(max(abs(turn), LEAST_BEND / width), turn), not left

    def lay(self, start: complex, heading: float, parent: int) -> None:
        """One street, until it leaves the land, meets another or comes round to itself."""
        points, junctions, length, joined = [start], [], 0.0, False
        for step, turn, junction in self._steps():
            point = points[-1] + cmath.rect(step, heading)
            length, heading = length + step, heading + turn
            if not shapely.contains_xy(self._land, point.real, point.imag):
                points += [point] * (
                    not shapely.contains_xy(self._boundary, point.real, point.imag)
                )
                break
            other = self._in_the_way(point, parent if length < 1.5 * self.clearance else None)
            if other is not None:
                joined = abs(cmath.phase((other - points[-1]) / (point - points[-1]))) < AHEAD
                points += [other] * joined
                break
            if length > 3 * self.clearance and abs(point - start) < length / 3:
                break
            points.append(point)
            junctions += [(point, heading - turn / 2)] * junction
        if len(points) - joined > FEWEST_HOUSES:
            self.note(points, len(self.streets))
            for (point, way), side in itertools.product(junctions, (1, -1)):
                self.waiting.append((point, way + side * math.pi / 2, len(self.streets)))
            self.streets.append(points)


def _throws(name: str, params: Dice, job: Job) -> Iterator[float]:
    """One endless sequence for the whole town."""
    (low, high), dice, done = getattr(params, name), getattr(params, f"{name}_dice"), 0
    chance, key = job.chance.within(name), np.array([job.number], np.uint64)
    while True:
        shares = sequences(params.sequence, dice, key, 2 * done + BATCH, chance)[0, done:]
        yield from (low + (high - low) * shares).tolist()
        done += len(shares)


def lay_out(tract: Tract, params: Dice, job: Job) -> Draft:
    """Streets start from the existing roads, and then from wherever is furthest from any."""
    check_plots(
        tract.boundary.area / params.plot_depth / np.mean(params.frontage), "streets.frontage"
    )
    town = _Town(tract, params, job)
    starts, ends, _ = segments_of(shapely.segmentize(tract.roads.lines, params.plot_depth / 2))
    old = as_complex(starts)
    town.note(old.tolist(), -1)
    for start, heading in zip(
        old[2::5].tolist(), np.angle(as_complex(ends) - old)[2::5].tolist(), strict=True
    ):
        town.waiting += [(start, heading + side * math.pi / 2, -1) for side in (1, -1)]

    inner = (tract.boundary - tract.obstacles).buffer(-params.plot_depth / 2)
    west, south, east, north = tract.boundary.bounds
    x, y = np.mgrid[west : east : params.plot_depth / 2, south : north : params.plot_depth / 2]
    far = (x + 1j * y)[shapely.contains_xy(inner, x, y)]
    far = far[np.argsort(np.abs(far - far.mean()) if len(far) else far.real, kind="stable")]
    total, heading = max(len(far), 1), dominant_angle(tract.boundary)
    while town.waiting or len(far):
        job.report(0.6 * (1 - len(far) / total))
        while town.waiting:
            town.lay(*town.waiting.popleft())
        if len(laid := np.concatenate([old, *town.streets])):
            far = far[scipy.spatial.KDTree(xy(laid)).query(xy(far))[0] > 1.3 * town.clearance]
        if len(far):
            before = len(town.streets)
            town.lay(complex(far[0]), heading, -2)
            town.lay(complex(far[0]), heading + math.pi, before)
            far = far[np.abs(far - far[0]) > params.plot_depth]

    lines = np.array([shapely.LineString(xy(np.array(own))) for own in town.streets], object)
    ranks = np.where((np.arange(len(lines)) < 2) & (not len(old)), MAIN, LOCAL)
    routes = params.routes(lines, ranks)
    return Draft(assemble(routes, tract, params, job, params.plot_depth, params.plot_depth))


METHOD = StreetMethod(Dice, lay_out, ignores=frozenset({"streets.width_lane"}))
