"""Blocks with a rule or a height of their own."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from ..errors import Warn
from ..geometry.arrays import Floats, Ints
from ..lazy import np, shapely
from ..limits import check_voxels
from ..model import Site
from ..model.blocks import Blocks
from ..model.built import Built, Readings
from ..site.placing import to_local
from .params import BlockEdit

NEAR = 20.0  # metres; a point that a street has come to cover still finds its block


def blocks_at(blocks: Blocks, points: Floats) -> Ints:
    """The blocks that hold the points, or lie near them."""
    x, y = points.T[:, :, None]
    west, south, east, north = (blocks.bounds + NEAR * np.array([-1, -1, 1, 1])).T
    near = np.flatnonzero(((x >= west) & (x <= east) & (y >= south) & (y <= north)).any(axis=0))
    tree = shapely.STRtree(blocks.outline[near])
    found = tree.query_nearest(shapely.points(points), NEAR, all_matches=False)[1]
    return np.unique(near[found])


def blocks_named(site: Site, blocks: Blocks, at: Sequence[Sequence[float]]) -> Ints:
    """As `blocks_at`, for points in the recipe's coordinates."""
    return blocks_at(blocks, to_local(np.reshape(at, (-1, 2)), site))


def edit_numbers(site: Site, blocks: Blocks, edits: Sequence[BlockEdit], warn: Warn) -> Ints:
    """For each block, the last of the edits that points at it, or -1. A lock overrules them."""
    chosen = np.full(len(blocks), -1)
    for number, edit in enumerate(edits):
        if (edit.rule or edit.floors) and not edit.locked:
            found = blocks_named(site, blocks, edit.at)
            chosen[found[blocks.lock[found] < 0]] = number
            if not len(found):
                warn(f"blocks.{number + 1}.at is not near any block, so it has no effect.")
            elif (blocks.lock[found] >= 0).any():
                warn(f"blocks.{number + 1} has no effect on a locked block. Unlock it first.")
    return chosen


def raised(built: Built, floors: int, floor_height: float) -> Built:
    """Everything that stands on the ground, with this many floors."""
    parts = built.parts.subset(built.parts.first_floor == 0)
    check_voxels(int(parts.shelled.sum()), floors, "blocks.floors")
    levels = np.full(len(parts), floors)
    parts = replace(parts, floors=levels, height=levels * floor_height)
    return replace(built.with_parts(parts), readings=Readings.none())
