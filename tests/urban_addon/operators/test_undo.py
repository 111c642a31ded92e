"""Every operator is run, and whatever it changes, one undo takes back and one redo restores."""

import bpy
import pytest

from blender_support import active, add_box, add_curve, census, ops
from support import ROOT
from urban_massing import urban_addon
from urban_massing.urban_addon.operators import variants
from urban_massing.urban_addon.runtime.saved import shown_by
from urban_massing.urban_addon.scene import state
from urban_massing.urban_addon.scene.meshes import read_vertices

# They wait for events in a window, and push their own steps or change nothing.
MODAL = {"paint", "follow"}
OPERATORS = (cls for cls in vars(urban_addon)["_CLASSES"] if issubclass(cls, bpy.types.Operator))
NAMES = sorted({cls.bl_idname.partition(".")[2] for cls in OPERATORS} - MODAL)
CITY = {"streets.method": "city", "massing.method": "envelopes", "site.size": [900, 900]}


def path(*points):
    return {"points": [{"name": "", "co": (*point, 0)} for point in points]}


def activated(obj):
    bpy.context.view_layer.objects.active = obj
    obj.select_set(True)


def as_city():
    for key, value in CITY.items():
        state.write_key(active(), key, value)


def on_house():
    return {"point": (*shown_by(active()).buildings.polygons[0].centroid.coords[0], 0)}


def studied():
    bpy.context.scene.urban_massing.analysis.colour = "sun"


def on_street():
    return {"point": (*shown_by(active()).streets.lines[0].centroid.coords[0], 0)}


def picked_block():
    ops.pick_block(**on_house())
    bpy.context.scene.urban_massing.blocks.land.setback = 2


STROKE = path((0, 0))
# By operator: what must come first. What that returns, if it is a dict, are the arguments.
BEFORE = {
    "adopt_objects": lambda _: add_box(-50, -30),
    "release_objects": lambda _: (add_box(-50, -30), ops.adopt_objects()),
    "along_curve": lambda _: activated(add_curve([(0, 300), (90, 300), (90, 390)])),
    "use_footprint": lambda _: add_box(-45, -30, (10, 10, 1)),
    "draw_footprint": lambda _: path((-50, -35), (-40, -35), (-40, -25)),
    "draw_street": lambda _: path((-40, -60), (-40, 60)),
    "restore_streets": lambda _: ops.remove_street(**on_street()),
    "edit_building": lambda _: on_house() | {"floors": 9},
    "restore_building": lambda _: ops.remove_building(**on_house()),
    "reset_block_key": lambda _: picked_block() or {"key": "land.setback"},
    "move_field": lambda _: (ops.add_field(), ops.add_field()) and {"step": -1},
    "remove_zone": lambda _: ops.add_zone(),
    "remove_field": lambda _: ops.add_field(),
    "remove_layer": lambda _: ops.add_layer(),
    "stroke": lambda _: as_city() or STROKE,
    "clear_strokes": lambda _: (as_city(), ops.stroke(**STROKE)),
    "load_recipe": lambda _: {"filepath": str(ROOT / "presets" / "slab.toml")},
    "inspect": lambda _: {"filepath": str(ROOT / "samples" / "site.geojson")},
    "match_neighbourhood": lambda _: {"filepath": str(ROOT / "samples" / "map.osm")},
    "save_recipe": lambda folder: {"filepath": str(folder / "a.toml")},
    "export": lambda folder: {"filepath": str(folder / "a.csv")},
    "export_study": lambda folder: studied() or {"filepath": str(folder / "a.gpkg")},
    **dict.fromkeys(("pick_block", "pick_building", "remove_building"), lambda _: on_house()),
    **dict.fromkeys(("move_street", "remove_street"), lambda _: on_street()),
    **dict.fromkeys(("lock_block", "release_block"), lambda _: picked_block()),
    **dict.fromkeys(("pick_variant", "apply_variant"), lambda _: ops.make_variants()),
    **dict.fromkeys(("switch_option", "remove_option"), lambda _: ops.add_option()),
}


def snapshot():
    def own(block):
        items = ((key, value) for key, value in block.items() if key.startswith("urban_massing_"))
        return {
            key: value if isinstance(value, str | int | float) else None for key, value in items
        }

    blocks = {block.name: own(block) for block in (*bpy.data.scenes, *bpy.data.objects)}
    return census(), blocks, {m.name: read_vertices(m).tobytes() for m in bpy.data.meshes}


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_one_undo_takes_an_operator_back(settings, name, tmp_path, monkeypatch):
    settings.site.size, settings.analysis.spacing = (170, 130), 10
    monkeypatch.setattr(variants, "SIZE", 2)
    ops.generate()
    given = BEFORE.get(name, lambda _: None)(tmp_path)
    bpy.ops.ed.undo_push()
    before = snapshot()
    status = getattr(ops, name)("EXEC_DEFAULT", True, **given if isinstance(given, dict) else {})
    after = snapshot()
    assert status == {"FINISHED"}
    if after != before:
        assert "UNDO" in getattr(ops, name).bl_options
        bpy.ops.ed.undo()
        assert snapshot() == before
        bpy.ops.ed.redo()
        assert snapshot() == after
