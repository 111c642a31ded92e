"""Blocks with a rule or a height of their own."""

from __future__ import annotations

import itertools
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


def block_at(blocks: Blocks, points: Floats) -> Ints:
    """For each point, the block that holds it or lies near it, or -1."""
    point, block = blocks.index.query_nearest(shapely.points(points), NEAR)
    # In the middle of a street the id decides, and not the search tree, which other blocks shape.
    found, order = np.full(len(points), -1), np.argsort(blocks.code[block])
    found[point[order]] = block[order]
    return found


def blocks_named(site: Site, blocks: Blocks, at: Sequence[Sequence[float]]) -> Ints:
    """The blocks at some points in the recipe's coordinates."""
    found = block_at(blocks, to_local(np.reshape(at, (-1, 2)), site))
    return np.unique(found[found >= 0])


def edit_numbers(site: Site, blocks: Blocks, edits: Sequence[BlockEdit], warn: Warn) -> Ints:
    """For each block, the last of the edits that points at it, or -1. A lock overrules them."""
    chosen = np.full(len(blocks), -1)
    acting = {
        k: edit.at for k, edit in enumerate(edits) if (edit.rule or edit.floors) and not edit.locked
    }
    if not acting:
        return chosen
    points = np.reshape([point for at in acting.values() for point in at], (-1, 2))
    found, locks = iter(block_at(blocks, to_local(points, site)).tolist()), blocks.lock
    for number, at in acting.items():
        mine = [block for block in itertools.islice(found, len(at)) if block >= 0]
        chosen[[block for block in mine if locks[block] < 0]] = number
        if not mine:
            warn(f"blocks.{number + 1}.at is not near any block, so it has no effect.")
        elif any(locks[block] >= 0 for block in mine):
            warn(f"blocks.{number + 1} has no effect on a locked block. Unlock it first.")
    return chosen


def raised(built: Built, floors: int, floor_height: float) -> Built:
    """Everything that stands on the ground, with this many floors."""
    parts = built.parts.subset(built.parts.first_floor == 0)
    check_voxels(int(parts.shelled.sum()), floors, "blocks.floors")
    levels = np.full(len(parts), floors)
    parts = replace(parts, floors=levels, height=levels * floor_height)
    return replace(built.with_parts(parts), readings=Readings.none())
