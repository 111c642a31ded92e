"""The streets and blocks between a city's arterials.

A stroke lays out only the districts that it changes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import msgspec

from ....geometry.arrays import Complex, Ints, Mask, Shapes, starts
from ....geometry.convex import Convex, xy
from ....geometry.hashing import mixed, summed
from ....geometry.polygons import (
    inner_points,
    lines_of,
    overlapping_boxes,
    polygons_of,
    sides_of,
    straightened,
)
from ....geometry.tables import ByBlock, chained
from ....land.pieces import ON_EDGE
from ....lazy import np, shapely
from ....model.blocks import Blocks, Fronts
from ....model.city import CityVariables
from ....model.roads import RoadGraph
from ....model.site import Site
from ....stage.job import Job
from .network import HIGHWAY_WIDTH, NEAR, Streets, bridges, clipped, network, rounded, split_at
from .params import City
from .roads import WIDEST_SPACING, street_spacing, streets
from .strokes import highway_lines

SMALLEST_BLOCK = 300.0  # m²
SERVED = 4.0  # metres beyond a street's edge within which a block has access to it


@dataclass(frozen=True, eq=False)
class Ground:
    """Where a city's roads and blocks may lie."""

    mains: Complex  # the arterials' ends, within the site and off the reserves
    highways: Shapes
    reserved: shapely.Geometry  # with neither street nor block on it
    land: shapely.Geometry  # for blocks and local streets

    @classmethod
    def of(cls, site: Site, mains: Complex, params: City) -> Ground:
        area = site.boundary
        highways = lines_of(shapely.intersection(highway_lines(site, params), area))
        decks = shapely.buffer(bridges(mains, site), params.width_main / 2, cap_style="square")
        styles = {"join_style": "mitre", "mitre_limit": 2.0, "cap_style": "square"}
        corridor = shapely.union_all(shapely.buffer(highways, HIGHWAY_WIDTH / 2, **styles))
        reserved = site.reserves - shapely.union_all(decks) - corridor
        free = area - site.reserves - corridor
        return cls(clipped(mains, area - reserved)[0], highways, reserved, free)

    @cached_property
    def reserves(self) -> Blocks:
        pieces = Blocks.of(straightened(polygons_of(self.reserved)), Fronts.none())
        return replace(pieces, buildable=np.zeros(len(pieces), bool))


@dataclass(frozen=True, eq=False)
class Districts(ByBlock):
    """Its groups are districts, not blocks."""

    pieces: Shapes  # each district's `Blocks`, as an object
    streets: Streets


def lay_out_districts(
    site: Site,
    districts: Convex,
    mains: Complex,
    variables: CityVariables,
    params: City,
    salt: int,
    job: Job,
) -> tuple[RoadGraph, Blocks]:
    """The whole network, and all the land that it leaves."""
    fixed = msgspec.structs.replace(params, strokes=())
    ground = job.cache.whole(
        "city ground", (site, fixed, mains.tobytes()), lambda: Ground.of(site, mains, params)
    )
    corners, margins, district = districts.rings()
    outlines = summed(mixed(corners.real, corners.imag, margins), district, len(districts))
    bounds = np.c_[xy(districts.corners).min(axis=1), xy(districts.corners).max(axis=1)]
    demand = variables.keys_within(bounds, "roads", "tortuosity")
    keys = mixed(outlines, demand, job.cache.token(site, fixed, salt))

    def lay_out(chosen: Ints) -> Districts:
        return _laid_out(districts[chosen], ground, variables, params, salt)

    laid = job.cache.by_block("city districts", keys, lay_out)
    job.report(0.7)
    roads, lost = network(ground.mains, laid.streets, ground.highways, site.boundary, params)
    return roads, _still_served(chained([*laid.pieces, ground.reserves]), roads, lost)


def _laid_out(
    districts: Convex, ground: Ground, variables: CityVariables, params: City, salt: int
) -> Districts:
    faces, face_of, ends, line_of = streets(districts, variables, params, salt)
    ends, source = clipped(ends, ground.land)
    group = line_of[source]
    edges, line = split_at(ends, group, rounded(ends).ravel(), np.repeat(group, 2))
    district = group[line]
    corners, sides = districts.corners[district], districts.sides[district]
    depth = ((edges[:, :, None] - corners[:, None]) * sides.conj()[:, None]).imag
    on_rim = np.asarray((depth < NEAR * np.abs(sides)[:, None]).any(axis=2))
    local = Streets(district, shapely.linestrings(xy(edges)), edges, on_rim).sorted()

    pieces, piece_of = _pieces(faces, ground)
    spacing = street_spacing(variables).at(inner_points(pieces.outline))
    urban = (spacing < WIDEST_SPACING) & (pieces.area > SMALLEST_BLOCK)
    urban &= (pieces.area < 2 * WIDEST_SPACING**2) & (
        np.bincount(pieces.fronts.block, None, len(pieces)) > 0
    )
    pieces, each = replace(pieces, buildable=urban), np.empty(len(districts), object)
    for k in range(len(districts)):
        each[k] = pieces.of_blocks(face_of[piece_of] == k)
    return Districts(each, local)


def _pieces(faces: Convex, ground: Ground) -> tuple[Blocks, Ints]:
    """The faces less their streets, cut to the land; and the face that each is of."""
    insets = faces.inset(faces.margins)
    face = np.flatnonzero(insets.areas > 1)
    shapes = insets[face].polygons()
    shapely.prepare(ground.land)
    whole = shapely.contains_properly(ground.land, shapes)
    corners, margins, block = insets[face[whole]].rings()
    onward = np.roll(corners, -1)
    firsts = starts(np.bincount(block))
    onward[np.append(firsts[1:], len(block))[: len(firsts)] - 1] = corners[firsts]
    fronts = Fronts(block, 0 * block, corners, onward, 2 * margins).subset(margins > 0)

    cut = np.flatnonzero(~whole & shapely.intersects(ground.land, shapes))
    parts, source = shapely.get_parts(
        shapely.intersection(shapes[cut], ground.land), return_index=True
    )
    solid = shapely.area(parts) > 0.01
    parts, source = straightened(parts[solid]), cut[source[solid]]
    # Their sides on the face's own streets; those on the boundary or a reserve have none.
    begins, ends, part = sides_of(parts)
    inset = insets[face[source[part]]]
    off = np.abs(((((begins + ends) / 2)[:, None] - inset.corners) * inset.sides.conj()).imag)
    on = off < ON_EDGE * np.abs(inset.sides)
    width = 2 * (inset.margins * on).max(axis=1, initial=0)
    trimmed = Fronts(part, 0 * part, begins, ends, width).subset(width > 0)
    pieces = chained([Blocks.of(shapes[whole], fronts), Blocks.of(parts, trimmed)])
    return pieces, np.append(face[whole], face[source])


def _still_served(pieces: Blocks, roads: RoadGraph, lost: Complex) -> Blocks:
    """Blocks that lay only on streets that were cut off from the rest stay open."""
    reach = roads.widths.max(initial=0) / 2 + SERVED
    if not len(lost):
        return pieces
    near = overlapping_boxes(pieces.bounds, shapely.linestrings(xy(lost)), reach)
    near = near[pieces.buildable[near]]
    lines = roads.lines[overlapping_boxes(roads.bounds, pieces.outline[near], reach)]
    served = shapely.STRtree(lines).query(pieces.outline[near], "dwithin", distance=reach)[0]
    buildable: Mask = pieces.buildable.copy()
    buildable[np.setdiff1d(near, near[served])] = False
    return replace(pieces, buildable=buildable)
