"""Where trees stand: in courts and parks, and along wide streets."""

from __future__ import annotations

from dataclasses import dataclass

from ..geometry.arrays import Floats, Mask, Shapes, left_of, runs, smooth_noise
from ..geometry.polygons import along, containing
from ..lazy import np, shapely
from ..model.buildings import Buildings
from ..model.land import Land
from ..model.roads import RoadGraph
from ..model.site import Site
from ..stage.job import Job
from .arrays import Mesh
from .ground import pavement_widths

SPACING = 9.0  # metres
AVENUE_WIDTH = 16.0  # the narrowest street with room for trees
MOST_TREES = 100_000  # beyond this they are spaced further apart
LARGEST_PARK = 9000.0  # m²
COPSE = 130.0  # metres from one to the next
MOST_GARDENS = 5_000  # blocks; in a larger city only parks and avenues have trees
CLEARANCE = 2.2  # metres from a trunk to a wall


@dataclass(frozen=True, eq=False)
class Planting:
    """Every place a tree could stand. Fixed by the land, so trees stay put as buildings change."""

    points: Floats  # (n, 3)
    radii: Floats
    needs: Floats  # the site coverage from which a tree is planted
    index: shapely.STRtree


def planting(site: Site, roads: RoadGraph, land: Land, job: Job) -> Planting:
    gardens = _scattered(land.blocks[: 0 if len(land.blocks) > MOST_GARDENS else None], 1.0, job)
    parks = _scattered(land.open_space, 0.45, job)
    parks = parks[_wooded(parks, land.open_space, job)]
    if site.context:
        parks = np.vstack([parks, _scattered(site.context.parks, 0.2, job)])
    avenues = _avenues(roads, land)
    points = np.concatenate([gardens, parks, avenues])
    radii = np.concatenate(
        [
            job.rng.uniform(2.2, 4.0, len(gardens)),
            job.rng.uniform(2.8, 5.2, len(parks)),
            job.rng.uniform(2.4, 2.9, len(avenues)),
        ]
    )
    # Tight courts want every tree they can hold; as many among cottages would hide them.
    needs = np.append(job.rng.uniform(-0.05, 1, len(gardens)), np.zeros(len(parks) + len(avenues)))
    index = shapely.STRtree(shapely.points(points))
    needs[index.query(site.water, "intersects")[1]] = np.inf
    if context := site.context:
        old = shapely.buffer(site.roads.lines, site.roads.widths / 2 - 2 * CLEARANCE, quad_segs=1)
        taken = np.concatenate([context.buildings, context.railways, old])
        needs[index.query(taken, "dwithin", distance=CLEARANCE)[1]] = np.inf
    return Planting(np.c_[points, site.ground_at(points)], radii, needs, index)


def tree_points(places: Planting, buildings: Buildings, coverage: float, _job: Job) -> Mesh:
    """A vertex per tree that no building displaces, with its crown's `radius`."""
    free = places.needs <= coverage
    free[places.index.query(buildings.polygons, "dwithin", distance=CLEARANCE)[1]] = False
    return Mesh(places.points[free], vertex_data={"radius": places.radii[free]})


def _scattered(areas: Shapes, share: float, job: Job) -> Floats:
    """A jittered, thinned grid over each area's bounding box, cut to the area."""
    areas = shapely.buffer(areas, -CLEARANCE, quad_segs=1)
    areas = areas[~shapely.is_empty(areas)]
    low, high = shapely.bounds(areas).reshape(-1, 2, 2).transpose(1, 0, 2)
    spacing = max(SPACING, float(np.sqrt((high - low).prod(axis=1).sum() / MOST_TREES)))
    counts = np.ceil((high - low) / spacing).astype(int)
    of, place = runs(counts.prod(axis=1))
    cell = np.stack(np.divmod(place, counts[of, 1]), -1)
    points: Floats = low[of] + spacing * (cell + job.rng.uniform(0.1, 0.9, cell.shape))
    shapely.prepare(areas)
    kept: Mask = shapely.contains_xy(areas[of], *points.T) & (job.rng.random(len(of)) < share)
    return points[kept]


def _wooded(points: Floats, areas: Shapes, job: Job) -> Mask:
    """Open country has copses, not the even scatter of a park."""
    country = shapely.area(areas) > LARGEST_PARK
    if not country.any():
        return np.ones(len(points), bool)
    copses = smooth_noise(points, COPSE, job.rng) + job.rng.normal(0, 0.5, len(points)) > 1
    wooded: Mask = copses | (containing(areas[country], points) < 0)
    return wooded


def _avenues(roads: RoadGraph, land: Land) -> Floats:
    wide = (roads.widths >= AVENUE_WIDTH) & (roads.classes != "highway")
    lines, widths = roads.lines[wide], roads.widths[wide]
    lengths = shapely.length(lines)
    # Half a street's width at each end leaves the junctions clear.
    counts = np.maximum((lengths - widths) // SPACING, 0).astype(int)
    of, place = runs(counts)
    from_middle = place - (counts[of] - 1) / 2
    middles, directions = along(lines[of], 0.5 + SPACING * from_middle / lengths[of])
    offsets = left_of(directions) * (widths / 2 - pavement_widths(widths) + 0.7)[of, None]
    points = np.concatenate([middles + offsets, middles - offsets])
    shapely.prepare(land.street_space)
    paved: Mask = shapely.contains_xy(land.street_space, *points.T)
    return points[paved]
