"""Moving whole arrays into and out of Blender meshes."""

import zlib
from typing import Any

import bpy

from ...core.geometry.arrays import Array, Floats, Ints, starts
from ...core.lazy import np
from ...core.mesh.arrays import Mesh

DIGEST = "urban_massing_digest"
NUMBERS = "urban_massing_numbers"  # a digest of the model's numbers for a tile's buildings


def write_mesh(target: bpy.types.Mesh, mesh: Mesh, numbers: Ints | None = None) -> None:
    """Replace the geometry, and give its buildings these `numbers`. Material slots stay."""
    target.clear_geometry()
    target.vertices.add(len(mesh.vertices))
    target.loops.add(len(mesh.corners))
    target.polygons.add(len(mesh.sizes))
    if len(mesh.vertices):
        _fill(target.attributes["position"], "vector", mesh.vertices)
    if len(mesh.corners):
        _fill(target.attributes[".corner_vert"], "value", mesh.corners)
    target.polygons.foreach_set("loop_start", _native(starts(mesh.sizes)))
    for name, values in mesh.face_data.items():
        _fill(target.attributes.new(name, "INT", "FACE"), "value", values)
    for name, values in mesh.vertex_data.items():
        _fill(target.attributes.new(name, "FLOAT", "POINT"), "value", values)
    for name, values in mesh.corner_data.items():
        _fill(target.attributes.new(name, "FLOAT", "CORNER"), "value", values)
    sharp: Any = target.attributes.new("sharp_face", "BOOLEAN", "FACE")
    sharp.data.foreach_set("value", np.ones(len(mesh.sizes), bool))
    target.update(calc_edges=True)
    target[DIGEST] = mesh.digest
    if numbers is not None:
        write_numbers(target, mesh, numbers)


def write_uvs(target: bpy.types.Mesh, uvs: Array) -> None:
    target.uv_layers.new(name="UVMap", do_init=False).uv.foreach_set("vector", _native(uvs))


def numbers_digest(numbers: Ints) -> str:
    return f"{zlib.crc32(numbers.tobytes()):08x}"


def write_numbers(target: bpy.types.Mesh, mesh: Mesh, numbers: Ints) -> None:
    """Renumber the buildings of a mesh that is current, unless the user has changed it."""
    attribute = target.attributes.get("building")
    if attribute is not None and len(target.polygons) == len(mesh.sizes):
        _fill(attribute, "value", numbers[mesh.face_data["building"]])
        target.update_tag()
    target[NUMBERS] = numbers_digest(numbers)


def _native(values: Array) -> Any:
    """In Blender's own types, which it copies in one go."""
    return values.astype(np.float32 if values.dtype.kind == "f" else np.int32, copy=False).ravel()


def _fill(attribute: Any, field: str, values: Array) -> None:
    attribute.data.foreach_set(field, _native(values))


def read_array(collection: Any, field: str, width: int) -> Ints:
    values = np.empty(len(collection) * width, np.int32)
    collection.foreach_get(field, values)
    return values.reshape(-1, width)


def read_vertices(mesh: bpy.types.Mesh) -> Floats:
    values: Any = np.empty(len(mesh.vertices) * 3, np.float32)
    mesh.vertices.foreach_get("co", values)
    return np.asarray(values, float).reshape(-1, 3)
