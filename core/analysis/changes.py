"""What an edit has changed, so that a study repeats only the rays that it may have met."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from ..geometry.arrays import Array, Floats, Ints, Mask
from ..geometry.hashing import found_in, mixed
from ..lazy import np
from ..stage.job import Job
from .rays import Obstacles

Item = TypeVar("Item")
Result = TypeVar("Result")

MARGIN = 0.1  # metres round what has changed, for rounding


def shared_ends(old: Floats, new: Floats) -> tuple[int, int]:
    """How many rows are alike at the start, and at the end. An edit leaves most where they were."""
    count, width = min(len(old), len(new)), math.prod(new.shape[1:])

    def alike(these: Floats, those: Floats, step: int) -> int:
        differs = (these != those).ravel()[::step]
        return int(differs.argmax()) // width if differs.any() else len(these)

    head = alike(old[:count], new[:count], 1)
    return head, alike(old[len(old) - count + head :], new[len(new) - count + head :], -1)


def places(old: Floats, new: Floats) -> Ints:
    """Where each of the `new` rows stands among the `old`, or -1."""
    head, tail = shared_ends(old, new)
    width = math.prod(new.shape[1:])
    known, keys = (mixed(*own[head : len(own) - tail].reshape(-1, width).T) for own in (old, new))
    middle = found_in(known, keys)
    ends = np.arange(head), np.arange(len(old) - tail, len(old))
    return np.concatenate([ends[0], np.where(middle < 0, -1, middle + head), ends[1]])


@dataclass(frozen=True, eq=False)
class Change:
    """The box round all triangles that have come or gone."""

    low: Floats  # west, south, bottom
    high: Floats

    @classmethod
    def between(cls, old: Obstacles, new: Obstacles) -> Change:
        """If they are alike, the box lies far from any site."""
        place, gone = places(old.corners, new.corners), np.ones(len(old.corners) + 1, bool)
        gone[place] = False
        corners = np.vstack([old.corners[gone[:-1]], new.corners[place < 0]]).reshape(-1, 3)
        corners = corners if len(corners) else np.array([[1e7, 1e7, -1e7]])
        return cls(corners.min(axis=0) - MARGIN, corners.max(axis=0) + MARGIN)

    def distance(self, points: Floats) -> Floats:
        """In plan; 0 for points over or under the box."""
        x, y = (np.maximum(self.low[k] - points[:, k], points[:, k] - self.high[k]) for k in (0, 1))
        return np.asarray(np.hypot(x.clip(0), y.clip(0)))

    def crossing(self, x: Floats, y: Floats, east: Floats, north: Floats) -> tuple[Floats, Floats]:
        """Where lines in plan enter and leave the box, in lengths of their directions.

        The arguments broadcast. A line that misses the box leaves before it enters.
        """
        west, south, _, far_east, far_north, _ = np.append(self.low, self.high).tolist()
        east, north = 1 / (east + 1e-20), 1 / (north + 1e-20)
        a, b = (west - x) * east, (far_east - x) * east
        c, d = (south - y) * north, (far_north - y) * north
        enter = np.maximum(np.minimum(a, b), np.minimum(c, d))
        return enter, np.minimum(np.maximum(a, b), np.maximum(c, d))

    def met(self, points: Floats, facing: Floats, turns: Floats, slopes: Floats) -> Mask:
        """Whether rays (n, m) from `points` (n, 3) pass the box at or below its top.

        Each point is `facing` along a unit vector in plan, and its rays leave at `turns` (m, 2)
        from that. `slopes` (n or 1, m) are not negative.
        """
        (x, y, z), (east, north) = points.T.astype(np.float32), facing.T[:2].astype(np.float32)
        top, turns = float(self.high[2]), turns.astype(np.float32)
        middle_x, middle_y, _ = ((self.low + self.high) / 2).tolist()
        radius = float(np.hypot(*(self.high - self.low)[:2])) / 2
        # First the few that are low enough, and head for the circle round the box.
        steepest = ((top - z) / self.distance(points).clip(1e-3)).astype(np.float32)
        met = slopes <= steepest[:, None]
        ahead = (middle_x - x) * east + (middle_y - y) * north
        left = (middle_y - y) * east - (middle_x - x) * north
        tangent = np.sqrt((ahead**2 + left**2 - radius**2).clip(0))
        tangent[tangent == 0] = -np.inf
        met &= np.array([ahead * cos + left * sin >= tangent for cos, sin in turns.tolist()]).T
        point, ray = np.divmod(np.flatnonzero(met), len(turns))
        (cos, sin), east, north = turns.T.take(ray, axis=1), east[point], north[point]
        headings = east * cos - north * sin, east * sin + north * cos
        enter, leave = self.crossing(x[point], y[point], *headings)
        enter, slopes = enter.clip(0), np.broadcast_to(slopes, met.shape)[point, ray]
        met[point, ray] = (enter <= leave) & (z[point] + enter * slopes <= top)
        return np.asarray(met)


@dataclass(frozen=True, eq=False)
class Memo:
    """What a study found last time, and the rows that tell its samples apart."""

    obstacles: Obstacles
    samples: Array
    found: Any


def memos(job: Job, name: str, settings: Hashable, kept: int = 1) -> list[Memo]:
    """The last memo with these settings, if any, in a list where the next replaces it."""
    return job.cache.whole(("memo", name), settings, list, kept)


def in_parallel(work: Callable[[Item], Result], items: Sequence[Item], job: Job) -> list[Result]:
    """`work` on each item, on all cores. Embree and numpy let threads run side by side."""
    from concurrent.futures import ThreadPoolExecutor

    results: list[Result] = []
    workers = ThreadPoolExecutor(os.cpu_count())
    try:
        for result in workers.map(work, items):
            job.report(len(results) / len(items))
            results.append(result)
    finally:
        workers.shutdown(cancel_futures=True)
    return results
