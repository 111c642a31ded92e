"""The lattice stage: the cells that massing runs on, and what is known of each."""

import numpy as np
import shapely

from ..errors import InputError
from ..geometry import containing
from ..limits import check_lattice
from ..model.land import Land
from ..model.lattice import Lattice, Survey, quads_of
from ..model.roads import RoadGraph
from ..model.site import Site
from ..stages import Job
from .fitting import STRAY


def survey(
    site: Site, roads: RoadGraph, land: Land, kind: str, cell_size: float, job: Job
) -> Survey:
    lattice = land._fitted if kind == "fitted" else _site_lattice(site, land, cell_size)
    if not lattice.land.any():
        raise InputError(
            f"No cell of {cell_size:g} m fits into any block. "
            "Lower site.cell_size or enlarge the blocks."
        )
    job.report(0.5)
    centres = shapely.points(lattice.centres)
    outlines = shapely.boundary(land.blocks)[lattice.block[lattice.land]]
    street_width = np.zeros(len(centres))
    if len(roads.lines):
        cell, street = shapely.STRtree(roads.lines).query_nearest(centres, all_matches=False)
        street_width[cell] = roads.widths[street]
    layers = {"edge_distance": shapely.distance(outlines, centres), "street_width": street_width}
    return Survey(
        lattice,
        lattice.spread(containing(land.plots, lattice.centres), -1),
        {name: lattice.spread(values) for name, values in layers.items()},
    )


def _site_lattice(site: Site, land: Land, cell_size: float) -> Lattice:
    """One square grid over the whole site, as in the paper; cells count if wholly in a block."""
    low, high = np.reshape(site.boundary.bounds, (2, 2))
    columns, rows = np.ceil((high - low) / cell_size - 1e-9).astype(int)
    check_lattice(columns * rows, cell_size)
    corners = low + cell_size * np.stack(np.meshgrid(range(columns + 1), range(rows + 1)), axis=-1)
    cells = shapely.polygons(quads_of(corners, np.ones((rows, columns), bool)))
    roomy = shapely.buffer(land.blocks, STRAY - land._setback, join_style="mitre")
    holder, cell = shapely.STRtree(cells).query(roomy, "covers")
    block = np.full(rows * columns, -1)
    block[cell] = holder
    return Lattice(corners, block.reshape(rows, columns))
