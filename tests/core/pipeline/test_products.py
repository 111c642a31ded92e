"""The lattice, the voxels and the grids, as scripts and files give them."""

import doctest
import pickle
import re

import numpy as np
import pytest
import rasterio
import scipy
import shapely

from support import ROOT, SAMPLE, build
from urban_massing import Cache, InputError, export, generate, step_rule
from urban_massing.cli import main
from urban_massing.core.massing.voxel import stepping
from urban_massing.core.pipeline.massing import Builder

SMALL = {"site": {"size": [260, 180]}}
BLOCK = {"at": [[50, 40]]}


def floor_area(model):
    return np.nansum(shapely.area(model.lattice.polygons) * model.voxels.filled)


@pytest.mark.parametrize(
    "keys",
    [
        {"streets": {"method": "wegelagerer"}, "land": {"garden": 0.4}},
        {"massing": {"method": "free"}},
        {"massing": {"method": "automaton", "buildable": False}, "target": {"gfz_net": 1.0}},
        {"massing": {"roof": "gable", "ground_floor_height": 4.2}},
        {"blocks": [BLOCK | {"massing": {"rule": "3011"}, "land": {"setback": 4}}]},
        {"blocks": [BLOCK | {"floors": 9}], "edits": {"streets": [[[0, 30], [260, 60]]]}},
    ],
    ids=str,
)
def test_the_voxels_are_the_buildings(keys):
    model = build(**SMALL, **keys)
    lattice, voxels, parts = model.lattice, model.voxels, model.buildings
    assert floor_area(model) == pytest.approx(model.figures["floor_area"], rel=1e-3)
    assert np.array_equal(lattice.built, voxels.filled[0])
    assert np.array_equal(1 * lattice.built + lattice.free + lattice.garden, lattice.land)
    volume = np.nansum(shapely.area(lattice.polygons) * voxels.height)
    assert volume == pytest.approx(shapely.area(parts.polygons) @ parts.height, rel=1e-3)
    middles = shapely.centroid(lattice.polygons[lattice.built])
    assert shapely.contains(model.land.blocks[lattice.block[lattice.built]], middles).all()
    assert np.array_equal(
        model.land.plot_block[lattice.plot[lattice.land]], lattice.block[lattice.land]
    )
    assert set(voxels.building.ravel()) == {-1, *parts.building}
    assert lattice.garden.any() == ("land" in keys)


def test_an_edited_building_shows_in_the_voxels():
    at = shapely.get_coordinates(shapely.centroid(build(**SMALL).buildings.polygons[0]))
    model = build(
        **SMALL,
        buildings=[
            {"at": (at + build(**SMALL).site.origin).tolist(), "floors": 17, "use": "social"}
        ],
    )
    assert len(model.voxels.filled) == 17
    assert set(model.voxels.use[16].ravel()) == {-1, 3}
    assert floor_area(model) == pytest.approx(model.figures["floor_area"], rel=1e-3)


def test_blocks_without_cells_say_why(tmp_path):
    mixed = build(**SMALL, blocks=[BLOCK | {"massing": {"method": "tower"}}])
    count = len(mixed.land.blocks)
    cause = f"of {count} blocks have no cells: massing.method = 'tower' uses no lattice."
    assert mixed.lattice.missing == (f"1 {cause}",)
    assert len(set(mixed.lattice.block[mixed.lattice.land])) == count - 1
    model = build(**SMALL, massing={"method": "tower"})
    assert (bool(model.lattice), bool(model.voxels)) == (False, False)
    assert (model.lattice.corners.size, model.voxels.base.shape) == (0, (0, 0, 0))
    with pytest.raises(InputError, match=f"m.npz: {count} {cause} For cells, use"):
        export(model, tmp_path / "m.npz")
    assert not list(tmp_path.iterdir())


def test_they_cost_nothing_until_asked_for_and_outlast_the_cache(monkeypatch):
    cache, calls, land = Cache(), [], Builder.land
    first = generate(SMALL, cache=cache)
    monkeypatch.setattr(Builder, "land", lambda *args: calls.append(1) or land(*args))
    model = generate(SMALL, cache=cache)
    assert not calls
    generate(SMALL, {"site.cell_size": 9}, cache=cache)
    assert np.array_equal(pickle.loads(pickle.dumps(model)).voxels.part, first.voxels.part)


def test_the_files_hold_the_arrays_and_their_place(tmp_path):
    keys = {key: SAMPLE[key] for key in ("site.file", "site.terrain")}
    layers = [{"name": "north", "values": ["9", "0"]}]
    model = generate({"layers": layers}, keys)
    export(model, tmp_path / "m.npz")
    with np.load(tmp_path / "m.npz") as file:
        assert np.array_equal(file["filled"], model.voxels.filled)
        assert np.array_equal(file["corners"], model.lattice.corners, equal_nan=True)
        assert (tuple(file["origin"]), file["crs"]) == (model.site.origin, model.site.crs)
    export(model, tmp_path / "m.tif")
    with rasterio.open(tmp_path / "m.tif") as tiff:
        assert set(tiff.descriptions) == {
            "north",
            "elevation",
            "slope",
            "centrality",
            "street_distance",
        }
        assert tiff.crs == rasterio.CRS.from_user_input(model.site.crs)
        bounds = np.add(model.site.boundary.bounds, 2 * model.site.origin)
        assert tuple(tiff.bounds) == pytest.approx(bounds, abs=1e-6)
        bands = dict(zip(tiff.descriptions, tiff.read(), strict=True))
    assert (bands["north"][0].min(), bands["north"][-1].max()) == (1, 0)
    assert bands["centrality"][::-1] == pytest.approx(model.grids["centrality"].values, abs=1e-6)
    with pytest.raises(KeyError, match="no grid 'population', only elevation"):
        model.grids["population"]


def test_a_citys_variables_are_grids(tmp_path):
    keys = {"site.size": [1200, 900], "layers": [{"name": "jobs", "values": ["09"]}]}
    model = generate({"streets": {"method": "city"}, "massing": {"method": "envelopes"}}, keys)
    assert model.grids["jobs"].values.max() > model.grids["layers.jobs"].values.max() == 1
    export(model, tmp_path / "m.tif")
    with rasterio.open(tmp_path / "m.tif") as tiff:
        assert (tiff.descriptions[0], tiff.res) == ("population", pytest.approx((100, 100)))
        assert tiff.read(1)[::-1] == pytest.approx(model.grids["population"].values, abs=1e-3)


def test_the_command_refuses_before_it_writes_any_file(tmp_path, capsys):
    files = [word for name in ("m.tif", "m.npz") for word in ("-o", str(tmp_path / name))]
    assert main(["generate", "townscape-street", *files]) == 2
    assert "uses no lattice" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_the_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs" / "arrays.md").read_text(encoding="utf-8")
    own, of_a_model = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    exec(own, {})
    assert (len([*filter(None, own.splitlines())]), capsys.readouterr().out) == (5, "0.61\n")
    exec(of_a_model, {})
    assert {path.name for path in tmp_path.iterdir()} == {"town.npz", "town.tif"}
    assert doctest.testmod(stepping) == (0, 1)


@pytest.mark.parametrize("shape", [(9, 12), (5, 9, 12)])
@pytest.mark.parametrize("name", ["moore", "von_neumann", "mask"])
def test_step_rule_is_equation_3_19(shape, name):
    rng, axes = np.random.default_rng(1), len(shape)
    votes = scipy.ndimage.generate_binary_structure(axes, axes if name == "moore" else 1)
    votes[(1,) * axes] = False
    votes = rng.random(votes.shape) < 0.5 if name == "mask" else votes
    given = expected = rng.random(shape) < 0.2
    for _ in range(3):
        windows = np.lib.stride_tricks.sliding_window_view(np.pad(expected, 1), votes.shape)
        count = (windows & votes).reshape(*shape, -1).sum(axis=-1)
        expected = np.isin(count, (2, 3)) | expected & (count > 1) & (count < 6)
    found = step_rule(given, 6123, 3, neighbourhood=votes if name == "mask" else name)
    assert np.array_equal(found, expected)
    assert not np.shares_memory(step_rule(given, "6123", 0), given)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cells": [0, 1]}, r"cells has the shape \(2,\)"),
        ({"cells": [[0.3, 1]]}, "other than 0 and 1"),
        ({"cells": [[0], [1, 1]]}, "different lengths"),
        ({"rule": 713}, "four digits"),
        ({"steps": -1}, "steps = -1"),
        ({"neighbourhood": "hex"}, "von_neumann"),
        ({"neighbourhood": [[1, 1]]}, "odd length"),
    ],
)
def test_step_rule_names_what_is_wrong(keys, message):
    with pytest.raises(InputError, match=message):
        step_rule(**{"cells": [[0, 1]], "rule": "7013"} | keys)
