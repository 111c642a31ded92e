"""How layers and plots steer the automata."""

from ...geometry.arrays import Floats, Mask
from ...lazy import np
from ...model.grids import Information
from ...model.lattice import Cells
from ...stage.job import Job


def thinned(survey: Cells, information: Information, layer: str, job: Job) -> Mask:
    """The land outside gardens, on the plots that are taken. The layer is each plot's chance."""
    land = survey.lattice.land & ~survey.garden
    if not layer:
        return land
    # Its own generator, so that painting thins the same town rather than making another.
    chance = Job("density", job.seed, number=job.number).rng.random(survey.plot.max() + 2)[
        survey.plot
    ]
    taken: Mask = chance < _by_plot(survey, information, layer)
    return land & taken


def second_rule_cells(survey: Cells, information: Information, layer: str) -> Mask | None:
    """The plots that follow the second rule."""
    return _by_plot(survey, information, layer) > 0.5 if layer else None


def with_claims_built(built: Mask, survey: Cells, allowed: Mask) -> Mask:
    """Whoever claims a plot builds along its front, if the rule has left it empty."""
    if not survey.claimed:
        return built
    lot = survey.lattice.block
    return built | (survey.front & allowed & ~np.isin(lot, lot[built]))


def _by_plot(survey: Cells, information: Information, layer: str) -> Floats:
    return survey.lattice.spread(survey.by_plot(information.at(layer, survey.lattice.centres)))
