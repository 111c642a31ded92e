"""UVs, material slots, the user's own collections, and what a rebuild leaves alone."""

import json

import bpy
import numpy as np
import pytest
import shapely

from blender_support import active, add_box, add_curve, add_empty, census, figures, ops, part
from support import ROOT
from urban_massing.core.mesh.facades.kit import KIT
from urban_massing.urban_addon.runtime.saved import shown_by
from urban_massing.urban_addon.scene import objects
from urban_massing.urban_addon.scene.meshes import read_array, read_vertices


@pytest.fixture
def town(settings):
    settings.site.size, settings.streets.angle = (170, 130), 0.3
    settings.massing.method, settings.massing.roof = "perimeter", "gable"
    ops.generate()
    return settings


def floats(collection, field, width):
    values = np.empty(len(collection) * width, np.float32)
    collection.foreach_get(field, values)
    return values.reshape(-1, width)


@pytest.mark.parametrize("role", ["buildings", "ground"])
def test_uvs_are_in_metres_upright_and_not_mirrored(town, role):
    mesh = part(role).data
    uvs, points = floats(mesh.uv_layers.active.uv, "vector", 2), read_vertices(mesh)
    corners = read_array(mesh.loop_triangles, "loops", 3)
    points, uvs = points[read_array(mesh.loops, "vertex_index", 1)[:, 0]][corners], uvs[corners]
    sides, mapped = (own[:, 1:] - own[:, :1] for own in (points, uvs))
    assert np.linalg.norm(mapped, axis=2) == pytest.approx(np.linalg.norm(sides, axis=2), abs=0.02)
    assert np.linalg.det(mapped).min() > -1e-3
    walls = np.abs(floats(mesh.loop_triangles, "normal", 3)[:, 2]) < 1e-5
    assert uvs[walls, :, 1] == pytest.approx(points[walls, :, 2], abs=0.02)


@pytest.mark.parametrize(("roof", "name"), [("gable", "Pitched Roofs"), ("flat", "Flat Roofs")])
def test_walls_roofs_and_ground_floors_have_their_own_slots(town, roof, name):
    town.massing.roof = roof
    mesh = part().data
    names = np.array([own.name for own in mesh.materials])
    names = names[read_array(mesh.polygons, "material_index", 1)[:, 0]]
    up, z = (floats(mesh.polygons, field, 3)[:, 2] for field in ("normal", "center"))
    upright = np.abs(up) < 0.01
    assert set(names[up > 0.1]) == {f"Urban {name}"}
    assert set(names[upright & (z < 3)]) == {"Urban Ground Floors"}
    assert set(names[upright & (z > 4)]) == {"Urban Walls"}


def test_a_saved_models_one_material_stays_on_all_its_faces(settings):
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "tests" / "saved" / "format-2.blend"))
    part().data.materials[0] = brick = bpy.data.materials.new("Brick")
    ops.generate()
    assert list(part().data.materials) == [brick] * 4


def test_materials_modifiers_collections_visibility_and_children_survive(town):
    town.site_object = site = add_curve([(0, 0), (170, 0), (170, 130), (0, 130)])
    slate, folder = bpy.data.materials.new("Slate"), bpy.data.collections.new("Mine")
    bpy.context.scene.collection.children.link(folder)
    part().data.materials[3] = slate
    part().modifiers.new("Soft", "BEVEL")
    part().users_collection[0].objects.unlink(part())
    folder.objects.link(part())
    part("trees").hide_set(True)
    part("ground").hide_render = True
    statue = add_empty("Statue")
    statue.parent = active()
    bpy.context.view_layer.update()
    before = census(), np.array(statue.matrix_world)
    ops.new_seed()
    site.scale.x = 1.3
    ops.generate()
    bpy.context.view_layer.update()
    assert (part().data.materials[3], part().modifiers.keys()) == (slate, ["Soft"])
    assert part().users_collection == (folder,)
    assert part("trees").hide_get() and part("ground").hide_render
    assert (census(), np.array(statue.matrix_world)) == (before[0], pytest.approx(before[1]))


def test_a_split_house_keeps_its_object_while_it_stands(town):
    ops.split_buildings()
    first, *_, house = objects.children_with(active(), objects.HOUSE)
    house.data.materials[0] = brick = bpy.data.materials.new("Brick")
    house.modifiers.new("Soft", "BEVEL")
    sign = add_empty("Sign")
    sign.parent, place = first, tuple(first.location)
    ops.edit_building(point=house.location, floors=9)
    ops.remove_building(point=place)
    assert (house["floors"], house.data.materials[0], len(house.modifiers)) == (9, brick, 1)
    assert house.name == f"Building {house['building']:04}" and house.data.uv_layers
    bpy.context.view_layer.update()
    assert (sign.parent, sign.matrix_world.translation[:]) == (active(), pytest.approx(place))


def library(*names, size=(1, 1, 6)):
    """Boxes that lie about far away, in a collection that is in no scene."""
    collection = bpy.data.collections.new("Library")
    for k, name in enumerate(names):
        box = add_box(900 + 9 * k, 0, size, name)
        box.users_collection[0].objects.unlink(box)
        collection.objects.link(box)
    return collection


def instances(role):
    """The matrix of each, with the number of its vertices."""
    holder = objects.children_with(active(), role)[0]
    return [
        (np.array(own.matrix_world), len(own.object.data.vertices), own.object.name)
        for own in bpy.context.evaluated_depsgraph_get().object_instances
        if own.is_instance and own.parent.original == holder
    ]


def test_a_collection_serves_as_trees_at_their_own_size(town):
    bpy.context.scene.unit_settings.scale_length = 0.5
    ops.generate()
    before = census()["node_groups"]
    active().urban_massing_assets.trees = library("Oak", "Lime")
    ops.new_seed()
    matrices, _, names = zip(*instances("trees"), strict=True)
    assert set(names) == {"Oak", "Lime"}
    places = np.sort(np.array(matrices)[:, :3, 3], axis=0)
    assert places == pytest.approx(np.sort(2 * read_vertices(part("trees").data), axis=0), abs=0.01)
    assert np.median(np.array(matrices)[:, 2, 2]) == pytest.approx(6, rel=0.2)
    active().urban_massing_assets.trees = None
    assert "Oak" not in {name for *_, name in instances("trees")}
    assert census()["node_groups"] == before


def test_furniture_stands_beside_the_road_and_faces_it(town):
    active().urban_massing_assets.furniture = library("Lamp")
    ops.new_seed()
    matrices, model = np.array([own[0] for own in instances("furniture")]), shown_by(active())
    roads, places = shapely.union_all(model.streets.lines), matrices[:, :2, 3]
    away, ahead = (
        shapely.distance(roads, shapely.points(own))
        for own in (places, places - matrices[:, :2, 1])
    )
    assert len(places) > 8 and away.min() > 2 and ahead == pytest.approx(away - 1, abs=0.01)
    assert not shapely.intersects_xy(shapely.union_all(model.land.blocks), *places.T).any()


def test_facade_parts_replace_the_pieces_that_they_are_named_after(town):
    active().urban_massing_assets.facades = library("sash_window.001", "Gnome", size=(3, 0.2, 5))
    holder = objects.children_with(active(), "facades")[0]
    piece = floats(holder.data.attributes["piece"].data, "value", 1)
    boxes = [own for own in instances("facades") if own[1] == 8]
    single = [list(KIT).index(name) for name in ("window", "string course")]  # the latter is a box
    assert len(boxes) == np.isin(piece, single).sum() > np.isin(piece, single[1]).sum()
    assert "'Gnome', which is not used" in figures()["warnings"][-1]


def test_an_empty_collection_says_so(town):
    active().urban_massing_assets.trees = library()
    assert "is empty" in figures()["warnings"][-1] and instances("trees")
    active().urban_massing_assets.trees = None
    assert "is empty" not in str(figures()["warnings"])


def test_blenders_own_gltf_export_has_the_colours_and_the_uvs(town, tmp_path):
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "town.gltf"), export_format="GLTF_SEPARATE")
    document = json.loads((tmp_path / "town.gltf").read_text())
    assert len(document["materials"]) > 5
    for own in document["materials"]:
        colour = bpy.data.materials[own["name"]].diffuse_color[:]
        assert own["pbrMetallicRoughness"]["baseColorFactor"] == pytest.approx(colour, abs=1e-3)
    pieces = [piece for mesh in document["meshes"] for piece in mesh["primitives"]]
    assert all("TEXCOORD_0" in piece["attributes"] for piece in pieces)
