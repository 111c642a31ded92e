"""The outer skin of voxels, as closed shells."""

from __future__ import annotations

import functools

from ...geometry.arrays import Floats, Ints, runs, starts
from ...lazy import np, scipy
from ...model.buildings import Buildings
from ...model.lattice import corners_of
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
_QUAD_CORNER = (0, 1, 3, 2)  # by 2 y + x


@functools.cache
def _tables() -> tuple[Ints, Ints, Floats, Ints, Ints, Ints]:
    """Offsets of a voxel's 27 neighbours and 8 corners, and how its faces and vertices follow."""
    around, corners = (np.array(list(np.ndindex(n, n, n))) for n in (3, 2))
    # The 8 voxels round each corner as the bits of a pattern.
    bits = np.zeros((27, 8), np.float32)
    bits[(corners[:, None] + corners) @ [9, 3, 1], np.arange(8)[:, None]] = 2 ** np.arange(8)
    # For each pattern and each of its voxels, the first voxel that it is joined to by faces.
    patterns = (np.arange(256)[:, None] >> np.arange(8) & 1).reshape(256, 2, 2, 2)
    labels = np.array([scipy.ndimage.label(pattern)[0].ravel() for pattern in patterns])
    firsts = (labels[:, :, None] == labels[:, None, :]).argmax(axis=2)
    beyond, faces = (
        (np.array(list(_FACES)) + 1) @ [9, 3, 1],
        np.array([*_FACES.values()]) @ [4, 2, 1],
    )
    return around - 1, corners, bits, firsts, beyond, faces


def voxel_shells(parts: Buildings, apart: bool = False) -> Mesh:
    """One quad per exposed voxel side, for parts of one cell each, with faces in their order.

    Buildings share a shell if they stand on one level, unless they are to be `apart`. Voxels that
    meet only along an edge get their own vertices there, so every edge has two faces.
    """
    around, corners, bits, firsts, beyond, faces = _tables()
    feet, levels = parts.levels()
    body = np.arange(len(feet)) if apart else np.unique(feet + 1j * levels, return_inverse=True)[1]
    part, floor = runs(parts.floors)
    floor = floor + parts.first_floor[part]

    # Each grid gets a box of its own, with a margin, in one flat array.
    heads = np.flatnonzero(np.diff(parts.block * 2**24 + parts.cell[:, 0], prepend=-1))
    places = np.c_[parts.first_floor + parts.floors - 1, parts.cell[:, 1:]]
    sizes = np.maximum.reduceat(places, heads) + 3
    grid = (np.searchsorted(heads, np.arange(len(parts)), "right") - 1)[part]
    strides = np.c_[sizes[:, 1] * sizes[:, 2], sizes[:, 2], np.ones(len(sizes), int)]
    at = ((np.c_[floor, parts.cell[part, 1:]] + 1) * strides[grid]).sum(axis=1)
    at += starts(sizes.prod(axis=1))[grid]
    bodies = np.zeros(sizes.prod(axis=1).sum(), np.int32)
    mine = bodies[at] = body[parts.building[part]] + 1
    same = bodies[at[:, None] + (strides @ around.T)[grid]] == mine[:, None]

    pattern = (same.astype(np.float32) @ bits).astype(int)
    keys = 8 * (at[:, None] + (strides @ corners.T)[grid]) + firsts[pattern, np.arange(7, -1, -1)]
    voxel, side = np.nonzero(~same[:, beyond])
    slots = (8 * voxel[:, None] + faces[side]).ravel()
    slot = np.full(8 * len(bodies), -1, np.int32)
    slot[keys.ravel()[slots]] = slots
    used = np.flatnonzero(slot >= 0)
    holder, corner = np.divmod(slot[used], 8)
    slot[used] = np.arange(len(used))
    quads = slot[keys.ravel()[slots]].reshape(-1, 4)

    of, storey = part[holder], floor[holder] + corner // 4
    foot, ground_floor = feet[parts.building[of]], levels[parts.building[of]]
    floor_height = ((parts.height - parts.plinth) / parts.floors).round(9)[of]
    z = np.where(storey == 0, foot, ground_floor + storey * floor_height)
    level = np.where(storey == 0, (foot - ground_floor) / floor_height, storey)
    plan = corners_of(parts.polygons)[of, np.take(_QUAD_CORNER, corner % 4)]
    vertices, owner = np.column_stack([plan, z]), part[voxel]
    loops, counts, halved = _parted(quads, voxel, len(used))
    return Mesh(
        np.vstack([vertices, vertices[halved].mean(axis=1)]),
        loops,
        counts,
        {"building": parts.building[owner], "floor": floor[voxel], "use": parts.use_number[owner]},
        {"level": np.append(level, level[halved].mean(axis=1))},
    )


def _parted(quads: Ints, voxel: Ints, count: int) -> tuple[Ints, Ints, Ints]:
    """Where two voxels share an edge and both its vertices, give each a vertex in its middle.

    Returns the corners, the faces' sizes, and the two ends of the edge that each new vertex halves.
    """
    # Both ends of such an edge have six faces or more, as few other vertices do.
    crowded = (np.bincount(quads.ravel(), minlength=count) >= 6)[quads]
    face, side = np.nonzero(crowded & crowded[:, [1, 2, 3, 0]])
    ends = np.c_[quads[face, side], quads[face, (side + 1) % 4]].astype(np.int64)
    _, edge, uses = np.unique(ends @ [count, 1], return_inverse=True, return_counts=True)
    face, side, ends = (column[uses[edge] > 1] for column in (face, side, ends))
    if not len(face):
        return quads.ravel(), np.full(len(quads), 4), ends
    halved, middle = np.unique(
        np.c_[np.sort(ends, axis=1), voxel[face]], axis=0, return_inverse=True
    )
    loops = np.insert(quads.ravel(), 4 * face + side + 1, count + middle.ravel())
    return loops, 4 + np.bincount(face, minlength=len(quads)), halved[:, :2]
