"""Roads and lots, with all shortest ways kept up to date, and every change undoable.

Points are complex numbers. Nodes and lots live in slots, which are reused. The arrays are so small
that calls cost more than arithmetic, so this uses their own methods and not numpy's wrappers.
"""

from collections.abc import Callable
from itertools import chain, combinations
from typing import Any

from ....geometry.arrays import Complex, Floats, Ints
from ....lazy import np, scipy

NOWHERE = 1e7 + 1e7j  # where unused slots lie, too far away to inhibit anything
UNREACHED = 1e9


def distances_between(a: Complex, b: Complex) -> Floats:
    """From each of some points to each of others; several times as quick as a complex `abs`."""
    flat = (points.view(float).reshape(-1, 2) for points in (a, b))
    distances: Floats = scipy.spatial.distance.cdist(*flat)
    return distances


class Estate:
    """A road network with its lots, in metres, that has slots for so many `nodes` and `lots`.

    `ways` holds the shortest distance between every two nodes. Changes stay provisional until
    `commit`, and `roll_back` undoes them.
    """

    def __init__(self, nodes: int, lots: int) -> None:
        self.places: Complex = np.full(nodes, NOWHERE)
        self.headings: Complex = np.ones(nodes, complex)
        self.neighbours: list[dict[int, float]] = []  # by node: the length of the road to each
        self.ways: Floats = np.full((nodes, nodes), UNREACHED)
        self.entries: set[int] = set()
        self.lot_places: Complex = np.full(lots, NOWHERE)
        self.lot_nodes: Ints = np.full(lots, -1)
        self.lot_sizes: Floats = np.zeros(lots)
        self.lot_drives: Floats = np.zeros(lots)  # from the node to the lot's centre
        self.lots_of: list[list[int]] = []  # by node
        self.length = 0.0
        self._total = 0.0  # of the straightness of all pairs of lots
        self._edges: dict[tuple[int, int], int] = {}
        self._degrees: Ints = np.zeros(nodes, int)
        self._ends: Ints = np.zeros((2 * nodes, 2), int)
        self._starts: Complex = np.full(2 * nodes, NOWHERE)
        self._spans: Complex = np.ones(2 * nodes, complex)
        self._free_nodes: list[int] = []
        self._free_edges = list(range(2 * nodes))[::-1]
        self._free_lots = list(range(lots))[::-1]
        self._edges_used = 0
        self._undo: list[Callable[[], object]] = []
        self._saved = 0.0, 0.0

    @property
    def lots(self) -> Ints:
        """The slots that hold a lot."""
        return (self.lot_nodes >= 0).nonzero()[0]

    @property
    def edges(self) -> list[tuple[int, int]]:
        """The two nodes of each road, without the hypothetical links between entries."""
        return list(self._edges)

    @property
    def has_room(self) -> bool:
        """Whether enough slots are free for any one move."""
        nodes = len(self.places) - len(self.neighbours) + len(self._free_nodes)
        return min(nodes, len(self._free_edges), len(self._free_lots) // 8) > 4

    def commit(self) -> None:
        """Keep all changes so far."""
        self._undo.clear()
        self._saved = self._total, self.length

    def roll_back(self) -> None:
        """Undo all changes since the last commit."""
        steps, self._undo = self._undo, []
        for step in reversed(steps):
            step()
        self._undo.clear()
        self._total, self.length = self._saved

    def clearance(self, points: Complex, middle: complex = 0j, reach: float = 0.0) -> Floats:
        """Each point's distance from the nearest road; with a `reach`, of those near `middle`."""
        starts, spans = self._starts[: self._edges_used], self._spans[: self._edges_used]
        if reach:
            (near,) = (np.abs(starts - middle) < reach + np.abs(spans)).nonzero()
            starts, spans = starts[near], spans[near]
        along = (points[:, None] - starts) / spans
        distances: Floats = np.abs((along - along.real.clip(0, 1)) * spans).min(
            axis=1, initial=UNREACHED
        )
        return distances

    def first_hit(self, start: complex, direction: complex) -> tuple[float, int, int]:
        """How far a ray runs until it meets a road, and that road's ends."""
        a = (self._starts[: self._edges_used] - start) / direction
        b = a + self._spans[: self._edges_used] / direction
        rise = a.imag - b.imag
        across = ((a.imag * b.imag <= 1e-6) & (np.abs(rise) > 1e-3)).nonzero()[0]
        a = a[across]
        reach = (a + (b[across] - a) * a.imag / rise[across]).real
        reach[reach < 0.01] = UNREACHED
        if not len(reach):
            return UNREACHED, -1, -1
        nearest = reach.argmin()
        first, second = self._ends[across[nearest]].tolist()
        return float(reach[nearest]), first, second

    def add_node(self, place: complex, heading: complex) -> int:
        """A node that no way reaches yet."""
        if not self._free_nodes:
            self._free_nodes.append(len(self.neighbours))
            self.neighbours.append({})
            self.lots_of.append([])
        node = self._free_nodes.pop()
        self.places[node], self.headings[node] = place, heading
        self._undo.append(lambda: self._drop_node(node))
        return node

    def _drop_node(self, node: int) -> None:
        self.places[node] = NOWHERE
        self._free_nodes.append(node)

    def add_road(self, a: int, b: int, length: float | None = None) -> None:
        """Add a road without touching the ways. With a `length` it is only hypothetical."""
        real = length is None
        self.neighbours[a][b] = self.neighbours[b][a] = (
            abs(self.places[b] - self.places[a]) if length is None else length
        )
        self._count(a, b)
        if real:
            slot = self._edges[min(a, b), max(a, b)] = self._free_edges.pop()
            self._ends[slot], self._starts[slot] = (a, b), self.places[a]
            self._spans[slot] = self.places[b] - self.places[a]
            self._edges_used = max(self._edges_used, slot + 1)
            self.length += self.neighbours[a][b]
            self._undo.append(lambda: self._remove_road(a, b))

    def _remove_road(self, a: int, b: int) -> None:
        slot = self._edges.pop((min(a, b), max(a, b)))
        self._starts[slot] = NOWHERE
        self._free_edges.append(slot)
        self.length -= self.neighbours[a].pop(b)
        del self.neighbours[b][a]
        self._count(a, b)
        self._undo.append(lambda: self.add_road(a, b))

    def _count(self, a: int, b: int) -> None:
        self._degrees[a], self._degrees[b] = len(self.neighbours[a]), len(self.neighbours[b])

    def _set_ways(self, node: int, ways: Floats) -> None:
        ways[node] = 0
        self.ways[node], self.ways[:, node] = ways, ways

    def extend(self, node: int, place: complex, heading: complex) -> int:
        """Add a dead end, which is one step further from everything than its `node`."""
        tip = self.add_node(place, heading)
        self.add_road(node, tip)
        self._set_ways(tip, self.ways[node] + self.neighbours[node][tip])
        return tip

    def retract(self, tip: int) -> None:
        """Remove a dead end that has no lots. No node may be added before the next commit."""
        place = self.places[tip]
        self._remove_road(tip, next(iter(self.neighbours[tip])))
        self._drop_node(tip)

        def restore() -> None:
            self._free_nodes.remove(tip)
            self.places[tip] = place

        self._undo.append(restore)

    def split(self, a: int, b: int, place: complex) -> int:
        """Put a node into a road, which changes no way."""
        node = self.add_node(place, (self.places[b] - self.places[a]) / self.neighbours[a][b])
        self._remove_road(a, b)
        self.add_road(a, node)
        self.add_road(node, b)
        near = self.neighbours[node]
        self._set_ways(node, np.minimum(self.ways[a] + near[a], self.ways[b] + near[b]))
        return node

    def link(self, a: int, b: int) -> None:
        """Add a road. Ways change only between the nodes that gain by it in either direction."""
        self.add_road(a, b)
        to_a, to_b, length = self._live(a), self._live(b), self.neighbours[a][b]
        (sources,), (targets,) = (to_a + length < to_b).nonzero(), (to_b + length < to_a).nonzero()
        through = to_a[sources, None] + length + to_b[targets]
        old = self.ways.take(sources, 0).take(targets, 1)
        self._change_ways(sources, targets, old, np.minimum(old, through))

    def unlink(self, a: int, b: int) -> bool:
        """Remove a road and search again for the ways that used it. False if it is a bridge."""
        to_a, to_b, length = self._live(a), self._live(b), self.neighbours[a][b]
        self._remove_road(a, b)
        sides = (
            np.flatnonzero(to_a + length < to_b + 1e-6),
            np.flatnonzero(to_b + length < to_a + 1e-6),
        )
        sources, targets = sorted(sides, key=len)
        graph = self._graph()
        if np.isinf(scipy.sparse.csgraph.dijkstra(graph, indices=a)[b]):
            return False
        ways = scipy.sparse.csgraph.dijkstra(graph, indices=sources)[:, targets]
        self._change_ways(sources, targets, self.ways.take(sources, 0).take(targets, 1), ways)
        return True

    def _live(self, node: int) -> Floats:
        count = len(self.neighbours)
        return np.where(self.places[:count] == NOWHERE, np.nan, self.ways[node, :count])

    def _graph(self) -> Any:
        starts = np.cumsum([0, *map(len, self.neighbours)])
        columns = [other for near in self.neighbours for other in near]
        lengths = [length for near in self.neighbours for length in near.values()]
        return scipy.sparse.csr_matrix((lengths, columns, starts), shape=(len(starts) - 1,) * 2)

    def find_all_ways(self) -> None:
        """For a network that was laid whole, before it has lots."""
        count = len(self.neighbours)
        self.ways[:count, :count] = scipy.sparse.csgraph.dijkstra(self._graph())

    def _change_ways(self, sources: Ints, targets: Ints, old: Floats, ways: Floats) -> None:
        flat, size = self.ways.reshape(-1), len(self.ways)
        there, back = sources[:, None] * size + targets, sources[:, None] + targets * size

        def write(values: Floats) -> None:
            flat[there] = flat[back] = values

        (near, rows), (far, columns) = self._lots_at(sources), self._lots_at(targets)
        direct = np.abs(self.lot_places[near, None] - self.lot_places[far])
        drives = self.lot_drives[near, None] + self.lot_drives[far]
        before, after = (drives + values.take(rows, 0).take(columns, 1) for values in (old, ways))
        self._total += (direct / after - direct / before).sum()
        write(ways)
        self._undo.append(lambda: write(old))

    def _lots_at(self, nodes: Ints) -> tuple[Ints, Ints]:
        """The lots of some nodes, and where among those each one's node stands."""
        places = np.full(len(self.places) + 1, -1)  # the last is for unused lots
        places[nodes] = np.arange(len(nodes))
        by_lot = places[self.lot_nodes]
        (lots,) = (by_lot >= 0).nonzero()
        return lots, by_lot[lots]

    def _between(self, a: Ints | int, b: Ints) -> Floats:
        """The straightness of pairs of lots: straight-line over network distance."""
        way = (
            self.ways[self.lot_nodes[a], self.lot_nodes[b]]
            + self.lot_drives[a]
            + self.lot_drives[b]
        )
        straightness: Floats = np.abs(self.lot_places[a] - self.lot_places[b]) / way
        return straightness

    def add_lot(self, node: int, place: complex, size: float) -> None:
        """Add a lot `size` metres wide, whose centre `place` is reached from `node`."""
        lot = self._free_lots[-1]
        self._put_lot(lot, node, place, size)
        self._total += self._between(lot, self.lots).sum()
        self._undo.append(lambda: self._take_lot(lot))

    def remove_lot(self, lot: int) -> None:
        """Remove the lot in a slot, which leaves its bud void."""
        was = int(self.lot_nodes[lot]), self.lot_places[lot], self.lot_sizes[lot]
        self._total -= self._between(lot, self.lots).sum()
        self._take_lot(lot)
        self._undo.append(lambda: self._put_lot(lot, *was))

    def _put_lot(self, lot: int, node: int, place: complex, size: float) -> None:
        self._free_lots.pop()  # undoing runs in reverse, so this is always the lot's own slot
        self.lot_nodes[lot], self.lot_places[lot], self.lot_sizes[lot] = node, place, size
        self.lot_drives[lot] = abs(place - self.places[node])
        self.lots_of[node].append(lot)

    def _take_lot(self, lot: int) -> None:
        self.lots_of[self.lot_nodes[lot]].remove(lot)
        self.lot_nodes[lot], self.lot_places[lot], self.lot_sizes[lot] = -1, NOWHERE, 0
        self._free_lots.append(lot)

    def dead_ends(self) -> list[int]:
        """The nodes with one road that are not entries."""
        return [n for n in (self._degrees == 1).nonzero()[0].tolist() if n not in self.entries]

    def cul_de_sac(self, tip: int) -> list[int]:
        """The nodes from a dead end up to, but without, the first junction or entry."""
        nodes, last, neighbours = [tip], tip, self.neighbours
        (node,) = neighbours[tip]
        while len(near := neighbours[node]) == 2 and node not in self.entries:
            first, second = near
            nodes.append(node)
            last, node = node, second if first == last else first
        return nodes

    def straightness(self) -> float:
        """The mean over all pairs of lots but those on one cul-de-sac; 0 if there is none."""
        count = len(self.lot_nodes) - len(self._free_lots)
        alike: list[tuple[int, int]] = []
        for tip in self.dead_ends():
            alike += combinations(
                [lot for node in self.cul_de_sac(tip) for lot in self.lots_of[node]], 2
            )
        pairs = count * (count - 1) // 2 - len(alike)
        ends = np.fromiter(chain.from_iterable(alike), int, 2 * len(alike)).reshape(-1, 2)
        left_out = self._between(ends[:, 0], ends[:, 1]).sum()
        return float(self._total - left_out) / pairs if pairs else 0.0
