"""Houses that could be built: each whole and square, and only as deep as its plot allows."""

from __future__ import annotations

from collections.abc import Callable

from ...geometry.arrays import Floats, Ints, Mask, Shapes
from ...geometry.polygons import HAIRLINE
from ...lazy import np, shapely
from .rows import Rows

STEPS_BACK = (0.0, 0.15, 0.3, 0.5, 0.8, 1.2, 2.0)  # metres, tried in turn where a street bends
HALVINGS = 4  # of the range in which a house's depth is sought


def fitted(
    rows: Rows, ends: Floats, front: Floats, depth: Floats, rooms: Shapes, least: float
) -> Shapes:
    """Houses between `ends`, `front` metres behind each, and at most `depth` deep.

    Each lies within its room. One that cannot be `least` metres deep there is empty.
    """
    inward, count = rows.inward, len(depth)
    both = (inward[:, 0] * inward[:, 1]).sum(axis=1)
    bisector = inward.sum(axis=1) / (1 + both).clip(0.2)[:, None]
    # Party walls that close in on each other meet this far behind the street line.
    closing = -((inward[:, 1] - inward[:, 0]) * (ends[:, 1] - ends[:, 0])).sum(axis=1)
    meeting = ((ends[:, 1] - ends[:, 0]) ** 2).sum(axis=1) / closing.clip(1e-9)
    narrowest = np.where(
        rows.on_corner, 1, 1 - least / np.hypot(*(ends[:, 1] - ends[:, 0]).T).clip(least)
    )
    rear = np.where(rows.on_corner, meeting, np.maximum(narrowest, 0.3) * meeting)
    shapely.prepare(rooms)

    def corners(house: Ints, step: Floats, deep: Floats) -> Floats:
        ahead, middle = front[house] + step[:, None], front[house].mean(axis=1) + step
        behind = np.minimum(middle + deep, rear[house])[:, None, None]
        faces = ends[house] + ahead[..., None] * inward[house]
        tip = rows.corner[house] + ahead[:, :1] * bisector[house]
        tip = np.where(rows.on_corner[house, None], tip, faces[:, 0])
        return np.hstack([faces, ends[house] + behind * inward[house], tip[:, None]])

    def fits(house: Ints, step: Floats, deep: Floats) -> Mask:
        points = corners(house, step, deep)
        toward = points.mean(axis=1, keepdims=True) - points
        points += HAIRLINE / 2 * toward / np.linalg.norm(toward, axis=-1, keepdims=True).clip(1e-9)
        return np.asarray(shapely.covers(rooms[house], _hulls(points)))

    step, depth, shallow = np.zeros(count), np.maximum(depth, least), np.full(count, least)
    tight = np.flatnonzero(~fits(np.arange(count), step, depth))
    waiting = tight
    for metres in STEPS_BACK:
        step[waiting] = metres
        waiting = waiting[~fits(waiting, step[waiting], shallow[waiting])]
    tight = np.setdiff1d(tight, waiting)
    tight = tight[~fits(tight, step[tight], depth[tight])]
    depth[tight] = _deepest(lambda d: fits(tight, step[tight], d), shallow[tight], depth[tight])
    houses = _hulls(corners(np.arange(count), step, depth))
    houses[waiting] = shapely.Polygon()
    houses[rear - front.mean(axis=1) - step < least * np.where(rows.on_corner, 0.6, 1)] = (
        shapely.Polygon()
    )
    return houses


def _hulls(points: Floats) -> Shapes:
    return np.asarray(shapely.convex_hull(shapely.linestrings(points)))


def _deepest(fits: Callable[[Floats], Mask], low: Floats, high: Floats) -> Floats:
    for _ in range(HALVINGS):
        middle = (low + high) / 2
        room = fits(middle)
        low, high = np.where(room, middle, low), np.where(room, high, middle)
    return low
