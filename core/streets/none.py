"""Street method `none`."""

import numpy as np

from ..model.roads import RoadGraph
from ..model.site import Site
from ..params import MethodParams
from ..stages import Job


class NoStreets(MethodParams, tag="none", frozen=True):
    """No streets: each part of the site is one block."""


def lay_out(site: Site, params: NoStreets, job: Job) -> RoadGraph:
    return RoadGraph(np.empty(0, object), np.empty(0), np.empty(0, str), np.empty(0, bool))
