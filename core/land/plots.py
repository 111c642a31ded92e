"""The plots stage: cutting blocks into plots, and laying a lattice on them."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

from ..geometry.tables import interleaved
from ..lazy import np
from ..model.built import Areas
from ..model.land import BuildingLand, Sides, Subdivision
from ..model.lattice import Cells
from ..stage.job import Job
from .cells import cells_of
from .fitting import fitted_grids, square_grids
from .params import LandParams
from .parcels import convex_blocks, split_parcels
from .subdivision import cut_plots, house_labels

LatticeKind = Literal["fitted", "site"]


def subdivide(
    land: BuildingLand, params: LandParams, lattice: LatticeKind | None, job: Job
) -> Subdivision:
    """Plots of about `params.plot_area` m², and cells if a kind of `lattice` is asked for.

    Without one, a city's blocks are cut into parcels, unless a street runs into their hull.
    """
    if lattice or land.claimed or not land.city:
        return _along_lattice(land, params, lattice, job)
    blocks = land.blocks
    hulls, larger, convex = convex_blocks(blocks)
    chosen, others = np.flatnonzero(convex), np.flatnonzero(~convex)
    plots, sides = split_parcels(
        blocks.of_blocks(chosen),
        hulls[chosen],
        larger[chosen],
        land.city,
        params.plot_area,
        job.chance,
    )
    rest = _along_lattice(replace(land, blocks=blocks.of_blocks(others)), params, None, job)
    parcels = _table(len(chosen), plots, rest.cells, sides)
    return interleaved([parcels, rest], [chosen, others])


def _along_lattice(
    land: BuildingLand, params: LandParams, lattice: LatticeKind | None, job: Job
) -> Subdivision:
    """Blocks are split along the lines of the fitted lattice, so that no building straddles two."""
    plots, envelopes = land.plots, land.envelopes
    needless = land.claimed and lattice != "fitted"
    grids = fitted_grids(envelopes[:0] if needless else envelopes, land.cell_size, job)
    houses = house_labels(land, grids, params.plot_area, job)
    if not land.claimed:
        plots = cut_plots(land.lots, grids, houses)
    if lattice != "fitted":
        origin = np.array(land.site.boundary.bounds[:2])
        grids = square_grids(envelopes if lattice else envelopes[:0], origin, land.cell_size)
    cells = cells_of(land, grids, houses if lattice == "fitted" else None, plots, params.garden)
    none = np.empty(0, int)
    return _table(len(land.blocks), plots, cells, Sides(none, none, none * 1j, none * 1.0))


def _table(blocks: int, plots: Areas, cells: Cells, sides: Sides) -> Subdivision:
    return Subdivision(np.bincount(plots.block, minlength=blocks), plots, sides, cells)
