"""Street method `vernetzer`: grown streets whose open ends are linked (Koenig 3.9, Figure 9d)."""

from typing import Annotated

import msgspec

from ...limits import check_blocks
from ...stage.job import Job
from ...stage.methods import StreetMethod
from ...stage.params import about
from .. import keys
from ..growth.branching import Edge, Growth
from ..growth.linking import link_open_ends, link_sides
from ..network.assembly import assemble
from ..network.routes import Draft, Tract

MARGIN = 0.9  # plot depths from a street to a boundary beside it, which leaves a row of plots
# Why a key of 3.9 may change nothing on a site.
SATURATED = {
    "link_radius": "no street between those distances is worth a link. Try a lower link_hops.",
    "link_hops": "no link that fits has a way round between those counts. Try a larger change.",
}


class Vernetzer(keys.StreetParams, tag="vernetzer", frozen=True):
    """Old routes that branch and are linked up, as farmland becomes a town."""

    plot_depth: keys.PlotDepth = 26.0
    branching: keys.Branching = 0.1
    crookedness: keys.Crookedness = 0.4
    link_radius: keys.LinkRadius = 110.0
    link_hops: keys.LinkHops = 8
    short_cuts: Annotated[
        bool, about("Also link the sides of streets, by lanes across the blocks", advanced=True)
    ] = True
    growth_layer: keys.GrowthLayer = ""


def lay_out(tract: Tract, params: Vernetzer, job: Job) -> Draft:
    """Grow branching streets two plot depths apart, and link their open ends into a network.

    An end is linked to a street within `link_radius` metres that is more than `link_hops` steps
    away, where a step is a quarter of the streets' spacing. With `short_cuts`, lanes then cross the
    blocks where the way round is half as long again. No plots are made: the land stage divides
    the blocks.
    """
    depth = params.plot_depth
    window = 2 * depth + params.width_local
    check_blocks(tract.boundary.area / window**2, "streets.plot_depth")
    growth = Growth(tract, job, window, MARGIN * depth, params.crookedness, params.branching)
    growth.fill()
    grown = list(growth.edges)
    links = _links(growth, grown, params)
    for key, cause in SATURATED.items():
        usual = msgspec.structs.replace(params, **{key: getattr(Vernetzer(), key)})
        if usual != params and _links(growth, grown, usual) == links:
            given, default = getattr(params, key), getattr(usual, key)
            job.warn(f"streets.{key} = {given:g} makes the same links as {default:g}: {cause}")
    growth.edges = grown + links
    return Draft(assemble(growth.routes(params), tract, params, job, depth, depth))


def _links(growth: Growth, grown: list[Edge], params: Vernetzer) -> list[Edge]:
    growth.edges = list(grown)
    link_open_ends(growth, params.link_radius, params.link_hops)
    if params.short_cuts:
        link_sides(growth, params.link_radius, params.link_hops)
    return growth.edges[len(grown) :]


METHOD = StreetMethod(Vernetzer, lay_out)
