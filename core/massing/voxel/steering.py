"""How layers and plots steer the automata. Masks are of the atlas."""

from __future__ import annotations

from ...geometry.arrays import Floats, Mask, extremes
from ...lazy import np
from ...model.land import BuildingLand
from ...model.lattice import Cells
from ...stage.job import Job


def thinned(land: BuildingLand, layer: str, job: Job) -> Mask:
    """The land outside gardens, on the plots that are taken. The layer is each plot's chance."""
    cells, taken = land.cells, ~land.cells.garden
    if layer:
        taken &= job.chance.uniform(cells.house_key, "density") < _by_plot(land, layer)
    return cells.lattice.spread(taken)


def second_rule_cells(land: BuildingLand, layer: str) -> Mask | None:
    """The plots that follow the second rule."""
    return land.cells.lattice.spread(_by_plot(land, layer) > 0.5) if layer else None


def with_claims_built(built: Mask, cells: Cells, allowed: Mask) -> Mask:
    """Whoever claims a plot builds along its front, if the rule has left it empty."""
    if not cells.claimed.any():
        return built
    empty = np.bincount(cells.lots, built[cells.lattice.at])[cells.lots] == 0
    return built | (cells.lattice.spread(cells.front & empty) & allowed)


def with_least_houses(built: Mask, cells: Cells, allowed: Mask, job: Job) -> Mask:
    """The same with one cell of the front, so that a sparse rule stays sparse."""
    if not cells.claimed.any():
        return built
    fronts = (with_claims_built(built, cells, allowed) & ~built)[cells.lattice.at]
    lots = job.chance.uniform(cells.key, "least house") * fronts
    highest = extremes(lots, cells.lots, cells.lots.max() + 1)[1][cells.lots]
    return built | cells.lattice.spread(fronts & (lots == highest))


def _by_plot(land: BuildingLand, layer: str) -> Floats:
    cells = land.cells
    return cells.by_house(land.layers.at(layer, cells.centre))[cells.houses]
