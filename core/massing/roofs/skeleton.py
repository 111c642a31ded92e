"""The weighted straight skeletons of many polygons at once.

Each side moves inward at its own speed, and the area that it sweeps is its face of the roof. On the
way a side may shrink to nothing, or be split by a corner that runs into it. Each round takes the
next such event of every polygon. Events must not coincide, so callers shake the corners a little.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from ...geometry.arrays import Complex, Floats, Ints, Mask
from ...geometry.sides import inverse, with_fellows
from ...lazy import np

SLACK = 1e-8  # metres of rounding error


class Eaves(NamedTuple):
    """The sides that start to move, polygon by polygon. A side may have no length yet."""

    node: Ints  # at its start
    way: Complex  # its direction, with the polygon on its left
    speed: Floats  # 1, or 0 for a gable
    onward: Ints


class Skeleton(NamedTuple):
    """Nodes, and the edges that run anticlockwise round the faces of all sides that move."""

    point: Complex
    time: Floats  # metres that the sides had moved
    owner: Ints
    edges: Ints  # (n, 3): face, from, to


def skeleton(eaves: Eaves, points: Complex, owner: Ints, pause: Floats) -> Skeleton:
    """`points` and `owner` are of the eaves' nodes. At its `pause`, a polygon starts new faces.

    A polygon whose front gets stuck is left with faces that are not closed.
    """
    front = _Front(eaves, points, owner, pause)
    # Every event but a split takes a corner away, and only a nook can split a side.
    for _ in range(4 * np.bincount(owner[eaves.node]).max(initial=0)):
        if not len(front.node):
            break
        front.advance()
    edges = np.concatenate(front.edges, axis=1).T
    edges = edges[(eaves.speed[edges[:, 0] % len(eaves.way)] > 0) & (edges[:, 1] != edges[:, 2])]
    return Skeleton(front.point, front.time, front.owner, edges)


@dataclass
class _Front:
    """The corners that still move, polygon by polygon, and the nodes and edges behind them."""

    eaves: Eaves
    point: Complex  # this and the next by node
    owner: Ints
    pause: Floats  # by polygon
    edges: list[Ints] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.time, self.pause = np.zeros(len(self.point)), self.pause.copy()
        self.now = np.zeros(len(self.pause))
        # By corner: the node that it left last, and the face and the corner that follow it.
        self.node, self.onward = self.eaves.node.copy(), self.eaves.onward.copy()
        self.face = np.arange(len(self.node))
        self.edges.append(np.stack([self.face, self.node, self.node[self.onward]]))

    def advance(self) -> None:
        """Take each polygon's next event."""
        owner, before = self.owner[self.node], inverse(self.onward)
        side = self.face % len(self.eaves.way)
        way, speed = self.eaves.way[side], self.eaves.speed[side]
        bend = way * way[before].conj()
        velocity = _velocities(way, speed, bend, speed[before])
        place = self.point[self.node] + velocity * (self.now[owner] - self.time[self.node])

        length, growth = (((v[self.onward] - v) * way.conj()).real for v in (place, velocity))
        wait = np.divide(length.clip(0), -growth, np.full(len(way), np.inf), where=growth < 0)
        corner, struck = np.arange(len(way)), np.full(len(way), -1)
        if len(nooks := np.flatnonzero(bend.imag < 0)):
            nook, hit = with_fellows(nooks, owner)
            # A corner meets the next side but one only as the side between them vanishes.
            apart = (side[hit] != side[nook]) & (side[hit] != side[before[nook]])
            apart &= (hit != self.onward[nook]) & (hit != before[before[nook]])
            nook, hit = nook[apart], hit[apart]
            offset, drift = ((v[nook] - v[hit]) * way[hit].conj() for v in (place, velocity))
            nears = (offset.imag > -SLACK) & (drift.imag < -1e-12)
            nook, hit, offset, drift = (column[nears] for column in (nook, hit, offset, drift))
            delay = offset.imag.clip(0) / -drift.imag
            along = offset.real + delay * drift.real
            within = (along > -SLACK) & (along < length[hit] + delay * growth[hit] + SLACK)
            corner, struck = np.append(corner, nook[within]), np.append(struck, hit[within])
            wait = np.append(wait, delay[within])
        order = np.lexsort((wait, owner[corner]))
        first = order[np.diff(owner[corner[order]], prepend=-1) > 0]
        corner, struck, polygon = corner[first], struck[first], owner[corner[first]]

        then, pause = self.now[polygon] + wait[first], self.pause[polygon]
        pausing, stuck = pause < then, np.isinf(then)
        alive = ~np.isin(owner, polygon[stuck]) if stuck.any() else np.ones(len(owner), bool)
        self.now[polygon[~stuck]] = np.minimum(then, pause)[~stuck]
        place = self.point[self.node] + velocity * (self.now[owner] - self.time[self.node])
        if pausing.any():
            self._start_faces(np.flatnonzero(np.isin(owner, polygon[pausing])), place, before)
            self.pause[polygon[pausing]] = np.inf

        gone = corner[~pausing & ~stuck & (struck < 0)]
        heir = self.onward[gone]
        # The faster of two corners is the less exact.
        slower = np.where(np.abs(velocity[gone]) < np.abs(velocity[heir]), gone, heir)
        nodes = self._nodes(place[slower], owner[gone])
        self._reach(np.append(gone, heir), np.tile(nodes, 2), before)
        self.onward[before[gone]], alive[gone] = heir, False

        splits = ~pausing & (struck >= 0)
        if splits.any():
            self._split(corner[splits], struck[splits], place, before)
            alive = np.append(alive, np.ones(splits.sum(), bool))
        self._keep(alive)

    def _nodes(self, points: Complex, owner: Ints) -> Ints:
        self.point, self.owner = np.append(self.point, points), np.append(self.owner, owner)
        self.time = np.append(self.time, self.now[owner])
        return np.arange(len(self.point) - len(points), len(self.point))

    def _reach(self, corner: Ints, node: Ints, before: Ints) -> None:
        """Corners arrive at nodes, and leave an edge to the faces on either hand."""
        left = self.node[corner]
        self.edges.append(np.array([self.face[corner], node, left]))
        self.edges.append(np.array([self.face[before[corner]], left, node]))
        self.node[corner] = node

    def _start_faces(self, corner: Ints, place: Complex, before: Ints) -> None:
        self._reach(corner, self._nodes(place[corner], self.owner[self.node[corner]]), before)
        start, end = self.node[corner], self.node[self.onward[corner]]
        self.edges.append(np.array([self.face[corner], end, start]))
        self.face[corner] += len(self.eaves.way)
        self.edges.append(np.array([self.face[corner], start, end]))

    def _split(self, nook: Ints, struck: Ints, place: Complex, before: Ints) -> None:
        """The nook goes on from the struck side's first half, and a new corner to its second."""
        self._reach(nook, self._nodes(place[nook], self.owner[self.node[nook]]), before)
        twin = len(self.node) + np.arange(len(nook))
        self.node = np.append(self.node, self.node[nook])
        self.face = np.append(self.face, self.face[struck])
        self.onward = np.append(self.onward, self.onward[struck])
        self.onward[before[nook]], self.onward[struck] = twin, nook

    def _keep(self, alive: Mask) -> None:
        """A ring of two corners has closed into a ridge."""
        closed = np.flatnonzero(alive & (self.onward[self.onward] == np.arange(len(alive))))
        self.edges.append(
            np.array([self.face[closed], self.node[self.onward[closed]], self.node[closed]])
        )
        alive[closed] = False
        kept = np.flatnonzero(alive)
        kept = kept[np.argsort(self.owner[self.node[kept]], kind="stable")]
        number = np.empty(len(alive), int)
        number[kept] = np.arange(len(kept))
        self.node, self.face = self.node[kept], self.face[kept]
        self.onward = number[self.onward[kept]]


def _velocities(way: Complex, speed: Floats, bend: Complex, speed_before: Floats) -> Complex:
    """Of corners that stay on both their sides. `bend` turns the first side into the second."""
    sine = np.where(bend.imag == 0, 1e-16, bend.imag)
    forward = (speed_before - speed * bend.real) / sine
    # The same, but exact where two like sides nearly run straight on.
    gentle = (speed == speed_before) & (bend.real > 0)
    forward[gentle] = (speed * bend.imag)[gentle] / (1 + bend.real[gentle])
    return np.asarray(way * (forward + 1j * speed))
