"""What a user is to be told of the blocks that a voxel method has built on."""

from dataclasses import replace

from ...land.cells import REACH
from ...lazy import np
from ...model.built import NOTE, Readings
from ...model.lattice import Mass
from .footprints import FootprintParams
from .keys import VoxelParams

REMOTE = (
    f"{NOTE}Blocks whose middle stays open, since it is over {REACH:g} m from a street: {{count}}. "
    "Make the blocks smaller, or set massing.buildable = false."
)
HELD = (
    f"{NOTE}Blocks on which massing.rule has no effect, since closed_frontage holds all their "
    "cells: {count}. Lower that, or leave more than one row to build on."
)
NOTABLE = 0.05  # of a block's cells


def with_notes(mass: Mass, params: VoxelParams) -> Mass:
    """Count the blocks with land out of reach, and those on which a chosen rule cannot act."""
    cells, remote, held = mass.cells, mass.cells.remote, np.empty(0, int)
    if isinstance(params, FootprintParams):
        remote = remote & (cells.edge_distance <= (params.building_depth or np.inf))
        if params.closed_frontage == 1 and params.rule != FootprintParams().rule:
            free = mass.room[cells.lattice.at] & ~cells.front
            held = np.setdiff1d(cells.block, cells.block[free])
    counted = {REMOTE: np.flatnonzero(np.bincount(cells.block, remote - NOTABLE) > 0), HELD: held}
    notes = [Readings.of(k, own, np.ones(len(own))) for k, own in counted.items() if len(own)]
    return replace(mass, readings=Readings.stacked([mass.readings, *notes])) if notes else mass
