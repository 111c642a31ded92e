"""Making room for the distance areas (Musterbauordnung § 6), by lower or shallower buildings.

The room before each wall is measured in the wall's own frame, to the nearest line that its area may
not cross. All tolerances are a little stricter than those of the compliance study.
"""

from __future__ import annotations

from dataclasses import dataclass

from ...geometry.arrays import Complex, Floats, Ints, Keys, Mask, Shapes, xy
from ...geometry.hashing import mixed
from ...geometry.polygons import GRID, HAIRLINE, merged_by, segments_between
from ...geometry.sides import Sides, Stretches
from ...lazy import np, shapely
from ...model.buildings import Buildings
from ...model.roofs import counted_heights
from ...model.zoning import ON_BOUNDARY, OPEN_ANGLE, SHORTEST_WALL, Lines, Standing
from .footprints import GOOD_DEPTH
from .plots import Plots, together
from .shapes import covered, overlaps, reshaped, restacked, settled

ROUNDS = 14  # after which a part that still lacks room is left out
CUT_COST = 1.3  # times the floor area, since a moved wall breaks the building line
_NEAR, _SHORTEST = ON_BOUNDARY - 0.05, SHORTEST_WALL - 0.1
_GRAZE = 0.6  # metres
_STEP = 0.1  # metres; a wall moves by multiples of it, which grow with each round


@dataclass(frozen=True)
class _Walls:
    """Stretches of the parts' sides that have a distance area."""

    sides: Sides
    stretches: Stretches
    depth: Floats  # of the area, in metres

    @property
    def part(self) -> Ints:
        return self.sides.owner[self.stretches.side]

    @property
    def length(self) -> Floats:
        return self.stretches.high - self.stretches.low

    def boxes(
        self, ends: tuple[Floats | float, Floats | float], near: Floats, far: Floats
    ) -> Complex:
        """Anticlockwise corners, from `near` to `far` before each wall and `ends` past its ends."""
        side, low, high = self.stretches
        low, high = low - ends[0], high + ends[1]
        corners = np.c_[high, low, low, high] - 1j * np.c_[near, near, far, far]
        return np.asarray(self.sides.start[side, None] + corners * self.sides.way[side, None])


def with_distances(parts: Buildings, plots: Plots) -> Buildings:
    """Lower parts, or move their walls back, whichever keeps more floor area."""
    done, round_ = [], 0
    while plots.limit("distance_factor", parts).any():
        walls, lack = _lacking(parts, plots)
        short = np.bincount(walls.part[lack > 0], minlength=len(parts)) > 0
        if not short.any():
            break
        active, round_ = np.isin(parts.block, parts.block[short]), round_ + 1
        done.append(parts.subset(~active))
        blocks = np.unique(parts.block[short])
        if round_ > ROUNDS:
            parts = settled(parts.subset(~short), plots)
        else:
            parts = _mended(parts, plots, walls, np.ceil(lack / _STEP / round_) * _STEP * round_)
        parts = parts.subset(np.isin(parts.block, blocks))
    return together(parts, *done)


def short_of_room(parts: Buildings, plots: Plots) -> Mask:
    """The parts with a wall whose distance area does not fit."""
    if not plots.limit("distance_factor", parts).any():
        return np.zeros(len(parts), bool)
    walls, lack = _lacking(parts, plots)
    return np.bincount(walls.part[lack > 0], minlength=len(parts)) > 0


def _mended(parts: Buildings, plots: Plots, walls: _Walls, lack: Floats) -> Buildings:
    walls, lack = (
        _Walls(walls.sides, walls.stretches.subset(lack > 0), walls.depth[lack > 0]),
        lack[lack > 0],
    )
    fewer = _fewer_floors(parts, plots, walls, lack)
    # What is lowered is measured again before any of its walls moves.
    lowered = np.isin(parts.building, parts.building[fewer > 0]) if plots.stacked else fewer > 0
    rows, shapes = _moved_back(parts, walls, lack * ~lowered[walls.part])
    return settled(reshaped(restacked(parts, -fewer, plots), rows, shapes, plots), plots)


def _fewer_floors(parts: Buildings, plots: Plots, walls: _Walls, lack: Floats) -> Ints:
    """By part, the floors whose loss, with that of the walls that must still move, is least."""
    part, areas = walls.part, shapely.area(parts.polygons)
    spare = parts.floors - (parts.first_floor == 0)
    spare = spare if plots.stacked else spare * ~covered(parts)
    fewer = np.arange(spare[part].max(initial=0) + 1)
    gain = (plots.limit("distance_factor", parts) * parts.storey)[part, None] * fewer
    gain = np.minimum(gain, (walls.depth - plots.limit("distance_min", parts)[part])[:, None])
    moves = (lack[:, None] - gain).clip(0)
    cut, deep = np.zeros((2, len(parts), len(fewer)))
    np.add.at(cut, part, CUT_COST * moves * walls.length[:, None])
    # A plan that would become shallow is worth less than its area.
    left = (areas[part] / walls.sides.length[walls.stretches.side])[:, None] - 2 * moves
    np.maximum.at(deep, part, (1 - left / GOOD_DEPTH).clip(0, 1) * (moves > 0))
    kept = (areas[:, None] - cut).clip(0) * (1 - deep) * (parts.floors[:, None] - fewer)
    kept = np.where(fewer <= spare[:, None], kept + 1e-6 * fewer * (kept == 0), -1)
    return np.asarray(kept.argmax(axis=1))


def _moved_back(parts: Buildings, walls: _Walls, moves: Floats) -> tuple[Ints, Shapes]:
    """Rows and their new plans. A wall takes those along that stand over it, or flush under it."""
    sides, (side, low, high) = walls.sides, walls.stretches
    # Past a corner, so that a skew wall leaves no spike; but not into a nook.
    ends = (
        moves * (low == 0) * (sides.turn[side] > 45) + GRID,
        moves * (high == sides.length[side]) * (sides.turn[sides.onward[side]] > 45) + GRID,
    )
    strips = shapely.polygons(xy(walls.boxes(ends, -moves, 0 * moves + _STEP)[moves > 0]))
    moved, strips = np.unique(walls.part[moves > 0]), merged_by(strips, walls.part[moves > 0])
    (lower, upper), areas = overlaps(parts), shapely.area(parts.polygons)
    flush = areas[lower] < 1.02 * areas[upper]
    source = np.concatenate([moved, lower, upper[flush]])
    along = np.isin(source, moved)
    rows = np.concatenate([moved, upper, lower[flush]])[along]
    strips, rows = merged_by(strips[np.searchsorted(moved, source[along])], rows), np.unique(rows)
    return rows, shapely.difference(parts.polygons[rows], strips)


def _lacking(parts: Buildings, plots: Plots) -> tuple[_Walls, Floats]:
    """The walls, also those of the buildings that stay; and the metres that each new one lacks."""
    zoning, standing = plots.zoning, plots.zoning.standing
    standing = standing.subset(np.isin(standing.block, parts.block))
    block = np.append(parts.block, standing.block)
    building = np.append(parts.building, -1 - standing.building)
    walls = _walls(parts, standing, block, building, plots)
    sides, part, new = walls.sides, walls.part, walls.part < len(parts)
    areas = walls.boxes((-_NEAR, -_NEAR), 0 * walls.depth, walls.depth)
    tree, way = shapely.STRtree(shapely.polygons(xy(areas))), sides.way[walls.stretches.side]
    lack = np.zeros(len(part))

    def pairs(lines: Lines, blocks: Ints) -> tuple[Ints, Ints]:
        line, wall = tree.query(lines.shapes)
        own = (blocks[line] == block[part[wall]]) & new[wall]
        return line[own], wall[own]

    def meet(lines: Lines, line: Ints, wall: Ints, share: Floats | float = 1.0) -> None:
        a, b = ((end[line] - areas[wall, 1]) * way[wall].conj() for end in (lines.start, lines.end))
        a, b, within = _clipped(a, b, 0, walls.length[wall] - 2 * _NEAR)
        far, near = -np.minimum(a.imag, b.imag), (-np.maximum(a.imag, b.imag)).clip(0)
        short = (walls.depth[wall] - near - GRID) * (within & (far > HAIRLINE))
        np.maximum.at(lack, wall, short * share)

    def facing(wall: Ints, ways: Complex) -> Mask:
        return np.asarray((ways * way[wall].conj()).real < -np.cos(np.radians(OPEN_ANGLE + 1)))

    used = np.unique(parts.block)
    lands, owner = shapely.get_parts(zoning.to_street_middles[used], return_index=True)
    edges = Lines.round(lands)
    meet(edges, *pairs(edges, used[owner[edges.owner]]))

    # An area may also lie wholly beyond, and so cross no line.
    middles = areas.mean(axis=1)
    land = zoning.to_street_middles[block[part]]
    shapely.prepare(land)
    beyond = new & (lack == 0) & ~shapely.intersects_xy(land, middles.real, middles.imag)
    lack[beyond] = walls.depth[beyond]

    edges = zoning.sides
    edges = edges.subset(np.isin(zoning.plots.block[edges.owner], used))
    line, wall = pairs(edges, zoning.plots.block[edges.owner])
    foreign = ~np.isin(mixed(building[part[wall]], edges.owner[line]), _own_plots(parts, plots))
    foreign &= zoning.limits.per[parts.plot[part[wall]]] == "plot"
    meet(edges, line[foreign], wall[foreign])

    edges = Lines(sides.start, sides.end, sides.owner)
    line, wall = pairs(edges, block[sides.owner])
    opposite = facing(wall, sides.way[line]) & (building[sides.owner[line]] != building[part[wall]])
    meet(edges, line[opposite], wall[opposite])

    edges = Lines(areas.ravel(), np.roll(areas, 1, axis=1).ravel(), np.arange(areas.size) // 4)
    line, wall = pairs(edges, block[part[edges.owner]])
    opposite = facing(wall, way[edges.owner[line]])
    line, wall = line[opposite], wall[opposite]
    meet(edges, line, wall, np.where(new[edges.owner[line]], 0.5, 1))
    return walls, lack


def _own_plots(parts: Buildings, plots: Plots) -> Keys:
    """Hashes of each building with its plot, and with those that it is built up against."""
    zoning = plots.zoning
    part, plot = zoning.index.query(parts.polygons, "dwithin", distance=_NEAR)
    return mixed(np.append(parts.building[part], parts.building), np.append(plot, parts.plot))


def _walls(
    parts: Buildings, standing: Standing, block: Ints, building: Ints, plots: Plots
) -> _Walls:
    """All sides, less party walls, walls on a boundary, and those against a taller part."""
    zoning, done = plots.zoning, plots.finish(parts)
    sides = Sides.of(np.append(parts.polygons, standing.shape))
    owner, tops = sides.owner, np.append(done.base + done.height, standing.height)
    edges = zoning.boundaries
    edges = edges.subset(np.isin(zoning.plots.block[edges.owner], parts.block))
    start, end = np.append(sides.start, edges.start), np.append(sides.end, edges.end)
    margin = _NEAR * (1 + 1j)
    low, high = (
        pick(sides.start.real, sides.end.real) + 1j * pick(sides.start.imag, sides.end.imag)
        for pick in (np.minimum, np.maximum)
    )
    tree = shapely.STRtree(segments_between(xy(start), xy(end)))
    side, line = tree.query(segments_between(xy(low - margin), xy(high + margin)))
    one, other = owner[side], np.append(owner, np.full(len(edges.owner), -1))[line]
    beside = np.append(block[owner], zoning.plots.block[edges.owner])[line] == block[one]
    taller = (tops[other] > tops[one] - GRID) & (other != one)
    hides = (other < 0) | (building[other] != building[one]) | taller
    side, line = side[beside & hides], line[beside & hides]
    a, b = ((p[line] - sides.start[side]) * sides.way[side].conj() * 1j for p in (start, end))
    a, b, within = _clipped(a, b, -_NEAR, _NEAR)
    low, high = np.sort([a.imag, b.imag], axis=0).clip(0, sides.length[side])
    hidden = Stretches(side, low, high).subset(within & (high - low > HAIRLINE))
    hidden = sides.joined(hidden, HAIRLINE)
    # A boundary that only grazes a wall does not part it.
    ends = (hidden.low == 0) | (hidden.high == sides.length[hidden.side])
    pieces, inside = sides.cut(hidden.subset(ends | (hidden.high - hidden.low > _GRAZE)))
    walls = pieces.subset(~inside & (pieces.high - pieces.low >= _SHORTEST))

    part, middles = owner[walls.side], (sides.start + sides.end)[walls.side] / 2
    height = np.append(tops[: len(parts)] + counted_heights(done), standing.height)[part]
    height -= zoning.site.ground_at(xy(middles)) * (part < len(parts))
    plot = np.append(parts.plot, standing.plot)[part]
    factor, least = zoning["distance_factor"][plot], zoning["distance_min"][plot]
    return _Walls(sides, walls.subset(factor > 0), np.maximum(factor * height, least)[factor > 0])


def _clipped(
    a: Complex, b: Complex, low: Floats | float, high: Floats | float
) -> tuple[Complex, Complex, Mask]:
    """The ends of what segments have between two values of x, and whether they have any there."""
    run = np.where(np.abs(b.real - a.real) < 1e-9, 1e-9, b.real - a.real)
    first, last = np.sort([(low - a.real) / run, (high - a.real) / run], axis=0).clip(0, 1)
    return a + first * (b - a), a + last * (b - a), last > first
