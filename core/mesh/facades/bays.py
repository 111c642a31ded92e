"""Walls cut into bays, and what stands before each: a neighbour, the street or the ground."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ...geometry.arrays import Complex, Floats, Ints, Mask, as_complex, runs, xy
from ...geometry.polygons import nearest_points, segments_between
from ...geometry.sides import Sides
from ...lazy import np, shapely
from ...model.blocks import Blocks
from ...model.buildings import Buildings
from ...model.site import Site
from ..buildings.houses import bays_in

TOUCHING = 0.6  # metres before a wall within which another one hides it
FIRE_WALL = 5.0  # metres above a neighbour's roof that a party wall stays blank
DETOUR = 20.0  # metres that a wall counts as further from the street if it is side on to it


@dataclass(frozen=True, eq=False)
class Bays:
    """Upright strips of wall, each as wide as one window needs."""

    site: Site
    parts: Buildings
    part: Ints
    side: Ints
    number: Ints  # along its side
    count: Ints  # on its side
    middle: Complex
    way: Complex  # along the wall, with the part on its left
    width: Floats

    @classmethod
    def of(cls, site: Site, parts: Buildings, sides: Sides) -> Bays:
        counts = bays_in(sides.length).astype(int)
        side, number = runs(counts)
        width = sides.length[side] / counts[side]
        middle = sides.at(side, (number + 0.5) * width)
        return cls(
            site,
            parts,
            sides.owner[side],
            side,
            number,
            counts[side],
            middle,
            sides.way[side],
            width,
        )

    @cached_property
    def ground(self) -> Floats:
        return self.site.ground_at(xy(self.middle))

    def covered(self, reach: float) -> tuple[Ints, Floats, Floats, Mask]:
        """What stands `reach` metres before a bay: the bay, its foot, its top, and if foreign."""
        parts, before = self.parts, self.middle - 1j * reach * self.way
        ends = (xy(before + share * self.width * self.way) for share in (-0.3, 0.3))
        probes = shapely.STRtree(segments_between(*ends))
        other, bay = probes.query(parts.polygons, "intersects")
        near = parts.block[other] == parts.block[self.part[bay]]
        other, bay = other[near], bay[near]
        low, high = parts.base[other], (parts.base + parts.height + parts.roof_height)[other]
        foreign = parts.building[other] != parts.building[self.part[bay]]
        if context := self.site.context:
            other, more = probes.query(context.buildings, "intersects")
            bay, foreign = np.append(bay, more), np.append(foreign, np.ones(len(more), bool))
            low = np.append(low, self.ground[more] + context.bases[other])
            high = np.append(high, self.ground[more] + context.heights[other])
        return bay, low, high, foreign

    def hidden(self, bay: Ints, low: Floats, high: Floats, reach: float = TOUCHING) -> Mask:
        """Whether openings between these heights would be covered, or in a party wall.

        `bay` must be sorted.
        """
        covered, foot, top, foreign = self._touched if reach == TOUCHING else self.covered(reach)
        first, last = (np.searchsorted(bay, covered, side) for side in ("left", "right"))
        cover, place = runs(last - first)
        row, top = first[cover] + place, top + FIRE_WALL * foreign
        hidden = np.zeros(len(bay), bool)
        hidden[row[(low[row] < top[cover] - 0.05) & (high[row] > foot[cover])]] = True
        return hidden

    @cached_property
    def _touched(self) -> tuple[Ints, Floats, Floats, Mask]:
        return self.covered(TOUCHING)

    @cached_property
    def shared(self) -> Mask:
        """The bays that another building touches, at any height."""
        bay, _, _, foreign = self._touched
        return np.isin(np.arange(len(self.part)), bay[foreign])

    def way_to_street(self, blocks: Blocks) -> tuple[Floats, Mask]:
        """How far each bay is from the street, with its `DETOUR`; and whether it faces it."""
        inside = xy(self.middle + 0.2j * self.way)
        # A house far from any street, as on the site's edge, turns to the edge of its block.
        edges, fronts = shapely.boundary(blocks.outline), blocks.fronts
        streets = edges.copy()  # a locked block knows no fronts
        if len(fronts):
            pieces = segments_between(xy(fronts.start), xy(fronts.end))
            shapely.multilinestrings(pieces, indices=fronts.block, out=streets)
        block = self.parts.block[self.part]
        places = [nearest_points(inside, lines[block]) for lines in (streets, edges)]
        offset = as_complex(np.array(places) - inside)
        facing = -np.sin(np.angle(offset * self.way.conj()))
        way = np.abs(offset) + DETOUR * (1 - facing) + [[0], [DETOUR]]
        return way.min(axis=0), np.where(way[0] <= way[1], facing[0], facing[1]) > 0.7
