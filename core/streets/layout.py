"""Running each field's street method, and stitching the results into one network."""

import functools
import operator

import numpy as np
import shapely

from ..model.information import Information
from ..model.layout import Fields, Layout
from ..model.roads import LOCAL
from ..model.site import Site
from ..params import MethodParams
from ..stages import Job
from . import METHODS
from .keys import StreetParams
from .network import assemble
from .none import NoStreets
from .routes import NO_ROUTES, Draft, Routes, Tract

ON_EDGE = 0.001  # metres


def lay_out(
    site: Site,
    fields: Fields,
    methods: tuple[MethodParams, ...],
    information: Information | None,
    job: Job,
) -> Layout:
    """`methods` has one entry per area of `fields`. The first gives the widths of the borders."""
    widths = methods[0] if isinstance(methods[0], StreetParams) else StreetParams()
    whole = Tract(site.boundary, Routes.of_graph(site.roads), site.entries)
    borders = widths.routes(fields.borders, LOCAL)
    given = whole.roads + borders.as_existing()
    drafts = []
    for k, (area, params) in enumerate(zip(fields.areas, methods, strict=True)):
        draft = Draft(NO_ROUTES)
        if not area.is_empty:
            layer = getattr(params, "growth_layer", "")
            tract = Tract(
                area,
                _within(given, area),
                site.entries[shapely.dwithin(area, shapely.points(site.entries), ON_EDGE)],
                functools.partial(information.at, layer) if information and layer else None,
            )
            draft = METHODS[params.method].run(tract, params, job.part(k, len(methods)))
        drafts.append(draft)

    if len(used := [draft.streets for draft in drafts if len(draft.streets)]) == 1 and not len(
        borders
    ):
        streets = used[0]
    else:
        routes = functools.reduce(operator.add, [own[own.new] for own in used], borders)
        streets = assemble(routes, whole, widths, job.part(len(methods), len(methods)), 0, 0)
    if not len(streets) and not all(isinstance(params, NoStreets) for params in methods):
        job.warn("The site has room for one block only, so it gets no streets.")
    return Layout(
        streets.to_graph(),
        fields,
        tuple(draft.claims for draft in drafts),
        np.concatenate([draft.squares for draft in drafts]),
    )


def _within(routes: Routes, area: shapely.Geometry) -> Routes:
    """The stretches of routes in an area or along its edge."""
    if not len(routes):
        return routes
    clipped = shapely.intersection(routes.lines, area.buffer(ON_EDGE / 100, join_style="mitre"))
    lines, route = shapely.get_parts(clipped, return_index=True)
    long = shapely.length(lines) > 10 * ON_EDGE
    return Routes(lines[long], routes.kinds[route[long]])
