"""The pieces of land that streets and reserves leave, and their sides on the streets."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

from ..geometry.arrays import Mask, Shapes, runs, xy
from ..geometry.polygons import GRID, overlapping_boxes, polygons_of, sides_of, straightened
from ..lazy import np, shapely
from ..model.blocks import Blocks, Fronts
from ..model.roads import RoadGraph
from ..model.site import Site
from .street_space import paved_area

ON_EDGE = 0.01  # metres
VERGE = 10.0  # metres of other land that may lie between a street and a plot that it serves
STRETCH = 10.0  # metres of the boundary that are judged together for lying beside a street
PAVED_REACH = 1.5  # of a street's width: no paving lies further from its centre line


class Cut(NamedTuple):
    """Pieces of land, as an overlay has left them."""

    outline: Shapes
    exact: Shapes
    reserved: Mask

    @classmethod
    def of(cls, shapes: Shapes, reserved: Mask) -> Cut:
        """Rounded to `GRID`, so that the last digits of the streets round it do not matter."""
        parts, source = shapely.get_parts(shapes, return_index=True)
        real = shapely.area(parts) > GRID**2
        exact, reserved = straightened(parts[real], GRID / 1000), reserved[source[real]]
        # Off centre, since regular grids have corners on half millimetres.
        shifted = shapely.make_valid(
            shapely.transform(exact, lambda p: p + GRID / 9973), method="structure"
        )
        rounded = shapely.set_precision(shapely.set_precision(shifted, GRID), 0)
        parts, source = shapely.get_parts(rounded, return_index=True)
        real = shapely.area(parts) > 0
        return cls(straightened(parts[real]), exact[source[real]], reserved[source[real]])

    def subset(self, chosen: Mask) -> Cut:
        return Cut(self.outline[chosen], self.exact[chosen], self.reserved[chosen])


def pieces_within(window: shapely.Geometry, site: Site, roads: RoadGraph, squares: Shapes) -> Cut:
    """The land in a part of the site that is not paved, cut apart at the edges of the reserves."""
    paved = paved_area(roads, roads.widths, site.boundary)
    if len(squares):
        paved = paved | shapely.union_all(squares)
    pieces = polygons_of(window - paved)
    met = np.asarray(shapely.intersects(site.reserves, pieces))
    free, reserved = (
        shapely.difference(pieces[met], site.reserves),
        shapely.intersection(pieces[met], site.reserves),
    )
    pieces = np.concatenate([pieces[~met], free, reserved])
    return Cut.of(pieces, np.arange(len(pieces)) >= len(pieces) - len(reserved))


def streets_near(roads: RoadGraph, areas: Shapes) -> RoadGraph:
    """The streets that can pave or serve any of the areas."""
    reach = PAVED_REACH * roads.widths.max(initial=0) + VERGE
    near = overlapping_boxes(roads.bounds, areas, reach)
    whole = shapely.MultiPolygon(list(areas))
    shapely.prepare(whole)
    return roads.subset(near[shapely.dwithin(whole, roads.lines[near], reach)])


def with_fronts(cut: Cut, site: Site, roads: RoadGraph, closed: shapely.Geometry) -> Blocks:
    """Each piece as a block. Reserves cannot be built on, nor can land that they cut off."""
    outlines, exact, reserved = cut
    pieces = Blocks.of(outlines, street_fronts(outlines, site, roads, closed))
    served = np.bincount(pieces.fronts.block, minlength=len(pieces)) > 0
    cut_off = ~served & shapely.dwithin(site.reserves, outlines, ON_EDGE) & bool(len(roads.lines))
    return replace(pieces, exact=exact, buildable=~reserved & ~cut_off)


def street_fronts(
    outlines: Shapes, site: Site, roads: RoadGraph, closed: shapely.Geometry
) -> Fronts:
    """The sides that lie neither on the boundary, on a highway nor on the `closed` land.

    The boundary counts where an existing street runs past it.
    """
    starts, ends, piece = sides_of(outlines if len(roads.lines) else outlines[:0])
    rim = site.boundary.boundary
    shapely.prepare([rim, closed])
    on_rim = shapely.dwithin(rim, shapely.points(xy((starts + ends) / 2)), ON_EDGE)
    serving = roads.existing & (roads.classes != "highway")
    counts = np.where(on_rim, np.ceil(np.abs(ends - starts) / STRETCH) * serving.any(), 1)
    side, place = runs(counts.astype(int))
    steps = ((ends - starts) / counts.clip(1))[side]
    last = place + 1 == counts[side]
    starts, on_rim, piece = starts[side] + place * steps, on_rim[side], piece[side]
    ends = np.where(last, ends[side], starts + steps)

    middles, width = shapely.points(xy((starts + ends) / 2)), np.zeros(len(side))
    front = ~shapely.dwithin(closed, middles, ON_EDGE)
    for asked, streets in ((front & ~on_rim, roads), (front & on_rim, roads.subset(serving))):
        tree = shapely.STRtree(streets.lines)
        (_, street), away = tree.query_nearest(middles[asked], None, True, all_matches=False)
        if streets is roads:
            # By distance, since a street that joins across the way may be just as near.
            width[asked], front[asked] = np.round(4 * away) / 2, roads.classes[street] != "highway"
        else:
            width[asked], front[asked] = (
                streets.widths[street],
                away < streets.widths[street] / 2 + VERGE,
            )
    return Fronts(piece, np.zeros(len(piece), int), starts, ends, width).subset(front)
