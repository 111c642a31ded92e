import pytest

from blender_support import active, add_curve, figures, ops, part, shape, stored
from urban_massing.urban_addon.scene import objects
from urban_massing.urban_addon.scene.meshes import read_vertices


def test_a_drawn_zone_limits_its_plots_and_shows_its_envelope(settings):
    settings.site.size = (240, 160)
    ops.generate()
    free = shape()
    with pytest.raises(RuntimeError, match="Select the zones' outlines"):
        ops.add_zone(selected=True)
    add_curve([(-300, -300), (300, -300), (300, 300), (-300, 300)], name="Low").select_set(True)
    ops.add_zone(selected=True)
    settings.zones.max_height, settings.analysis.envelope = 7, True
    assert stored()["zones"][0]["name"] == "Low"
    assert read_vertices(part().data)[:, 2].max() == pytest.approx(6.4)
    assert read_vertices(part("envelope").data)[:, 2].max() == pytest.approx(7, abs=0.1)
    assert [own["key"] for own in figures()["limits"]] == ["max_height"]

    limited = figures()["floor_area"]
    ops.pick_block(point=(40, 40, 0))
    ops.lock_block()
    assert (len(stored()["blocks"]), figures()["floor_area"]) == (1, pytest.approx(limited, 1e-4))
    ops.release_block()

    settings.analysis.envelope, settings.analysis.colour = False, "compliance"
    assert "envelope" not in objects.parts_of(active())
    passing = len(part("analysis").data.polygons)
    settings.target.enforce = False
    assert len(part("analysis").data.polygons) > passing  # the buildings that fail are coloured
    settings.target.enforce = True
    ops.remove_zone()
    assert shape() == free
