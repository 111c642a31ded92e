"""Many convex polygons cut at once. Points are complex numbers; rings run anticlockwise."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..lazy import np, shapely
from .arrays import Array, Complex, Floats, Ints, Mask, Shapes

TINY = 1e-6


def xy(points: Complex) -> Floats:
    return np.stack([points.real, points.imag], axis=-1)


@dataclass(frozen=True, eq=False)
class Convex:
    """Rows are padded with their first corner. An empty polygon has no area."""

    corners: Complex  # (n, k)
    margins: Floats  # (n, k): half the width of the street along the side that starts there

    def __len__(self) -> int:
        return len(self.corners)

    def __getitem__(self, chosen: Mask | Ints) -> Convex:
        return Convex(self.corners[chosen], self.margins[chosen])

    @staticmethod
    def of_rings(corners: Complex, margins: Floats, owner: Ints) -> Convex:
        """From corners that are listed polygon by polygon, each once."""
        sizes = np.unique(owner, return_counts=True)[1][:, None]
        places = np.arange(sizes.max(initial=3))
        order = sizes.cumsum(axis=0) - sizes + places * (places < sizes)
        return Convex(corners[order], margins[order])

    def rings(self) -> tuple[Complex, Floats, Ints]:
        """The inverse of `of_rings`."""
        row, column = np.nonzero(np.abs(self.sides) > TINY)
        return self.corners[row, column], self.margins[row, column], row

    @staticmethod
    def joined(sets: Sequence[Convex]) -> Convex:
        most = max(own.corners.shape[1] for own in sets)
        columns = [np.arange(most) * (np.arange(most) < own.corners.shape[1]) for own in sets]
        return Convex(
            np.vstack([own.corners[:, k] for own, k in zip(sets, columns, strict=True)]),
            np.vstack([own.margins[:, k] for own, k in zip(sets, columns, strict=True)]),
        )

    @cached_property
    def sides(self) -> Complex:
        return np.roll(self.corners, -1, axis=1) - self.corners

    @cached_property
    def _fan(self) -> Floats:
        areas: Floats = ((self.corners - self.corners[:, :1]).conj() * self.sides).imag / 2
        return areas

    @property
    def areas(self) -> Floats:
        return np.asarray(_total(self._fan))

    @cached_property
    def centres(self) -> Complex:
        middles = (2 * (self.corners - self.corners[:, :1]) + self.sides) / 3
        return np.asarray(self.corners[:, 0] + _total(middles * self._fan) / self.areas.clip(TINY))

    @property
    def street_sides(self) -> Floats:
        """The length of each side that is on a street, and 0 for the others."""
        lengths: Floats = np.abs(self.sides) * (self.margins > 0)
        return lengths

    def along(self, weights: Floats) -> Complex:
        """The direction of each polygon's side of greatest weight."""
        side = self.sides[np.arange(len(self)), weights.argmax(axis=1)]
        directions: Complex = np.exp(1j * np.angle(side))
        return directions

    def extents(self, directions: Complex) -> tuple[Floats, Floats]:
        reach = (self.corners * directions.conj()[:, None]).real
        return reach.min(axis=1), reach.max(axis=1)

    def cut(
        self, normals: Complex, offsets: Floats, margin: Floats | float
    ) -> tuple[Convex, Complex]:
        """Keep what lies up to `offsets` along the normals. Also returns the cuts' ends, (n, 2)."""
        beyond = (self.corners * normals.conj()[:, None]).real - offsets[:, None]
        inside, real = beyond <= 0, np.abs(self.sides) > TINY
        crosses = inside != np.roll(inside, -1, axis=1)
        count, width = self.corners.shape
        # Each side gives its first corner if that stays, and then the point where it is cut.
        kept = np.flatnonzero(np.stack([inside & real, crosses], axis=-1))
        side, cuts = kept // 2, np.flatnonzero(kept % 2)
        points, margins = self.corners.ravel()[side], self.margins.ravel()[side]
        row, column = np.divmod(side[cuts], width)
        here, leaving = beyond[row, column], inside[row, column]
        points[cuts] += self.sides[row, column] * here / (here - beyond[row, (column + 1) % width])
        margins[cuts[leaving]] = np.broadcast_to(margin, count)[row[leaving]]
        ends = np.repeat(self.corners[:, :1], 2, axis=1)
        ends[row, 1 - leaving] = points[cuts]

        sizes = np.bincount(side // width, minlength=count)[:, None]
        places = np.arange(max(sizes.max(initial=0), 3))
        # An empty polygon is its old first corner, which stands behind all the others.
        first = np.where(sizes, sizes.cumsum(axis=0) - sizes, len(kept) + np.arange(count)[:, None])
        order = first + places * (places < sizes)
        points, margins = (
            np.append(points, self.corners[:, 0]),
            np.append(margins, self.margins[:, 0]),
        )
        return Convex(points[order], margins[order]), ends

    def split(
        self, normals: Complex, offsets: Floats, margin: float
    ) -> tuple[Convex, Convex, Complex]:
        near, ends = self.cut(normals, offsets, margin)
        return near, self.cut(-normals, -offsets, margin)[0], ends

    def inset(self, distances: Floats) -> Convex:
        """Move each side inward by its distance. The new side keeps the old one's margin."""
        # Few polygons have many sides, so each leaves the work once its last side has moved.
        moves = (np.abs(self.sides) > TINY) & (distances > 0)
        rows, going, done, numbers = np.arange(len(self)), self, [], []
        for k in range(self.corners.shape[1]):
            more = np.asarray(moves[rows, k:].any(axis=1))
            if not more.all():
                done.append(going[~more])
                numbers.append(rows[~more])
                going, rows = going[more], rows[more]
            outward = -1j * np.exp(1j * np.angle(self.sides[rows, k]))
            offsets = (self.corners[rows, k] * outward.conj()).real - distances[rows, k]
            going = going.cut(
                outward, np.where(moves[rows, k], offsets, 1e9), self.margins[rows, k]
            )[0]
        return Convex.joined([*done, going])[np.argsort(np.concatenate([*numbers, rows]))]

    def polygons(self) -> Shapes:
        """Each must have an area."""
        corners, _, row = self.rings()
        if not len(row):
            return np.empty(0, object)
        return np.asarray(shapely.polygons(shapely.linearrings(xy(corners), indices=row)))


def _total(rows: Array) -> Array:
    """Summed strictly from the left, so that the padding cannot change the last digit."""
    total = rows[:, 0].copy()
    for column in rows.T[1:]:
        total += column
    return total
