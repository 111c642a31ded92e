"""What rises above a line of sight, in the vertical plane through it."""

from __future__ import annotations

from collections.abc import Iterator

from ..lazy import np
from .arrays import Floats, Ints, unit
from .hashing import mixed
from .ray_casting import Triangles

DEPTH = 2000.0  # metres that curtains hang down: further than any site's relief
STEP = 0.01  # metres by which a ray passes over the edge that stopped the last


class Curtains(Triangles):
    """A vertical curtain under each edge of some faces, which are triangles (n, 3, 3).

    A ray meets the curtain of the first edge that it passes under. So a few rays climb from
    edge to edge up to the skyline, whose height is then exact.
    """

    def __init__(self, faces: Floats) -> None:
        start, end = faces.reshape(-1, 3), np.roll(faces, -1, axis=1).reshape(-1, 3)
        normals = unit(np.cross(faces[:, 1] - faces[:, 0], faces[:, 2] - faces[:, 0]))
        keys = mixed(*start.T) + mixed(*end.T)
        order = np.argsort(keys, kind="stable")
        twice = np.flatnonzero(keys[order[1:]] == keys[order[:-1]])
        one, other = order[twice], order[twice + 1]
        wanted = np.abs(end - start)[:, :2].max(axis=1, initial=0) > 1e-6
        wanted[other] = False
        # Between two faces, only a ridge can be on the skyline; not a valley or a diagonal.
        across = np.cross(normals[one // 3], normals[other // 3])
        along = end[one] - start[one]
        opposed = (start[one] == end[other]).all(axis=1)
        wanted[one[opposed & (np.einsum("ij,ij->i", across, along) < 1e-6)]] = False
        start, end, self.face = start[wanted], end[wanted], np.flatnonzero(wanted) // 3
        self._edges = np.ascontiguousarray(np.c_[start, end - start].T, np.float32)
        low_start, low_end = start - [0, 0, DEPTH], end - [0, 0, DEPTH]
        # A triangle's box is all that Embree's tree knows, so a long drop costs nothing.
        halves = np.stack([start, low_start, end, end, low_start, low_end], axis=1)
        super().__init__(halves.reshape(-1, 3, 3))

    def __len__(self) -> int:
        return len(self.face)

    def first_over(self, origins: Floats, rays: Floats) -> tuple[Ints, Ints, Floats, Floats]:
        """The rays that pass under an edge; and for each the first such, how far off and how high.

        A ray is a unit vector in plan with a slope as its z. Distances are in plan.
        """
        hit = self.first_hit(origins, rays)
        met = np.flatnonzero(hit >= 0)
        edge = hit[met] >> 1
        x, y, z, dx, dy, dz = self._edges.take(edge, axis=1)
        (from_x, from_y, _), (east, north, _) = origins.take(met, 0).T, rays.take(met, 0).T
        x, y, slant = x - from_x, y - from_y, east * dy - north * dx
        share = ((x * north - y * east) / np.where(slant == 0, 1, slant)).clip(0, 1)
        distance = (x + share * dx) * east + (y + share * dy) * north
        return met, edge, distance.clip(1e-3), z + share * dz

    def climb(
        self, feet: Floats, tops: Floats, headings: Floats
    ) -> Iterator[tuple[Ints, Ints, Floats, Floats]]:
        """Yield ever higher edges, as `first_over` does, until each ray is clear.

        They include the skyline of every point from one of the `feet` (n, 3) up to the height in
        `tops`, as far as that is above the point. `headings` are unit vectors in plan.
        """
        origins = feet.astype(np.float32)
        rays = np.c_[headings, np.zeros(len(feet))].astype(np.float32)
        ray, run = np.arange(len(feet)), np.zeros(len(feet), np.float32)
        while len(ray):
            met, edge, distance, height = self.first_over(origins, rays)
            origins, rays, ray, run = origins.take(met, 0), rays.take(met, 0), ray[met], run[met]
            yield ray, edge, run + distance, height
            # A little short of the edge, since a higher one may stand right over it.
            onward = (distance - STEP).clip(0)
            rays[:, 2] = ((height - tops[ray]) / (run + distance)).clip(0)
            run += onward
            origins[:, :2] += onward[:, None] * rays[:, :2]
            origins[:, 2] = np.maximum(height, origins[:, 2]) + STEP
