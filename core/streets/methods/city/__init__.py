"""Street method `city`: Vanegas et al.'s coupled behavioural and geometric model."""

from __future__ import annotations

import functools

import msgspec

from ....errors import InputError
from ....geometry.arrays import Complex
from ....geometry.convex import Convex, xy
from ....geometry.polygons import lines_of
from ....lazy import np, shapely
from ....model.city import CityLand, CityVariables
from ....model.grids import Information
from ....model.roads import LOCAL, MAIN
from ....model.site import Site
from ....stage.job import Job
from ...network.assembly import assemble
from ...network.routes import Draft, Routes, Tract
from .network import HIGHWAY_WIDTH, bridges, clipped, network
from .params import City
from .parcels import divided
from .roads import arterials, streets
from .strokes import CityState, founded, highway_lines, painted

__all__ = ["City", "divides_itself", "lay_out", "lay_out_whole"]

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
    variables, _, mains, locals_ = _city(tract.site, tract.boundary, params, tract.information, job)
    spokes = shapely.linestrings(xy(mains))
    # On a small site the spokes lie close together, and only the first need be wide.
    paved = shapely.length(shapely.intersection(spokes, tract.boundary)) * params.width_main
    wide = paved.cumsum() - paved < ARTERIAL_SHARE * tract.boundary.area
    routes = params.routes(np.append(spokes[wide], highway_lines(tract.site, params)), MAIN)
    routes += params.routes(np.append(spokes[~wide], shapely.linestrings(xy(locals_))), LOCAL)
    return Draft(assemble(routes, tract, params, job, 25, 25), city=variables)


def lay_out_whole(
    site: Site, params: City, information: Information | None, plot_area: float, job: Job
) -> tuple[Routes, CityVariables, CityLand]:
    area = site.boundary
    variables, faces, mains, locals_ = _city(site, area, params, information, job)
    highways = lines_of(shapely.intersection(highway_lines(site, params), area))
    decks = shapely.buffer(bridges(mains, site), params.width_main / 2, cap_style="square")
    corridor = shapely.union_all(shapely.buffer(highways, HIGHWAY_WIDTH / 2 + 0.5, quad_segs=2))
    clear = site.reserves - shapely.union_all(decks) - corridor
    main_ends, local_ends = (
        clipped(mains, area - clear),
        clipped(locals_, area - site.reserves - corridor),
    )
    roads = network(main_ends, local_ends, highways, area, params)
    job.report(0.7)
    return (
        roads,
        variables,
        divided(faces, area, clear, corridor, roads.lines, variables, plot_area, _salt(job)),
    )


def _salt(job: Job) -> int:
    return job.seed * 1000 + job.number


def _city(
    site: Site, area: shapely.Geometry, params: City, information: Information | None, job: Job
) -> tuple[CityVariables, Convex, Complex, Complex]:
    """The variables, the faces between all roads, and the ends of the arterials and the streets."""
    if min(map(len, params.highways), default=2) < 2:
        raise InputError("streets.highways: a highway has fewer than two points. Add more.")
    inputs = msgspec.structs.replace(params, strokes=())
    states = _states(site, area, inputs, information, _salt(job))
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
    districts, mains = arterials(
        area, current.seeds, max(len(params.centres), 1), params, _salt(job)
    )
    faces, locals_ = streets(districts, variables, params, _salt(job))
    return variables, faces, mains, locals_


@functools.lru_cache(maxsize=2)
def _states(
    site: Site, area: shapely.Geometry, params: City, information: Information | None, salt: int
) -> dict[tuple[object, ...], CityState]:
    """The city after each run of strokes that is known, so that a new stroke replays no others."""
    return {(): founded(site, area, params, information, np.random.default_rng(salt))}
