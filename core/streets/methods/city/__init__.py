"""Street method `city`: Vanegas et al.'s coupled behavioural and geometric model."""

from __future__ import annotations

import msgspec

from ....errors import InputError
from ....geometry.arrays import Complex
from ....geometry.convex import Convex, xy
from ....lazy import np, shapely
from ....model.blocks import Blocks
from ....model.city import CityVariables
from ....model.grids import Information
from ....model.roads import LOCAL, MAIN, RoadGraph
from ....model.site import Site
from ....stage.job import Job
from ....stage.methods import StreetMethod
from ...network.assembly import assemble
from ...network.routes import Draft, Tract
from .districts import lay_out_districts
from .params import City, Stroke
from .roads import arterials, streets
from .strokes import CityState, founded, highway_lines, painted

__all__ = ["METHOD", "City"]

SMALLEST_WHOLE = 1e6  # m²; below this, joining every corner of the site matters more than speed
ARTERIAL_SHARE = 0.03  # of such a site


def divides_itself(site: Site) -> bool:
    """Whether nothing has to be joined, so that the city can make its blocks directly."""
    return site.boundary.area >= SMALLEST_WHOLE and not (
        len(site.roads.lines) or len(site.entries) or site.context
    )


def lay_out(tract: Tract, params: City, job: Job) -> Draft:
    """As one method among others: only the streets and the variables are handed over."""
    assert tract.site is not None
    variables, districts, mains = _city(tract.site, tract.boundary, params, tract.information, job)
    locals_ = streets(districts, variables, params, _salt(job))[2]
    spokes = shapely.linestrings(xy(mains))
    # On a small site the spokes lie close together, and only the first need be wide.
    paved = shapely.length(shapely.intersection(spokes, tract.boundary)) * params.width_main
    wide = paved.cumsum() - paved < ARTERIAL_SHARE * tract.boundary.area
    routes = params.routes(np.append(spokes[wide], highway_lines(tract.site, params)), MAIN)
    routes += params.routes(np.append(spokes[~wide], shapely.linestrings(xy(locals_))), LOCAL)
    return Draft(assemble(routes, tract, params, job, 25, 25), city=variables)


def lay_out_whole(
    site: Site, params: City, information: Information | None, job: Job
) -> tuple[RoadGraph, CityVariables, Blocks]:
    """The roads, the variables, and all the land between the roads."""
    variables, districts, mains = _city(site, site.boundary, params, information, job)
    roads, pieces = lay_out_districts(site, districts, mains, variables, params, _salt(job), job)
    return roads, variables, pieces


def _salt(job: Job) -> int:
    return job.seed * 1000 + job.number


def _city(
    site: Site, area: shapely.Geometry, params: City, information: Information | None, job: Job
) -> tuple[CityVariables, Convex, Complex]:
    """The variables, the districts between the arterials, and the arterials' ends."""
    if min(map(len, params.highways), default=2) < 2:
        raise InputError("streets.highways: a highway has fewer than two points. Add more.")
    inputs = msgspec.structs.replace(params, strokes=())
    # The city after each run of strokes that is known, so that a new stroke replays no others.
    states: dict[tuple[Stroke, ...], CityState] = job.cache.whole(
        "city states",
        (site, area, inputs, information, _salt(job)),
        lambda: {(): founded(site, area, inputs, information, np.random.default_rng(_salt(job)))},
    )
    current = states[()]
    for count, stroke in enumerate(params.strokes, 1):
        job.report(0.4 * count / len(params.strokes))
        if (known := states.get(params.strokes[:count])) is None:
            known = painted(
                current, stroke, site, params, np.random.default_rng([_salt(job), count])
            )
        current = states[params.strokes[:count]] = known
    for strokes in [own for own in states if own != params.strokes[: len(own)]]:
        del states[strokes]
    variables = current.variables()
    if not variables.report["converged"]:
        job.warn("The city has not come to rest; lower streets.mobility.")
    for name, what in (("population", "people"), ("jobs", "jobs")):
        if unplaced := variables.report[f"unplaced_{name}"]:
            job.warn(f"{unplaced:,} {what} found no place.")
    job.report(0.45)
    centres = max(len(params.centres), 1)
    districts, mains = job.cache.whole(
        "city arterials",
        (area, inputs, current.seeds.tobytes(), _salt(job)),
        lambda: arterials(area, current.seeds, centres, params, _salt(job)),
    )
    return variables, districts, mains


METHOD = StreetMethod(
    City,
    lay_out,
    ignores=frozenset({"streets.width_lane"}),
    gives=frozenset({"variables"}),
    blocks=lay_out_whole,
    divides=divides_itself,
)
