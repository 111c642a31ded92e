"""The buildings' faces kept block by block, so that an edit meshes only its own."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ...geometry.arrays import Floats, Ints, Keys, runs, starts
from ...geometry.hashing import mixed
from ...geometry.tables import ByBlock, Rows
from ...lazy import np
from ...model.built import Built
from ..arrays import Mesh
from . import building_mesh
from .boxes import box_solids

TINTS = 1 << 16


def tints(built: Built, codes: Keys) -> Ints:
    """For each building, a number that stays with it, to colour it by. `codes` are the blocks'."""
    keys = mixed(np.repeat(codes, built.count), built.serials)
    return (keys % np.uint64(TINTS)).astype(np.int32)


@dataclass(frozen=True, eq=False)
class Vertices(Rows):
    point: Floats
    level: Floats


@dataclass(frozen=True, eq=False)
class Faces(Rows):
    size: Ints
    building: Ints  # within the block
    floor: Ints
    use: Ints
    roof: Ints
    tint: Ints


@dataclass(frozen=True, eq=False)
class Corners(Rows):
    vertex: Ints  # within the block
    bay: Floats


@dataclass(frozen=True, eq=False)
class BlockMeshes(ByBlock):
    """A mesh of each block's buildings."""

    count: Ints  # of buildings
    vertices: Vertices
    faces: Faces
    corners: Corners

    @classmethod
    def of(cls, built: Built, codes: Keys, boxes: bool = False) -> BlockMeshes:
        """`codes` are the blocks'. `boxes` are light, for distant views."""
        parts, (block, number) = built.buildings, runs(built.count)
        mesh = box_solids(parts) if boxes and len(parts) else building_mesh(parts)
        tint = tints(built, codes)

        names = "building", "floor", "use", "roof"
        building, *more = (mesh.face_data.get(name, 0 * mesh.sizes) for name in names)
        # A city has millions of rows, so all are narrow, and the mesh shares what it can.
        data = (c.astype(np.int32) for c in (mesh.sizes, number[building], *more, tint[building]))
        face_block = block.astype(np.int32)[building]
        vertex_block = np.zeros(len(mesh.vertices), np.int32)
        corner_block = vertex_block[mesh.corners] = np.repeat(face_block, mesh.sizes)
        level = mesh.vertex_data.get("level", np.empty(0)).astype(np.float32)
        bay = mesh.corner_data.get("bay", np.zeros(len(mesh.corners))).astype(np.float32)

        order, rank = np.argsort(vertex_block, kind="stable"), np.empty(len(level), np.int32)
        vertices = Vertices(vertex_block[order], mesh.vertices[order], level[order])
        rank[order] = runs(np.bincount(vertex_block))[1]
        corners = Corners(corner_block, rank[mesh.corners], bay)
        return cls(built.count, vertices, Faces(face_block, *data).sorted(), corners.sorted())

    @cached_property
    def mesh(self) -> Mesh:
        """All of them, with their buildings numbered on from block to block."""
        vertices, faces, corners = self.vertices, self.faces, self.corners
        first = vertices.spans(np.arange(len(self)))[0].astype(np.int32)
        building = faces.building + starts(self.count).astype(np.int32)[faces.block]
        data = {"building": building, "floor": faces.floor, "use": faces.use, "tint": faces.tint}
        windows = bool(corners.bay.any())
        return Mesh(
            vertices.point,
            corners.vertex + first[corners.block],
            faces.size,
            data | ({"roof": faces.roof} if windows or faces.roof.any() else {}),
            {"level": vertices.level},
            {"bay": corners.bay} if windows else {},
        )
