"""The roads that are there before a settlement: the site's own, or else some grown for it."""

import math

from ...lazy import shapely
from ...limits import check_blocks
from ...stage.job import Job
from ..keys import StreetParams
from ..network.assembly import assemble
from ..network.routes import Routes, Tract
from .branching import Growth
from .linking import link_open_ends

LONGEST_STEP = 30.0  # metres; a road turns between steps
ENOUGH = 0.5  # of the tract's width; less existing road than this is only a driveway
# Roads are linked to others within two spacings, if the way round is longer than one (3.9).
LINK_RADIUS, LINK_HOPS = 2, 4


def country_roads(
    tract: Tract, params: StreetParams, crookedness: float, spacing: float | None, job: Job
) -> Routes:
    """The assembled roads that a settlement grows along.

    These are the tract's existing roads if it has enough. Otherwise a through road is grown, with
    side roads every `spacing` metres if that is given. `crookedness` runs from 0 to 1.
    """
    if shapely.length(tract.roads.lines).sum() > ENOUGH * math.sqrt(tract.boundary.area):
        return assemble(Routes.empty(), tract, params, job)
    window = spacing or 4 * LONGEST_STEP
    check_blocks(tract.boundary.area / window**2, "streets.road_spacing")
    room = shapely.maximum_inscribed_circle(tract.boundary, 1.0).length
    window = min(window, 4 * room)
    # Roads keep far enough from the boundary for plots, unless the site is too narrow for that.
    margin = min(0.3 * window, 0.6 * room)
    growth = Growth(tract, job, window, margin, crookedness, 0.1 if spacing else 0.0)
    growth.fill()
    link_open_ends(growth, LINK_RADIUS * window, LINK_HOPS)
    return assemble(growth.routes(params), tract, params, job, margin, margin)
