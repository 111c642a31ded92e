"""Reading a whole Blender mesh back into arrays."""

from typing import Any

import bpy

from ...core.geometry.arrays import Array
from ...core.lazy import np
from ...core.mesh.arrays import Mesh
from .meshes import read_array, read_vertices


def read_mesh(source: bpy.types.Mesh) -> Mesh:
    """The inverse of `write_mesh`, in the mesh's local coordinates and without modifiers.

    Takes every whole-number and float attribute of faces, points and corners but Blender's own.
    """
    data: dict[str, dict[str, Array]] = {"FACE": {}, "POINT": {}, "CORNER": {}}
    attribute: Any
    for attribute in source.attributes:
        built_in = attribute.name.startswith(".") or attribute.name == "material_index"
        if attribute.domain in data and attribute.data_type in ("INT", "FLOAT") and not built_in:
            whole = attribute.data_type == "INT"
            values = np.empty(len(attribute.data), np.int32 if whole else np.float32)
            attribute.data.foreach_get("value", values)
            data[attribute.domain][attribute.name] = values.astype(int if whole else float)
    return Mesh(
        read_vertices(source),
        read_array(source.loops, "vertex_index", 1).ravel().astype(int),
        read_array(source.polygons, "loop_total", 1).ravel().astype(int),
        data["FACE"],
        data["POINT"],
        data["CORNER"],
    )
