"""A polygon mesh as flat arrays."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Mesh:
    """Faces wind anticlockwise as seen from outside."""

    vertices: Floats  # (n, 3)
    corners: Ints = field(default_factory=lambda: np.empty(0, int))  # of all faces, in a row
    sizes: Ints = field(default_factory=lambda: np.empty(0, int))  # corners of each face
    face_data: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    vertex_data: Mapping[str, NDArray[Any]] = field(default_factory=dict)

    @cached_property
    def digest(self) -> str:
        """Equal for equal meshes."""
        crc = 0
        data = (*self.face_data.values(), *self.vertex_data.values())
        for array in (self.vertices, self.corners, *data):
            crc = zlib.crc32(array.tobytes(), crc)
        return f"{len(self.vertices)}-{crc:08x}"
