"""The sides of many polygons, and the stretches along which they meet."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ..lazy import np, shapely
from .arrays import Complex, Floats, Ints, Mask, Shapes, runs, starts


class Stretches(NamedTuple):
    """Pieces of sides, in metres from their side's start."""

    side: Ints
    low: Floats
    high: Floats

    def subset(self, rows: Ints | Mask) -> Stretches:
        return Stretches(self.side[rows], self.low[rows], self.high[rows])


@dataclass(frozen=True, eq=False)
class Sides:
    """Ring by ring, with the polygon on their left. Points are x + iy."""

    start: Complex
    onward: Ints  # the side that follows
    owner: Ints  # the polygon

    @classmethod
    def of(cls, polygons: Shapes) -> Sides:
        """Repeated corners make no side."""
        rings, owner = polygons, np.arange(len(polygons))
        if shapely.get_num_interior_rings(polygons).any():
            rings, owner = shapely.get_rings(polygons, return_index=True)
        coordinates, ring = shapely.get_coordinates(rings, return_index=True)
        # Turned here, since shapely would copy every polygon.
        counts, row = np.bincount(ring, minlength=len(rings)), np.arange(len(ring))
        first, points = starts(counts)[ring], coordinates.view(complex).ravel()
        spokes = points - points[first]
        areas = np.bincount(ring[1:], (spokes[:-1].conj() * spokes[1:]).imag, len(rings))
        backward = (areas > 0) != (np.diff(owner, prepend=-1) > 0)
        points = points[np.where(backward[ring], 2 * first + counts[ring] - 1 - row, row)]
        real = np.flatnonzero((ring[1:] == ring[:-1]) & (points[1:] != points[:-1]))
        return cls(points[real], next_in_ring(ring[real]), owner[ring[real]])

    def __len__(self) -> int:
        return len(self.start)

    @cached_property
    def before(self) -> Ints:
        return inverse(self.onward)

    @cached_property
    def ring(self) -> Ints:
        """Numbered on from polygon to polygon."""
        return np.asarray((self.before >= np.arange(len(self))).cumsum() - 1)

    @cached_property
    def end(self) -> Complex:
        return self.start[self.onward]

    @cached_property
    def length(self) -> Floats:
        return np.asarray(np.abs(self.end - self.start))

    @cached_property
    def way(self) -> Complex:
        """Each side's direction, of length 1."""
        return np.asarray((self.end - self.start) / self.length)

    @cached_property
    def turn(self) -> Floats:
        """In degrees to the left, at each side's start. It is negative in a nook."""
        return np.asarray(np.angle(self.way * self.way[self.before].conj(), deg=True))

    def at(self, side: Ints, metres: Floats) -> Complex:
        return np.asarray(self.start[side] + metres * self.way[side])

    def subset(self, polygons: Mask) -> tuple[Sides, Ints]:
        """The sides of some polygons, which keep their numbers; and which sides those are."""
        kept = polygons[self.owner]
        onward = (kept.cumsum() - 1)[self.onward[kept]]
        return Sides(self.start[kept], onward, self.owner[kept]), np.flatnonzero(kept)

    def alongside(self, group: Ints, reach: float) -> tuple[Stretches, Ints]:
        """Where a side of another polygon in the `group` runs within `reach`; and that side."""
        ends = np.stack([self.start, self.end])
        low, high = (
            np.c_[pick(ends.real, axis=0), pick(ends.imag, axis=0)] for pick in (np.min, np.max)
        )
        diagonals = shapely.linestrings(np.stack([low - reach / 2, high + reach / 2], axis=1))
        side, other = shapely.STRtree(diagonals).query(diagonals)
        a, b = self.owner[side], self.owner[other]
        near = (a != b) & (group[a] == group[b])
        side, other = side[near], other[near]
        first, last = (ends[:, other] - self.start[side]) * self.way[side].conj()
        span = last - first
        parallel = np.abs(span.imag) < 0.25 * np.abs(span.real)
        side, other, first, span = (column[parallel] for column in (side, other, first, span))
        shared = np.sort([first.real, first.real + span.real], axis=0).clip(0, self.length[side])
        away = first.imag + (shared - first.real) * span.imag / span.real
        close = (np.abs(away) <= reach).all(axis=0) & (shared[1] - shared[0] > reach / 10)
        return Stretches(side, *shared).subset(close), other[close]

    def joined(self, stretches: Stretches, gap: float) -> Stretches:
        """In order, and run together over gaps of less than `gap`, also those at a side's ends."""
        side, low, high = stretches.subset(np.lexsort((stretches.low, stretches.side)))
        if not len(side):
            return stretches
        # Complex numbers compare by their real part first, so the maximum restarts on each side.
        reached = np.maximum.accumulate(side + 1j * high).imag
        heads = np.flatnonzero(
            np.append(True, (np.diff(side) > 0) | (low[1:] > reached[:-1] + gap))
        )
        side, low, high = side[heads], low[heads], np.maximum.reduceat(high, heads)
        length = self.length[side]
        return Stretches(side, low * (low >= gap), np.where(high > length - gap, length, high))

    def cut(self, stretches: Stretches) -> tuple[Stretches, Mask]:
        """All sides in pieces, in order; and which of those are the `joined` stretches."""
        side, place = runs(2 * np.bincount(stretches.side, minlength=len(self)) + 1)
        inside, low, high = place % 2 == 1, np.zeros(len(side)), self.length[side]
        rows = np.flatnonzero(inside)
        low[rows] = high[rows - 1] = stretches.low
        low[rows + 1] = high[rows] = stretches.high
        return Stretches(side, low, high).subset(high > low), inside[high > low]

    def following(self, side: Ints) -> Ints:
        """For pieces of all sides, in order, the piece that follows each."""
        last = np.diff(side, append=-1) != 0
        return np.where(last, np.searchsorted(side, self.onward[side]), np.arange(len(side)) + 1)


def next_in_ring(ring: Ints) -> Ints:
    """For corners listed ring by ring, the one that follows each."""
    counts = np.bincount(ring)
    place = runs(counts)[1]
    return np.arange(len(ring)) + np.where(place + 1 < counts[ring], 1, -place)


def inverse(onward: Ints) -> Ints:
    """From the item that follows each, the item before each."""
    before = np.empty_like(onward)
    before[onward] = np.arange(len(onward))
    return before


def with_fellows(chosen: Ints, owner: Ints) -> tuple[Ints, Ints]:
    """Each of the chosen items, paired with every item of its owner. `owner` must be sorted."""
    first, last = (np.searchsorted(owner, owner[chosen], side) for side in ("left", "right"))
    pair, place = runs(last - first)
    return chosen[pair], first[pair] + place
