"""Casting rays at triangles, with Embree."""

from typing import Any

from ..lazy import np
from .arrays import Floats, Ints, Mask

LIFT = 0.01  # metres; undersides rise by it, so that a ray meets the roof under them first
UP = (0.0, 0.0, 1.0)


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

    def heights(self, plan: Floats, ceiling: float) -> Floats:
        """The height of the highest surface below `ceiling` over each (x, y), or NaN."""
        hits = self._run(np.c_[plan, np.full(len(plan), ceiling)], -np.array(UP), output=1)
        return np.where(hits["primID"] >= 0, ceiling - hits["tfar"], np.nan)


class Solids(Triangles):
    """The triangles of closed solids and of terrain, anticlockwise as seen from outside."""

    def __init__(self, corners: Floats) -> None:
        rise = plan_areas(corners)
        self._faces_up = np.append(rise > 0, False)
        super().__init__(corners + np.multiply.outer(LIFT * (rise < -5e-7), UP)[:, None])

    def contain(self, points: Floats) -> Mask:
        """Whether each point is inside a solid: a ray straight up then leaves by a roof."""
        inside: Mask = self._faces_up[self.first_hit(points, np.array(UP))]
        return inside


def plan_areas(corners: Floats) -> Floats:
    """Each triangle's area in plan: positive if it faces up, and negative if down."""
    a, b = corners[:, 1, :2] - corners[:, 0, :2], corners[:, 2, :2] - corners[:, 0, :2]
    return np.asarray(a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0]) / 2
