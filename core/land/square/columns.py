"""Columns of cells round a block, each at right angles to its stretch of the edge.

The edge is taken as straight runs. Where two meet, the columns on either side are mitred. At a
marked corner these two are tied into one house, so that the mitre is never an outer wall.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from functools import cached_property

from ...geometry.arrays import Floats, Ints, Mask, Shapes, as_complex, cross, left_of, runs, unit
from ...geometry.nearest import nearest_segments
from ...geometry.polygons import normal_form, segments_of
from ...lazy import np, shapely

STRAIGHT = 0.8  # metres that a street's edge may bend away from a straight row of houses
GENTLE = math.radians(8)  # a mitre at a lesser bend leaves both walls within 4° of square
SHARPEST = math.radians(116)  # a corner house at a greater bend would end in a point
CORNER = math.radians(50)  # from this bend on, a wing behind one street faces the other's backs
LONGEST_MITRE = 2.2  # row depths
SHORTEST_WALL = 0.75  # metres, at the back of a corner house
NARROWEST_YARD = 2.5  # metres: a way for a van
YARD = 0.4  # cells; a gap any narrower reads as a slit


@dataclass(frozen=True)
class Columns:
    """Sorted by ring, and in order round it. Each reaches from its line to the next column's."""

    ring: Ints  # an outline or a hole's, with the land on its left
    area: Ints
    foot: Floats  # (n, 2): where its line starts, on the edge
    step: Floats  # (n, 2): from row to row along its line
    inward: Floats  # (n, 2): at right angles to its run
    real: Mask  # or else it only spans an open corner
    deep: Mask  # whether it may have cells behind the first
    tie: Ints  # the offset to the other half of its corner house, or 0
    run_length: Floats

    @cached_property
    def place(self) -> Ints:
        return np.arange(len(self.ring)) - np.searchsorted(self.ring, self.ring)

    @cached_property
    def following(self) -> Ints:
        return _following(self.ring)

    def taken(self, chosen: Ints | Mask) -> Columns:
        return Columns(*(getattr(self, key.name)[chosen] for key in fields(self)))

    def quads(self, column: Ints, first: Ints | Floats, last: Ints | Floats) -> Floats:
        """Anticlockwise corners of the columns between two rows' fronts, shape (n, 4, 2)."""
        after = self.following[column]
        lines, rows = np.c_[column, after, after, column], np.c_[first, first, last, last]
        return np.asarray(self.foot[lines] + rows[..., None] * self.step[lines])


def dot(a: Floats, b: Floats) -> Floats:
    return a[..., 0] * b[..., 0] + a[..., 1] * b[..., 1]


def yard(size: float) -> float:
    """The least metres between walls that do not touch, with cells of `size`."""
    return max(NARROWEST_YARD, YARD * size)


def _following(ring: Ints) -> Ints:
    last = np.diff(ring, append=-1) != 0
    return np.where(last, np.searchsorted(ring, ring), np.arange(len(ring)) + 1)


class _Runs:
    """Straight runs, and the joint at the start of each. Pairs are for its start and its end."""

    def __init__(
        self, start: Floats, end: Floats, ring: Ints, area: Ints, depth: Floats, least: float
    ) -> None:
        self.start, self.end, self.ring, self.area, self.depth = start, end, ring, area, depth
        self.after = after = _following(ring)
        self.before = before = np.argsort(after)
        self.length = length = np.hypot(*(end - start).T)
        self.ahead = ahead = unit(end - start)
        self.inward = inward = left_of(ahead)
        sine = cross(ahead[before], ahead)
        self.turn = np.arctan2(sine, dot(ahead[before], ahead))
        # Where runs have been left out, the longer neighbour keeps its end.
        self.exact = (end[before] == start).all(axis=1)
        self.apex = np.where((length[before] > length)[:, None], end[before], start)
        back = start + depth[:, None] * inward
        away = depth - dot(back - end[before], inward[before])
        along = np.divide(away, sine, out=0 * away, where=np.abs(sine) > 1e-6)
        self.mitre = back + along[:, None] * ahead - self.apex
        self.joined = (np.abs(self.turn) < SHARPEST) & (self.exact | (np.abs(sine) > 1e-6))
        self.joined &= np.hypot(*self.mitre.T) < LONGEST_MITRE * depth
        tied = self.joined & ((np.abs(self.turn) > GENTLE) | ~self.exact)
        self.tied = np.c_[tied, tied[after]]

        inner = self.apex + self.mitre
        taken = np.c_[dot(inner - start, ahead), dot(end - inner[after], ahead)]
        taken *= np.c_[self.joined, self.joined[after]]
        self.slant, self.first = np.abs(taken), taken[:, 0].clip(0)
        self.free = length - taken.clip(0).sum(axis=1)
        self.least_halves = np.maximum(SHORTEST_WALL, (least - self.slant) / 2) * self.tied
        self.spare = self.free - np.where(self.tied.any(axis=1), self.least_halves.sum(1), least)


def _runs_round(areas: Shapes, depths: Floats, least: float) -> _Runs:
    """Straighten the edges inward, and leave out the runs that are too short for a house."""
    rings, area = shapely.get_rings(
        normal_form(shapely.simplify(areas, STRAIGHT)), return_index=True
    )
    start, end, ring = segments_of(rings)
    area, inward, after = area[ring], left_of(unit(end - start)), _following(ring)
    points, owner = shapely.get_coordinates(areas, return_index=True)
    run = nearest_segments(as_complex(points), owner, as_complex(start), as_complex(end), area)
    bulge, before = np.zeros(len(ring)), np.argsort(after)
    np.maximum.at(bulge, run, dot(points - start[run], inward[run]).round(6))
    shift = np.maximum(bulge, bulge[before]) / (1 + dot(inward, inward[before])).clip(0.3)
    start = start + shift[:, None] * (inward + inward[before])
    table = start, start[after], ring, area, depths[area]
    while True:
        found = _Runs(*table, least)
        length = np.where(found.spare < 0, found.length, np.inf)
        short = (found.spare < 0) & (
            length <= np.minimum(length[found.before], length[found.after])
        )
        if not short.any():
            return found
        start, end, ring, area, depth = (column[~short] for column in table)
        table = start, end, ring, area, depth


def _widths(edge: _Runs, size: float, least: float) -> tuple[Ints, Floats, Floats]:
    """By run: its whole columns, their width, and that of the tied half before them."""
    turns = np.c_[edge.turn, edge.turn[edge.after]]
    # Enough for a yard between the first wing and the backs along the other street.
    lean = edge.depth[:, None] * np.tan((turns - math.pi / 2).clip(0, SHARPEST - math.pi / 2))
    wished = np.where(turns > CORNER, 1.05 * yard(size) + lean, (size - edge.slant) / 2)
    wished = np.maximum(wished, edge.least_halves + 0.01) * edge.tied
    most, ample = edge.free - edge.least_halves.sum(axis=1), edge.free - wished.sum(axis=1)
    tied = edge.tied.any(axis=1)
    count = np.maximum(np.round((most + ample) / 2 / size), (most > 0.6 * size) | ~tied)
    count = np.minimum(count, most // least).astype(int)
    width = np.maximum(ample / count.clip(1), max(least, 0.85 * size))
    width = np.minimum(width, most / count.clip(1))
    wants = wished - edge.least_halves
    share = wants[:, 0] / wants.sum(axis=1).clip(1e-9)
    return count, width, edge.least_halves[:, 0] + share * (most - count * width)


def columns_round(areas: Shapes, depths: Floats, size: float, least: float) -> Columns:
    """Columns about `size` metres wide and at least `least`, with each area's depth of row."""
    edge = _runs_round(areas, depths, least)
    whole, width, half = _widths(edge, size, least)
    real = whole + edge.tied.sum(axis=1)
    run, place = runs(real + ~edge.joined[edge.after])
    along = (edge.first + half)[run] + (place - edge.tied[run, 0]) * width[run]
    foot = edge.start[run] + (along * (place > 0))[:, None] * edge.ahead[run]
    step = (edge.depth[:, None] * edge.inward)[run]
    mitred = (place == 0) & edge.joined[run]
    foot[mitred], step[mitred] = edge.apex[run[mitred]], edge.mitre[run[mitred]]
    second, first = (place == 0) & edge.tied[run, 0], (place == real[run] - 1) & edge.tied[run, 1]
    deep = ~(second & ~edge.exact[run]) & ~(first & ~edge.exact[edge.after][run])

    # A lattice cannot close on itself, so each ring ends at an open corner, or else its sharpest.
    ring, is_real = edge.ring[run], place < real[run]
    order = np.lexsort((np.where(is_real, -np.abs(edge.turn[run]) * second + first, -9), ring))
    last = order[np.searchsorted(ring, ring)]
    order = np.lexsort((np.arange(len(run)) <= last, ring))
    area, inward, tie = edge.area[run], edge.inward[run], first * 1 - second
    return Columns(ring, area, foot, step, inward, is_real, deep, tie, edge.length[run]).taken(
        order
    )
