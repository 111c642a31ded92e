"""The model's base, with carriageways, pavements, gardens, parks and water on it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from ..geometry.arrays import Floats, Ints, Keys, Mask, Shapes
from ..geometry.hashing import mixed, shape_keys
from ..geometry.polygons import (
    GRID,
    containing,
    faces_between,
    inner_points,
    inset,
    lines_of,
    overlapping_boxes,
    polygons_of,
    segments_between,
    segments_of,
)
from ..land.street_space import paved_area
from ..lazy import np, shapely
from ..model import Model
from ..model.blocks import PLACE
from ..model.built import Areas
from ..model.city import ESTATE_JOBS, ESTATE_VALUE, VOLUME_PER_JOB, CityVariables
from ..model.roads import RoadGraph
from ..model.site import Site
from .arrays import Mesh, joined
from .prisms import plates, prisms, triangles_of
from .tiles import FAR, Tiling
from .viaducts import ramps_of, viaduct_mesh

# Meshes store the index, so only ever append.
SURFACES: tuple[str, ...] = (
    "base",
    "road",
    "pavement",
    "plot",
    "park",
    "surroundings",
    "water",
    "railway",
    "green",
)
SURFACES += ("main road", "highway", "inner town", "suburb", "works")  # of a city
LEDGE = 2.5
BASE_DEPTH = 4.0
BASE_LEVEL, ROAD_LEVEL = -0.4, -0.17  # buildings stand at 0
TOPS = {"pavement": -0.02, "water": -0.12, "railway": -0.05, "main road": -0.08}
BORDER_PAVEMENT = 2.5
KERB_RADIUS = 2.5
TRACK = 3.0  # metres wide
# A city's districts, by the m³ of building on a hectare that they begin at.
DISTRICTS = {"pavement": 32_000, "inner town": 11_000, "suburb": 3500}
PLOT = SURFACES.index("plot")
MARGIN = 12.0  # metres round a tile that are worked on too, so that kerbs run on across its edge
FINEST_FACET, MOST_FACETS = 6.0, 9_000


def pavement_widths(street_widths: Floats) -> Floats:
    return (0.21 * street_widths).clip(max=6.0)


@dataclass(frozen=True, eq=False)
class Surfaces:
    """What the ground is covered with: of the whole site, or in and round one tile's `window`."""

    site: Site
    roads: RoadGraph
    gardens: Areas  # each with a row of `blocks`; in a city, the blocks themselves
    blocks: Shapes
    bounds: Floats  # of the blocks
    block_keys: Keys
    cover: Ints  # by block, an index into `SURFACES`: plots, or one of a city's districts
    open_space: Shapes
    city_wide: bool
    window: shapely.Polygon = field(default_factory=lambda: shapely.box(-FAR, -FAR, FAR, FAR))
    drawn: Mask | None = None  # by block: whether this tile has its gardens. None for all
    with_base: bool = True
    far: bool = False  # whether it is seen only from afar, and so needs only its top
    viaducts: bool = False  # whether the highways run above the other roads

    @classmethod
    def of(cls, model: Model) -> Surfaces:
        division, built, city = model.land.division, model.land.built, model.city
        blocks, gardens, keys = division.blocks, built.gardens, division.blocks.key
        cover, roads = np.full(len(blocks), PLOT), model.streets
        if division.city_wide and city:
            cover = _districts(city, (blocks.bounds[:, :2] + blocks.bounds[:, 2:]) / 2)
            gardens = Areas(np.arange(len(blocks)), blocks.outline)
        keys = mixed(keys, cover if division.city_wide else built.garden_digest)
        land = gardens, blocks.outline, blocks.bounds, keys, cover, division.open_space
        viaducts = division.city_wide and bool(ramps_of(roads).any())
        return cls(model.site, roads, *land, division.city_wide, viaducts=viaducts)

    @classmethod
    def bare(cls, site: Site) -> Surfaces:
        """With nothing on it yet."""
        none, open_space = np.empty(0, int), polygons_of(site.boundary)
        blocks = open_space[:0], np.empty((0, 4)), none.astype(np.uint64), none
        return cls(site, RoadGraph.empty(), Areas(none, open_space[:0]), *blocks, open_space, False)

    @cached_property
    def _open_bounds(self) -> Floats:
        return np.asarray(shapely.bounds(self.open_space).reshape(-1, 4))

    def _street_reach(self) -> float:
        return MARGIN + 1.5 * float(self.roads.widths.max(initial=0))

    def keys(self, tiling: Tiling) -> Keys:
        """For each tile, a hash of all that lies near it."""
        return (
            tiling.keys_near(self.block_keys, self.bounds, MARGIN)
            + tiling.keys_near(shape_keys(self.open_space), self._open_bounds, MARGIN)
            + tiling.keys_near(self.roads.keys, self.roads.bounds, self._street_reach())
        )

    def near(self, tiling: Tiling, tile: int) -> Surfaces:
        if len(tiling) == 1:
            return self
        window = np.array([tiling.window(tile)])
        blocks = overlapping_boxes(self.bounds, window, MARGIN)
        return Surfaces(
            self.site,
            self.roads.subset(overlapping_boxes(self.roads.bounds, window, self._street_reach())),
            self.gardens.of_blocks(blocks),
            self.blocks[blocks],
            self.bounds[blocks],
            self.block_keys[blocks],
            self.cover[blocks],
            self.open_space[overlapping_boxes(self._open_bounds, window, MARGIN)],
            self.city_wide,
            window[0],
            tiling.holding(self.bounds[blocks]) == tile,
            tile == tiling.middle,
            viaducts=self.viaducts,
        )

    def within_reach(self, shapes: Any) -> Any:
        """Each of the shapes, cut off a little beyond the window."""
        return shapes if self.drawn is None else _clipped(shapes, inset(self.window, -MARGIN))

    def within(self, shapes: Any) -> Shapes:
        """The polygons in the window."""
        return polygons_of(shapes if self.drawn is None else _clipped(shapes, self.window))


def _districts(city: CityVariables, places: Floats) -> Ints:
    volume, jobs, value = (city.built[name].at(places) for name in ("volume", "jobs", "land_value"))
    density = volume / city.free_raster.at(places).clip(0.3)
    works = (VOLUME_PER_JOB * jobs > ESTATE_JOBS * volume) & (value < ESTATE_VALUE)
    kinds = [works, *(density > least for least in DISTRICTS.values())]
    return np.select(kinds, [SURFACES.index(name) for name in ("works", *DISTRICTS)], PLOT)


def _clipped(shapes: Any, window: shapely.Polygon) -> Any:
    shapes = np.array(shapes, object)
    crossing = ~shapely.contains_properly(window, shapely.envelope(shapes))
    shapes[crossing] = shapely.intersection(shapes[crossing], window)
    return shapes[()]


def ground_mesh(near: Surfaces) -> Mesh:
    """On level ground closed slabs, stacked as a model maker would; on terrain one solid."""
    ground = _ground(near)
    if not near.viaducts:
        return ground
    raised = viaduct_mesh(near.site, near.roads, near.window)
    if not len(raised.sizes):
        return ground
    data = {"surface": 0 * raised.sizes + SURFACES.index("highway"), "plot": 0 * raised.sizes - 1}
    return joined([own for own in (ground, replace(raised, face_data=data)) if len(own.sizes)])


def _ground(near: Surfaces) -> Mesh:
    site, gardens, covers = near.site, near.gardens, _covers(near)
    # Slabs of plots are not cut, but go with their block.
    drawn = near.drawn is None or site.terrain is not None or near.drawn[gardens.block]
    covers = {name: near.within(shapes) for name, shapes in covers.items()}
    for cover in np.union1d(near.cover, [PLOT]):
        mine = gardens.shape[(near.cover[gardens.block] == cover) & drawn]
        covers[SURFACES[cover]] = np.append(covers.get(SURFACES[cover], mine[:0]), mine)
    if site.terrain:
        extent = shapely.MultiPolygon(list(near.within(site.extent)))
        return draped(extent, covers, site.ground_at, site.extent) if extent else Mesh.empty()
    slabs = [(name, shapes, ROAD_LEVEL, TOPS.get(name, 0.0)) for name, shapes in covers.items()]
    if near.with_base:
        slabs = [
            ("base", polygons_of(site.extent.buffer(LEDGE, quad_segs=6)), -BASE_DEPTH, BASE_LEVEL),
            ("road", polygons_of(site.extent), BASE_LEVEL, ROAD_LEVEL),
            *slabs,
        ]
    names, shapes, bottoms, tops = zip(*slabs, strict=True)
    slab, polygons = np.repeat(range(len(slabs)), [*map(len, shapes)]), np.concatenate(shapes)
    if not len(polygons):
        return Mesh.empty()
    surface = np.array([SURFACES.index(name) for name in names])[slab]
    solids = plates if near.far and not near.with_base else prisms
    return solids(polygons, np.array(bottoms)[slab], np.array(tops)[slab], _data(surface, polygons))


def _data(surface: Ints, polygons: Shapes) -> dict[str, Ints]:
    """A plot's number comes from its place, so that its colour stays when others come and go."""
    number = (shape_keys(polygons, PLACE) % np.uint64(1 << 16)).astype(int)
    return {"surface": surface, "plot": np.where(surface == SURFACES.index("plot"), number, -1)}


def _less(area: shapely.Geometry, *others: shapely.Geometry | Shapes) -> Shapes:
    taken = shapely.union_all(np.concatenate([polygons_of(other) for other in others]))
    area = shapely.MultiPolygon(list(polygons_of(area)))
    rest = polygons_of(shapely.set_precision(shapely.difference(area, taken, grid_size=GRID), 0))
    large: Shapes = rest[shapely.area(rest) > 0.01]
    return large


def _open_land(site: Site, open_space: Shapes) -> dict[str, Shapes]:
    water = shapely.multipolygons(site.water) if len(site.water) else shapely.Polygon()
    wet = shapely.intersects(water, open_space)
    banks = polygons_of(shapely.difference(open_space[wet], water))
    return {
        "park": np.append(open_space[~wet], banks),
        "water": polygons_of(shapely.intersection(open_space[wet], water)),
    }


def _covers(near: Surfaces) -> dict[str, Shapes]:
    """What lies beside the carriageways and the plots, by surface. None overlaps another."""
    site, roads, cut = near.site, near.roads, near.within_reach
    open_space = polygons_of(cut(near.open_space))
    if near.city_wide:
        mains = roads.subset(roads.classes == "main")
        strips = [
            shapely.line_merge(shapely.multilinestrings(mains.lines[mains.widths == width])).buffer(
                width / 2 - pavement_widths(width), cap_style="flat", quad_segs=2
            )
            for width in np.unique(mains.widths)
        ]
        main_roads = shapely.union_all(strips) & site.boundary if strips else []
        return {**_open_land(site, open_space), "main road": polygons_of(main_roads)}
    carriageways = roads.widths - 2 * pavement_widths(roads.widths)
    road = paved_area(roads, carriageways, site.boundary, overrun=2 * BORDER_PAVEMENT)
    covers = {"park": open_space[shapely.area(open_space) > 1]}
    paths = cut(site.boundary.buffer(BORDER_PAVEMENT, quad_segs=3))
    if len(site.water) and not site.context:
        covers |= _open_land(site, open_space)

    if context := site.context:
        old = site.roads.subset(overlapping_boxes(site.roads.bounds, np.array([near.window]), 50))
        widths, extent = old.widths - 2 * pavement_widths(old.widths), cut(context.extent)
        road = shapely.union_all([road, *shapely.buffer(old.lines, widths / 2, quad_segs=2)])
        lines, widths = np.append(old.lines, roads.lines), np.append(old.widths, roads.widths)
        streets = shapely.union_all(shapely.buffer(lines, widths / 2, quad_segs=2))
        paths = shapely.union_all(polygons_of((streets | site.boundary) & extent))
        outside = streets - site.boundary | paved_area(roads, roads.widths, site.boundary)
        tracks = shapely.union_all(shapely.buffer(context.railways, TRACK / 2, quad_segs=1))
        covers["railway"] = _less(tracks & extent, outside)
        covers["water"] = _less(shapely.union_all(site.water) & extent, outside, tracks)
        wet = np.append(covers["water"], covers["railway"])
        covers["park"] = _less(shapely.union_all(covers["park"]), wet)
        covers["green"] = _less(shapely.union_all(cut(context.parks)), paths, wet)
        covers["surroundings"] = _less(extent, paths, wet, covers["green"])

    islands = polygons_of(paths - road)
    if not site.context:
        islands = shapely.buffer(shapely.buffer(islands, -KERB_RADIUS), KERB_RADIUS, quad_segs=4)
    # Cut out rather than lying under the plots, where a distant viewport would show it through.
    gardens = near.gardens
    green = np.isclose(
        np.bincount(gardens.block, shapely.area(gardens.shape), len(near.blocks)),
        shapely.area(near.blocks),
        1e-3,
    )
    lots = np.append(near.blocks[green], gardens.shape[~green[gardens.block]])
    paved = shapely.union_all(shapely.simplify(islands, 0.02))
    return {"pavement": _less(paved, lots, open_space), **covers}


def draped(
    extent: shapely.Geometry,
    covers: dict[str, Shapes],
    height: Callable[[Floats], Floats],
    whole: shapely.Geometry | None = None,
) -> Mesh:
    """A solid whose top follows the terrain, in facets that each lie within one surface.

    If the `extent` is a tile of a `whole`, the facets are those of the whole.
    """
    whole = whole or extent
    step, origin = (
        max(FINEST_FACET, (whole.area / MOST_FACETS) ** 0.5),
        np.array(whole.bounds[:2]) - 1,
    )
    first, last = (np.reshape(extent.bounds, (2, 2)) - origin) // step
    x, y = np.meshgrid(*(origin[k] + step * np.arange(first[k], last[k] + 2) for k in (0, 1)))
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
    data = _data(np.array([SURFACES.index(name) for name in names]), polygons)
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
