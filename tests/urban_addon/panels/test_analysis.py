import json

import bpy
import numpy as np
import pyogrio
import pytest
from PIL import Image

from blender_support import ops, part, stored
from urban_massing.cli import main
from urban_massing.urban_addon.scene import state
from urban_massing.urban_addon.scene.meshes import read_array


@pytest.mark.parametrize("study", ["sun", "shelter", "footfall", "use", "daylight", "noise"])
def test_colouring_comes_and_goes(settings, study):
    settings.site.size, settings.uses.method = (260, 200), "vote"
    ops.generate()
    settings.analysis.colour = study
    skin = part("analysis").data
    shown = {
        skin.materials[k].diffuse_color[:]
        for k in set(read_array(skin.polygons, "material_index", 1)[:, 0])
    }
    assert len(shown) >= 4
    settings.analysis.colour = "none"
    assert len(skin.polygons) == 0 < len(part("trees").data.vertices)


@pytest.mark.slow
def test_the_study_and_the_documents_are_exported(settings, tmp_path):
    settings.site.size, settings.analysis.spacing = (160, 120), 8
    ops.generate()
    with pytest.raises(RuntimeError, match="No study is shown"):
        ops.export_study(filepath=str(tmp_path / "study"))
    settings.analysis.colour = "yield"
    settings.uses.dwelling_mix = "39 1"
    lines = dict(json.loads(state.holder(bpy.context.scene)[state.LEGEND])["lines"])
    ops.export_study(filepath=str(tmp_path / "study"))
    meta, _, _, columns = pyogrio.raw.read(tmp_path / "study.gpkg", layer="yield_buildings")
    assert f"{columns[list(meta['fields']).index('dwellings_39')].sum():,}" == lines["Dwellings"]
    for suffix, start in ((".xlsx", b"PK"), (".ifc", b"ISO-10303-21")):
        ops.export(filepath=str(tmp_path / "model"), format=suffix)
        assert (tmp_path / f"model{suffix}").read_bytes().startswith(start)


def test_the_tables_are_editable(settings):
    settings.uses.likes[0][2], settings.uses.shares[1] = -2, 0.25
    assert stored()["uses"]["likes"]["housing"]["industrial"] == -2
    assert stored()["uses"]["shares"] == {
        "commercial": 0.25,
        "social": 0.15,
        "recreation": 0.12,
        "transport": 0.13,
    }


def test_the_renders_sun_follows_place_and_time(settings):
    settings.site.size, settings.climate.latitude = (160, 120), np.radians(-30)
    settings.climate.date, settings.climate.time = "2026-03-20", "12:00"
    ops.generate()
    ops.set_up_render()
    to_sun = bpy.data.objects["Urban Sun"].matrix_world.col[2][:3]
    assert to_sun == pytest.approx((0, 0.5, 0.866), abs=0.01)


def test_a_coloured_render_has_a_legend(tmp_path):
    small = ["--set", "site.size=160,120", "--size", "240x180", "--samples", "1"]
    assert (
        main(["render", "quarter", *small, "--colour", "sun", "-o", str(tmp_path / "a.png")]) == 0
    )
    corner = np.array(Image.open(tmp_path / "a.png"))[90:, :20].reshape(-1, 3).tolist()
    assert [0x27, 0x34, 0x6B] in corner
