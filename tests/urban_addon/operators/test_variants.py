import bpy
import pytest

from blender_support import figures, ops, stored
from urban_massing.urban_addon.operators import variants
from urban_massing.urban_addon.scene import state


def sheet():
    return variants.sheet(state.holder(bpy.context.scene))["variants"]


def test_a_target_of_the_site_and_of_a_field(settings):
    settings.target.gfz_net = 1.5
    ops.generate()
    settings.target.floor_area = 200_000
    assert figures()["floor_area"] == pytest.approx(200_000, rel=0.02)
    assert settings.target.gfz_net == 0
    ops.add_field()
    ops.add_field()
    settings.target.gfz_net = 1.0
    assert [(own["field"], own["met"]) for own in figures()["targets"]] == [(None, True), (2, True)]


def test_making_picking_breeding_and_applying(settings):
    settings.site.size = (170, 130)
    ops.make_variants()
    first = sheet()
    assert len({own["picture"] for own in first}) == 6
    with pytest.raises(RuntimeError, match="No variant is picked"):
        ops.make_variants(breed=True)
    ops.pick_variant(number=2)
    ops.pick_variant(number=5)
    ops.make_variants(breed=True)
    child = sheet()[3]
    assert child not in first
    ops.apply_variant(number=4)
    assert f"GFZ {figures()['gfz_net']:.2f}" in child["caption"]
    assert (stored()["site"]["size"], sheet()[3]) == ([170, 130], child)
    with pytest.raises(RuntimeError, match="no variant 7"):
        ops.apply_variant(number=7)
