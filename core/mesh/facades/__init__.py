"""The optional detail on buildings: a point for each door, window or other piece of a kit."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ...geometry.arrays import Ints, Keys
from ...geometry.hashing import mixed
from ...geometry.sides import Sides
from ...geometry.tables import ByBlock
from ...lazy import np, shapely
from ...limits import refuse_over
from ...model import Model, Site
from ...model.blocks import Blocks
from ...model.buildings import Buildings
from ...model.built import Built
from ...stage.cache import Cache
from ..arrays import Mesh
from ..buildings.by_block import tints
from ..buildings.houses import BAY
from .bays import Bays
from .openings import openings
from .pieces import NAMES, Pieces
from .trim import trim

MOST_WINDOWS = 1_000_000  # Cycles needs about 1 GB for as many instances


@dataclass(frozen=True, eq=False)
class Facades(ByBlock):
    """The pieces on each block's buildings, with a tint in place of each building's number."""

    code: Keys
    pieces: Pieces


def check_facades(model: Model) -> None:
    """Refuse a model that is too large for them."""
    parts = model.buildings
    # About half the sides of voxels lie inside their building.
    walls = shapely.length(parts.polygons) * np.where(parts.shelled, 0.5, 1) @ parts.floors
    what, fix = "The facades would have {} windows", "Leave their details off, or plan less."
    refuse_over(round(walls / BAY), MOST_WINDOWS, what, fix)


def facade_points(model: Model, cache: Cache | None = None) -> Mesh:
    """A vertex per piece, with its `piece`, `turn`, `tilt`, `width`, `height` and `tint`."""
    check_facades(model)
    cache, blocks, built = cache or Cache(), model.land.division.blocks, model.land.built

    def placed(new: Ints) -> Facades:
        return _facades(model.site, blocks.of_blocks(new), built.of_blocks(new))

    keys = mixed(blocks.key, blocks.code, built.digest, cache.token(model.site))
    pieces = cache.by_block("facades", keys, placed, kept=2).pieces
    data = dict(zip((*NAMES[:-1], "tint"), pieces.data.T, strict=True))
    return Mesh(pieces.point, vertex_data=data)


def _facades(site: Site, blocks: Blocks, built: Built) -> Facades:
    parts = built.buildings.subset(~built.buildings.adopted)
    if not len(parts):
        return Facades(
            blocks.code, Pieces(parts.block, np.empty((0, 3)), np.empty((0, len(NAMES))))
        )
    if parts.shelled.any():  # a row of windows runs along a wall, and not along a cell
        parts = Buildings.stacked(
            [parts.subset(parts.shelled).dissolved(), parts.subset(~parts.shelled)]
        )
    sides = Sides.of(shapely.simplify(parts.polygons, 0.01))
    tint = tints(built, blocks.code)
    found = openings(Bays.of(site, parts, sides), blocks, mixed(tint)) + trim(parts, sides)
    pieces = Pieces.stacked(found)
    data = np.c_[pieces.data[:, :-1], tint[pieces.data[:, -1].astype(int)]]
    return Facades(blocks.code, replace(pieces, data=data))
