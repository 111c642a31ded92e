"""Street method `wegelagerer`: plots along roads that were there first (Koenig Figure 7)."""

from typing import Annotated, Literal

from ...stage.job import Job
from ...stage.methods import StreetMethod
from ...stage.params import about
from .. import keys
from ..growth.through_roads import country_roads
from ..network.roadside_plots import fixed_plots, widening_plots
from ..network.routes import Draft, Tract


class Wegelagerer(keys.GrownParams, tag="wegelagerer", frozen=True):
    """Ribbons of plots along country roads, with open land behind."""

    plots: Annotated[
        Literal["fixed", "widening"], about("Plots of one size, or plots that spread to meet")
    ] = "fixed"
    plot_width: keys.PlotWidth = 20.0
    plot_depth: keys.PlotDepth = 28.0
    occupancy: keys.Occupancy = 0.9
    road_spacing: keys.RoadSpacing = 110.0
    crookedness: keys.Crookedness = 0.4
    width_main: keys.MainWidth = 18.0
    width_local: keys.LocalWidth = 12.0


def lay_out(tract: Tract, params: Wegelagerer, job: Job) -> Draft:
    """Line the tract's roads with plots of `plot_width` by `plot_depth` metres.

    A tract with too little road gets a through road, with side roads every `road_spacing` metres.
    The land behind the plots stays open.
    """
    roads = country_roads(tract, params, params.crookedness, params.road_spacing, job)
    settle = fixed_plots if params.plots == "fixed" else widening_plots
    size = params.plot_width, params.plot_depth
    return Draft(roads, settle(roads, tract, *size, params.occupancy, job))


METHOD = StreetMethod(Wegelagerer, lay_out, gives=frozenset({"plots"}))
