"""The layers join by their ids, and each figure is that of the shapes that it joins."""

import csv
import json

import numpy as np
import pyogrio.raw
import pytest
import shapely

from support import preset_model
from urban_massing import export


def layer(path, name):
    info, _, shapes, columns = pyogrio.raw.read(path, layer=name)
    return {"shape": shapely.from_wkb(shapes), **dict(zip(info["fields"], columns, strict=True))}


@pytest.mark.parametrize("preset", ["quarter", "habitat", "townscape", "dla", "village", "city"])
def test_the_geopackages_layers_join(preset, tmp_path):
    export(preset_model(preset), path := tmp_path / "model.gpkg")
    blocks, plots, parts = (layer(path, name) for name in ("blocks", "plots", "buildings"))
    assert len(set(zip(parts["id"], parts["building"], strict=True))) == len(set(parts["id"]))
    assert len(set(parts["id"])) == len(set(parts["building"]))
    for table in (plots, parts):
        assert all(map(str.startswith, table["id"], table["block"]))
    grounded = parts["first_floor"] == 0
    for holders, key, held, chosen in (
        (blocks, "block", plots, slice(None)),
        (blocks, "block", parts, slice(None)),
        (plots, "plot", parts, grounded),
    ):
        shapes = dict(zip(holders["id"], holders["shape"], strict=True))
        assert len(shapes) == len(holders["id"])
        outlines = [shapes[name] for name in held[key][chosen]]
        assert shapely.covers(shapely.buffer(outlines, 0.05), held["shape"][chosen]).all()
    for holders, key in ((blocks, "block"), (plots, "plot")):
        assert holders["area"] == pytest.approx(shapely.area(holders["shape"]), abs=0.01)
        for k in range(0, len(holders["id"]), len(holders["id"]) // 40 + 1):
            mine, area = parts[key] == holders["id"][k], holders["area"][k]
            floor_area = shapely.area(parts["shape"][mine]) @ parts["floors"][mine]
            assert holders["gfz"][k] == pytest.approx(floor_area / area, abs=1e-4)
            covered = shapely.union_all(parts["shape"][mine]).area
            assert holders["grz"][k] == pytest.approx(covered / area, abs=1e-4)


def test_the_schedule_and_cityjson_have_the_same_ids(quarter, tmp_path):
    for name in ("model.csv", "model.cityjson", "model.gpkg"):
        export(quarter, tmp_path / name)
    parts = layer(tmp_path / "model.gpkg", "buildings")
    expected = set(zip(parts["id"], parts["block"], parts["plot"], strict=True))
    rows = list(csv.DictReader((tmp_path / "model.csv").read_text("utf-8-sig").splitlines()))
    buildings = (row for row in rows if row["level"] == "building")
    assert {(row["id"], row["block_id"], row["plot_id"]) for row in buildings} == expected
    blocks = [row["id"] for row in rows if row["level"] == "block"]
    assert np.array_equal(blocks, quarter.land.block_ids)
    objects = json.loads((tmp_path / "model.cityjson").read_text())["CityObjects"].values()
    found = (entry["attributes"] for entry in objects if entry["type"] == "Building")
    assert {(tags["id"], tags["block"], tags["plot"]) for tags in found} == expected
