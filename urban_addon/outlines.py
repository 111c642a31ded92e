"""A site's outline from a curve or a mesh in the scene."""

import bpy
import numpy as np
import shapely

from ..core.arrays import Shapes
from ..core.errors import InputError
from ..core.geometry import lines_of, polygons_of
from . import state
from .meshes import read_array, read_vertices


def can_be_site(obj: bpy.types.Object) -> bool:
    return obj.type in {"CURVE", "MESH"} and obj.get(state.ROLE) is None


def outline_of(obj: bpy.types.Object) -> list[list[list[float]]]:
    """The rings that an object shows from above, in world coordinates."""
    evaluated = obj.evaluated_get(bpy.context.evaluated_depsgraph_get())
    mesh = evaluated.to_mesh()
    try:
        rings = np.empty(0, object) if mesh is None else _rings(mesh, evaluated)
    finally:
        evaluated.to_mesh_clear()
    if not len(rings):
        raise InputError(
            f"The site object {obj.name!r} encloses no area when seen from above. "
            "Draw a closed curve or a mesh with faces."
        )
    return [np.round(shapely.get_coordinates(ring), 3).tolist() for ring in rings]


def _rings(mesh: bpy.types.Mesh, obj: bpy.types.Object) -> Shapes:
    matrix = np.array(obj.matrix_world)
    points = (read_vertices(mesh) @ matrix[:3, :3].T + matrix[:3, 3])[:, :2]
    rings: Shapes
    if len(mesh.polygons):
        mesh.calc_loop_triangles()
        triangles = shapely.polygons(points[read_array(mesh.loop_triangles, "vertices", 3)])
        area = shapely.union_all(triangles[shapely.area(triangles) > 1e-9])
        rings = shapely.get_rings(polygons_of(shapely.simplify(area, 0.001)))
    else:
        edges = shapely.linestrings(points[read_array(mesh.edges, "vertices", 2)])
        lines = lines_of(shapely.line_merge(shapely.MultiLineString(list(edges))))
        lines = shapely.simplify(lines, 0.001)
        rings = lines[shapely.get_num_coordinates(lines) > 2]  # an open one is closed straight
    return rings
