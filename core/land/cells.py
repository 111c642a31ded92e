"""The cells that massing runs on, and what is known of each."""

from __future__ import annotations

from ..geometry.arrays import Floats, Ints, Mask, Shapes, extremes
from ..geometry.hashing import mixed
from ..geometry.nearest import nearest_segments
from ..geometry.polygons import containing
from ..geometry.tables import within_blocks
from ..lazy import np, scipy, shapely
from ..model.built import Areas
from ..model.land import BuildingLand
from ..model.lattice import Cells, quads_of
from .fitting import STRAY, Grids

FRONT_ROW = 0.7  # cells that the front row may lie deeper than a plot's foremost cell


def cells_of(
    land: BuildingLand, grids: Grids, houses: Ints | None, plots: Areas, garden: float
) -> Cells:
    """`houses` labels the atlas; without it, each plot is one house.

    `garden` is the share of a claimed plot's depth that stays free.
    """
    blocks, lots = land.blocks, land.blocks.lots
    order = np.argsort(grids.grid[grids.land], kind="stable")
    at = tuple(np.argwhere(grids.land)[order].T)
    grid, shapes = grids.grid[at], shapely.polygons(quads_of(grids.corners, grids.land)[order])
    lot, points = grids.lot[grid], shapely.centroid(shapes)
    block, centres = lots.block[lot], shapely.get_coordinates(points)
    place = np.c_[within_blocks(grid, block), np.transpose(at) - grids.places[grid]]

    first_plot = np.searchsorted(plots.block, block)
    plot = lot if land.claimed else np.maximum(containing(plots.shape, centres), first_plot)
    house = plot if houses is None else houses[at]
    # Chances go by the lot, which in a run of claimed plots outlasts changes to the others.
    key = mixed(lots.code[lot], within_blocks(grid, lot), place[:, 1], place[:, 2])
    house_key = mixed(lots.code[lot], within_blocks(house, lot))

    distance, fronts = shapely.distance(land.edges[lot], points), blocks.fronts
    front = nearest_segments(centres @ [1, 1j], lot, fronts.start, fronts.end, blocks.front_lot)
    street_width = np.append(fronts.width, 0)[front]
    if land.claimed:
        in_front, behind = _front_and_garden(distance, lot, garden, land.cell_size)
    else:  # cells with a side or a corner on the lot's edge, so that they form an unbroken ring
        in_front = ~scipy.ndimage.binary_erosion(grids.land, np.ones((3, 3)))[at]
        behind = np.zeros_like(in_front)
    blocked = _blocked(shapes, land.site.obstacles)
    return Cells(
        block,
        place.astype(np.int32),
        shapes,
        centres,
        key,
        lots.place()[lot],
        plot - first_plot,
        within_blocks(house, block),
        house_key,
        blocks.claimed[block],
        in_front & ~blocked,
        behind | blocked,
        distance,
        street_width,
    )


def _front_and_garden(
    distance: Floats, lot: Ints, share: float, cell_size: float
) -> tuple[Mask, Mask]:
    nearest, furthest = extremes(distance, lot, lot.max(initial=0) + 1)
    front = distance < nearest[lot] + FRONT_ROW * cell_size
    return front, ~front & (distance > (1 - share) * (furthest[lot] + cell_size / 2))


def _blocked(cells: Shapes, obstacles: shapely.Geometry) -> Mask:
    """A cell that only borders on a bank or a park may be built on."""
    meets: Mask = shapely.intersects(obstacles, cells)
    meets[meets] = shapely.intersects(obstacles, shapely.buffer(cells[meets], -STRAY))
    return meets
