"""A model's other forms: an object for each building, streets as curves, facades and cells."""

from dataclasses import replace
from typing import Any

import bpy

from ...core.geometry.arrays import Floats
from ...core.lazy import np, shapely
from ...core.limits import MAX_OBJECTS, refuse_over
from ...core.mesh import building_mesh
from ...core.mesh.buildings.by_block import tints
from ...core.mesh.cells import lattice_mesh
from ...core.model import Model
from ...core.model.buildings import USES
from . import adopted, facades, objects, state
from .meshes import write_mesh

STREETS = "streets"
DRAPING = 10.0  # metres between a street's points, on terrain


def check_split(model: Model) -> None:
    what, fix = "The model has {} buildings to split", "Switch off Split Buildings."
    refuse_over(model.figures["buildings"], MAX_OBJECTS, what, fix)


def write(target: bpy.types.Object, model: Model) -> None:
    """Make the forms that the model asks for anew, and remove the others."""
    houses = [own for own in target.children if own.get(state.ROLE) == objects.HOUSE]
    merged, split = objects.parts_with(target, "buildings"), bool(target.get(state.SPLIT))
    folders = {
        folder for own in houses for folder in own.users_collection if folder.get(state.ROLE)
    }
    objects.remove(houses)
    for tile in merged if houses or split else ():
        tile.hide_viewport = tile.hide_render = split
    if split:
        _write_houses(target, merged, model, folders.pop() if folders else _new_folder(target))
    for folder in (own for own in folders if not own.all_objects):
        bpy.data.collections.remove(folder)
    curves = [own for own in target.children if own.get(state.ROLE) == STREETS]
    if target.get(state.CURVES):
        _write_streets((curves or [_new_curves(target)])[0].data, model)
    elif curves:
        objects.remove(curves)
    facades.write(target, model)
    cells = [own for own in target.children if own.get(state.ROLE) == objects.LATTICE]
    if target.get(state.LATTICE):
        tiles: Any = (cells or [_new_lattice(target)])[0]
        if tiles.data.users > 1:  # as after the model was duplicated
            tiles.data = tiles.data.copy()
        objects.write_part(tiles.data, objects.LATTICE, lattice_mesh(model))
    else:
        objects.remove(cells)


def _new_lattice(target: bpy.types.Object) -> Any:
    name = f"{target.name} Lattice"
    tiles: Any = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    tiles[state.ROLE], tiles.parent, tiles.hide_select = objects.LATTICE, target, True
    target.users_collection[0].objects.link(tiles)
    return tiles


def _new_folder(target: bpy.types.Object) -> Any:
    folder = bpy.data.collections.new(f"{target.name} Houses")
    folder[state.ROLE] = objects.HOUSE
    target.users_collection[0].children.link(folder)
    return folder


def _write_houses(target: bpy.types.Object, merged: Any, model: Model, folder: Any) -> None:
    """Each is closed, has its origin under its middle, and carries its figures."""
    parts, whole = model.buildings, building_mesh(model.buildings, apart=True)
    codes, ids = model.land.division.blocks.code, model.building_ids.tolist()
    tint = tints(model.land.built, codes)[whole.face_data.get("building", [])]
    whole = replace(whole, face_data={**whole.face_data, "tint": tint})
    floor_areas = np.bincount(parts.building, shapely.area(parts.polygons) * parts.floors)
    own = adopted.numbers(model, state.read_table(target), state.links(target))
    for number, mesh in whole.split(whole.face_data.get("building", np.empty(0, int))):
        if number in own:
            continue
        name = f"Building {number:04}"
        origin = np.append(mesh.vertices[:, :2].mean(axis=0), mesh.vertices[:, 2].min())
        data = bpy.data.meshes.new(name)
        write_mesh(data, replace(mesh, vertices=mesh.vertices - origin))
        for slot in merged[0].material_slots if merged else ():
            data.materials.append(slot.material)
        house: Any = bpy.data.objects.new(name, data)
        house[state.ROLE], house.parent, house.location = objects.HOUSE, target, origin
        house["building"], house["floor_area"] = number, float(floor_areas[number])
        house["id"] = ids[number]
        house["floors"] = int(mesh.face_data["floor"].max()) + 1
        house["use"] = USES[np.bincount(mesh.face_data["use"]).argmax()]
        folder.objects.link(house)


def _new_curves(target: bpy.types.Object) -> Any:
    name = f"{target.name} Streets"
    curves: Any = bpy.data.objects.new(name, bpy.data.curves.new(name, "CURVE"))
    curves[state.ROLE], curves.parent, curves.show_in_front = STREETS, target, True
    curves.data.dimensions, curves.data.twist_mode = "3D", "Z_UP"
    target.users_collection[0].objects.link(curves)
    return curves


def _write_streets(curve: Any, model: Model) -> None:
    """A spline from junction to junction, whose radius is half the street's width."""
    roads, site = model.streets, model.site
    lines = shapely.segmentize(roads.lines, DRAPING) if site.terrain else roads.lines
    curve.splines.clear()
    for line, width in zip(lines[~roads.existing], roads.widths[~roads.existing], strict=True):
        points = shapely.get_coordinates(line)
        spline = add_spline(curve, np.c_[points, site.ground_at(points)])
        spline.points.foreach_set("radius", np.full(len(points), width / 2, np.float32))


def add_spline(curve: Any, points: Floats) -> Any:
    spline = curve.splines.new("POLY")
    spline.points.add(len(points) - 1)
    spline.points.foreach_set("co", np.c_[points, np.ones(len(points))].astype(np.float32).ravel())
    return spline
