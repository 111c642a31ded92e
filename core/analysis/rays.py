"""Meshes as obstacles to sun and wind."""

import os
from collections.abc import Sequence
from functools import cached_property

from ..climate.sky import Sky
from ..geometry.arrays import Floats, Mask
from ..geometry.ray_casting import Solids
from ..lazy import np
from ..mesh.arrays import Mesh
from ..stage.job import Job


class Obstacles(Solids):
    """Closed meshes that rays are cast at. Points are (n, 3), in metres."""

    def __init__(self, meshes: Sequence[Mesh]) -> None:
        corners = (mesh.vertices.take(mesh.triangles[0], axis=0) for mesh in meshes)
        super().__init__(np.concatenate([np.empty((0, 3, 3)), *corners]))

    def blocked(self, points: Floats, direction: Floats) -> Mask:
        """Whether a ray from each point meets a mesh."""
        return self.faces.blocked(points, direction)

    def heights(self, plan: Floats, ceiling: float) -> Floats:
        """The height of the highest surface below `ceiling` over each (x, y), or NaN."""
        down = np.array([0, 0, -1.0])
        drop = self.faces.distances(np.c_[plan, np.full(len(plan), ceiling)], down)
        return np.where(drop < np.inf, ceiling - drop, np.nan)

    @cached_property
    def sky(self) -> Sky:
        return Sky(self.corners, self)

    def open_to(
        self, points: Floats, normals: Floats, directions: Floats, weights: Floats, job: Job
    ) -> Floats:
        """For each point, the sum of the weights of the directions that it faces and sees.

        `normals` has a unit vector for each point, and `weights` a number for each of the unit
        `directions`. With the sun's positions and the hours that each stands for, the result is
        hours of sun.
        """
        from concurrent.futures import ThreadPoolExecutor

        points, normals, faces = points.astype(np.float32), normals.astype(np.float32), self.faces

        def clear(direction: Floats) -> Mask:
            facing: Mask = np.einsum("ij,j->i", normals, direction.astype(np.float32)) > 1e-6
            facing[facing] = ~faces.blocked(points.compress(facing, axis=0), direction)
            return facing

        total, workers = np.zeros(len(points)), ThreadPoolExecutor(os.cpu_count())
        try:
            for k, seen in enumerate(workers.map(clear, directions)):
                job.report(k / len(directions))
                total += weights[k] * seen
        finally:
            workers.shutdown(cancel_futures=True)
        return total
