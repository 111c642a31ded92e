"""Street method `ausleger`: cul-de-sacs that open up the land behind a road."""

from typing import Annotated, Literal

from ...limits import check_blocks
from ...stage.job import Job
from ...stage.methods import StreetMethod
from ...stage.params import about
from .. import keys
from ..growth.backland_plots import plots_first
from ..growth.branching import Growth
from ..growth.through_roads import country_roads
from ..network.assembly import assemble
from ..network.roadside_plots import widening_plots
from ..network.routes import Draft, Tract

ROW_DEPTH = 0.9  # of a plot's depth: less beside a street, or along a dead end, serves no plot


class Ausleger(keys.GrownParams, tag="ausleger", frozen=True):
    """Cul-de-sacs that reach out from a road, flanked by plots."""

    first: Annotated[
        Literal["streets", "plots"],
        about(
            "What comes first: streets, which plots then line, or plots, which then get lanes",
            advanced=True,
            bred=True,
        ),
    ] = "streets"
    plot_width: keys.PlotWidth = 20.0
    plot_depth: keys.PlotDepth = 25.0
    occupancy: keys.Occupancy = 1.0
    crookedness: keys.Crookedness = 0.4
    width_lane: Annotated[float, keys.lane_width(when={"first": "plots"})] = 7.0


def lay_out(tract: Tract, params: Ausleger, job: Job) -> Draft:
    """Lay out dead ends off a road, and the plots along them. The streets form a tree.

    With `first = "streets"`, streets branch and stop two plot depths short of any other, and plots
    line them (Koenig 3.10–3.13, with that clearance added). With `first = "plots"`, plots
    aggregate, and each is then given a lane (Figure 8).
    """
    size, depth = (params.plot_width, params.plot_depth), params.plot_depth
    window = 2 * depth + params.width_local
    check_blocks(tract.boundary.area / window**2, "streets.plot_depth")
    if params.first == "plots":
        roads = country_roads(tract, params, params.crookedness / 2, None, job)
        lanes, claims = plots_first(roads, tract, params, size, params.occupancy, job)
        return Draft(assemble(roads[roads.new] + lanes, tract, params, job, 0, 0), claims)
    margin = ROW_DEPTH * depth
    growth = Growth(tract, job, window, margin, params.crookedness, exits=False)
    growth.fill()
    streets = assemble(growth.routes(params), tract, params, job, shortest_dead_end=margin)
    return Draft(streets, widening_plots(streets, tract, *size, params.occupancy, job))


METHOD = StreetMethod(Ausleger, lay_out, gives=frozenset({"plots"}))
