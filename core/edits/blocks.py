"""Finding the blocks that edits point at, and giving a block one height."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..errors import Warn
from ..geometry.arrays import Floats, Ints, Shapes, runs
from ..geometry.polygons import containing
from ..geometry.tables import across_blocks
from ..lazy import np, shapely
from ..limits import check_voxels
from ..massing.storeys import with_floors
from ..model import Site
from ..model.blocks import Blocks, Division
from ..model.buildings import Buildings, footprints_of
from ..model.built import NOTE, Built
from ..site.placing import to_local
from .params import BlockEdit, BuildingEdit

NEAR = 20.0  # metres; a point that a street has come to cover still finds its block


def block_at(blocks: Blocks, points: Floats) -> Ints:
    """For each point, the block that holds it or lies near it, or -1."""
    point, block = blocks.index.query_nearest(shapely.points(points), NEAR)
    # In the middle of a street the id decides, and not the search tree, which other blocks shape.
    found, order = np.full(len(points), -1), np.argsort(blocks.code[block])
    found[point[order]] = block[order]
    return found


def blocks_named(site: Site, division: Division, at: Sequence[Sequence[float]]) -> Ints:
    """The blocks at some points in the recipe's coordinates."""
    found = outside_parks(division, to_local(np.reshape(at, (-1, 2)), site))
    return np.unique(found[found >= 0])


def outlines_at(division: Division, points: Floats) -> Shapes:
    """For each point, the outline of its block or park, or None."""
    block, parks = outside_parks(division, points), parks_of(division)
    none = np.full(1, None)  # for an index of -1
    outlines: Shapes = np.append(division.blocks.outline, none)[block]
    outlines[block < 0] = np.append(parks, none)[containing(parks, points[block < 0])]
    return outlines


def places_of(site: Site, edits: Sequence[BlockEdit | BuildingEdit]) -> tuple[Ints, Ints, Floats]:
    """For each point of the edits: its edit, its index there, and its place in local metres."""
    points = np.reshape([point for edit in edits for point in edit.at], (-1, 2))
    return *runs(np.array([len(edit.at) for edit in edits], int)), to_local(points * 1.0, site)


def parks_of(division: Division) -> Shapes:
    """The land that is kept open: by its method, by hand or by a lock."""
    pieces = division.pieces
    return np.append(division.kept_open, pieces.outline[(pieces.lock >= 0) & ~pieces.buildable])


def outside_parks(division: Division, points: Floats) -> Ints:
    """As `block_at`, but -1 in a park, whose neighbours are not meant."""
    block = block_at(division.blocks, points)
    astray = np.flatnonzero(~shapely.intersects_xy(division.blocks.outline[block], *points.T))
    if len(astray):
        block[astray[containing(parks_of(division), points[astray]) >= 0]] = -1
    return block


def entries_by_block(
    site: Site, division: Division, edits: Sequence[BlockEdit], warn: Warn
) -> dict[int, tuple[int, ...]]:
    """For the blocks that have keys of their own, the edits that give them. Locks overrule all."""
    acting = [k for k, edit in enumerate(edits) if edit.shapes and edit.park is not True]
    acting = [k for k in acting if edits[k].rule or edits[k].floors or edits[k].has_sections]
    if not acting:
        return {}
    owner, _, points = places_of(site, [edits[k] for k in acting])
    found, blocks = outside_parks(division, points), division.blocks
    entries: dict[int, tuple[int, ...]] = {}
    for k, number in enumerate(acting):
        mine, name = found[owner == k], f"blocks.{number + 1}"
        if (lost := points[owner == k][mine < 0]).size or not len(mine):
            some = "has a point that " * bool((mine >= 0).any())
            if (containing(parks_of(division), lost) >= 0).any():
                warn(f"{name}.at {some}is in a park, so it has no effect. Set park = false.")
            else:
                warn(f"{name}.at {some}is not near any block, so it has no effect.")
        for block in dict.fromkeys(mine[mine >= 0].tolist()):
            if blocks.lock[block] >= 0:
                warn(f"{name} has no effect on a locked block. Unlock it first.")
            else:
                entries[block] = (*entries.get(block, ()), number)
    return entries


def raised(built: Built, floors: int, floor_height: float) -> Built:
    """Every building with this many floors. Podiums and set-back floors stay; overhangs go."""
    building = built.buildings.building
    composed = (np.bincount(building)[building] > 1) & ~built.parts.shelled
    parts = built.parts.subset(~composed & (built.parts.first_floor == 0))
    check_voxels(int(parts.shelled.sum()), floors, "blocks.floors")
    levels = np.full(len(parts), floors)
    parts = replace(parts, floors=levels, height=levels * floor_height)
    if composed.any():
        rest = with_floors(built.parts.subset(composed), np.full(composed.sum(), floors))
        rest = replace(
            rest, footprint=footprints_of(rest.polygons, across_blocks(rest.building, rest.block))
        )
        parts = Buildings.stacked([parts, rest])
    notes = built.readings.subset(np.char.startswith(built.readings.name, NOTE))
    return replace(built.with_parts(parts), readings=notes)
