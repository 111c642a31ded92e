import bpy
import pytest

import urban_massing
from blender_support import active, add_curve, figures, ops, stored


def test_houses_along_a_curve(settings):
    with pytest.raises(RuntimeError, match="No curve is active"):
        ops.along_curve()
    curve = add_curve([(500, 0), (600, 20), (700, 0)])
    curve.data.splines[0].use_cyclic_u = False
    bpy.context.view_layer.objects.active = curve
    ops.along_curve()
    before = figures()["buildings"]
    assert (before > 30, active().location.x, settings.site.source) == (True, 600, "street")
    curve.data.splines[0].points[2].co.x = 900
    ops.generate()
    assert figures()["buildings"] > 1.7 * before


def test_match_a_neighbourhood(settings, tmp_path):
    wide = urban_massing.generate("townscape", {"massing.frontage": [12, 24]})
    urban_massing.export(wide, tmp_path / "wide.gpkg")
    ops.match_neighbourhood(filepath=str(tmp_path / "wide.gpkg"))
    assert stored()["massing"]["method"] == "townscape"
    assert sum(stored()["massing"]["frontage"]) / 2 == pytest.approx(18, rel=0.12)
