"""Where trees stand: in courts and parks, and along wide streets.

Their places are points of one jittered grid over the plane, so they stay put as the town changes.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..geometry.arrays import Floats, Ints, Keys, Mask, Shapes, left_of, runs
from ..geometry.hashing import mixed
from ..geometry.polygons import along
from ..geometry.tables import ByBlock, Rows
from ..lazy import np, shapely
from ..model.built import Built
from ..model.site import Site
from ..stage.chance import Chance, several
from .arrays import Mesh
from .ground import Surfaces, pavement_widths

SPACING = 9.0  # metres
AVENUE_WIDTH = 16.0  # the narrowest street with room for trees
MOST_TREES = 100_000  # places on a site; beyond this they are spaced further apart
LARGEST_PARK = 9000.0  # m²
COPSE = 130.0  # metres from one to the next
MOST_GARDENS = 50e6  # m² of site; on a larger one only parks and avenues have trees
CLEARANCE = 2.2  # metres from a trunk to a wall
GARDEN_CROWNS, PARK_CROWNS, AVENUE_CROWNS = (2.2, 4.0), (2.8, 5.2), (2.4, 2.9)  # radii in metres
_CHANCE = Chance(0)


@dataclass(frozen=True, eq=False)
class Trees(Rows):
    """Each with the area that it stands in."""

    point: Floats  # (n, 3)
    radius: Floats
    lot: Floats  # from 0 to 1, for thinning

    def mesh(self) -> Mesh:
        """A vertex per tree, with its crown's `radius`."""
        return Mesh(self.point, vertex_data={"radius": self.radius})


@dataclass(frozen=True, eq=False)
class GardenTrees(ByBlock):
    """The trees of each block."""

    number: Ints
    trees: Trees


def garden_places(site: Site, outlines: Shapes) -> GardenTrees:
    """Every place in these blocks that a tree could have."""
    areas = outlines[: 0 if site.boundary.area > MOST_GARDENS else None]
    return GardenTrees(np.arange(len(outlines)), _scattered(site, areas, GARDEN_CROWNS))


def planted(places: GardenTrees, built: Built, areas: Floats) -> GardenTrees:
    """The places that no building displaces.

    Tight courts want every tree they can hold; as many among cottages would hide them.
    """
    trees = places.trees
    trees = trees.subset(1.05 * trees.lot - 0.05 <= (built.footprint / areas)[trees.block])
    free = np.ones(len(trees), bool)
    if len(trees):
        index, polygons = shapely.STRtree(shapely.points(trees.point)), built.parts.polygons
        free[index.query(polygons, "dwithin", distance=CLEARANCE)[1]] = False
    return replace(places, trees=trees.subset(free))


def public_trees(near: Surfaces) -> Mesh:
    """Those of one tile's parks, open country and avenues."""
    site = near.site
    parks = _scattered(site, near.within_reach(near.open_space), PARK_CROWNS)
    keys, country = mixed(*parks.point.T[:2]), shapely.area(near.open_space) > LARGEST_PARK
    # Open country has copses, not the even scatter of a park.
    copses = _CHANCE.field(parks.point, COPSE) + 0.5 * _CHANCE.normal(keys, "copse") > 1
    groups = [parks.subset((parks.lot < 0.45) & (copses | ~country[parks.block])), _avenues(near)]
    if site.context:
        old = _scattered(site, near.within_reach(site.context.parks), PARK_CROWNS)
        groups.append(old.subset(old.lot < 0.2))
    trees = Trees.stacked(groups)
    return trees.subset(shapely.intersects_xy(near.window, *trees.point.T[:2])).mesh()


def _scattered(site: Site, areas: Shapes, crowns: tuple[float, float]) -> Trees:
    areas = shapely.buffer(areas, -CLEARANCE, quad_segs=1)
    spacing = max(SPACING, (site.boundary.area / MOST_TREES) ** 0.5)
    cells = np.nan_to_num(shapely.bounds(areas)).reshape(-1, 2, 2) // spacing
    low, counts = cells[:, 0].astype(int), (cells[:, 1] - cells[:, 0] + 1).astype(int)
    area, place = runs(counts.prod(axis=1))
    cell = low[area] + np.stack(np.divmod(place, counts[area, 1]), -1)
    keys = mixed(*cell.T)
    points = spacing * (cell + 0.1 + 0.8 * _CHANCE.uniform(several(keys, 2), "place"))
    shapely.prepare(areas)
    inside = shapely.contains_xy(areas[area], *points.T)
    return _trees(site, area[inside], points[inside], keys[inside], crowns)


def _trees(
    site: Site, area: Ints, points: Floats, keys: Keys, crowns: tuple[float, float]
) -> Trees:
    """Those of the places that are clear of the water and the context."""
    size, lot = _CHANCE.uniform(several(keys, 2), "tree").T
    trees = Trees(area, np.c_[points, site.ground_at(points)], np.interp(size, (0, 1), crowns), lot)
    if not len(trees) or not (len(site.water) or site.context):
        return trees
    index = shapely.STRtree(shapely.points(points))
    free: Mask = np.ones(len(points), bool)
    free[index.query(site.water, "intersects")[1]] = False
    if context := site.context:
        roads = site.roads
        reach = np.where(roads.widths > 4 * CLEARANCE, roads.widths / 2 - CLEARANCE, 0)
        free[index.query(roads.lines, "dwithin", distance=reach)[1]] = False
        taken = np.append(context.buildings, context.railways)
        free[index.query(taken, "dwithin", distance=CLEARANCE)[1]] = False
    return trees.subset(free)


def _avenues(near: Surfaces) -> Trees:
    roads = near.roads
    roads = roads.subset(
        (roads.widths >= AVENUE_WIDTH) & (roads.classes != "highway") & (not near.far)
    )
    lines, widths, lengths = roads.lines, roads.widths, shapely.length(roads.lines)
    # Half a street's width at each end leaves the junctions clear.
    counts = np.maximum((lengths - widths) // SPACING, 0).astype(int)
    of, place = runs(counts)
    from_middle = place - (counts[of] - 1) / 2
    middles, directions = along(lines[of], 0.5 + SPACING * from_middle / lengths[of])
    offsets = left_of(directions) * (widths / 2 - pavement_widths(widths) + 0.7)[of, None]
    points = np.concatenate([middles + offsets, middles - offsets])
    shapely.prepare(near.site.boundary)
    points = points[shapely.contains_xy(near.site.boundary, *points.T)]
    if near.viaducts and (above := near.roads.classes == "highway").any():
        under = shapely.STRtree(shapely.points(points)).query(
            near.roads.lines[above], "dwithin", distance=near.roads.widths[above] / 2 + CLEARANCE
        )
        points = np.delete(points, under[1], axis=0)
    keys = mixed(*points.round(1).T)
    return _trees(near.site, np.zeros(len(points), int), points, keys, AVENUE_CROWNS)
