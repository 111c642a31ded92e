"""Casting rays at meshes, with Embree."""

import os
from collections.abc import Sequence
from typing import Any

from ..geometry.arrays import Floats, Mask
from ..lazy import np
from ..mesh.arrays import Mesh
from ..stage.job import Job

LIFT = 0.01  # metres; undersides rise by it, so that a ray meets the roof under them first


class Obstacles:
    """Closed meshes that rays are cast at. Points are (n, 3), in metres."""

    def __init__(self, meshes: Sequence[Mesh]) -> None:
        from embreex import mesh_construction, rtcore_scene

        corners = np.concatenate(
            [np.empty((0, 3, 3)), *(m.vertices[m.triangles[0]] for m in meshes)]
        )
        rise = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])[:, 2]
        corners[rise < -1e-6, :, 2] += LIFT
        self._faces_up = np.append(rise > 0, False)
        self._scene: Any = None
        if len(corners):
            self._scene = rtcore_scene.EmbreeScene()
            mesh_construction.TriangleMesh(self._scene, corners.astype(np.float32))
            self.blocked(np.zeros((1, 3)), np.ones(3))  # builds the tree before threads share it

    def _run(self, points: Floats, direction: Floats, **options: Any) -> Any:
        rays = np.tile(direction.astype(np.float32), (len(points), 1))
        return self._scene.run(np.ascontiguousarray(points, np.float32), rays, **options)

    def blocked(self, points: Floats, direction: Floats) -> Mask:
        """Whether a ray from each point, in the one direction, meets a mesh."""
        if self._scene is None:
            return np.zeros(len(points), bool)
        hit: Mask = self._run(points, direction, query="OCCLUDED") >= 0
        return hit

    def contain(self, points: Floats) -> Mask:
        """Whether each point is inside a solid: a ray straight up then leaves by a roof."""
        if self._scene is None:
            return np.zeros(len(points), bool)
        inside: Mask = self._faces_up[self._run(points, np.array([0, 0, 1.0]))]
        return inside

    def heights(self, plan: Floats, ceiling: float) -> Floats:
        """The height of the highest surface below `ceiling` over each (x, y), or NaN."""
        hits = self._run(np.c_[plan, np.full(len(plan), ceiling)], np.array([0, 0, -1.0]), output=1)
        return np.where(hits["primID"] >= 0, ceiling - hits["tfar"], np.nan)

    def open_to(
        self, points: Floats, normals: Floats, directions: Floats, weights: Floats, job: Job
    ) -> Floats:
        """For each point, the sum of the weights of the directions that it faces and sees.

        `normals` has a unit vector for each point, and `weights` a number for each of the unit
        `directions`. With the sun's positions and the hours that each stands for, the result is
        hours of sun.
        """
        from concurrent.futures import ThreadPoolExecutor

        points, normals = points.astype(np.float32), normals.astype(np.float32)

        def clear(direction: Floats) -> Mask:
            facing: Mask = np.einsum("ij,j->i", normals, direction.astype(np.float32)) > 1e-6
            facing[facing] = ~self.blocked(points.compress(facing, axis=0), direction)
            return facing

        total, workers = np.zeros(len(points)), ThreadPoolExecutor(os.cpu_count())
        try:
            for k, seen in enumerate(workers.map(clear, directions)):
                job.report(k / len(directions))
                total += weights[k] * seen
        finally:
            workers.shutdown(cancel_futures=True)
        return total
