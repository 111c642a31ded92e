"""Street method `city`: Vanegas et al.'s coupled behavioural and geometric model."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import msgspec

from ....errors import InputError
from ....lazy import np, shapely
from ....model.blocks import Blocks
from ....model.city import CityVariables
from ....model.grids import Information
from ....model.roads import HIGHWAY, MAIN, RoadGraph
from ....model.site import Site
from ....stage.job import Job
from ....stage.methods import StreetMethod
from ...network.assembly import assemble, merge_chains
from ...network.routes import Draft, Routes, Tract
from .params import SMALLEST_WHOLE, City, Stroke

if TYPE_CHECKING:  # the method's own modules load on first use, so that Blender starts quickly
    from .founding import CityState

__all__ = ["METHOD", "City"]


def divides_itself(site: Site) -> bool:
    """Whether nothing has to be joined, so that the city can make its blocks directly."""
    return site.boundary.area >= SMALLEST_WHOLE and not (
        len(site.roads.lines) or len(site.entries) or site.context
    )


def lay_out(tract: Tract, params: City, job: Job) -> Draft:
    """As one method among others: only the streets and the variables are handed over.

    Its network is planar, so a highway runs at grade.
    """
    assert tract.site is not None
    city = _city(tract.site, tract.boundary, tract.roads, params, tract.information, job)
    roads = Routes.of_graph(city.laid_out(job)[0])
    routes = roads[roads.new & (roads.ranks != HIGHWAY)] + params.routes(city.ground.highways, MAIN)
    routes = merge_chains(routes) if len(routes) else routes
    return Draft(assemble(routes, tract, params, job, 25, 25), city=city.variables())


def lay_out_whole(
    site: Site, params: City, information: Information | None, job: Job
) -> tuple[RoadGraph, CityVariables, Blocks]:
    """The roads, the variables, and all the land between the roads."""
    city = _city(site, site.boundary, Routes.empty(), params, information, job)
    roads, pieces = city.laid_out(job)
    return roads, city.variables(), pieces


def _city(
    site: Site,
    area: shapely.Geometry,
    existing: Routes,
    params: City,
    information: Information | None,
    job: Job,
) -> CityState:
    from .founding import founded, stranded_warning
    from .roads.highways import sketched
    from .strokes import painted

    for key in ("highways", "main_roads"):
        if min(map(len, getattr(params, key)), default=2) < 2:
            raise InputError(f"streets.{key}: a line has fewer than two points. Add more.")
        for number, line in enumerate(getattr(params, key), 1):
            if not shapely.intersects(area, sketched((line,), site)).any():
                job.warn(f"Line {number} of streets.{key} lies off the city, so it is left out.")
    inputs = msgspec.structs.replace(params, strokes=())
    given = shapely.to_wkb(existing.lines).tolist(), existing.kinds.tobytes()
    # The city after each run of strokes that is known, so that a new stroke replays no others.
    states: dict[tuple[Stroke, ...], CityState] = job.cache.whole(
        "city states",
        (site, area, *given[0], given[1], inputs, information, job.chance),
        lambda: {(): founded(site, area, existing, inputs, information, job)},
        kept=2,
    )
    current = states[()]
    for count, stroke in enumerate(params.strokes, 1):
        if (known := states.get(params.strokes[:count])) is None:
            known = painted(current, stroke, np.random.default_rng([job.seed, count]), job)
        current = states[params.strokes[:count]] = known
    for strokes in [own for own in states if own != params.strokes[: len(own)]]:
        del states[strokes]
    if current.stranded:
        job.warn(stranded_warning(current.stranded))
    return current


def _resettled(*inputs: Any) -> CityVariables:
    from .resettling import resettled

    return resettled(*inputs)


METHOD = StreetMethod(
    City,
    lay_out,
    ignores=frozenset({"streets.width_lane"}),
    gives=frozenset({"variables"}),
    blocks=lay_out_whole,
    divides=divides_itself,
    resettle=_resettled,
)
