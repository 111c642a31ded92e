"""Street method `vernetzer`: grown streets whose open ends are linked (Koenig 3.9, Figure 9d)."""

from ...limits import check_blocks
from ...stage.job import Job
from ...stage.methods import StreetMethod
from .. import keys
from ..growth.branching import Growth
from ..growth.linking import link_open_ends
from ..network.assembly import assemble
from ..network.routes import Draft, Tract

MARGIN = 0.9  # plot depths from a street to a boundary beside it, which leaves a row of plots


class Vernetzer(keys.StreetParams, tag="vernetzer", frozen=True):
    """Old routes that branch and are linked up, as farmland becomes a town."""

    plot_depth: keys.PlotDepth = 26.0
    branching: keys.Branching = 0.1
    crookedness: keys.Crookedness = 0.4
    link_radius: keys.LinkRadius = 110.0
    link_hops: keys.LinkHops = 8
    growth_layer: keys.GrowthLayer = ""


def lay_out(tract: Tract, params: Vernetzer, job: Job) -> Draft:
    """Grow branching streets two plot depths apart, and link their open ends into a network.

    An end is linked to a street within `link_radius` metres that is more than `link_hops` steps
    away, where a step is a quarter of the streets' spacing. No plots are made: the land stage
    divides the blocks.
    """
    depth = params.plot_depth
    window = 2 * depth + params.width_local
    check_blocks(tract.boundary.area / window**2, "streets.plot_depth")
    growth = Growth(tract, job, window, MARGIN * depth, params.crookedness, params.branching)
    growth.fill()
    link_open_ends(growth, params.link_radius, params.link_hops)
    return Draft(assemble(growth.routes(params), tract, params, job, depth, depth))


METHOD = StreetMethod(Vernetzer, lay_out)
