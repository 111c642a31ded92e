"""Picking buildings and blocks in Blender, changing them, and taking that back."""

from types import SimpleNamespace

import bpy
import numpy as np
import pytest
import shapely

from blender_support import active, add_curve, census, figures, ops, shape, stored
from urban_massing.core.geometry.polygons import inner_points
from urban_massing.urban_addon.operators import picking
from urban_massing.urban_addon.properties import thumbnails
from urban_massing.urban_addon.runtime import build, picked
from urban_massing.urban_addon.runtime.saved import shown_by
from urban_massing.urban_addon.scene import state
from urban_massing.urban_addon.viewport import highlight

OFFSET = np.array([1000.0, 500.0, 0.0])


@pytest.fixture
def town(settings):
    bpy.context.scene[state.RECIPE] = "[site]\nsize = [220, 170]\n[massing]\nmethod = 'perimeter'"
    ops.generate()
    active().location = OFFSET
    return settings


def house(number=0):
    parts = shown_by(active()).buildings
    return np.append(inner_points(parts.polygons[parts.building == number])[0], 0) + OFFSET


def court(block=0):
    return np.append(shown_by(active()).land.blocks[block].centroid.coords[0], 0) + OFFSET


def square(middle, side=10):
    return middle + np.array([[-1, -1, 0], [1, -1, 0], [1, 1, 0], [-1, 1, 0]]) * side / 2


def path(points):
    return [{"name": "", "co": point} for point in points]


def test_a_picked_building_shows_its_figures_and_takes_changes(town):
    first, area, at = shape(), figures()["floor_area"], house()
    ops.pick_building(point=at)
    (own,) = picked.buildings(active())
    assert (own["id"], town.buildings.floors) == (shown_by(active()).building_ids[0], own["floors"])
    assert "buildings" not in stored()
    town.buildings.floors, town.buildings.use = 17, "social"
    (tall,) = picked.buildings(active())
    assert figures()["floor_area"] - area == pytest.approx(tall["floor_area"] - own["floor_area"])
    assert stored()["buildings"] == [{"at": [own["point"]], "floors": 17, "use": "social"}]
    ends = highlight.ends(active())
    assert ends[:, 2].max() >= 17 * 3 and shapely.multipoints(ends).envelope.covers(
        shapely.Point(at)
    )
    count = figures()["buildings"]
    ops.remove_building()
    assert figures()["buildings"] == count - 1
    ops.pick_block(point=at)
    ops.restore_building(point=at)
    assert (shape(), stored()["buildings"]) == (first, [])


def test_several_buildings_are_picked_and_one_is_let_go(town):
    points = [house(k) for k in (0, 3, 5)]
    for point in (*points, points[1]):
        ops.pick_building(point=point, extend=True)
    ops.edit_building(floors=11)
    parts = shown_by(active()).buildings
    assert set(parts.building[parts.first_floor + parts.floors == 11]) == {0, 5}
    town.open_building = "2"
    assert [own["id"] for own in picked.buildings(active())] == [shown_by(active()).building_ids[5]]


def test_a_footprint_is_drawn_or_taken_from_an_object(town):
    count, first = figures()["buildings"], shape()
    ops.draw_footprint(points=path(square(court())))
    town.buildings.floors = 2
    assert picked.buildings(active())[0]["floor_area"] == pytest.approx(200, rel=1e-3)
    add_curve(square(court(), 14)[:, :2], name="Hall").select_set(True)
    bpy.context.view_layer.update()
    ops.use_footprint()
    assert picked.buildings(active())[0]["floor_area"] == pytest.approx(392, rel=1e-3)
    assert (figures()["buildings"], len(stored()["buildings"])) == (count + 1, 1)
    ops.restore_building()
    assert shape() == first
    ops.pick_building(point=house())
    name = picked.buildings(active())[0]["id"]
    ops.draw_footprint(points=path(square(house(), 4)))
    (own,) = picked.buildings(active())
    assert (own["id"], own["footprint"]) == (name, pytest.approx(16, rel=1e-3))


def test_a_bad_click_or_outline_changes_nothing(town):
    calls = {
        "no building here": lambda: ops.pick_building(point=court()),
        "No building is picked": ops.remove_building,
        "Nothing is selected": ops.use_footprint,
        "crosses": lambda: ops.draw_footprint(points=path(square(court())[[0, 2, 1, 3]])),
        "off the site": lambda: ops.draw_footprint(points=path(square(court() - OFFSET))),
        "three corners": lambda: ops.draw_footprint(points=[]),
    }
    before = stored(), census(), shape()
    for words, call in calls.items():
        with pytest.raises(RuntimeError, match=words):
            call()
        assert (stored(), census(), shape()) == before


def test_several_blocks_take_any_key_and_picking_changes_none(town):
    first, points = shape(), [court(k) for k in range(3)]
    ops.pick_block(point=points[0])
    assert town.blocks.massing.method == "perimeter"
    town.blocks.target.gfz_net = 1.5
    assert picked.blocks(active())["gfz"] == pytest.approx(1.5, rel=0.02)
    alone = shape()
    ops.pick_block(point=points[1], extend=True)
    assert (shape(), picked.blocks(active())["count"]) == (alone, 2)
    town.blocks.massing.method, town.blocks.massing.min_floors = "tower", 14
    assert stored()["blocks"][1]["massing"] == {"method": "tower", "min_floors": 14}
    assert stored()["massing"] == {"method": "perimeter"} and town.blocks.target.gfz_net == 1.5
    for key in ("massing.method", "massing.min_floors"):
        ops.reset_block_key(key=key)
    assert shape() == alone
    ops.pick_block(point=points[2])
    town.blocks.park = True
    assert (len(shown_by(active()).land.open_space), len(stored()["blocks"])) == (1, 2)
    ops.pick_block(point=points[2])
    assert town.blocks.park
    ops.release_block()
    ops.release_block()
    assert shape() == first


def test_a_lock_leaves_a_removed_building_removed_and_its_neighbours_standing(town):
    ops.pick_block(point=court())
    ops.remove_building(point=house())
    ids = shown_by(active()).building_ids.tolist()
    ops.lock_block()
    assert sorted(shown_by(active()).building_ids) == sorted(ids)


def test_a_park_that_lock_all_has_locked_is_unlocked_and_built_on(town):
    at, count = court(), figures()["buildings"]
    ops.pick_block(point=at)
    town.blocks.park = True
    ops.lock_all()
    assert figures()["warnings"] == [] and figures()["buildings"] < count
    ops.pick_block(point=at)
    ops.lock_block()
    town.blocks.park = False
    assert (figures()["buildings"], figures()["warnings"]) == (count, [])


def test_shift_keeps_the_picking_tool_going(town, monkeypatch):
    """Events need a window, so hand them to the operator's own method."""
    clicks, calls = iter([court(0), court(1)]), []
    monkeypatch.setattr(picking, "under_mouse", lambda *_: next(clicks))
    tool = SimpleNamespace(_tool=True, hit=(), extend=False, cancel=calls.append)
    tool.again = ops.pick_block
    context = SimpleNamespace(area=True)
    for kind, status in (("LEFTMOUSE", "RUNNING_MODAL"),) * 2 + (("RET", "CANCELLED"),):
        event = SimpleNamespace(type=kind, value="PRESS", shift=True)
        assert picking.Picking.modal(tool, context, event) == {status}
    assert (picked.blocks(active())["count"], calls) == (2, [context])


def test_undo_takes_back_an_edit_and_its_pick(town):
    first, at = shape(), house()
    bpy.ops.ed.undo_push()
    ops.edit_building("EXEC_DEFAULT", True, point=at, floors=17)
    second = shape()
    assert second != first
    for step, expected, floors in ((bpy.ops.ed.undo, first, []), (bpy.ops.ed.redo, second, [17])):
        step()
        assert (shape(), [own["floors"] for own in picked.buildings(active())]) == (
            expected,
            floors,
        )


def test_a_file_with_these_edits_reopens_whole(town, tmp_path):
    points = [court(k) for k in range(3)]
    ops.pick_block(point=points[1])
    town.blocks.massing.method, town.blocks.target.gfz_net = "slab", 1.2
    ops.pick_block(point=points[2])
    town.blocks.park = True
    ops.draw_footprint(points=path(square(points[0])))
    ops.edit_building(point=house(), floors=17)
    before, reports = shape(), figures()["targets"]
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "town.blend"))
    build.CACHE.clear()
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "town.blend"))
    settings = bpy.context.scene.urban_massing
    assert settings.buildings.floors == 17
    ops.generate()
    assert (shape(), figures()["targets"]) == (before, reports)
    assert not any(figures()["seconds"][stage] for stage in ("massing", "edits", "streets"))
    settings.buildings.floors = 3
    settings.buildings.floors = 17
    assert shape() == before


def test_a_missing_thumbnail_is_no_icon(settings):
    assert thumbnails.icon("presets/none such.jpg") == 0
