"""Sources gathered in a quadtree, so that a distant stretch of street takes one path."""

from __future__ import annotations

from collections.abc import Callable

from ....geometry.arrays import Floats, Ints, runs, starts
from ....lazy import np
from .traffic import FURTHEST, PIECE

WIDEST = 0.3  # radians, roughly, that a cluster may fill as seen from a receiver
LEVELS = 9  # of cells, each twice as wide as the last: up to about half a kilometre


class Clusters:
    """Each has a place (n, 3) on one of its sources, and the `power` (8, n) of them all."""

    def __init__(self, plan: Floats, power: Floats, ground: Callable[[Floats], Floats]) -> None:
        cells = np.floor(plan / PIECE).astype(np.int64) + 2**20
        code = sum((cells >> bit & 1) @ [1, 2] << 2 * bit for bit in range(22))
        order = np.argsort(code, kind="stable")
        plan, power, code = plan[order], power[:, order], np.asarray(code)[order]
        weight = power.sum(axis=0)
        places, powers, widths = [plan], [power], [np.zeros(len(plan))]
        firsts, counts = [np.zeros(len(plan), int)], [np.zeros(len(plan), int)]
        below, offset = np.arange(len(plan)), 0
        for level in range(1, LEVELS):
            first = np.flatnonzero(np.diff(code >> 2 * level, prepend=-1))
            owner = runs(np.diff(first, append=len(plan)))[0]
            total = np.add.reduceat(weight, first)
            middle = np.add.reduceat(plan * weight[:, None], first) / total[:, None]
            squared = ((plan - middle[owner]) ** 2).sum(axis=1)
            places.append(plan[np.lexsort((squared, owner))[first]])
            powers.append(np.add.reduceat(power, first, axis=1))
            # The length of a straight, even street whose power is as widely spread.
            widths.append(np.sqrt(12 * np.add.reduceat(squared * weight, first) / total))
            counts.append(np.bincount(owner[below]))
            firsts.append(offset + starts(counts[-1]))
            below, offset = first, offset + len(below)
        plan = np.vstack(places)
        self.places = np.c_[plan, ground(plan)].astype(np.float32)
        self.power = np.hstack(powers).astype(np.float32)
        self._first, self._count = np.concatenate(firsts), np.concatenate(counts)
        self._near = ((np.concatenate(widths) / WIDEST) ** 2).astype(np.float32)
        self._roots = offset + np.arange(len(below))

    def heard_at(self, plan: Floats) -> tuple[Ints, Ints]:
        """Pairs of a point and a cluster, in which each point has every source in earshot once."""
        point = np.repeat(np.arange(len(plan)), len(self._roots))
        cluster, found = np.tile(self._roots, len(plan)), []
        (x, y), (east, north) = plan.T[:2].copy(), self.places.T[:2].copy()
        while len(point):
            squared = (x[point] - east[cluster]) ** 2 + (y[point] - north[cluster]) ** 2
            wide = squared < self._near[cluster]
            heard = ~wide & (squared < FURTHEST**2)
            found.append((point[heard], cluster[heard]))
            point, cluster = point[wide], cluster[wide]
            parent, child = runs(self._count[cluster])
            point, cluster = point[parent], self._first[cluster][parent] + child
        points, clusters = zip(*found, strict=True)
        return np.concatenate(points), np.concatenate(clusters)
