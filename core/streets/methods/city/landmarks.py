"""A city's cells, and what the site and the keys give to each before anyone has moved."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

from ....geometry.arrays import Floats, Shapes
from ....lazy import np, scipy, shapely
from ....model.city import CELL
from ....model.grids import Raster, pixel_centres
from ....model.roads import RoadGraph
from ....model.site import Site
from ....site.placing import to_local
from .equilibrium import Setting
from .params import City
from .roads.highways import highway_lines
from .travel import UNBUILT, Places, travel

SAMPLES = 4  # along a cell's side, for the share of it that is free
REACH = 1.7  # metres, times the root of the population
TORTUOSITY = 0.15  # above 1 in the thinnest suburb, at a crookedness of 1
HIGHWAY_JOBS, HIGHWAY_SIDE = 0.9, 130.0  # their pull against all downtowns', and its width in m
SLOPE_DREAD = 6.0  # a slope of 10% has e^−0.6 of the appeal of level ground
WATERFRONT, WATERFRONT_REACH = 0.4, 250.0  # more appeal, and the metres over which it fades


@dataclass(frozen=True, eq=False)
class Cells:
    """The hectares that cover an area, as (rows, columns), the first row in the south."""

    low: Floats
    free: Floats  # the share of each that can be built on
    points: Floats  # (rows, columns, 2): a point of that land near each one's middle

    @classmethod
    def of(cls, area: shapely.Geometry, land: shapely.Geometry) -> Cells:
        low, high = np.reshape(area.bounds, (2, 2))
        columns, rows = counts = np.ceil((high - low) / CELL).astype(int)
        samples = pixel_centres(low, low + counts * CELL, counts * SAMPLES)
        samples = samples.reshape(rows, SAMPLES, columns, SAMPLES, 2).swapaxes(1, 2)
        samples = samples.reshape(rows, columns, -1, 2)
        shapely.prepare(land)
        inside = shapely.contains_xy(land, samples[..., 0], samples[..., 1])
        middles = samples.mean(axis=2)
        off = np.linalg.norm(samples - middles[:, :, None], axis=-1) + CELL * ~inside
        nearest = np.take_along_axis(samples, off.argmin(axis=2)[..., None, None], 2)[:, :, 0]
        whole = inside.all(axis=2) | ~inside.any(axis=2)
        return cls(low, inside.mean(axis=2), np.where(whole[..., None], middles, nearest))

    @cached_property
    def high(self) -> Floats:
        return np.asarray(self.low + CELL * np.array(self.free.shape[::-1]))

    @cached_property
    def centres(self) -> Floats:
        return pixel_centres(self.low, self.high, np.array(self.free.shape[::-1]))

    def raster(self, values: Floats) -> Raster:
        return Raster(values, self.low, self.high)

    def summed(self, points: Floats, weights: Floats) -> Floats:
        """The weights of the points in each cell."""
        return self.raster(self.free).summed(points, weights)

    def lengths(self, lines: Shapes) -> Floats:
        """The metres of line in each cell."""
        return self.raster(self.free).lengths(lines, CELL / 2)

    def distances(self, shapes: Shapes, within: float = float("inf")) -> Floats:
        """Metres from each cell's middle to the nearest point or line; 1e9 if none is `within`."""
        points = shapely.get_coordinates(shapely.segmentize(shapes, CELL / 2))
        tree = scipy.spatial.KDTree(points)
        return np.asarray(tree.query(self.centres, distance_upper_bound=within)[0].clip(max=1e9))


def downtowns(site: Site, land: shapely.Geometry, params: City) -> Floats:
    """The given centres, or else the middle of the land; shape (n, 2)."""
    if params.centres:
        return to_local(np.array(params.centres), site)
    return np.asarray(shapely.get_coordinates(shapely.maximum_inscribed_circle(land, 10.0))[:1])


def setting_of(
    site: Site, cells: Cells, centres: Floats, people: float, params: City
) -> tuple[Setting, Places]:
    """Before there are roads, when all trips go as the crow flies."""
    slope: Floats = np.zeros(cells.free.shape)
    if site.terrain:
        steepness = replace(site.terrain, values=site.terrain.gradient())
        slope = steepness.at(cells.centres.reshape(-1, 2)).reshape(slope.shape)
    shore = cells.distances(shapely.boundary(site.water), 8 * WATERFRONT_REACH)
    reach = max(REACH * params.spread * people**0.5, CELL)
    places = Places.of(site, cells.points, cells.free, reach)
    setting = Setting(
        cells.free,
        np.exp(-SLOPE_DREAD * slope) * (1 + WATERFRONT * np.exp(-shore / WATERFRONT_REACH)),
        _job_sites(cells, centres, highway_lines(site, params), reach),
        reach,
        params.max_density,
        params.mobility,
        TORTUOSITY * params.crookedness,
        travel(places, None, reach, UNBUILT),
        params.street_density,
    )
    return setting, places


def _job_sites(cells: Cells, centres: Floats, highways: Shapes, reach: float) -> Floats:
    """A steep core at each downtown, a wide ring round it, and the sides of the highways."""
    away = cells.distances(shapely.points(centres))
    town = np.exp(-away / (7 * reach**0.5)) + 30 / reach * np.exp(-2 * away / reach) + 0.0002
    roadside = np.exp(-((cells.distances(highways, 5 * HIGHWAY_SIDE) / HIGHWAY_SIDE) ** 2))
    return np.asarray(
        town + roadside * min(HIGHWAY_JOBS * town.sum() / (roadside.sum() + 1e-9), 0.2)
    )


def over_roads(setting: Setting, places: Places, roads: RoadGraph, off_road: float) -> Setting:
    """With trips over these roads, and at `off_road` km/h to and from them."""
    return replace(setting, travel=travel(places, roads, setting.reach, off_road))
