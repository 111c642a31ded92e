"""What objects in the scene draw, seen from above: outlines, lines, points and weight paint."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.geometry.arrays import Floats, Shapes, transformed
from ...core.geometry.polygons import lines_of, polygons_of
from ...core.lazy import np, shapely
from ...core.recipe.structs import Table
from . import state, units
from .meshes import read_array, read_vertices
from .placement import evaluated, world_matrix

MOST_HEIGHTS = 10_000
Placing = Callable[[Floats], Floats]  # from points of the world (n, 3) to the recipe's (n, 2)


def in_world(points: Floats, unit: float = 1.0) -> Floats:
    """In metres, from Blender units of `unit` metres."""
    return np.round(points[:, :2] * unit, 3)


def can_be_site(obj: bpy.types.Object) -> bool:
    return obj.type in {"CURVE", "MESH"} and obj.get(state.ROLE) is None


def drawn_keys(key: str, obj: bpy.types.Object, place: Placing, unit: float) -> Table:
    """The recipe keys that the object linked to `key` stands for."""
    if key.startswith(("fields.", "zones.")):
        return {f"{key}.outline": outline_of(obj, place)}
    if key.startswith("layers."):
        values, extent = _painted(obj, place)
        return {f"{key}.values": values, f"{key}.extent": extent}
    if key in ("site.keep_clear", "site.water", "site.parks"):
        return {key: outline_of(obj, place)}
    if key == "site.spot_heights":
        return {key: _heights(obj, place, unit)}
    if key == "edits.streets" and not getattr(obj.data, "splines", True):  # all were deleted
        return {key: []}
    if key in (
        "site.roads",
        "site.sketch",
        "streets.highways",
        "streets.main_roads",
        "edits.streets",
    ):
        return {key: lines_drawn(obj, place)}
    with evaluated_mesh(obj) as (_, points):
        return {key: place(points).tolist()}


def lines_drawn(obj: bpy.types.Object, place: Placing = in_world) -> list[list[list[float]]]:
    with evaluated_mesh(obj) as (mesh, points):
        points = in_world(points, _unit(obj))
        return _coordinates(_lines(mesh, points), obj, place, "has no lines", "Draw a curve")


def outline_of(obj: bpy.types.Object, place: Placing = in_world) -> list[list[list[float]]]:
    """The rings that an object encloses."""
    with evaluated_mesh(obj) as (mesh, points):
        points = in_world(points, _unit(obj))
        if len(mesh.polygons):
            mesh.calc_loop_triangles()
            triangles = shapely.polygons(points[read_array(mesh.loop_triangles, "vertices", 3)])
            area = shapely.union_all(triangles[shapely.area(triangles) > 1e-9])
            rings = shapely.get_rings(polygons_of(shapely.simplify(area, 0.001)))
        else:
            lines = _lines(mesh, points)
            rings = lines[shapely.get_num_coordinates(lines) > 2]  # an open one is closed straight
    return _coordinates(
        rings, obj, place, "encloses no area", "Draw a closed curve or a mesh with faces"
    )


def _unit(obj: bpy.types.Object) -> float:
    """Outlines are tidied to the millimetre, however long the scene's unit is."""
    return max(units.of_scene(state.scene_holding(obj)), 1.0)


@contextmanager
def evaluated_mesh(obj: bpy.types.Object) -> Iterator[tuple[Any, Floats]]:
    """An object's mesh after its modifiers, and its vertices in the world."""
    shown = evaluated(obj)
    mesh = shown.to_mesh() if obj.type in {"CURVE", "MESH"} else None
    if mesh is None:
        raise InputError(f"The object {obj.name!r} has no shape. Pick a curve or a mesh.")
    try:
        yield mesh, transformed(read_vertices(mesh), world_matrix(obj))
    finally:
        shown.to_mesh_clear()


def _lines(mesh: bpy.types.Mesh, points: Floats) -> Shapes:
    edges = shapely.linestrings(points[read_array(mesh.edges, "vertices", 2)])
    lines = lines_of(shapely.line_merge(shapely.MultiLineString(list(edges))))
    simple: Shapes = shapely.simplify(lines, 0.001)
    return simple


def _coordinates(
    lines: Shapes, obj: bpy.types.Object, place: Placing, fault: str, fix: str
) -> list[Any]:
    if not len(lines):
        raise InputError(f"The object {obj.name!r} {fault} when seen from above. {fix}.")
    height, scale = world_matrix(obj)[2, 3], (_unit(obj), _unit(obj), 1)
    points = (
        shapely.get_coordinates(shapely.force_3d(line, height), include_z=True) for line in lines
    )
    return [place(own / scale).tolist() for own in points]


def _heights(obj: bpy.types.Object, place: Placing, unit: float) -> str:
    """The highest vertex in each cell of a grid, which leaves out a terrain's underside."""
    with evaluated_mesh(obj) as (_, points):
        if len(points) < 3:
            raise InputError(f"The object {obj.name!r} has no surface. Pick a terrain mesh.")
    points = points[np.argsort(-points[:, 2], kind="stable")]
    cell = max(np.sqrt(np.ptp(points[:, :2], axis=0).prod() / MOST_HEIGHTS), 0.01 / unit)
    points = points[np.unique(points[:, :2] // cell @ [1, 1j], return_index=True)[1]]
    rows = np.c_[place(points), points[:, 2] * unit]
    return ("%.2f %.2f %.2f\n" * len(rows)) % tuple(rows.ravel())


def _painted(obj: Any, place: Placing) -> tuple[list[str], list[list[float]]]:
    from ...core.layers.rasters import rows_from_points

    if obj.type != "MESH" or not obj.vertex_groups:
        raise InputError(f"The object {obj.name!r} has no weights. Paint some in Weight Paint.")
    group = max(obj.vertex_groups.active_index, 0)
    with evaluated_mesh(obj) as (mesh, points):
        points = place(points)
        # Blender has no way to read a vertex group as an array.
        weights = [sum(g.weight for g in v.groups if g.group == group) for v in mesh.vertices]
    try:
        rows = rows_from_points(points, np.array(weights, float))
    except ValueError as error:
        raise InputError(f"The object {obj.name!r} {error}.") from None
    return rows, np.round([points.min(axis=0), points.max(axis=0)], 3).tolist()
