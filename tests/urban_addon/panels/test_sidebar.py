import math
from types import SimpleNamespace

import bpy
import numpy as np
import pytest
import shapely
from PIL import Image

import urban_massing
from blender_support import active, figures, ops, part, shape, stored
from places import height_grid, write_context, write_site, write_tiff
from urban_massing.core.recipe.structs import LISTS, METHOD_SECTIONS, SECTIONS, section_keys
from urban_massing.core.stage.job import Watcher
from urban_massing.core.stage.params import describe
from urban_massing.urban_addon import panels
from urban_massing.urban_addon.properties import thumbnails
from urban_massing.urban_addon.runtime.build import CACHE, Request, apply, compute
from urban_massing.urban_addon.runtime.saved import shown_by

LAYOUT = bpy.types.UILayout.bl_rna


class CheckedLayout:
    """Stands in for UILayout, which needs a window, and holds each call against Blender's API."""

    def __init__(self, drawn):
        vars(self)["drawn"] = drawn

    def __setattr__(self, name, value):
        assert name in LAYOUT.properties

    def __getattr__(self, name):
        parameters = LAYOUT.functions[name].parameters

        def call(*args, **options):
            assert set(options) <= set(parameters.keys())
            if "icon" in options:
                assert options["icon"] in parameters["icon"].enum_items
            if name == "prop":
                assert args[1] in args[0].bl_rna.properties
                self.drawn.add(args[1])
            if name == "label":
                self.drawn.add(options.get("text"))
            if name.startswith("operator"):
                getattr(ops, args[0].removeprefix("urban_massing.")).get_rna_type()
                self.drawn.add(args[0])
                return SimpleNamespace()
            return CheckedLayout(self.drawn)

        return call


def draw_all():
    drawn = set()
    for panel in panels.CLASSES:
        if not hasattr(panel, "poll") or panel.poll(bpy.context):
            panel.draw(SimpleNamespace(layout=CheckedLayout(drawn)), bpy.context)
    return drawn


def courtyard_house():
    blocks = shown_by(active()).land.blocks
    return blocks[shapely.area(blocks).argmax()].centroid.buffer(5, quad_segs=1).exterior.coords


def test_every_panel_draws_and_every_key_has_a_control(settings):
    drawn = draw_all()
    settings.analysis.colour, settings.analysis.spacing = "shelter", 10
    ops.generate()
    ops.make_variants()
    ops.draw_footprint(points=[{"name": "", "co": (x, y, 0)} for x, y in courtyard_house()])
    drawn |= draw_all()
    ops.pick_block(point=(40, 40, 0))
    settings.blocks.land.setback = 1
    settings.live_update = False
    settings.massing.neighbourhood, settings.site.file = "mask", "site.gpkg"
    drawn |= draw_all()
    for source in ("size", "outline", "street"):
        settings.site.source = source
        drawn |= draw_all()
    for section, methods in METHOD_SECTIONS.items():
        for method in methods:
            getattr(settings, section).method = method
            drawn |= draw_all()
    for method in ("vote", "genetic"):
        settings.uses.method = method
        drawn |= draw_all()
    settings.streets.method, settings.streets.schools, settings.streets.parks = "adaptive", 1, 1
    drawn |= draw_all()
    settings.streets.method, settings.massing.method = "wegelagerer", "extrude"
    drawn |= draw_all()
    settings.massing.method, settings.massing.wings = "perimeter", 0.5
    drawn |= draw_all()
    settings.massing.method, settings.massing.orientation = "slab", "sun"
    drawn |= draw_all()
    settings.massing.method = "free"
    settings.massing.neighbourhood_3d, settings.massing.rule_layer = "mask", "centrality"
    ops.add_field()
    ops.add_layer()
    ops.add_zone()
    settings.zones.file, settings.zones.distance_factor, settings.zones.sky_height = "a.shp", 0.4, 9
    settings.layers.name, settings.layers.file = "elevation", "zones.shp"
    drawn |= draw_all()
    controls = {"rule": "rule_crowded", "rule_3d": "rule_3d_lonely", "mask": "mask_cells"}
    controls |= {f"mask_{side}": f"mask_{side}_cells" for side in ("above", "below")}
    controls |= {
        "outline": "site_object",
        "street": "site_object",
        "origin": "site_object",
        "roads": "roads_object",
        "entries": "entries_object",
    }
    controls |= {
        "sketch": "sketch_object",
        "spot_heights": "terrain_object",
        "keep_clear": "keep_clear_object",
    }
    controls |= {
        key: f"{key}_object"
        for key in ("water", "parks", "centres", "highways", "main_roads", "focus")
    }
    controls |= {"strokes": "amount", "streets": "streets_object", "at": "open_block"}
    controls |= {"removed": "urban_massing.remove_street", "locked": "urban_massing.lock_block"}
    controls |= {"second_rule": "second_rule_lonely", "values": "object", "extent": "object"}
    controls |= {"remove": "urban_massing.remove_building"}
    controls |= {"footprint": "urban_massing.draw_footprint"}
    controls |= dict.fromkeys(("parts", "role"), "urban_massing.adopt_objects")
    for section in ("", *SECTIONS, *LISTS):
        assert {controls.get(key, key) for key in section_keys(section)} <= drawn
    assert f"{figures()['gfz_net']:.2f}" in drawn


@pytest.mark.parametrize("section", METHOD_SECTIONS)
def test_a_method_shows_few_controls_beside_its_rules_and_dice(settings, section):
    panel = {"streets": panels.streets, "massing": panels.massing}[section].CLASSES[0]
    for name, method in METHOD_SECTIONS[section].items():
        getattr(settings, section).method, drawn = name, set()
        panel.draw(SimpleNamespace(layout=CheckedLayout(drawn)), bpy.context)
        keys = describe(method.params)
        dice = {key for key, param in keys.items() if param.kind == "dice"}
        assert dice <= drawn and ("rule" not in keys or "rule_crowded" in drawn)
        assert len(drawn & keys.keys() - dice - {key.removesuffix("_dice") for key in dice}) <= 10


def test_every_control_has_a_tooltip(settings):
    groups = [settings, settings.brush, *(getattr(settings, name) for name in (*SECTIONS, *LISTS))]
    controls = [own for group in groups for own in group.bl_rna.properties if own.is_runtime]
    assert [
        own.identifier for own in controls if own.type != "POINTER" and not own.description
    ] == []


def test_design_options_show_their_figures_side_by_side(settings):
    settings.site.size = 240, 200
    ops.generate()
    first = f"{figures()['floor_area']:,.0f}"
    ops.add_option()
    settings.massing.max_floors = 3
    assert {first, f"{figures()['floor_area']:,.0f}", "Floor area, m²"} <= draw_all()


def test_only_the_chosen_methods_keys_show(settings):
    settings.streets.method = "vernetzer"
    assert {"link_radius", "block_size"} & draw_all() == {"link_radius"}


@pytest.mark.parametrize("method", METHOD_SECTIONS["streets"])
def test_each_feldtyp_has_a_thumbnail(settings, method):
    assert tuple(bpy.data.images.load(str(thumbnails.FOLDER / f"{method}.png")).size) == (256, 256)


@pytest.mark.parametrize("name", urban_massing.preset_names())
def test_each_preset_has_a_thumbnail(name):
    assert Image.open(thumbnails.FOLDER / "presets" / f"{name}.jpg").size == (256, 256)


def test_properties_carry_units_limits_and_tooltips(settings):
    height = settings.massing.bl_rna.properties["floor_height"]
    assert (height.unit, height.soft_min, height.soft_max) == ("LENGTH", 1, 20)
    for typed, kept in ((0.1, 1), (99, 20)):
        settings.massing.floor_height = typed
        assert stored()["massing"]["floor_height"] == kept
    assert height.description == (
        "Height from floor to floor. A length in the scene's units, and in metres in the recipe "
        "(massing.floor_height)"
    )


def test_controls_write_the_recipe_as_typed(settings):
    settings.streets.angle = math.radians(15)
    settings.massing.floor_height = 3.3
    settings.massing.rule_crowded, settings.massing.rule_birth_max = 5, 2
    settings.massing.mask_cells[0][3] = True
    assert stored()["streets"]["angle"] == 15
    assert (stored()["massing"]["floor_height"], stored()["massing"]["rule"]) == (3.3, "5012")
    assert stored()["massing"]["mask"].split("/")[:3] == ["0001000", "0000000", "0011100"]


def test_a_papers_rule_brings_its_start_density(settings):
    ops.paper_rule(rule="4010")
    assert (settings.massing.rule, settings.massing.start_density) == ("4010", pytest.approx(0.3))


def test_the_townscape_panel_shows_dice_and_slopes(settings):
    ops.load_preset(preset="townscape")
    settings.massing.depth_dice = (50, 1, 3)
    settings.massing.block_angle = (0, math.radians(5))
    assert (stored()["massing"]["depth_dice"], stored()["massing"]["block_angle"]) == (
        [12, 2, 3],
        [0, 5],
    )
    assert f"slope {figures()['slopes']['frontage']:.2f}" in draw_all()
    settings.massing.sequence = "constant"
    assert "no slope" in draw_all()


def test_a_stopped_search_keeps_its_best_and_can_be_repeated(settings):
    settings.site.size, settings.streets.method = (250, 200), "adaptive"
    request, watcher = Request.stored(bpy.context.scene), Watcher(satisfied=True)
    settings.model = apply(bpy.context.scene, None, request, compute(request.resolved(), watcher))
    assert (stored()["streets"]["cycles"], len(watcher.roads) > 2) == (1, True)
    stopped = shape()
    ops.generate()
    assert figures()["seconds"]["streets"] == 0
    CACHE.clear()
    ops.generate()
    assert shape() == stopped
    assert f"Fitness {watcher.fitness[0]:.4g} after 1 cycles" in draw_all()


def test_the_fitness_picture_follows_the_curve():
    inked = (thumbnails.curve_pixels([0, 5, 10])[..., 2] < 0.5).sum(axis=0)
    assert inked[[0, 128, -1]] == pytest.approx([0, 120, 240], abs=2)


def test_live_update_reruns_only_the_affected_stages(settings):
    ops.generate()
    first = shape()
    part("ground").data.vertices[0].co.z = -77
    settings.massing.rule = "5012"
    assert shape() != first
    assert [stage for stage, took in figures()["seconds"].items() if took] == ["massing", "metrics"]
    assert part("ground").data.vertices[0].co.z == -77


def test_without_live_update_the_model_waits(settings):
    ops.generate()
    first = shape()
    settings.live_update = False
    settings.massing.rule = "5012"
    assert shape() == first
    ops.generate()
    assert shape() != first


def test_the_account_of_what_was_read(settings, tmp_path):
    with pytest.raises(RuntimeError, match="reads no files"):
        ops.inspect()
    house = shapely.box(0, -40, 20, -20), {"building": "yes"}
    points, heights = height_grid()
    tiles = [
        write_tiff(tmp_path / f"{k}.tif", heights[own], points[own])
        for k, own in enumerate(np.s_[:40, 40:])
    ]
    settings.live_update = False
    settings.site.file = str(write_site(tmp_path))
    settings.site.context = str(write_context(tmp_path / "houses.geojson", house))
    settings.site.terrain = both = "; ".join(map(str, tiles))
    assert ops.inspect(plan=True) == {"FINISHED"}
    assert {"houses.geojson as context", "Heights guessed", "1.tif as terrain"} <= draw_all()
    assert settings.site.terrain == both
    assert tuple(bpy.data.images["Urban Massing Inputs"].size) == (1100, 900)
    ops.inspect(filepath=str(tiles[0]))
    assert draw_all() & {"0.tif as terrain", "1.tif as terrain"} == {"0.tif as terrain"}
    with pytest.raises(RuntimeError, match="another input"):
        ops.export(filepath=settings.site.context)


def test_keys_that_the_methods_do_not_read_are_hidden(settings):
    settings.live_update = False
    assert "plot_area" in draw_all() and not {"side_gap", "garden"} & draw_all()
    settings.streets.method = "wegelagerer"
    assert {"side_gap", "garden"} <= draw_all()
    settings.streets.method = "dice"
    assert "width_local" in draw_all() and "width_lane" not in draw_all()
    settings.streets.method = "wegelagerer"
    settings.massing.method = "envelopes"
    assert "variety" in draw_all() and "plot_area" not in draw_all()
    settings.streets.method = "city"
    assert not {"variety", "building_size"} & draw_all()
