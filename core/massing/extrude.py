"""Massing `extrude` (Koenig 3.3.2)."""

import numpy as np

from ..model.buildings import Buildings
from ..model.information import Information
from ..model.lattice import Survey
from ..stages import Job
from .footprints import FootprintParams, footprints
from .heights import floor_limits
from .parts import buildings_of


class Extrude(FootprintParams, tag="extrude", frozen=True):
    """The ground floor's pattern, raised straight up."""


def build(survey: Survey, information: Information, params: Extrude, job: Job) -> Buildings:
    limits = floor_limits(survey, information, params, job)
    built, _ = footprints(survey, information, params, job)
    filled = built & (np.arange(limits.max())[:, None, None] < limits)
    return buildings_of(filled, survey, params)
