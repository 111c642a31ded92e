"""The distance areas before the walls (Musterbauordnung § 6), and where they may not lie.

Walls are probed for what they are built against, and their areas are then overlaid as polygons.
"""

from __future__ import annotations

from typing import NamedTuple

from ....geometry.arrays import Complex, Floats, Ints, Mask, Shapes, runs, starts, xy
from ....geometry.hashing import mixed
from ....geometry.nearest import foot_points
from ....geometry.polygons import HAIRLINE
from ....geometry.sides import Sides, Stretches
from ....lazy import np, shapely
from ....model.zoning import ON_BOUNDARY, OPEN_ANGLE, SHORTEST_WALL, Lines, Zoning

PROBE = 0.5  # metres along a wall, at most, from one probe to the next
_END = ON_BOUNDARY + 0.05  # metres from a corner to the first probe
_SPECK = 0.01  # m²


class Prisms(NamedTuple):
    """New parts, and those of the buildings that stay, whose numbers are negative."""

    shape: Shapes
    plot: Ints
    building: Ints
    top: Floats  # of its walls: in the model's heights, or above the ground if it stays
    roof: Floats  # metres that count towards the walls' height


def distance_areas(prisms: Prisms, zoning: Zoning) -> tuple[Shapes, Ints, Floats, Floats]:
    """Each area's outline, its plot, its depth in metres, and the m² of it that are misplaced."""
    if not zoning["distance_factor"].any():
        return np.empty(0, object), np.empty(0, int), np.empty(0), np.empty(0)
    sides = Sides.of(prisms.shape)
    walls = _open_walls(prisms, sides, zoning)
    prism, start, way = sides.owner[walls.side], sides.start[walls.side], sides.way[walls.side]
    plot, building = prisms.plot[prism], prisms.building[prism]
    block = zoning.plots.block[plot]
    ground = zoning.site.ground_at(xy((start + sides.end[walls.side]) / 2)) * (building >= 0)
    depth = zoning["distance_factor"][plot] * ((prisms.top + prisms.roof)[prism] - ground)
    depth = np.maximum(depth, zoning["distance_min"][plot])

    def boxes(past: float, within: float) -> Shapes:
        low, high, near, far = (
            walls.low - past,
            walls.high + past,
            within + 0 * depth,
            depth - within,
        )
        corners = np.c_[high, low, low, high] - 1j * np.c_[near, near, far, far]
        return np.asarray(shapely.polygons(xy(start[:, None] + corners * way[:, None])))

    # Only as far as the probes are sure of the wall.
    areas, misplaced = boxes(0.05 - ON_BOUNDARY, 1.5 * HAIRLINE), np.zeros(len(plot))
    tree = shapely.STRtree(areas)

    def count(area: Ints, others: Shapes) -> None:
        np.add.at(misplaced, area, shapely.area(shapely.intersection(areas[area], others)))

    def facing(area: Ints, ways: Complex) -> Mask:
        return np.asarray(np.abs(np.angle(-ways * way[area].conj(), deg=True)) < OPEN_ANGLE)

    lands = zoning.to_street_middles
    shapely.prepare(lands)
    beyond = np.flatnonzero(~shapely.covers(lands[block], areas))
    misplaced[beyond] = shapely.area(shapely.difference(areas[beyond], lands[block[beyond]]))

    touching, beside = zoning.index.query(prisms.shape, "dwithin", distance=ON_BOUNDARY)
    area, other = zoning.index.query(areas)
    foreign = (zoning.limits.per[plot[area]] == "plot") & (other != plot[area])
    foreign &= zoning.plots.block[other] == block[area]
    foreign &= ~np.isin(mixed(building[area], other), mixed(prisms.building[touching], beside))
    area, other = area[foreign], zoning.plots.shape[other[foreign]]
    met = shapely.intersects(areas[area], other)
    count(area[met], other[met])

    side, area = tree.query(Lines(sides.start, sides.end, sides.owner).shapes, "intersects")
    other = sides.owner[side]
    met = facing(area, sides.way[side]) & (prisms.building[other] != building[area])
    met &= zoning.plots.block[prisms.plot[other]] == block[area]
    area, other = np.unique(np.c_[area, other][met], axis=0).T
    count(area, prisms.shape[other])

    area, other = tree.query(areas)
    met = facing(area, way[other]) & (block[area] == block[other])
    count(area[met], areas[other[met]])
    return boxes(_END, 0), plot, depth, misplaced * (misplaced > _SPECK)


def _open_walls(prisms: Prisms, sides: Sides, zoning: Zoning) -> Stretches:
    """From the first probe to the last of each wall that is no party wall, and on no boundary."""
    asked = (zoning["distance_factor"][prisms.plot[sides.owner]] > 0) & (
        sides.length >= SHORTEST_WALL
    )
    counts = (np.ceil((sides.length - 2 * _END) / PROBE).astype(int) + 1) * asked
    side, place = runs(counts)
    along = _END + place * ((sides.length - 2 * _END) / (counts - 1).clip(1))[side]
    probes, hidden = sides.at(side, along), np.zeros(len(side), bool)
    tree, first = shapely.STRtree(Lines(sides.start, sides.end, sides.owner).shapes), starts(counts)
    block = zoning.plots.block[prisms.plot]

    def probed(near: Ints, other: Ints) -> tuple[Ints, Ints]:
        pair, place = runs(counts[near])
        return first[near][pair] + place, other[pair]

    lines = zoning.boundaries
    line, near = tree.query(lines.shapes, "dwithin", distance=ON_BOUNDARY)
    own = zoning.plots.block[lines.owner[line]] == block[sides.owner[near]]
    probe, line = probed(near[own], line[own])
    away = np.abs(foot_points(probes[probe], lines.start[line], lines.end[line]) - probes[probe])
    hidden[probe[away <= ON_BOUNDARY]] = True

    shapely.prepare(prisms.shape)
    other, near = tree.query(prisms.shape, "dwithin", distance=ON_BOUNDARY)
    one = sides.owner[near]
    hides = (prisms.building[other] != prisms.building[one]) | (
        prisms.top[other] > prisms.top[one] - 0.01
    )
    hides &= (other != one) & (block[other] == block[one])
    probe, other = probed(near[hides], other[hides])
    for toward in (-1j, 1j):
        probe, other = probe[~hidden[probe]], other[~hidden[probe]]
        points = probes[probe] + toward * ON_BOUNDARY * sides.way[side[probe]]
        hidden[probe[shapely.intersects_xy(prisms.shape[other], points.real, points.imag)]] = True

    last = place == counts[side] - 1
    heads = np.flatnonzero(~hidden & ((place == 0) | np.roll(hidden, 1)))
    tails = np.flatnonzero(~hidden & (last | np.roll(hidden, -1)))
    length = along[tails] - along[heads] + 2 * _END * ((place[heads] == 0) & last[tails])
    return Stretches(side[heads], along[heads], along[tails]).subset(length >= SHORTEST_WALL - 1e-9)
