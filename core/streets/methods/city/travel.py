"""Travel times over the roads, and the accessibility that follows (Vanegas et al. 4.2).

Times are found from a lattice of zones to every cell, so that a step of the equilibrium is two
products with a matrix, and no search.
"""

from __future__ import annotations

from dataclasses import dataclass

from ....geometry.arrays import Floats, Ints, runs
from ....geometry.polygons import containing, polygons_of
from ....lazy import np, scipy, shapely
from ....model.city import CELL
from ....model.roads import RoadGraph
from ....model.site import Site

# Door to door in km/h. Off the roads, it counts as the crow flies.
SPEEDS = {"lane": 14.0, "local": 20.0, "main": 34.0, "highway": 100.0}
UNBUILT = 16.0  # where streets are still to come
OFF_ROAD = 14.0
ACCESS = 150.0  # metres between the places at which a road can be joined
NEAREST = 3  # of those, that a cell may use
MOST_ZONES = 256
MOST_SEARCHED = 1_100_000  # zones times cells or junctions
BANKS_APART = 1e7


@dataclass(frozen=True, eq=False)
class Travel:
    """Both arrays are (zones, cells)."""

    ease: Floats  # (1 + time / 3 reach)⁻⁴: near e⁻¹ at the reach, but with some long trips
    share: Floats  # of a cell's agents that count for each zone

    def within_reach(self, agents: Floats) -> Floats:
        """The share of the agents that each cell can get to, weighted by time (6)."""
        by_zone = np.einsum("zc,c->z", self.share, agents.ravel().astype(np.float32))
        found = np.einsum("z,zc->c", by_zone, self.ease).reshape(agents.shape).astype(float)
        return np.asarray(found / max(agents.sum(), 1e-9) + 1e-9)


@dataclass(frozen=True, eq=False)
class Places:
    """Where trips start and end."""

    points: Floats  # (cells, 2): the middle of each cell's free land
    bank: Ints  # of each: the piece of land, which water parts from the others
    banks: shapely.Geometry
    zones: Ints  # cells
    zone_size: float  # metres

    @classmethod
    def of(cls, site: Site, points: Floats, free: Floats, reach: float) -> Places:
        """`points` is (rows, columns, 2), and `free` each cell's share of building land."""
        most = min(MOST_ZONES, max(MOST_SEARCHED // free.size, 30))
        side = max(round(reach / 2 / CELL), int(np.ceil(np.sqrt((free > 0).sum() / most))), 1)
        side = min(side, max(int(np.sqrt(free.size) / 8), 1))
        banks = polygons_of(site.boundary.envelope.buffer(CELL) - shapely.union_all(site.water))
        points = points.reshape(-1, 2)
        bank, usable = containing(banks, points), np.flatnonzero(free.ravel() > 0)
        # In each square of the lattice, the usable cell that is nearest to its middle.
        square, within = np.divmod(np.divmod(usable, free.shape[1]), side)
        order = np.argsort(np.hypot(*(within - (side - 1) / 2)), kind="stable")
        first = np.unique((square[0] * free.size + square[1])[order], return_index=True)[1]
        return cls(points, bank, banks, usable[order[first]], side * CELL)


def travel(places: Places, roads: RoadGraph | None, reach: float, off_road: float) -> Travel:
    """`reach` is in metres of local street, and `off_road` in km/h.

    Without `roads`, all trips go as the crow flies, also over water.
    """
    points, zones, effort = places.points.astype(np.float32), places.zones, 1 / off_road
    effort *= SPEEDS["local"]
    east, north = (points[:, k] - points[zones, k, None] for k in (0, 1))
    times = np.sqrt(east * east + north * north) * np.float32(effort)
    if roads is not None:
        times[places.bank[zones, None] != places.bank] = BANKS_APART
        if len(roads.lines):
            np.minimum(times, _by_road(places, roads, effort), out=times)
    # A zone is an area, so no cell is quite on top of all its agents.
    blurred = np.sqrt(times * times + np.float32(0.3 * places.zone_size) ** 2)
    ease = np.square(np.square(1 / (1 + blurred / np.float32(3 * reach))))
    ease *= ease > 1e-12  # smaller numbers slow the products down
    further = (times - times.min(axis=0)) / np.float32(0.45 * places.zone_size)
    share = (1 - further / 2).clip(0) ** 2
    return Travel(ease, share / share.sum(axis=0))


def _by_road(places: Places, roads: RoadGraph, effort: float) -> Floats:
    """From each zone to each cell, in metres of local street."""
    lengths = shapely.length(roads.lines)
    efforts = SPEEDS["local"] / np.select(
        [roads.classes == name for name in SPEEDS], list(SPEEDS.values())
    )
    ordinary = roads.classes != "highway"
    counts = np.where(ordinary, (lengths / ACCESS).round().clip(1), 1).astype(int)
    edge, place = runs(counts)
    inner = place > 0
    along = shapely.line_interpolate_point(
        roads.lines[edge[inner]], (place / counts[edge])[inner], normalized=True
    )
    nodes = np.vstack([roads.nodes, shapely.get_coordinates(along)])
    start = np.where(inner, len(roads.nodes) + inner.cumsum() - 1, roads.ends[edge, 0])
    end = np.where(place + 1 < counts[edge], np.roll(start, -1), roads.ends[edge, 1])
    cost = (lengths * efforts / counts)[edge]

    open_to = np.unique(np.append(start[ordinary[edge]], end[ordinary[edge]]))
    if not len(open_to):
        return np.full(1, BANKS_APART, np.float32)
    bank = containing(places.banks, nodes[open_to])
    tree = scipy.spatial.KDTree(np.c_[nodes[open_to], BANKS_APART * bank], balanced_tree=False)
    ranks = [*range(1, min(NEAREST, len(open_to)) + 1)]
    legs, access = tree.query(np.c_[places.points, BANKS_APART * places.bank], ranks)
    legs, access, zones = legs * effort, open_to[access], places.zones

    origin = len(nodes) + np.arange(len(zones))
    tail = np.concatenate([start, end, np.repeat(origin, len(ranks))])
    head = np.concatenate([end, start, access[zones].ravel()])
    cost, count = np.concatenate([cost, cost, legs[zones].ravel()]) + 1e-6, origin[-1] + 1
    # Of two ways between the same nodes, the matrix would add up the costs.
    order = np.argsort(cost, kind="stable")
    pairs, first = np.unique((tail * count + head)[order], return_index=True)
    graph = scipy.sparse.csr_matrix((cost[order[first]], np.divmod(pairs, count)), (count, count))
    found = scipy.sparse.csgraph.dijkstra(graph, indices=origin).astype(np.float32)
    ways = (
        found.take(access[:, k], axis=1) + legs[:, k].astype(np.float32) for k in range(len(ranks))
    )
    return np.asarray(np.minimum.reduce(list(ways)))
