"""Running each field's street method, and stitching the results into one network."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Sequence

from ..geometry.arrays import Floats
from ..lazy import np, shapely
from ..model.grids import Information
from ..model.layout import Fields, Layout
from ..model.roads import HIGHWAY, LOCAL
from ..model.site import Site
from ..stage.job import Job
from ..stage.params import MethodParams
from . import METHODS
from .keys import StreetParams
from .network.assembly import assemble
from .network.existing_streets import joined_outside, stub_ends
from .network.routes import Draft, Routes, Tract

ON_EDGE = 0.001  # metres


def divides_itself(site: Site, methods: Sequence[MethodParams]) -> bool:
    """Whether one method lays out all of the site, and cuts it into blocks as it goes."""
    return len(set(methods)) == 1 and METHODS[methods[0].method].divides(site)


def lay_out(
    site: Site,
    fields: Fields,
    methods: tuple[MethodParams, ...],
    information: Information | None,
    job: Job,
) -> Layout:
    """`methods` has one entry per area of `fields`. The first gives the widths of the borders.

    Fields that share a method with variables are districts of one city, and have no borders.
    """
    count, method = len(methods), METHODS[methods[0].method]
    none, squares = (None,) * count, np.empty(0, object)
    if method.blocks and divides_itself(site, methods):
        roads, variables, pieces = method.blocks(site, methods[0], information, job)
        return Layout(roads, fields, none, squares, none, (), methods, (variables,) * count, pieces)
    if "variables" in method.gives and len(set(methods)) == 1 < count:
        undivided = Fields(np.array([site.boundary]), fields.borders[:0])
        whole = _stitched(site, undivided, methods[:1], information, job)
        return Layout(whole.roads, fields, none, squares, none, (), methods, whole.cities * count)
    return _stitched(site, fields, methods, information, job)


def _stitched(
    site: Site,
    fields: Fields,
    methods: tuple[MethodParams, ...],
    information: Information | None,
    job: Job,
) -> Layout:
    widths = methods[0] if isinstance(methods[0], StreetParams) else StreetParams()
    roads = Routes.of_graph(site.roads)
    existing = roads[roads.ranks != HIGHWAY]
    stubs, stub_entries = stub_ends(site, existing)
    entries = np.vstack([site.entries, stub_entries])
    whole = Tract(site.boundary, _within(existing, site.boundary), entries, site.obstacles)
    borders = widths.routes(fields.borders, LOCAL)
    given = whole.roads + borders.as_existing()
    job.laid(borders.lines)
    drafts = []
    for k, (area, params) in enumerate(zip(fields.areas, methods, strict=True)):
        draft = Draft(Routes.empty())
        if not area.is_empty:
            own = entries[shapely.dwithin(area, shapely.points(entries), ON_EDGE)]
            appeal = _appeal(site, information, getattr(params, "growth_layer", ""))
            tract = Tract(
                area,
                _within(given, area),
                own,
                site.obstacles,
                appeal,
                site.sketch,
                site,
                information,
            )
            draft = METHODS[params.method].run(tract, params, job.part(k, len(methods)))
        drafts.append(draft)

    last = job.part(len(methods), len(methods))
    streets = functools.reduce(operator.add, [draft.streets for draft in drafts])
    if len(borders):
        streets = assemble(streets[streets.new] + borders, whole, widths, last, 0, 0)
    if len(roads) or (len(streets) and not site.obstacles.is_empty):
        streets = joined_outside(streets, site, stubs, widths, last)
    if not len(streets) and any(isinstance(params, StreetParams) for params in methods):
        job.warn("The site has room for one block only, so it gets no streets.")
    if streets.new.all() and any("existing streets" in METHODS[m.method].needs for m in methods):
        job.warn(
            "No existing street runs through or past the site. Set site.context or site.roads."
        )
    return Layout(
        streets.to_graph(),
        fields,
        tuple(draft.claims for draft in drafts),
        np.concatenate([draft.squares for draft in drafts]),
        tuple(draft.uses for draft in drafts),
        tuple(draft.fitness for draft in drafts),
        tuple(draft.params or own for draft, own in zip(drafts, methods, strict=True)),
        tuple(draft.city for draft in drafts),
    )


def _appeal(
    site: Site, information: Information | None, layer: str
) -> Callable[[Floats], Floats] | None:
    """The growth layer, and black on obstacles."""
    if not layer and site.obstacles.is_empty:
        return None

    def appeal(points: Floats) -> Floats:
        values = information.at(layer, points) if information and layer else np.ones(len(points))
        free: Floats = values * ~shapely.contains_xy(site.obstacles, *points.T)
        return free

    return appeal


def _within(routes: Routes, area: shapely.Geometry) -> Routes:
    """The stretches of routes in an area or along its edge."""
    if not len(routes):
        return routes
    clipped = shapely.intersection(routes.lines, area.buffer(ON_EDGE / 100, join_style="mitre"))
    lines, route = shapely.get_parts(clipped, return_index=True)
    long = shapely.length(lines) > 10 * ON_EDGE
    return Routes(lines[long], routes.kinds[route[long]])
