"""A lattice whose rows run round a block: a closed front, and wings behind it where they fit."""

from __future__ import annotations

import math
from dataclasses import dataclass

from ...geometry.arrays import Floats, Ints, Mask, Shapes, left_of, runs, starts, unit
from ...geometry.polygons import holds_circle
from ...lazy import np, shapely
from ...model.land import BuildingLand
from ..cells import REACH
from ..fitting import STRAY, Grids, atlas
from .columns import SHARPEST, SHORTEST_WALL, STRAIGHT, Columns, columns_round, dot, yard

FRONT_SHARE = 0.65  # of the way to a small block's middle that its front row may take
WINGS = 22.0  # metres that every street gets, before the longest ones share out the rest
ALIKE = 0.7  # the cosine within which two columns face the same street


@dataclass(frozen=True)
class Rings:
    """Columns, and how many cells each has from the edge inward."""

    columns: Columns
    rows: Ints
    lot: Ints  # by column

    @classmethod
    def within(cls, land: BuildingLand, chosen: Mask) -> Rings:
        """On the chosen lots: cells that keep the least width, and leave no slit between them."""
        size, least = land.cell_size, land.min_width
        areas, lot = shapely.get_parts(land.envelopes, return_index=True)
        real = chosen[lot] & (shapely.area(areas) > least**2)
        areas, lot = areas[real], lot[real]
        radius = shapely.length(shapely.maximum_inscribed_circle(areas, 0.5))
        depths = (FRONT_SHARE * radius).clip(max(least, 0.7 * size), size)
        columns = columns_round(areas, depths, size, least)
        most = np.ceil(np.minimum(radius, REACH + size) / depths).astype(int).clip(1)[columns.area]
        roomy = shapely.buffer(areas, STRAY, join_style="mitre")
        rows = _fitting_rows(columns, np.where(columns.deep, most, 1) * columns.real, roomy, least)
        middles = shapely.points((columns.foot + columns.foot[columns.following]) / 2)
        served = shapely.dwithin(
            land.streets[lot[columns.area]], middles, land.reach + 2 * STRAIGHT
        )
        rows = _clear_rows(columns, rows, served, depths[columns.area], yard(size))
        return cls(columns, rows, lot[columns.area])

    def of_lots(self, chosen: Mask) -> Rings:
        own = chosen[self.lot]
        return Rings(self.columns.taken(own), self.rows[own], self.lot[own])

    def outlines(self) -> Shapes:
        """Of each column's cells together."""
        column = np.arange(len(self.rows))
        return np.asarray(shapely.polygons(self.columns.quads(column, 0 * column, self.rows)))

    def grids(self) -> tuple[Grids, Ints]:
        """A grid for each ring, and the column of each of the atlas's cells."""
        columns = self.columns
        first = np.flatnonzero(columns.place == 0)
        counts = np.c_[np.diff(first, append=len(self.rows)), np.maximum.reduceat(self.rows, first)]

        def position(of: Ints, column: Ints, row: Ints) -> Floats:
            line = first[of] + column % counts[of, 0]
            return np.asarray(columns.foot[line] + row[:, None] * columns.step[line])

        corners, owner, places = atlas(counts, position)
        column, row = runs(self.rows)
        ring = np.searchsorted(first, column, "right") - 1
        grid, number = np.full((2, *owner[:-1, :-1].shape), -1)
        at = places[ring, 0] + row, places[ring, 1] + columns.place[column]
        grid[at], number[at] = ring, column
        return Grids(corners, grid, places, self.lot[first]), number


def _before_first(failed: Mask, rows: Ints, tie: Ints) -> Ints:
    """By column, the cells in front of its first that has failed, or of its tied column's."""
    (column, row), left = runs(rows), rows.copy()
    np.minimum.at(left, column[failed], row[failed])
    return np.asarray(np.minimum(left, left[np.arange(len(left)) + tie]))


def _fitting_rows(columns: Columns, rows: Ints, roomy: Shapes, least: float) -> Ints:
    """Each column ends where it leaves its area, has narrowed too far, or comes to a point."""
    column, row = runs(rows)
    quads, ahead = columns.quads(column, row, row + 1), -left_of(columns.inward[column])
    widths = dot(quads[:, [1, 2]] - quads[:, [0, 3]], ahead[:, None])
    tie = columns.tie[column]
    other = starts(rows)[column + tie] + row
    width = np.where(tie, widths.mean(axis=1) + widths[other].mean(axis=1), widths.mean(axis=1))
    fits = (widths.min(axis=1) > SHORTEST_WALL - 0.01) & (width > least - 1e-6)
    fronts = unit(quads[:, 1] - quads[:, 0])
    fits &= dot(fronts, fronts[other]) > math.cos(SHARPEST)
    fits &= dot(fronts, ahead) > math.sin(SHARPEST)  # where it spans a run that was left out
    first = np.flatnonzero(fits & fits[other] & (tie > 0))
    corners = np.hstack([quads[first][:, [2, 3, 0]], quads[other[first]][:, :3]])
    fits[first] = holds_circle(shapely.polygons(corners), 0.98 * least)
    shapely.prepare(roomy)
    fits[fits] = shapely.covers(roomy[columns.area[column[fits]]], shapely.polygons(quads[fits]))
    return _before_first(~fits, rows, columns.tie)


def _clear_rows(columns: Columns, rows: Ints, served: Mask, depths: Floats, clear: float) -> Ints:
    """Of two cells that clash, the front row's wins, then a street's, then the longer run's."""
    column, row = runs(rows)
    leader = column + columns.tie[column].clip(None, 0)  # tied cells stand or fall together
    whole = starts(rows)[leader] + row
    length = np.maximum(
        columns.run_length[leader], columns.run_length[leader + columns.tie[leader]]
    )
    stage = np.where(row == 0, 0, 1 + ((row + 0.5) * depths[column] > WINGS))
    stage += 2 * ((row > 0) & ~served[leader])
    rank = np.argsort(np.lexsort((leader, row, -length.round(3), stage)))
    a, b = whole[_clashes(columns, column, row, clear)]
    a, b = a[a != b], b[a != b]
    strong, weak = np.where(rank[a] < rank[b], [a, b], [b, a])

    waiting, kept = whole == np.arange(len(row)), np.zeros(len(row), bool)
    in_front = np.where(row > 0, whole - 1, whole)
    while waiting.any():
        held = (row > 0) & ~kept[in_front]
        held[weak[waiting[strong]]] = True
        kept |= waiting & ~held
        waiting &= held
        waiting[weak[kept[strong]]] = False
        waiting &= (waiting | kept)[in_front]
        strong, weak = strong[waiting[weak]], weak[waiting[weak]]
    return _before_first(~kept[whole], rows, columns.tie)


def _clashes(columns: Columns, column: Ints, row: Ints, clear: float) -> Ints:
    """Pairs of cells that overlap, or would leave a slit of under `clear` metres; shape (2, n)."""
    quads = columns.quads(column, row, row + 1)
    boxes = shapely.box(*(quads.min(axis=1) - clear / 2).T, *(quads.max(axis=1) + clear / 2).T)
    pairs = shapely.STRtree(boxes).query(boxes)
    stretch = np.cumsum((columns.place == 0) | ~columns.real)  # of columns that share their lines
    a, b = column[pairs]
    neighbours = (stretch[a] == stretch[b]) & (b - a <= 1)
    pairs = pairs[:, (a < b) & (columns.area[a] == columns.area[b]) & ~neighbours]
    (a, b), (row_a, row_b), gap = column[pairs], row[pairs], _gaps(*quads[pairs])

    # The two halves of a corner house are narrow, so the cells beyond them are near too.
    near = (stretch[a] == stretch[b]) & (b - a <= 3)
    alike = dot(columns.inward[a], columns.inward[b]) > ALIKE
    tied = (columns.tie[a] != 0) | (columns.tie[b] != 0)
    last = np.searchsorted(columns.ring, columns.ring[a], "right") - 1
    closing = (columns.ring[a] == columns.ring[b]) & columns.real[last]
    closing &= columns.place[a] + last - b < 3
    in_line = near & alike & ((row_a != row_b) | tied) | (near | closing) & (row_a + row_b == 0)
    return np.asarray(pairs[:, gap < np.where(in_line, -STRAY, clear - 1e-6)])


def _gaps(first: Floats, second: Floats) -> Floats:
    """How far two convex quadrilaterals lie apart, across a side of either; negative if not."""
    gap = np.full(len(first), -np.inf)
    for own, other in ((first, second), (second, first)):
        for side in range(4):
            outward = left_of(unit(own[:, side - 1] - own[:, side]))
            gap = np.maximum(gap, dot(other - own[:, side, None], outward[:, None]).min(axis=1))
    return gap
