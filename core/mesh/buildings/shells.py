"""The outer skin of voxels, as closed shells."""

import functools

from ...geometry.arrays import Floats, Ints
from ...lazy import np, scipy
from ...model.buildings import Voxels
from ..arrays import Mesh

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


def voxel_shells(
    voxels: Voxels, feet: Floats | None = None, levels: Floats | None = None, apart: bool = False
) -> Mesh:
    """One quad per exposed voxel side. Each building may have a foot and a ground floor's level.

    Voxels that meet only along an edge get their own vertices there, so every edge has two faces.
    """
    if feet is None or levels is None:
        feet = levels = np.zeros(voxels.building.max(initial=0) + 1)
    # Only buildings that stand on one level share a shell.
    stands, body = np.unique(
        np.c_[feet, levels, np.arange(len(feet)) * apart], axis=0, return_inverse=True
    )
    bodies = np.pad(voxels.filled * (body.ravel()[voxels.building] + 1).astype(np.int32), 1)
    filled = np.argwhere(voxels.filled)
    own = bodies[tuple(filled.T + 1)]
    strides = np.array([bodies[0].size, bodies.shape[2], 1])
    octants = np.array(list(np.ndindex(2, 2, 2))) @ strides
    owners, keys = [], []
    for direction, face in _FACES.items():
        exposed = bodies[tuple((filled + 1 + direction).T)] != own
        offsets, mine = np.array(face), own[exposed, None]
        corner = (filled[exposed, None] + offsets) @ strides
        around = bodies.ravel()[corner[..., None] + octants] == mine[..., None]
        pattern = np.packbits(around, axis=-1, bitorder="little")[..., 0]
        piece = _pieces()[pattern, (1 - offsets) @ [4, 2, 1]]
        keys.append((corner * 8 + piece) * len(stands) + mine - 1)
        owners.append(filled[exposed])
    used, quads = np.unique(np.concatenate(keys).ravel(), return_inverse=True)
    storey, row, column = np.unravel_index(used // (8 * len(stands)), bodies.shape)
    foot, ground_floor, _ = stands[used % len(stands)].T
    z = np.where(storey == 0, foot, ground_floor + storey * voxels.floor_height)
    level = np.where(storey == 0, (foot - ground_floor) / voxels.floor_height, storey)
    vertices = np.column_stack([voxels.lattice.corners[row, column], z])
    floor, row, column = np.concatenate(owners).T
    voxel = np.asarray(np.ravel_multi_index((floor, row, column), voxels.filled.shape))
    corners, sizes, halved = _parted(quads.reshape(-1, 4), voxel, len(used))
    level = np.append(level, level[halved].mean(axis=1))
    return Mesh(
        np.vstack([vertices, vertices[halved].mean(axis=1)]),
        corners,
        sizes,
        {
            "building": voxels.building[row, column],
            "floor": floor,
            "use": voxels.use[floor, row, column],
        },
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
