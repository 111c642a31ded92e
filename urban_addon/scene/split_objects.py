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
from . import adopted, assets, facades, objects, state
from .meshes import DIGEST

STREETS = "streets"
DRAPING = 10.0  # metres between a street's points, on terrain


def check_split(model: Model) -> None:
    what, fix = "The model has {} buildings to split", "Switch off Split Buildings."
    refuse_over(model.figures["buildings"], MAX_OBJECTS, what, fix)


def write(target: bpy.types.Object, model: Model) -> None:
    """Bring the forms that the model asks for up to date, and remove the others."""
    houses = objects.children_with(target, objects.HOUSE)
    merged, split = objects.parts_with(target, "buildings"), bool(target.get(state.SPLIT))
    # Asking an object for its collections is slow, and the user may have moved a few.
    sample = houses[:: len(houses) // 8 + 1]
    folders = [own for house in sample for own in house.users_collection if own.get(state.ROLE)]
    for tile in merged if houses or split else ():
        tile.hide_viewport = tile.hide_render = split
    if split:
        _write_houses(
            target, merged, model, houses, folders[-1] if folders else _new_folder(target)
        )
    else:
        objects.remove(houses)
        for folder in (own for own in set(folders) if not own.all_objects):
            bpy.data.collections.remove(folder)
    curves = objects.children_with(target, STREETS)
    if target.get(state.CURVES):
        _write_streets(objects.own_data((curves or [_new_curves(target)])[0]), model)
    else:
        objects.remove(curves)
    facades.write(target, model)
    assets.write(target, model)
    cells = objects.children_with(target, objects.LATTICE)
    if target.get(state.LATTICE):
        tiles = (cells or [objects.new_holder(target, objects.LATTICE)])[0]
        objects.write_part(objects.own_data(tiles), objects.LATTICE, lattice_mesh(model))
    else:
        objects.remove(cells)


def _new_folder(target: bpy.types.Object) -> Any:
    folder = bpy.data.collections.new(f"{target.name} Houses")
    folder[state.ROLE] = objects.HOUSE
    target.users_collection[0].children.link(folder)
    return folder


def _write_houses(
    target: bpy.types.Object, merged: Any, model: Model, houses: list[Any], folder: Any
) -> None:
    """Each is closed, has its origin under its middle, and carries its figures.

    A building keeps its object, and so all that the user has done to that, while it keeps its id.
    """
    parts, whole = model.buildings, building_mesh(model.buildings, apart=True)
    codes, ids = model.land.division.blocks.code, model.building_ids.tolist()
    tint = tints(model.land.built, codes)[whole.face_data.get("building", [])]
    whole = replace(whole, face_data={**whole.face_data, "tint": tint})
    floor_areas = np.bincount(parts.building, shapely.area(parts.polygons) * parts.floors)
    own = adopted.numbers(model, state.read_table(target), state.links(target))
    wanted = {name: number for number, name in enumerate(ids) if number not in own}
    known = {house["id"]: house for house in reversed(houses) if house.get("id") in wanted}
    objects.remove([house for house in houses if house.get("id") not in wanted])
    renamed = [h for k, h in known.items() if h.name == _name(h["building"]) != _name(wanted[k])]
    for house in renamed:  # out of each other's way
        house.name = house["id"]
    for number, mesh in whole.split(whole.face_data.get("building", np.empty(0, int))):
        if ids[number] not in wanted:
            continue
        house = known.get(ids[number]) or _new_house(target, merged, _name(number), folder)
        origin = np.append(mesh.vertices[:, :2].mean(axis=0), mesh.vertices[:, 2].min())
        centred, house.location = replace(mesh, vertices=mesh.vertices - origin), origin
        if house.data.get(DIGEST) != centred.digest:
            house.data = house.data.copy() if house.data.users > 1 else house.data
            objects.write_part(house.data, "buildings", centred)
        house["building"], house["floor_area"] = number, float(floor_areas[number])
        house["id"] = ids[number]
        house["floors"] = int(mesh.face_data["floor"].max()) + 1
        house["use"] = USES[np.bincount(mesh.face_data["use"]).argmax()]
    for house in renamed:
        house.name = _name(house["building"])


def _name(number: int) -> str:
    return f"Building {number:04}"


def _new_house(target: bpy.types.Object, merged: Any, name: str, folder: Any) -> Any:
    house: Any = bpy.data.objects.new(name, bpy.data.meshes.new(name))
    house[state.ROLE], house.parent = objects.HOUSE, target
    objects.take_materials(house.data, (s.material for t in merged[:1] for s in t.material_slots))
    folder.objects.link(house)
    return house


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
