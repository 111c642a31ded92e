"""Massing `extrude` (Koenig 3.3.2)."""

from ...lazy import np
from ...model.grids import Information
from ...model.lattice import Cells
from ...model.mass import Mass
from ...stage.job import Job
from ..heights import floor_limits
from .footprints import FootprintParams, footprints


class Extrude(FootprintParams, tag="extrude", frozen=True):
    """The ground floor's pattern, raised straight up."""


def build(survey: Cells, information: Information, params: Extrude, job: Job) -> Mass:
    limits = floor_limits(survey, information, params, job)
    built, kept_free = footprints(survey, information, params, job)
    filled = built & (np.arange(limits.max())[:, None, None] < limits)
    return Mass(survey, filled, survey.lattice.land & ~kept_free)
