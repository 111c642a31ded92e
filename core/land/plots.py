"""The plots stage: cutting blocks into plots, and laying a lattice on them."""

from __future__ import annotations

from dataclasses import replace
from typing import Literal

from ..geometry.arrays import Shapes, no_area
from ..geometry.tables import interleaved
from ..lazy import np, shapely
from ..model.built import Areas
from ..model.land import BuildingLand, Sides, Subdivision
from ..model.lattice import Cells
from ..stage.job import Job
from .cells import cells_of
from .fitting import fitted_grids, square_grids
from .params import LandParams
from .parcels import split_parcels
from .square.rectangles import inner_rectangles, rectangular
from .square.ring_plots import ring_houses, ring_plots
from .square.rings import Rings
from .subdivision import cut_plots, house_labels

LatticeKind = Literal["fitted", "site"]
# Of a rectangle's area, what rings must cover to be chosen: on a block, and on a claimed plot.
RING_WORTH = (0.7, 1.0)
SURROUNDED = 0.4  # of its edge; a claimed plot with more on the street is built like a block


def subdivide(
    land: BuildingLand, params: LandParams, lattice: LatticeKind | None, job: Job
) -> Subdivision:
    """Plots of about `params.plot_area` m², and cells if a kind of `lattice` is asked for.

    Without one, a city's blocks are cut into parcels, unless they have holes or broken fronts.
    """
    if lattice == "fitted" and land.min_width:
        return _squared(land, params, job)
    if lattice or land.claimed or not land.city:
        return _along_lattice(land, params, lattice, job)
    blocks = land.blocks
    chosen, plots, sides = split_parcels(blocks, land.city, params.plot_area, job.chance)
    others = np.setdiff1d(np.arange(len(blocks)), chosen)
    rest = _along_lattice(replace(land, blocks=blocks.of_blocks(others)), params, None, job)
    parcels = _table(len(chosen), plots, rest.cells, sides)
    return interleaved([parcels, rest], [chosen, others])


def _squared(land: BuildingLand, params: LandParams, job: Job) -> Subdivision:
    """A lot that is a rectangle keeps its fitted lattice, and any other gets rings.

    If it is too small for those, as most claimed plots are, it gets that of a rectangle in it.
    """
    envelopes, count = land.envelopes.copy(), len(land.lots)
    odd = ~rectangular(envelopes)
    envelopes[odd] = inner_rectangles(envelopes[odd], land.streets[odd])
    if land.claimed:
        odd &= shapely.length(land.streets) > SURROUNDED * shapely.length(land.lots)
    if not odd.any():
        return _along_lattice(land, params, "fitted", job, envelopes)
    rings = Rings.within(land, odd)
    covered = np.bincount(rings.lot, shapely.area(rings.outlines()), count)
    ringed = covered > RING_WORTH[land.claimed] * shapely.area(envelopes)
    rest = _along_lattice(land, params, "fitted", job, np.where(ringed, no_area(), envelopes))
    if not ringed.any():
        return rest
    rings, plots = rings.of_lots(ringed), rest.plots
    house, (grids, column) = ring_houses(land, rings, params.plot_area, job), rings.grids()
    if not land.claimed:
        cut = ring_plots(land, rings, house, params.plot_area)
        plots = Areas.stacked([plots.subset(~ringed[plots.block]), cut])
    cells = cells_of(land, grids, house[column], plots, params.garden, rings.columns.tie[column])
    return _table(len(land.blocks), plots, rest.cells.followed_by(cells))


def _along_lattice(
    land: BuildingLand,
    params: LandParams,
    lattice: LatticeKind | None,
    job: Job,
    within: Shapes | None = None,
) -> Subdivision:
    """Blocks are split along the lines of the fitted lattice, so that no building straddles two."""
    plots, envelopes = land.plots, land.envelopes if within is None else within
    needless = land.claimed and lattice != "fitted"
    least = land.min_width * (lattice == "fitted")
    grids = fitted_grids(envelopes[:0] if needless else envelopes, land.cell_size, job, least)
    houses = house_labels(land, grids, params.plot_area, job)
    if not land.claimed:
        plots = cut_plots(land.lots, grids, houses)
    if lattice != "fitted":
        origin = np.array(land.site.boundary.bounds[:2])
        grids = square_grids(envelopes if lattice else envelopes[:0], origin, land.cell_size)
    cells = cells_of(land, grids, houses if lattice == "fitted" else None, plots, params.garden)
    return _table(len(land.blocks), plots, cells)


def _table(blocks: int, plots: Areas, cells: Cells, sides: Sides | None = None) -> Subdivision:
    none = np.empty(0, int)
    sides = Sides(none, none, none * 1j, none * 1.0) if sides is None else sides
    return Subdivision(np.bincount(plots.block, minlength=blocks), plots, sides, cells)
