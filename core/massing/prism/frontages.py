"""The stretches of a block's edge that houses can line, from corner to corner."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...geometry.arrays import Floats, Ints, Mask, Shapes, cross, left_of, unit
from ...geometry.polygons import segments_of
from ...lazy import np, shapely

CORNER = math.radians(32)  # a sharper turn than this ends a frontage
DETAIL = 0.4  # metres; smaller kinks are no corners
NICK = 2.0  # metres; a shorter side is part of its corner


@dataclass(frozen=True)
class Frontage:
    """A line with its land on the left."""

    lot: int
    points: Floats
    distances: Floats  # of the points, along the line
    turn: float  # radians to the left into the next frontage; 0 if none follows

    @property
    def length(self) -> float:
        return float(self.distances[-1])

    def at(self, distances: Floats) -> Floats:
        return np.stack([np.interp(distances, self.distances, axis) for axis in self.points.T], -1)

    def inward(self, distances: Floats, span: float) -> Floats:
        """Normals, smoothed over `span` metres so that houses fan out round a bend."""
        return left_of(unit(self.at(distances + span / 2) - self.at(distances - span / 2)))


def frontage_rings(
    areas: Shapes, fronts: Shapes, reach: float, exact: bool = False
) -> list[list[Frontage]]:
    """For each ring of the areas, in order, its frontages within `reach` of its area's `fronts`.

    If `exact`, they keep every bend.
    """
    simple = shapely.remove_repeated_points(
        shapely.simplify(areas, 0.002 if exact else DETAIL), 0.01
    )
    rings, lots = shapely.get_rings(shapely.orient_polygons(simple), return_index=True)
    starts, ends, ring = segments_of(rings)
    shapely.prepare(fronts)
    facing = np.ones(len(ring), bool)
    for share in (0.25, 0.75):
        probes = shapely.points(starts + share * (ends - starts))
        facing &= shapely.dwithin(fronts[lots[ring]], probes, reach + 2 * DETAIL)
    cuts = np.flatnonzero(np.diff(ring)) + 1
    sides = zip(lots.tolist(), np.split(starts, cuts), np.split(facing, cuts), strict=False)
    return [found for side in sides if (found := _split(*side))]


def _split(lot: int, points: Floats, facing: Mask) -> list[Frontage]:
    """`facing[k]` is for the side that starts at `points[k]`."""
    long = np.linalg.norm(np.roll(points, -1, axis=0) - points, axis=1) > NICK
    if np.count_nonzero(long) >= 3:
        points, facing = points[long], facing[long]
    sides = np.roll(points, -1, axis=0) - points
    before = np.roll(sides, 1, axis=0)
    turns = np.arctan2(cross(before, sides), (before * sides).sum(axis=1))
    breaks: Ints = np.flatnonzero((np.abs(turns) > CORNER) | (facing != np.roll(facing, 1)))
    breaks = breaks if len(breaks) else np.zeros(1, int)
    found = []
    for first, last in zip(breaks, np.append(breaks[1:], breaks[0] + len(points)), strict=True):
        if facing[first]:
            line = points[np.arange(first, last + 1) % len(points)]
            distances = np.append(0, np.linalg.norm(np.diff(line, axis=0), axis=1).cumsum())
            onward = last % len(points)
            found.append(Frontage(lot, line, distances, float(turns[onward] * facing[onward])))
    return found
