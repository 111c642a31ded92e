"""Pitched roofs: which part gets which, and how high it rises.

A gable roof over a plain plan is two slopes and a straight ridge, which a direction and a height
describe. Any other is built on the plan's straight skeleton, and kept as triangles.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ...geometry.arrays import Floats, Ints, Mask, Shapes, extremes
from ...geometry.hashing import hashed, mixed, summed
from ...geometry.polygons import GRID, HAIRLINE, extents_across, inset, largest_parts
from ...geometry.sides import Sides, Stretches
from ...geometry.tables import ByBlock
from ...lazy import np, shapely
from ...model.buildings import Buildings
from ...model.built import Readings
from ...model.roofs import as_faces, roof_volumes
from ...stage.cache import Cache
from ..keys import MassingParams
from .gables import at_corners, clear_of_nooks, detached_boxes, party_walls, wing_ends
from .surfaces import TALLEST, WELDS, surfaces

PLAIN = 0.93  # of its convex hull; a plan that fills less has wings, each with a ridge of its own
SMALLEST_LOAD = 0.5  # m²; an overlap of less comes from rounding
LEFT_FLAT = (
    "{count} roofs are left flat, since no sound roof of their form was found for their plan. "
    "Simplify those footprints, or try another seed."
)
LEFT_HIPPED = (
    "{count} roofs are hipped all round, since no sound roof with gables was found for their plan."
)


def _ridge_heights(polygons: Shapes, ridges: Floats, pitch: float) -> Floats:
    low, high = extents_across(polygons, np.radians(ridges))
    return np.minimum((high - low) / 2 * math.tan(math.radians(pitch)), TALLEST)


def with_roofs(
    parts: Buildings, params: MassingParams, fresh: Mask, cache: Cache
) -> tuple[Buildings, Readings]:
    """Give each `fresh` part the roof that it asks for, or else that of the keys; note any failure.

    A part that carries another stays flat. Voxels that get a pitched roof are merged into wings
    first. `parts` stand at height 0.
    """
    # A model that was saved before roofs were raised here has them already.
    fresh = fresh & ((parts.roof == "") | (parts.roof_height == 0))
    form = np.where(parts.roof == "", params.roof, parts.roof)
    if (fresh & (form != "flat")).any():
        form[fresh & _carrying(parts)] = "flat"
    parts = replace(
        parts,
        roof=form,
        roof_height=parts.roof_height * ~fresh,
        roof_volume=parts.roof_volume * ~fresh,
    )
    merged = np.zeros(len(parts), bool)
    if params.roof != "flat" and (cells := fresh & parts.shelled).any():
        wings, rest = as_wings(parts.subset(cells)), parts.subset(~cells)
        order = np.argsort(np.append(wings.block, rest.block), kind="stable")
        parts, merged = Buildings.stacked([wings, rest]), order < len(wings)
        fresh = np.append(np.ones(len(wings), bool), fresh[~cells])[order]

    notes = Readings.none()
    if (pitched := fresh & (parts.roof != "flat")).any():
        parts, notes = _pitched(parts, pitched, merged, params.roof_pitch, cache)
    parapet = np.where(fresh, params.parapet * (parts.roof == "flat"), parts.parapet)
    return replace(parts, parapet=parapet), notes


def _pitched(
    parts: Buildings, new: Mask, merged: Mask, pitch: float, cache: Cache
) -> tuple[Buildings, Readings]:
    """No method has chosen a ridge for the parts that are `merged` from voxels."""
    plans = _plans(parts.polygons)
    sides, gabled = Sides.of(plans), new & (parts.roof == "gable")
    plain = gabled & ~merged
    party = party_walls(parts, sides, new & ~(plain & detached_boxes(parts, sides)))
    straight = plain & ~at_corners(sides, party, len(parts))
    dented = straight & (np.bincount(sides.owner, sides.turn < -1, len(parts)) > 0)
    hulls = shapely.convex_hull(plans[dented])
    straight[dented] = shapely.area(plans[dented]) > PLAIN * shapely.area(hulls)

    shaped, height, faces = new & ~straight, parts.roof_height.copy(), parts.roof_faces.copy()
    height[straight] = _ridge_heights(plans[straight], parts.ridge[straight], pitch)
    hipped, mansard = np.zeros(len(parts), bool), parts.roof == "mansard"
    if shaped.any():
        ends = wing_ends(plans, parts.ridge, sides, party, shaped & gabled)
        both = Stretches._make(np.append(*columns) for columns in zip(party, ends, strict=True))
        gables = clear_of_nooks(sides, sides.joined(both, GRID))
        faces[shaped], height[shaped] = _known(sides, gables, shaped, mansard, pitch, cache)
        if (hipped := shaped & (height == 0)).any():
            none = gables.subset(gables.side < 0)
            faces[hipped], height[hipped] = _shaped(sides, none, hipped, mansard, pitch)
    flat = new & (height == 0)
    form = np.where(flat, "flat", np.where(hipped & gabled, "hip", parts.roof))
    parts = replace(parts, roof=form, roof_height=height, roof_faces=faces)
    notes = [
        Readings.of(name, parts.block[chosen], np.ones(chosen.sum()))
        for name, chosen in ((LEFT_FLAT, flat), (LEFT_HIPPED, hipped & ~flat))
    ]
    volume = np.where(new, roof_volumes(parts, sides), parts.roof_volume)
    return replace(parts, roof_volume=volume), Readings.stacked(notes)


@dataclass(frozen=True, eq=False)
class _Shaped(ByBlock):
    """One entry for each polygon, in place of a block."""

    faces: Shapes
    height: Floats


def _known(
    sides: Sides, gables: Stretches, chosen: Mask, mansard: Mask, pitch: float, cache: Cache
) -> tuple[Shapes, Floats]:
    """As `_shaped`, for the roofs that the cache lacks. An edit leaves most of a block's alone."""
    place = np.arange(len(sides)) - np.searchsorted(sides.owner, sides.owner)
    keys = mixed(sides.start.real, sides.start.imag, place, place[sides.onward])
    np.add.at(keys, gables.side, mixed(keys[gables.side], gables.low, gables.high))
    keys, polygon = mixed(summed(keys, sides.owner, len(chosen)), mansard), np.flatnonzero(chosen)

    def raised(new: Ints) -> _Shaped:
        lacking = np.zeros(len(chosen), bool)
        lacking[polygon[new]] = True
        return _Shaped(*_shaped(sides, gables, lacking, mansard, pitch))

    roofs = cache.by_block("shaped roofs", keys[chosen] + np.uint64(hashed(pitch)), raised)
    return roofs.faces, roofs.height


def _shaped(
    sides: Sides, gables: Stretches, chosen: Mask, mansard: Mask, pitch: float
) -> tuple[Shapes, Floats]:
    """The faces and the height of each chosen polygon's roof; None and 0 if all attempts fail."""
    faces, height = np.full(len(chosen), None), np.zeros(len(chosen))
    has_sides = np.bincount(sides.owner, minlength=len(chosen)) > 0
    for attempt in range(len(WELDS)):
        if not (left := chosen & has_sides & (height == 0)).any():
            break
        some, side = sides.subset(left)
        some, own = (
            replace(some, owner=(left.cumsum() - 1)[some.owner]),
            left[sides.owner[gables.side]],
        )
        walls = gables._replace(side=np.searchsorted(side, gables.side)).subset(own)
        corners, owner = surfaces(some, walls, mansard[left], pitch, attempt)
        faces[left] = as_faces(corners, owner, int(left.sum()))
        height[left] = extremes(corners[..., 2].max(axis=1), owner, int(left.sum()))[1].clip(0)
    faces[height == 0] = None
    return faces[chosen], height[chosen]


def _plans(polygons: Shapes) -> Shapes:
    """Without corners in mid wall, and with no court that touches the outline or another court."""
    plans = polygons.copy()
    complicated = shapely.get_num_coordinates(plans) > 5
    plans[complicated] = shapely.simplify(plans[complicated], 2 * GRID)
    pinched = shapely.get_num_interior_rings(plans) > 0
    pinched[pinched] = ~shapely.is_simple(shapely.boundary(plans[pinched]))
    pinched[complicated] |= shapely.minimum_clearance(plans[complicated]) < GRID
    if pinched.any():
        opened, closed = (inset(plans[pinched], metres) for metres in (GRID, -HAIRLINE / 2))
        whole = (shapely.get_num_geometries(opened) == 1) & ~shapely.is_empty(opened)
        plans[pinched] = largest_parts(np.where(whole, opened, closed))
    return plans


def _carrying(parts: Buildings) -> Mask:
    """The parts that another stands on."""
    same_cell = ~np.diff(np.c_[parts.block, parts.cell], axis=0).any(axis=1)
    carrying: Mask = parts.shelled & np.append(same_cell, False)
    if len(upper := np.flatnonzero((parts.first_floor > 0) & ~parts.shelled)):
        own, lower = shapely.STRtree(parts.polygons).query(parts.polygons[upper])
        upper = upper[own]
        under = (parts.first_floor + parts.floors)[lower] == parts.first_floor[upper]
        under &= parts.block[lower] == parts.block[upper]
        upper, lower = upper[under], lower[under]
        shared = shapely.intersection(parts.polygons[upper], parts.polygons[lower])
        carrying[lower[shapely.area(shared) > SMALLEST_LOAD]] = True
    return carrying


def as_wings(cells: Buildings) -> Buildings:
    """Cells merged where they touch and are alike, with a ridge along each one's longest side."""
    wings = cells.dissolved()
    sides = Sides.of(wings.polygons)
    order = np.lexsort((sides.length.round(3), sides.owner))
    longest = order[np.diff(sides.owner[order], append=-1) != 0]
    ridge = np.angle(sides.way[longest], deg=True) % 180
    return replace(wings, ridge=ridge, windows=np.ones(len(wings), bool))
