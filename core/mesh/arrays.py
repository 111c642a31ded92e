"""A polygon mesh as flat arrays."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..geometry.arrays import Array, Floats, Ints, runs, starts
from ..lazy import np


@dataclass(frozen=True, eq=False)
class Mesh:
    """Faces wind anticlockwise as seen from outside."""

    vertices: Floats  # (n, 3)
    corners: Ints = field(default_factory=lambda: np.empty(0, int))  # of all faces, in a row
    sizes: Ints = field(default_factory=lambda: np.empty(0, int))  # corners of each face
    face_data: Mapping[str, Array] = field(default_factory=dict)
    vertex_data: Mapping[str, Array] = field(default_factory=dict)
    corner_data: Mapping[str, Array] = field(default_factory=dict)

    @classmethod
    def empty(cls) -> "Mesh":
        return cls(np.empty((0, 3)))

    @property
    def triangles(self) -> tuple[Ints, Ints]:
        """Each face as a fan: the triangles' vertices (n, 3), and the face that each is of."""
        face, place = runs(self.sizes - 2)
        first = starts(self.sizes)[face]
        return self.corners[np.c_[first, first + place + 1, first + place + 2]], face

    def split(self, labels: Ints) -> Iterator[tuple[int, "Mesh"]]:
        """Each label that faces have, with the mesh of those faces."""
        order, loop_starts = np.argsort(labels, kind="stable"), starts(self.sizes)
        numbers, firsts = np.unique(labels[order], return_index=True)
        for number, faces in zip(numbers.tolist(), np.split(order, firsts[1:]), strict=False):
            face, place = runs(self.sizes[faces])
            corners = loop_starts[faces][face] + place
            used, renumbered = np.unique(self.corners[corners], return_inverse=True)
            data = zip(
                (self.face_data, self.vertex_data, self.corner_data),
                (faces, used, corners),
                strict=True,
            )
            kept = ({name: values[own] for name, values in whole.items()} for whole, own in data)
            yield number, Mesh(self.vertices[used], renumbered, self.sizes[faces], *kept)

    @cached_property
    def digest(self) -> str:
        """Equal for equal meshes."""
        crc = 0
        data = (*self.face_data.values(), *self.vertex_data.values())
        for array in (self.vertices, self.corners, *data):
            crc = zlib.crc32(np.ascontiguousarray(array).ravel().data, crc)
        return f"{len(self.vertices)}-{crc:08x}"


def joined(meshes: Sequence[Mesh]) -> Mesh:
    """One mesh of several. An attribute that one of them lacks is 0 there."""
    if len(meshes) == 1:
        return meshes[0]
    firsts = np.cumsum([0, *(len(mesh.vertices) for mesh in meshes[:-1])])
    return Mesh(
        np.concatenate([mesh.vertices for mesh in meshes]),
        np.concatenate([mesh.corners + n for mesh, n in zip(meshes, firsts, strict=True)]),
        np.concatenate([mesh.sizes for mesh in meshes]),
        _joined_data([mesh.face_data for mesh in meshes], [len(m.sizes) for m in meshes]),
        _joined_data([mesh.vertex_data for mesh in meshes], [len(m.vertices) for m in meshes]),
        _joined_data([mesh.corner_data for mesh in meshes], [len(m.corners) for m in meshes]),
    )


def _joined_data(data: Sequence[Mapping[str, Array]], counts: Sequence[int]) -> dict[str, Array]:
    return {
        key: np.concatenate(
            [own.get(key, np.zeros(n, int)) for own, n in zip(data, counts, strict=True)]
        )
        for key in dict.fromkeys(key for own in data for key in own)
    }
