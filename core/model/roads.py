"""The street network."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from ..geometry.arrays import Floats, Ints, Keys, Mask, ReadOnly, Shapes, Texts
from ..geometry.hashing import mixed, shape_keys
from ..geometry.polygons import along
from ..lazy import np, scipy, shapely

if TYPE_CHECKING:
    import networkx

CLASSES = ("main", "local", "lane", "highway")  # new streets are of the first three
MAIN, LOCAL, LANE, HIGHWAY = range(len(CLASSES))
ORIGINS, FEWEST_ORIGINS = 200, 20
SEARCHED = 200_000  # nodes, over all origins


def topology(lines: Shapes) -> tuple[Floats, Ints]:
    """The distinct end points of lines, and each line's two indices into them."""
    last = shapely.get_num_coordinates(lines).cumsum() - 1
    tips = shapely.get_coordinates(lines)[np.c_[np.append(0, last + 1)[:-1], last].ravel()]
    nodes, ends = np.unique(tips @ [1, 1j], return_inverse=True)
    return np.stack([nodes.real, nodes.imag], axis=-1), ends.reshape(-1, 2)


def loose_ends(lines: Shapes) -> tuple[Ints, Floats, Floats]:
    """Each line that ends with no junction, the end, and the direction onward from it."""
    nodes, ends = topology(lines)
    street, end = np.nonzero(np.bincount(ends.ravel())[ends] == 1)
    onward = along(lines[street], end.astype(float))[1] * (2 * end[:, None] - 1)
    return street, nodes[ends[street, end]], onward


@dataclass(frozen=True, eq=False)
class RoadGraph(ReadOnly):
    """A planar network. Each array has one entry per edge, from junction to junction."""

    lines: Shapes
    widths: Floats  # metres, from building line to building line
    classes: Texts
    existing: Mask

    @classmethod
    def empty(cls) -> RoadGraph:
        return cls(np.empty(0, object), np.empty(0), np.empty(0, str), np.empty(0, bool))

    @cached_property
    def _topology(self) -> tuple[Floats, Ints]:
        return topology(self.lines)

    @property
    def nodes(self) -> Floats:
        """Positions of junctions and ends, shape (n, 2)."""
        return self._topology[0]

    @property
    def ends(self) -> Ints:
        """Each edge's first and last node, shape (edges, 2)."""
        return self._topology[1]

    @cached_property
    def keys(self) -> Keys:
        """A hash of each edge's line, width and class."""
        kinds = self.classes.astype("U2").view(np.uint64)
        return mixed(shape_keys(self.lines), self.widths, kinds, self.existing)

    @cached_property
    def bounds(self) -> Floats:
        """West, south, east and north of each edge's centre line."""
        return np.asarray(shapely.bounds(self.lines).reshape(-1, 4))

    @cached_property
    def new_length(self) -> float:
        """Metres of street that do not exist yet."""
        return float(shapely.length(self.lines[~self.existing]).sum())

    def subset(self, edges: Ints | Mask) -> RoadGraph:
        return RoadGraph(
            self.lines[edges], self.widths[edges], self.classes[edges], self.existing[edges]
        )

    def to_networkx(self) -> networkx.MultiGraph:
        """Nodes have x and y; edges have geometry, length, width, class and existing."""
        import networkx

        graph = networkx.MultiGraph()
        graph.add_nodes_from((n, {"x": x, "y": y}) for n, (x, y) in enumerate(self.nodes.tolist()))
        columns = {
            "geometry": self.lines.tolist(),
            "length": shapely.length(self.lines).tolist(),
            "width": self.widths.tolist(),
            "class": self.classes.tolist(),
            "existing": self.existing.tolist(),
        }
        graph.add_edges_from(
            (u, v, {key: column[edge] for key, column in columns.items()})
            for edge, (u, v) in enumerate(self.ends.tolist())
        )
        return graph


def even_sample(count: int, roads: RoadGraph) -> Ints:
    """Which of `count` places to measure from: fewer in a network whose ways take long to find."""
    most = min(count, ORIGINS, max(SEARCHED // len(roads.nodes), FEWEST_ORIGINS))
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def ways_from(roads: RoadGraph, origins: Ints) -> Floats:
    """Distances along the streets from some nodes to all."""
    count, lengths = len(roads.nodes), shapely.length(roads.lines)
    # Of two edges between the same nodes, the matrix would add up the lengths.
    order = np.argsort(lengths, kind="stable")
    pairs, first = np.unique(np.sort(roads.ends[order], axis=1) @ [count, 1], return_index=True)
    graph = scipy.sparse.coo_matrix(
        (lengths[order[first]], np.divmod(pairs, count)), shape=(count, count)
    )
    ways: Floats = scipy.sparse.csgraph.dijkstra(graph, directed=False, indices=origins)
    return ways


def route_lengths(roads: RoadGraph) -> tuple[Floats, Floats]:
    """Distances to every node from an even sample of them: straight, and along the streets."""
    origins = even_sample(len(roads.nodes), roads)
    return scipy.spatial.distance.cdist(roads.nodes[origins], roads.nodes), ways_from(
        roads, origins
    )
