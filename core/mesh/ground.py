"""The model's base, with carriageways, pavements, gardens, parks and water on it."""

from __future__ import annotations

from collections.abc import Callable

from ..geometry.arrays import Floats, Ints, Shapes
from ..geometry.polygons import (
    GRID,
    containing,
    faces_between,
    inner_points,
    lines_of,
    polygons_of,
    segments_between,
    segments_of,
)
from ..land.street_space import paved_area
from ..lazy import np, shapely
from ..model.land import Land
from ..model.roads import RoadGraph
from ..model.site import Site
from ..stage.job import Job
from .arrays import Mesh
from .prisms import prisms, triangles_of

# Meshes store the index, so only ever append.
SURFACES = ("base", "road", "pavement", "plot", "park", "surroundings", "water", "railway", "green")
LEDGE = 2.5
BASE_DEPTH = 4.0
BASE_LEVEL, ROAD_LEVEL = -0.4, -0.17  # buildings stand at 0
TOPS = {"pavement": -0.02, "water": -0.12, "railway": -0.05}
BORDER_PAVEMENT = 2.5
KERB_RADIUS = 2.5
TRACK = 3.0  # metres wide
PAVED_FROM = 30_000  # m³ of building on a hectare
FINEST_FACET, MOST_FACETS = 6.0, 9_000


def pavement_widths(street_widths: Floats) -> Floats:
    return (0.21 * street_widths).clip(max=6.0)


def ground_mesh(site: Site, roads: RoadGraph, land: Land, job: Job) -> Mesh:
    """On level ground closed slabs, stacked as a model maker would; on terrain one solid."""
    covers = _covers(site, roads, land)
    job.report(0.5)
    if site.terrain:
        return draped(site.extent, covers, site.ground_at)
    slabs = [
        ("base", polygons_of(site.extent.buffer(LEDGE, quad_segs=6)), -BASE_DEPTH, BASE_LEVEL),
        ("road", polygons_of(site.extent), BASE_LEVEL, ROAD_LEVEL),
        *((name, shapes, ROAD_LEVEL, TOPS.get(name, 0.0)) for name, shapes in covers.items()),
    ]
    names, polygons, bottoms, tops = zip(*slabs, strict=True)
    slab = np.repeat(range(len(slabs)), [len(shapes) for shapes in polygons])
    surface = np.array([SURFACES.index(name) for name in names])[slab]
    return prisms(
        np.concatenate(polygons), np.array(bottoms)[slab], np.array(tops)[slab], _data(surface)
    )


def _data(surface: Ints) -> dict[str, Ints]:
    is_plot = surface == SURFACES.index("plot")
    return {"surface": surface, "plot": np.where(is_plot, is_plot.cumsum() - 1, -1)}


def _less(area: shapely.Geometry, *others: shapely.Geometry | Shapes) -> Shapes:
    taken = shapely.union_all(np.concatenate([polygons_of(other) for other in others]))
    rest = polygons_of(shapely.set_precision(shapely.difference(area, taken, grid_size=GRID), 0))
    large: Shapes = rest[shapely.area(rest) > 0.01]
    return large


def _open_land(site: Site, land: Land) -> dict[str, Shapes]:
    water = shapely.multipolygons(site.water) if len(site.water) else shapely.Polygon()
    wet = shapely.intersects(water, land.open_space)
    banks = polygons_of(shapely.difference(land.open_space[wet], water))
    return {
        "park": np.append(land.open_space[~wet], banks),
        "water": polygons_of(shapely.intersection(land.open_space[wet], water)),
    }


def _city_covers(site: Site, land: Land) -> dict[str, Shapes]:
    """Whole blocks: paved downtown, and green elsewhere."""
    city = next((own.city for own in land.fields if own and own.city), None)
    paved = np.zeros(len(land.blocks), bool)
    if city:
        paved = city.built["volume"].at(inner_points(land.blocks)) > PAVED_FROM
    return {"pavement": land.blocks[paved], "plot": land.blocks[~paved], **_open_land(site, land)}


def _covers(site: Site, roads: RoadGraph, land: Land) -> dict[str, Shapes]:
    """What lies beside the carriageways, by surface. None overlaps another."""
    if land.city_wide:
        return _city_covers(site, land)
    carriageways = roads.widths - 2 * pavement_widths(roads.widths)
    road = paved_area(roads, carriageways, site.boundary, overrun=2 * BORDER_PAVEMENT)
    gardens, lots = land.plots[:0], land.plots[:0]
    for own in filter(None, land.fields):
        gardens = np.append(gardens, own.plots if own.gardens is None else own.gardens)
        lots = np.append(lots, own.lots if own.gardens is None else own.gardens)
    covers = {"plot": gardens, "park": land.open_space[shapely.area(land.open_space) > 1]}
    paths = site.boundary.buffer(BORDER_PAVEMENT, quad_segs=3)
    if len(site.water) and not site.context:
        covers |= _open_land(site, land)
    if context := site.context:
        old = site.roads
        widths = old.widths - 2 * pavement_widths(old.widths)
        road = shapely.union_all([road, *shapely.buffer(old.lines, widths / 2, quad_segs=2)])
        lines, widths = np.append(old.lines, roads.lines), np.append(old.widths, roads.widths)
        streets = shapely.union_all(shapely.buffer(lines, widths / 2, quad_segs=2))
        paths = (streets | site.boundary) & context.extent
        outside = streets - site.boundary | land.street_space
        tracks = shapely.union_all(shapely.buffer(context.railways, TRACK / 2, quad_segs=1))
        covers["railway"] = _less(tracks & context.extent, outside)
        covers["water"] = _less(shapely.union_all(site.water) & context.extent, outside, tracks)
        wet = np.append(covers["water"], covers["railway"])
        covers["park"] = _less(shapely.union_all(covers["park"]), wet)
        covers["green"] = _less(shapely.union_all(context.parks), paths, wet)
        covers["surroundings"] = _less(context.extent, paths, wet, covers["green"])
    islands = polygons_of(paths - road)
    if not site.context:
        islands = shapely.buffer(shapely.buffer(islands, -KERB_RADIUS), KERB_RADIUS, quad_segs=4)
    # Cut out rather than lying under the plots, where a distant viewport would show it through.
    paved = shapely.union_all(shapely.simplify(islands, 0.02))
    return {"pavement": _less(paved, lots, land.open_space), **covers}


def draped(
    extent: shapely.Geometry, covers: dict[str, Shapes], height: Callable[[Floats], Floats]
) -> Mesh:
    """A solid whose top follows the terrain, in facets that each lie within one surface."""
    step = max(FINEST_FACET, (extent.area / MOST_FACETS) ** 0.5)
    west, south, east, north = extent.bounds
    x, y = np.meshgrid(
        np.arange(west - 1, east + step, step), np.arange(south - 1, north + step, step)
    )
    nodes = np.stack([x, y], axis=-1)
    grid = np.append(
        segments_between(nodes[0], nodes[-1]), segments_between(nodes[:, 0], nodes[:, -1])
    )
    polygons = np.concatenate([polygons_of(extent), *covers.values()])
    names = np.repeat(["road", *covers], [len(polygons_of(extent)), *map(len, covers.values())])
    facets = faces_between(np.append(grid, lines_of(shapely.boundary(polygons))))
    points = inner_points(facets)
    inside = shapely.contains_xy(shapely.set_precision(extent, GRID).buffer(-GRID), *points.T)
    facets, cover = facets[inside], np.zeros(np.count_nonzero(inside), int)
    laid = np.flatnonzero(names != "road")
    holder = containing(polygons[laid], points[inside])
    cover[holder >= 0] = laid[holder[holder >= 0]]

    corners, _, ring = segments_of(shapely.get_rings(facets, return_index=True)[0])
    owner = shapely.get_rings(facets, return_index=True)[1][ring]
    triangles = triangles_of(facets, np.arange(len(facets)), corners, owner)
    places, vertex = np.unique(corners @ [1, 1j], return_inverse=True)
    plan, top, count = np.c_[places.real, places.imag], vertex[triangles], len(places)
    a, b = top.ravel(), np.roll(top, -1, axis=1).ravel()
    rim = ~np.isin(a * count + b, b * count + a)
    walls = np.c_[a[rim] + count, b[rim] + count, b[rim], a[rim]]
    data = _data(np.array([SURFACES.index(name) for name in names]))
    rest = len(walls) + len(top)
    return Mesh(
        np.vstack([np.c_[plan, height(plan)], np.c_[plan, np.full(count, -BASE_DEPTH)]]),
        np.concatenate([top, top[:, ::-1] + count, walls], axis=None),
        np.repeat([3, 4], [2 * len(top), len(walls)]),
        {
            name: np.append(values[cover[owner[triangles[:, 0]]]], np.full(rest, -(name == "plot")))
            for name, values in data.items()
        },
    )
