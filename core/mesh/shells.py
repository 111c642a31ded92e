"""The outer skin of voxels, as closed shells."""

import functools

import numpy as np
import scipy

from ..arrays import Ints
from ..model.buildings import Voxels
from .arrays import Mesh

# By outward direction (dz, dy, dx): the face's corners as (z, y, x) offsets within the voxel.
_FACES = {
    (0, 0, 1): [(0, 0, 1), (0, 1, 1), (1, 1, 1), (1, 0, 1)],
    (0, 0, -1): [(0, 1, 0), (0, 0, 0), (1, 0, 0), (1, 1, 0)],
    (0, 1, 0): [(0, 1, 1), (0, 1, 0), (1, 1, 0), (1, 1, 1)],
    (0, -1, 0): [(0, 0, 0), (0, 0, 1), (1, 0, 1), (1, 0, 0)],
    (1, 0, 0): [(1, 0, 0), (1, 0, 1), (1, 1, 1), (1, 1, 0)],
    (-1, 0, 0): [(0, 0, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1)],
}


@functools.cache
def _pieces() -> Ints:
    """For each of the 256 ways to fill the 8 voxels round a corner: each voxel's piece."""
    patterns = (np.arange(256)[:, None] >> np.arange(8) & 1).reshape(256, 2, 2, 2)
    return np.array([scipy.ndimage.label(pattern)[0].ravel() for pattern in patterns])


def voxel_shells(voxels: Voxels) -> Mesh:
    """One quad per exposed voxel side.

    Voxels that meet only along an edge get their own vertices there, so every edge has two faces.
    """
    padded = np.pad(voxels.filled, 1)
    floors, rows, columns = voxels.filled.shape
    pattern = np.zeros((floors + 1, rows + 1, columns + 1), np.uint8)
    for bit, (z, y, x) in enumerate(np.ndindex(2, 2, 2)):
        octant = padded[z : z + floors + 1, y : y + rows + 1, x : x + columns + 1]
        pattern |= octant.view(np.uint8) << np.uint8(bit)

    filled = np.argwhere(voxels.filled)
    owners, keys = [], []
    for direction, face in _FACES.items():
        exposed = filled[~padded[tuple((filled + 1 + direction).T)]]
        offsets = np.array(face)
        corner = np.ravel_multi_index(tuple((exposed[:, None] + offsets).T), pattern.shape).T
        own_octant = (1 - offsets) @ [4, 2, 1]
        keys.append(corner * 8 + _pieces()[pattern.ravel()[corner], own_octant])
        owners.append(exposed)
    used, quads = np.unique(np.concatenate(keys).ravel(), return_inverse=True)
    level, row, column = np.unravel_index(used // 8, pattern.shape)
    vertices = np.column_stack([voxels.lattice.corners[row, column], level * voxels.floor_height])
    floor, row, column = np.concatenate(owners).T
    voxel = np.asarray(np.ravel_multi_index((floor, row, column), voxels.filled.shape))
    corners, sizes, halved = _parted(quads.reshape(-1, 4), voxel, len(used))
    level = np.append(level, level[halved].mean(axis=1))
    return Mesh(
        np.vstack([vertices, vertices[halved].mean(axis=1)]),
        corners,
        sizes,
        {"building": voxels.building[row, column], "floor": floor, "use": np.zeros_like(floor)},
        {"level": level},
    )


def _parted(quads: Ints, voxel: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    """Where two voxels share an edge and both its vertices, give each a vertex in its middle.

    Returns the corners, the faces' sizes, and the two ends of the edge that each new vertex halves.
    """
    onward = np.roll(quads, -1, axis=1)
    _, edge, uses = np.unique(quads * count + onward, return_inverse=True, return_counts=True)
    shared = (uses[edge] > 1).reshape(quads.shape)
    ends = np.sort(np.c_[quads[shared], onward[shared]], axis=1)
    keys = np.c_[ends, voxel[np.nonzero(shared)[0]]]
    halved, middle = np.unique(keys, axis=0, return_inverse=True)
    corners = np.stack([quads, np.full_like(quads, -1)], axis=-1)
    corners[shared, 1] = count + middle.ravel()
    return corners[corners >= 0], 4 + shared.sum(axis=1), halved[:, :2]
