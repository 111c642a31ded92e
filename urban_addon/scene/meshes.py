"""Moving whole arrays into and out of Blender meshes."""

from typing import Any

import bpy

from ...core.geometry.arrays import Array, Floats, Ints
from ...core.lazy import np
from ...core.mesh.arrays import Mesh

DIGEST = "urban_massing_digest"


def write_mesh(target: bpy.types.Mesh, mesh: Mesh) -> None:
    """Replace the geometry. Material slots stay as they are."""
    target.clear_geometry()
    target.vertices.add(len(mesh.vertices))
    target.loops.add(len(mesh.corners))
    target.polygons.add(len(mesh.sizes))
    if len(mesh.vertices):
        _fill(target.attributes["position"], "vector", mesh.vertices)
    if len(mesh.corners):
        _fill(target.attributes[".corner_vert"], "value", mesh.corners)
    target.polygons.foreach_set("loop_start", _native(mesh.sizes.cumsum() - mesh.sizes))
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


def _native(values: Array) -> Any:
    """In Blender's own types, which it copies in one go."""
    return values.astype(np.float32 if values.dtype.kind == "f" else np.int32).ravel()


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
