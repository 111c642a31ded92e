"""Many polygons without holes, cut and offset at once.

Points are complex numbers, and rings run anticlockwise. No polygon's result depends on the others.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ..lazy import np, shapely
from .arrays import Array, Complex, Floats, Ints, Mask, Shapes, runs, starts, xy

TINY = 1e-6  # metres
STRAIGHT = 1e-3  # radians; a smaller turn is no corner
LONGEST_MITRE = 8.0  # times the offset


class Paths(NamedTuple):
    """Polylines, each of two points or more."""

    points: Complex
    path: Ints  # sorted
    tags: Ints  # of the stretch that starts at each point


class Hits(NamedTuple):
    """Where a ray leaves each face."""

    side: Ints  # a row of the faces' corners, or -1
    distance: Floats  # in lengths of the ray's direction; inf if it meets none


@dataclass(frozen=True, eq=False)
class Faces:
    """One row for each corner, and for the side that starts there."""

    corners: Complex
    margins: Floats  # half the width of the street along the side, or 0
    tags: Ints  # the caller's own number for the side
    face: Ints  # sorted, and with no number left out

    @classmethod
    def of(cls, corners: Complex, margins: Floats, face: Ints) -> Faces:
        """`face` is sorted, but may leave numbers out."""
        dense = np.diff(face, prepend=face[:1]).astype(bool).cumsum()
        return cls(corners, margins, np.full(len(face), -1), dense)

    @classmethod
    def joined(cls, sets: Sequence[Faces]) -> Faces:
        before = starts(np.array([len(own) for own in sets]))
        columns = zip(*((own.corners, own.margins, own.tags) for own in sets), strict=True)
        corners, margins, tags = map(np.concatenate, columns)
        face = np.concatenate([own.face + n for own, n in zip(sets, before, strict=True)])
        return cls(corners, margins, tags, face)

    def __len__(self) -> int:
        return int(self.face[-1]) + 1 if len(self.face) else 0

    def __getitem__(self, chosen: Mask | Ints) -> Faces:
        face, place = runs(self.sizes[chosen])
        rows = self.first[chosen][face] + place
        return Faces(self.corners[rows], self.margins[rows], self.tags[rows], face)

    def only(self, kept: Mask) -> Faces:
        """With only these corners."""
        return Faces(self.corners[kept], self.margins[kept], self.tags[kept], self.face[kept])

    @cached_property
    def sizes(self) -> Ints:
        return np.bincount(self.face)

    @cached_property
    def first(self) -> Ints:
        return starts(self.sizes)

    @cached_property
    def after(self) -> Ints:
        """Each corner's successor."""
        rows = np.arange(1, len(self.face) + 1)
        rows[self.first + self.sizes - 1] = self.first
        return rows

    @cached_property
    def before(self) -> Ints:
        rows = np.arange(-1, len(self.face) - 1)
        rows[self.first] = self.first + self.sizes - 1
        return rows

    @cached_property
    def sides(self) -> Complex:
        return np.asarray(self.corners[self.after] - self.corners)

    @cached_property
    def lengths(self) -> Floats:
        return np.asarray(np.abs(self.sides))

    @cached_property
    def directions(self) -> Complex:
        return np.asarray(self.sides / self.lengths.clip(1e-12))

    def total(self, values: Array) -> Array:
        """By face, the sum of a value for each side."""
        if values.dtype.kind == "c":
            return np.asarray(self.total(values.real) + 1j * self.total(values.imag))
        return np.bincount(self.face, values, len(self))

    def least(self, values: Array) -> Array:
        return np.minimum.reduceat(values, self.first) if len(values) else values

    def lowest(self, values: Floats) -> Ints:
        """By face, the first row that has its least value."""
        rows = np.flatnonzero(values == self.least(values)[self.face])
        return rows[np.searchsorted(rows, self.first)]

    @cached_property
    def _fan(self) -> tuple[Complex, Floats]:
        spokes = self.corners - self.corners[self.first][self.face]
        return spokes, (spokes.real * self.sides.imag - spokes.imag * self.sides.real) / 2

    @cached_property
    def areas(self) -> Floats:
        return self.total(self._fan[1])

    @cached_property
    def centres(self) -> Complex:
        spokes, areas = self._fan
        moments = self.total((2 * spokes + self.sides) / 3 * areas)
        return np.asarray(self.corners[self.first] + moments / self.areas.clip(TINY))

    @cached_property
    def frontages(self) -> Floats:
        """The length of each face's sides that are on a street."""
        return self.total(self.lengths * (self.margins > 0))

    def grain(self, weights: Floats) -> Complex:
        """The direction that each face's sides run along or across, in their weighted mean."""
        twice = self.directions * self.directions
        return np.asarray(np.exp(0.25j * np.angle(self.total(twice * twice * weights))))

    def extents(self, directions: Complex) -> tuple[Floats, Floats]:
        ways = directions[self.face]
        reach = self.corners.real * ways.real + self.corners.imag * ways.imag
        return self.least(reach), -self.least(-reach)

    def crossings(self, points: Complex, directions: Complex) -> tuple[Ints, Floats]:
        """The sides that a line across each face crosses, and how far along the line."""
        ways, offsets = directions[self.face], self.corners - points[self.face]
        left = ways.real * offsets.imag - ways.imag * offsets.real
        row = np.flatnonzero((left > 0) != (left > 0)[self.after])
        met = offsets[row] + self.sides[row] * (left[row] / (left[row] - left[self.after[row]]))
        return row, (met / ways[row]).real

    def exits(self, points: Complex, directions: Complex) -> Hits:
        """Where a ray from a point in each face, or on its edge, first leaves it."""
        row, distance = self.crossings(points, directions)
        leaving = (distance > -TINY) & ((self.sides[row] / directions[self.face[row]]).imag > 0)
        order = np.flatnonzero(leaving)[np.argsort(-distance[leaving], kind="stable")]
        hits = Hits(np.full(len(self), -1), np.full(len(self), np.inf))
        hits.side[self.face[row[order]]] = row[order]
        hits.distance[self.face[row[order]]] = distance[order]
        return hits

    def split(self, first: Ints, last: Ints, paths: Paths, margin: float) -> tuple[Faces, Faces]:
        """The parts left and right of a path across each face, from one side to another."""
        counts = np.bincount(paths.path, minlength=len(self))
        heads = starts(counts)
        tails = heads + counts - 1

        def part(leaves: Ints, joins: Ints, origin: Ints, way: int) -> Faces:
            """Along the path from its point `origin`, then round the ring."""
            face, place = runs(counts + (joins - leaves) % self.sizes)
            along, beyond = place < counts[face], place - counts[face] + 1
            ring = self.first[face] + ((leaves - self.first)[face] + beyond) % self.sizes[face]
            point = origin[face] + way * np.minimum(place, counts[face] - 1)
            new = beyond < 0
            found = Faces(
                np.where(along, paths.points[point], self.corners[ring]),
                np.where(new, margin, self.margins[ring]),
                np.where(new, paths.tags[point - (way < 0)], self.tags[ring]),
                face,
            )
            real = found.lengths > TINY
            return found if real.all() else found.only(real | (found.total(real) < 3)[face])

        return part(last, first, heads, 1), part(first, last, tails, -1)

    def straightened(self) -> Faces:
        """Without the corners at which neither the direction nor the margin changes."""
        turn = np.abs(self.directions - self.directions[self.before])
        corner = (turn > STRAIGHT) | (self.margins != self.margins[self.before])
        return self.only(corner | (self.total(corner) < 3)[self.face])

    def inset(self) -> tuple[Faces, Ints]:
        """Move each side inward by its margin; and the face that each result is of.

        Faces that vanish, or whose sides do not meet again, are left out. The results may still
        cross themselves where a face has a narrow neck.
        """
        lines = replace(self, corners=self.corners + 1j * self.directions * self.margins)
        ways, source, done, sources = self.directions, np.arange(len(self)), [], []
        while True:
            previous, origins = ways[lines.before], lines.corners
            sine, gap = (ways / previous).imag, ((origins - origins[lines.before]) / previous).imag
            parallel = np.abs(sine) < 1e-9
            shift = -gap / np.where(parallel, np.inf, sine)
            moved = replace(lines, corners=origins + shift * ways)
            forward = (moved.sides / ways).real
            stuck = lines.total(parallel & (np.abs(gap) > TINY)) > 0
            whole = lines.least(forward) > TINY
            reach = LONGEST_MITRE * (lines.margins + lines.margins[lines.before]) + TINY
            sound = whole & ~stuck & (lines.total(-shift > reach) == 0) & (moved.areas > 0)
            done.append(moved[sound])
            sources.append(source[sound])
            # The side that has turned round furthest goes, and its neighbours meet instead.
            again = ~whole & ~stuck & (lines.sizes > 3)
            if not again.any():
                order = np.argsort(np.concatenate(sources))
                return Faces.joined(done)[order], np.concatenate(sources)[order]
            kept = again[lines.face]
            kept[lines.lowest(forward)] = False
            lines, ways, source = lines.only(kept), ways[kept], source[again]
            lines = replace(lines, face=(again.cumsum() - 1)[lines.face])

    def polygons(self) -> Shapes:
        if not len(self):
            return np.empty(0, object)
        rings = shapely.linearrings(xy(self.corners), indices=self.face)
        return np.asarray(shapely.polygons(rings))
