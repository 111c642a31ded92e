"""The lattice stage: the cells that massing runs on, and what is known of each."""

from ..geometry.arrays import Floats, Ints, Mask, extremes
from ..geometry.polygons import containing
from ..lazy import np, scipy, shapely
from ..limits import check_lattice
from ..model.land import BuildingLand
from ..model.lattice import Cells, Lattice, quads_of
from ..model.roads import RoadGraph
from ..model.site import Site
from ..stage.job import Job
from .lattice_fitting import STRAY

FRONT_ROW = 0.7  # cells that the front row may lie deeper than a plot's foremost cell


def survey(
    site: Site, roads: RoadGraph, land: BuildingLand, kind: str, cell_size: float, job: Job
) -> Cells | None:
    """Returns None if no cell fits."""
    lattice = land.fitted if kind == "fitted" else _site_lattice(site, land, cell_size)
    if lattice is None or not lattice.land.any():
        return None
    job.report(0.5)
    houses = land.houses
    if houses is None or kind != "fitted":
        houses = lattice.spread(containing(land.plots, lattice.centres), -1)
    centres, lot = shapely.points(lattice.centres), lattice.block[lattice.land]
    distance = shapely.distance(land.fronts[lot], centres)
    street_width = np.zeros(len(centres))
    if len(roads.lines):
        cell, street = shapely.STRtree(roads.lines).query_nearest(centres, all_matches=False)
        street_width[cell] = roads.widths[street]
    # Cells with a side or a corner on the lot's edge, so that they form an unbroken ring.
    front = lattice.land & ~scipy.ndimage.binary_erosion(lattice.land, np.ones((3, 3)))
    garden = np.zeros_like(front)
    if land.garden is not None:
        rows = _front_and_garden(distance, lot, land.garden, cell_size)
        front, garden = (lattice.spread(row) for row in rows)
    if not site.obstacles.is_empty:
        meets = shapely.intersects(site.obstacles, lattice.cells)
        # A cell that only borders on a bank or a park may be built on.
        meets[meets] = shapely.intersects(
            site.obstacles, shapely.buffer(lattice.cells[meets], -STRAY)
        )
        blocked = lattice.spread(meets)
        front, garden = front & ~blocked, garden | blocked
    measures = lattice.spread(distance), lattice.spread(street_width)
    return Cells(lattice, houses, front, garden, *measures, land.garden is not None)


def _front_and_garden(
    distance: Floats, lot: Ints, share: float, cell_size: float
) -> tuple[Mask, Mask]:
    nearest, furthest = extremes(distance, lot, lot.max() + 1)
    front = distance < nearest[lot] + FRONT_ROW * cell_size
    return front, ~front & (distance > (1 - share) * (furthest[lot] + cell_size / 2))


def _site_lattice(site: Site, land: BuildingLand, cell_size: float) -> Lattice:
    """One square grid over the whole site, as in the paper; cells count if wholly in a block."""
    low, high = np.reshape(site.boundary.bounds, (2, 2))
    columns, rows = np.ceil((high - low) / cell_size - 1e-9).astype(int)
    check_lattice(columns * rows, cell_size)
    corners = low + cell_size * np.stack(np.meshgrid(range(columns + 1), range(rows + 1)), axis=-1)
    cells = shapely.polygons(quads_of(corners, np.ones((rows, columns), bool)))
    roomy = shapely.buffer(land.envelopes, STRAY, join_style="mitre")
    holder, cell = shapely.STRtree(cells).query(roomy, "covers")
    block = np.full(rows * columns, -1)
    block[cell] = holder
    return Lattice(corners, block.reshape(rows, columns))
