"""The limits on each plot, and the lines that they are measured from."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from ..geometry.arrays import Complex, Floats, Ints, Keys, Mask, ReadOnly, Shapes, Texts, runs, xy
from ..geometry.hashing import found_in, mixed, shape_keys, summed
from ..geometry.nearest import foot_points, nearest_segments
from ..geometry.polygons import merged_by, segments_between
from ..geometry.sides import Sides
from ..geometry.tables import Rows, across_blocks
from ..lazy import np, shapely
from .blocks import Blocks
from .built import Areas
from .site import Site

RATIOS = ("max_grz", "max_gfz", "max_bmz")  # which hold for a plot, a block or a field
LIMITS = (
    *RATIOS,
    *("max_floors", "max_height", "setback", "side_setback", "spacing"),
    *("distance_factor", "distance_min", "sky_height", "sky_slope"),
    *("min_daylight", "protect_neighbours"),
)
ON_BOUNDARY = 0.3  # metres from a boundary or a building within which a wall is a party wall
SHORTEST_WALL = 1.5  # metres; a shorter one is a projection, with no distance area (MBO § 6 (6))
OPEN_ANGLE = 75.0  # degrees; the areas of walls that meet at more may overlap (MBO § 6 (3))
DAYLIT_SHARE = 0.9  # of the ground floors' outer walls, on which `min_daylight` holds
WINDOW_SPACING = 2.0  # metres along those walls, from one point that is judged to the next
_ON_FRONT = 0.1  # metres


@dataclass(frozen=True, eq=False)
class Limits(Rows):
    """One row for each plot."""

    values: Floats  # (n, len(LIMITS)); 0 is not set
    per: Texts  # where its ratios and its daylight hold: "plot", "block" or "field"
    zone: Texts  # its zone's name, or ""


class Lines(NamedTuple):
    """Straight pieces, each with the plot or block that it belongs to."""

    start: Complex
    end: Complex
    owner: Ints

    def subset(self, rows: Ints | Mask) -> Lines:
        return Lines(self.start[rows], self.end[rows], self.owner[rows])

    @property
    def shapes(self) -> Shapes:
        return segments_between(xy(self.start), xy(self.end))

    @classmethod
    def round(cls, polygons: Shapes) -> Lines:
        """All sides, each with its polygon on the left."""
        sides = Sides.of(polygons)
        return cls(sides.start, sides.end, sides.owner)


@dataclass(frozen=True, eq=False)
class Zoning(ReadOnly):
    """Some blocks, with their plots and each plot's limits."""

    site: Site
    blocks: Blocks
    plots: Areas
    limits: Limits

    def __getitem__(self, key: str) -> Floats:
        """One of `LIMITS`, by plot."""
        return self.limits.values[:, LIMITS.index(key)]

    def having(self, **values: Floats | float) -> Zoning:
        """With other values for some of `LIMITS`."""
        table = self.limits.values.copy()
        for key, value in values.items():
            table[:, LIMITS.index(key)] = value
        return replace(self, limits=replace(self.limits, values=table))

    def of_blocks(self, chosen: Ints) -> Zoning:
        tables = self.plots.of_blocks(chosen), self.limits.of_blocks(chosen)
        return Zoning(self.site, self.blocks.of_blocks(chosen), *tables)

    @cached_property
    def keys(self) -> Keys:
        """For each block, a hash of its fronts, its plots and their limits."""
        limits = self.limits
        per = limits.per.astype("U1").view(np.uint32)
        rows = mixed(shape_keys(self.plots.shape), self._first_peer, per, *limits.values.T)
        return mixed(self.blocks.key, summed(rows, limits.block, len(self.blocks)))

    @cached_property
    def _first_peer(self) -> Ints:
        """By plot, the first in its block that shares its ratios."""
        limits, place = self.limits, self.limits.place()
        zone = np.unique(limits.zone, return_inverse=True)[1]
        keys = mixed(limits.block, zone, (place + 1) * (limits.per == "plot"))
        return np.asarray(place[found_in(keys, keys)])

    @cached_property
    def unit(self) -> Ints:
        """By plot, the number of what its ratios hold for: itself, or its zone in its block."""
        return across_blocks(self._first_peer, self.limits.block)

    @cached_property
    def area(self) -> Floats:
        """Of each plot, in m²."""
        return np.asarray(shapely.area(self.plots.shape))

    @cached_property
    def index(self) -> shapely.STRtree:
        """Of the plots."""
        return shapely.STRtree(self.plots.shape)

    @cached_property
    def fronts(self) -> Lines:
        """The blocks' sides on a street."""
        fronts = self.blocks.fronts
        return Lines(fronts.start, fronts.end, fronts.block)

    @cached_property
    def street_lines(self) -> Shapes:
        """The same as one shape for each block; None where it has none."""
        lines = np.full(len(self.blocks), None)
        if len(self.fronts.owner):
            shapely.multilinestrings(self.fronts.shapes, indices=self.fronts.owner, out=lines)
        return lines

    def to_street(self, points: Complex, block: Ints) -> Floats:
        """Metres from each point to its block's nearest street line; infinite if it has none."""
        start, end, owner = self.fronts
        front, away = nearest_segments(points, block, start, end, owner), np.inf + 0 * points.real
        found = front >= 0
        near, front = points[found], front[found]
        away[found] = np.abs(foot_points(near, start[front], end[front]) - near)
        return np.asarray(away)

    @cached_property
    def sides(self) -> Lines:
        """Of the plots."""
        return Lines.round(self.plots.shape)

    @cached_property
    def boundaries(self) -> Lines:
        """The plots' sides that lie on no street."""

        def inner(lines: Lines, share: float) -> Mask:
            points = lines.start + share * (lines.end - lines.start)
            return self.to_street(points, self.plots.block[lines.owner]) > _ON_FRONT

        start, end, plot = sides = self.sides
        twice = mixed(self.plots.block[plot], *xy(start + end).round(3).T)
        _, kind, count = np.unique(twice, return_inverse=True, return_counts=True)
        lone, first, partly = count[kind] == 1, np.ones(len(plot), bool), np.zeros(len(plot), bool)
        # Most lie between two plots. One that lies on a street in part is judged metre by metre.
        first[lone] = inner(sides.subset(lone), 0.1)
        partly[lone] = first[lone] != inner(sides.subset(lone), 0.9)
        counts = np.where(partly, np.ceil(np.abs(end - start)), 1).astype(int)
        side, place = runs(counts)
        step = ((end - start) / counts)[side]
        pieces = Lines(start[side] + place * step, start[side] + (place + 1) * step, plot[side])
        chosen = first[side]
        chosen[partly[side]] = inner(pieces.subset(partly[side]), 0.5)
        return pieces.subset(chosen)

    @cached_property
    def to_street_middles(self) -> Shapes:
        """Each block with the near half of its streets, on which distance areas may lie."""
        (start, end, block), half = self.fronts, self.blocks.fronts.width / 2
        way = (end - start) / np.abs(end - start).clip(1e-9)
        out, a, b = -1j * way, start - way * _ON_FRONT / 2, end + way * _ON_FRONT / 2
        strips = np.c_[a - _ON_FRONT * out, a + half * out, b + half * out, b - _ON_FRONT * out]
        # Where the street bends away from the block, a wedge lies between two strips.
        onward = found_in(*(mixed(block, p.real.round(2), p.imag.round(2)) for p in (start, end)))
        bent = np.flatnonzero((onward >= 0) & ((way[onward] * way.conj()).imag > 1e-3))
        first, second, corner = out[bent], out[onward[bent]], end[bent, None]
        middle = (first + second) / np.abs(first + second).clip(1e-9)
        radius = np.minimum(half[bent], half[onward[bent]])[:, None]
        wedges = corner + np.c_[-_ON_FRONT * middle, radius * np.c_[first, middle, second]]
        pieces = shapely.convex_hull(shapely.multipoints(xy(np.vstack([strips, wedges]))))
        owner = np.concatenate([np.arange(len(self.blocks)), block, block[bent]])
        return merged_by(np.append(self.blocks.outline, pieces), owner)

    @cached_property
    def standing(self) -> Standing:
        """The prisms of the existing buildings that stay on these blocks."""
        context, none = self.site.context, np.empty(0, int)
        if context is None:
            return Standing(none, np.empty(0, object), none, none, none * 1.0, none * 1.0)
        plot, prism = context.index.query(self.plots.shape, "intersects")
        shared = shapely.area(
            shapely.intersection(context.buildings[prism], self.plots.shape[plot])
        )
        order = np.lexsort((plot, -shared, prism, self.plots.block[plot]))
        plot, prism = (column[order[shared[order] > 1]] for column in (plot, prism))
        block = self.plots.block[plot]
        first = (np.diff(block, prepend=-1) != 0) | (np.diff(prism, prepend=-1) != 0)
        block, plot, prism = block[first], plot[first], prism[first]
        building, heights = context.building[prism], context.heights[prism]
        floors = context.floors[prism] * heights / (heights - context.bases[prism]).clip(1e-3)
        return Standing(block, context.buildings[prism], plot, building, heights, floors.round())


@dataclass(frozen=True, eq=False)
class Standing(Rows):
    """Prisms of the site's context."""

    shape: Shapes
    plot: Ints  # that holds most of it
    building: Ints
    height: Floats  # of its top above the ground
    floors: Floats  # from the ground to its top
