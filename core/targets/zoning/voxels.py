"""From a block's voxels to the parts that the steps work on, and back to a block."""

from __future__ import annotations

from dataclasses import replace

from ...geometry.arrays import components
from ...geometry.hashing import mixed
from ...geometry.polygons import HAIRLINE, containing, inner_points, inset
from ...geometry.tables import interleaved, within_blocks
from ...lazy import np, shapely
from ...massing.roofs import as_wings
from ...model.buildings import Buildings
from ...model.built import Built
from .plots import Plots, ahead, together
from .shapes import settled


def with_overhangs_landed(built: Built, plots: Plots) -> Built:
    """Where limits hold by plot, voxels that hang over the next plot come to stand on it."""
    parts, zoning = built.buildings, plots.zoning
    column = np.unique(mixed(parts.block, *parts.cell.T), return_inverse=True)[1]
    hanging = parts.shelled & (np.bincount(column, parts.first_floor == 0)[column] == 0)
    rows = np.flatnonzero(hanging & (zoning.limits.per[parts.plot] == "plot"))
    plot = parts.plot.copy()
    under = containing(zoning.plots.shape, inner_points(parts.polygons[rows]))
    plot[rows] = np.where(under >= 0, under, plot[rows])
    if not (moved := plot != parts.plot).any():
        return built
    below = ahead(column, -parts.first_floor, parts.floors).round().astype(int)
    first = np.where(moved, below, parts.first_floor)

    # Each joins a building that it shares a side with on that plot, or else makes a new one.
    rows = np.flatnonzero(moved)
    grown = inset(parts.polygons[rows], -HAIRLINE)
    one, other = shapely.STRtree(parts.polygons).query(grown, "intersects")
    joined = shapely.area(shapely.intersection(grown[one], parts.polygons[other])) > HAIRLINE
    joined &= (plot[rows[one]] == plot[other]) & (moved[other] | (first[other] == 0))
    body = components(len(parts), np.c_[rows[one], other][joined])
    numbers = np.where(moved, len(parts) + np.arange(len(parts)), parts.building)
    lowest = np.full(len(parts), 2 * len(parts))
    np.minimum.at(lowest, body, numbers)
    building = np.unique(
        parts.block * 2 * len(parts) + np.where(moved, lowest[body], numbers), return_inverse=True
    )[1]
    landed = replace(
        parts, plot=plot, building=building, first_floor=first, base=first * parts.storey
    )
    return with_buildings(built, settled(together(landed), plots))


def as_prisms(built: Built, plots: Plots) -> Built:
    """Voxels merged into wings, which can be cut anywhere."""
    cells, flat = built.parts.shelled, plots.params.roof == "flat"
    if not cells.any():
        return built
    wings = as_wings(built.parts.subset(cells))
    wings = replace(wings, windows=wings.windows & (not flat))
    return built.with_parts(Buildings.stacked([wings, built.parts.subset(~cells)]))


def with_buildings(built: Built, parts: Buildings) -> Built:
    """Other parts, whose buildings and plots are numbered on from block to block."""
    plot = parts.plot - np.searchsorted(built.plots.block, parts.block)
    building = within_blocks(parts.building, parts.block)
    return built.with_parts(replace(parts, plot=plot, building=building))


def spliced_in(built: Built, prisms: Built, parts: Buildings, plots: Plots) -> Built:
    """The blocks with these parts. Those that are as their `prisms` were keep their voxels."""
    result = with_buildings(prisms, parts)
    if plots.stacked or plots.params.roof != "flat":  # its roofs were measured on the wings
        return result
    changed = np.flatnonzero(result.digest != prisms.digest)
    return interleaved([built, result.of_blocks(changed)], [np.arange(len(built)), changed])
