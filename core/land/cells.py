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
REACH = 60.0  # metres from the middle of a street or the site's edge: what a fire hose covers


def cells_of(
    land: BuildingLand,
    grids: Grids,
    houses: Ints | None,
    plots: Areas,
    garden: float,
    ties: Ints | None = None,
) -> Cells:
    """`houses` labels the atlas; without it, each plot is one house.

    `garden` is the share of a claimed plot's depth that stays free. Only rings have `ties`.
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
    tie = np.zeros(len(lot), np.int8) if ties is None else ties[at].astype(np.int8)
    partner = np.arange(len(lot)) + tie
    distance = np.minimum(distance, distance[partner])
    if land.claimed:
        in_front, behind = _front_and_garden(land, distance, lot, garden)
    elif ties is not None:
        in_front, behind = place[:, 1] == 0, np.zeros(len(lot), bool)
    else:  # cells with a side or a corner on the lot's edge, so that they form an unbroken ring
        in_front = ~scipy.ndimage.binary_erosion(grids.land, np.ones((3, 3)))[at]
        behind = np.zeros_like(in_front)
    blocked = _blocked(shapes, land.site.obstacles)
    remote = _remote(land, points, lot, street_width) if land.min_width else np.zeros_like(blocked)
    blocked |= remote
    blocked |= blocked[partner]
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
        np.full(len(lot), ties is not None),
        tie,
        remote & ~behind,
    )


def _remote(land: BuildingLand, points: Shapes, lot: Ints, street_width: Floats) -> Mask:
    """Beyond reach of the lot's own streets, and of the site's edge."""
    streets, rim = land.streets, land.site.boundary.boundary
    shapely.prepare([*streets, rim])
    served = np.isin(lot, land.blocks.front_lot)
    remote: Mask = ~(served & shapely.dwithin(streets[lot], points, REACH - street_width / 2))
    remote[remote] = ~shapely.dwithin(rim, points[remote], REACH)
    return remote


def _front_and_garden(
    land: BuildingLand, distance: Floats, lot: Ints, share: float
) -> tuple[Mask, Mask]:
    nearest, furthest = extremes(distance, lot, len(land.lots))
    front, depth = (
        distance < nearest[lot] + FRONT_ROW * land.cell_size,
        furthest + land.cell_size / 2,
    )
    if land.min_width:  # square cells stop short of an oblique back
        corners, owner = shapely.get_coordinates(land.envelopes, return_index=True)
        np.maximum.at(depth, owner, shapely.distance(land.edges[owner], shapely.points(corners)))
    return front, ~front & (distance > (1 - share) * depth[lot])


def _blocked(cells: Shapes, obstacles: shapely.Geometry) -> Mask:
    """A cell that only borders on a bank or a park may be built on."""
    meets: Mask = shapely.intersects(obstacles, cells)
    meets[meets] = shapely.intersects(obstacles, shapely.buffer(cells[meets], -STRAY))
    return meets
