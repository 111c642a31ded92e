"""Dividing the site into street space, blocks, plots and open space."""

from typing import Annotated

import numpy as np
import shapely

from ..arrays import Mask, Shapes
from ..errors import InputError
from ..geometry import GRID, holds_circle, polygons_of
from ..model.land import Land
from ..model.roads import RoadGraph
from ..model.site import Site
from ..params import Params, about
from ..stages import Job
from .fitting import fit_lattice
from .plots import subdivide
from .street_space import paved_area

SMALLEST_BLOCK = 3  # cells


class LandParams(Params, frozen=True):
    """How blocks are divided into plots, and how many stay green."""

    plot_area: Annotated[
        float, about("Blocks are split until plots are about this large", 20, 1e6, unit="m²")
    ] = 700.0
    setback: Annotated[
        float, about("Front garden between a block's edge and its buildings", 0, 100, unit="m")
    ] = 0.0
    parks: Annotated[
        float, about("Share of the blocks kept as parks, which are not building land", 0, 0.9)
    ] = 0.0


def check_room(site: Site, cell_size: float) -> None:
    """Refuse a site that could not hold a block even without streets."""
    if not _buildable(polygons_of(site.boundary), cell_size).any():
        raise InputError(
            f"The site ({site.boundary.area:,.0f} m²) is too small or too narrow for a block of "
            f"{SMALLEST_BLOCK} cells of {cell_size:g} m. Enlarge the site, check that its units "
            "are metres, or lower site.cell_size."
        )


def divide(site: Site, roads: RoadGraph, params: LandParams, cell_size: float, job: Job) -> Land:
    paved = paved_area(roads, roads.widths, site.boundary)
    street_space, pieces = (
        polygons_of(shapely.set_precision(overlay(site.boundary, paved, grid_size=GRID), 0))
        for overlay in (shapely.intersection, shapely.difference)
    )
    pieces = _straightened(pieces)
    buildable = _buildable(pieces, cell_size)
    if not buildable.any():
        raise InputError(
            f"The streets leave no block that holds {SMALLEST_BLOCK} cells of {cell_size:g} m. "
            "Narrow the streets, enlarge the blocks or lower site.cell_size."
        )
    buildable[np.flatnonzero(buildable)[_parks(pieces[buildable], params.parks, job)]] = False
    blocks = pieces[buildable]
    job.report(0.2)
    lattice = fit_lattice(blocks, cell_size, params.setback, job)
    plots = subdivide(blocks, lattice, street_space, params.plot_area, params.setback, job)
    return Land(
        shapely.MultiPolygon(list(street_space)),
        blocks,
        plots,
        pieces[~buildable],
        lattice,
        params.setback,
    )


def _straightened(pieces: Shapes) -> Shapes:
    """Drop the vertices that junctions leave along straight edges."""
    simpler: Shapes = shapely.orient_polygons(shapely.simplify(pieces, 2 * GRID))
    return np.where(shapely.is_valid(simpler), simpler, pieces)


def _buildable(pieces: Shapes, cell_size: float) -> Mask:
    large: Mask = shapely.area(pieces) >= SMALLEST_BLOCK * cell_size**2
    return large & holds_circle(pieces, 0.95 * cell_size)


def _parks(blocks: Shapes, share: float, job: Job) -> Mask:
    """Prefer blocks of ordinary size and awkward shape, which build worst."""
    squareness = shapely.area(blocks) / shapely.area(shapely.oriented_envelope(blocks))
    size = shapely.area(blocks) / np.median(shapely.area(blocks))
    order = np.argsort(squareness + np.abs(np.log(size)) / 2 + job.rng.uniform(0, 0.6, len(blocks)))
    chosen = np.zeros(len(blocks), bool)
    chosen[order[: min(round(share * len(blocks)), len(blocks) - 1)]] = True
    return chosen
