"""Casting rays at triangles, with Embree."""

from functools import cached_property
from typing import Any

from ..lazy import np
from .arrays import Floats, Ints, Mask

LIFT = 0.01  # metres; undersides rise by it, so that a ray meets the roof under them first
GAP = 0.05  # metres of air under an overhang, at least
UP = (0.0, 0.0, 1.0)
# Round coordinates often lie exactly on an edge, where a hit would depend on Embree's tree.
_ASIDE = (3.1e-4, 1.7e-4, 0.0)


class Triangles:
    """Corners (n, 3, 3) that rays are cast at. Rays share one direction, or each has its own."""

    def __init__(self, corners: Floats) -> None:
        from embreex import mesh_construction, rtcore_scene

        self._scene: Any = None
        if len(corners):
            self._scene = rtcore_scene.EmbreeScene()
            mesh_construction.TriangleMesh(self._scene, corners.astype(np.float32))
            self.blocked(np.zeros((1, 3)), np.ones(3))  # builds the tree before threads share it

    def _run(self, points: Floats, direction: Floats, **options: Any) -> Any:
        rays = np.ascontiguousarray(np.broadcast_to(direction, points.shape), np.float32)
        rays = rays if rays.flags.writeable else rays.copy()
        return self._scene.run(np.ascontiguousarray(points, np.float32), rays, **options)

    def first_hit(self, points: Floats, direction: Floats) -> Ints:
        """The triangle that a ray from each point meets first, or -1."""
        if self._scene is None:
            return np.full(len(points), -1)
        return np.asarray(self._run(points, direction))

    def blocked(self, points: Floats, direction: Floats) -> Mask:
        """Whether a ray from each point meets a triangle."""
        if self._scene is None:
            return np.zeros(len(points), bool)
        hit: Mask = self._run(points, direction, query="OCCLUDED") >= 0
        return hit

    def distances(self, points: Floats, direction: Floats) -> Floats:
        """To the first triangle, in lengths of the direction; infinite if there is none."""
        if self._scene is None:
            return np.full(len(points), np.inf)
        far = self._run(points, direction, query="DISTANCE")
        return np.where(far < 1e30, far, np.inf)


class Solids:
    """The triangles of closed solids and of terrain, anticlockwise as seen from outside."""

    def __init__(self, corners: Floats) -> None:
        self.corners, self.plan_areas = corners, plan_areas(corners)
        self._lids = np.flatnonzero(np.abs(self.plan_areas) > 5e-7)

    @cached_property
    def faces(self) -> Triangles:
        """All of them, to cast any ray at."""
        return Triangles(self.corners)

    @cached_property
    def _lid_bounds(self) -> tuple[Floats, Floats]:
        a, b, c = self.corners.take(self._lids, axis=0).transpose(1, 2, 0)[:, :2]
        return np.minimum(np.minimum(a, b), c), np.maximum(np.maximum(a, b), c)

    def overhead(self, points: Floats) -> Ints:
        """The first triangle straight above each point, or -1."""
        points = points + _ASIDE
        # Building Embree's tree takes longer than the rays, so it gets only what they may meet.
        (west, south), (east, north), (x, y, _) = *self._lid_bounds, points.T
        over = (west <= x.max(initial=-np.inf)) & (east >= x.min(initial=np.inf))
        over &= (south <= y.max(initial=-np.inf)) & (north >= y.min(initial=np.inf))
        lids = self._lids[over]
        corners = self.corners.take(lids, axis=0)
        corners[self.plan_areas[lids] < 0, :, 2] += LIFT
        return np.asarray(np.append(lids, -1)[Triangles(corners).first_hit(points, np.array(UP))])

    def faces_up(self, triangles: Ints) -> Mask:
        """Of `overhead`'s results: whether the point is inside a solid, and so under its roof."""
        return np.asarray(np.append(self.plan_areas, 0)[triangles] > 0)

    def contain(self, points: Floats) -> Mask:
        """Whether each point is inside a solid."""
        return self.faces_up(self.overhead(points))

    @cached_property
    def overhangs(self) -> Floats:
        """The undersides (n, 3, 3) that rest neither on a solid nor on level ground at 0."""
        undersides = self.corners[self.plan_areas < -1e-6]
        raised = np.abs(undersides[:, :, 2]).max(axis=1) > GAP
        probes = np.vstack([0.85 * np.eye(3) + 0.05, np.full(3, 1 / 3)]) @ undersides[raised]
        raised[raised] = ~self.contain(probes.reshape(-1, 3) - [0, 0, GAP]).reshape(-1, 4).all(1)
        return np.asarray(undersides[raised])


def plan_areas(corners: Floats) -> Floats:
    """Each triangle's area in plan: positive if it faces up, and negative if down."""
    a, b = corners[:, 1, :2] - corners[:, 0, :2], corners[:, 2, :2] - corners[:, 0, :2]
    return np.asarray(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2
