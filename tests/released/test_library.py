"""Programs that use the released Python names."""

import json
from pathlib import Path

import networkx
import numpy as np
import pyogrio
import pytest
import shapely

import urban_massing
from support import SAMPLE
from urban_massing import Cache, Cancelled, InputError, Model, Recipe

OUTPUTS = json.loads((Path(__file__).parent / "outputs.json").read_text())
SMALL = {"site.size": [200, 150]}


@pytest.fixture(scope="module")
def model():
    return urban_massing.generate(recipe="quarter", overrides=SAMPLE, progress=None, cache=None)


def test_every_kind_of_recipe_builds_the_same(tmp_path):
    recipe = urban_massing.load_recipe(source="quarter", overrides=SMALL)
    urban_massing.save_recipe(recipe=recipe, path=tmp_path / "town.toml")
    sources = [recipe, tmp_path / "town.toml", str(tmp_path / "town.toml")]
    models = [urban_massing.generate("quarter", SMALL), *map(urban_massing.generate, sources)]
    assert isinstance(recipe, Recipe)
    assert all(isinstance(model, Model) for model in models)
    assert len({model.metrics["floor_area"] for model in models}) == 1
    assert urban_massing.generate({"site": {"size": [200, 150]}}).metrics["site_area"] == 30_000


def test_the_presets():
    assert set(OUTPUTS["presets"]) <= set(urban_massing.preset_names())


def test_a_cache_lays_out_the_streets_once():
    cache = Cache()
    first, second = (
        urban_massing.generate("quarter", SMALL | {"massing.rule": rule}, cache=cache).metrics
        for rule in (7013, 5012)
    )
    assert first["seconds"]["streets"] > 0 == second["seconds"]["streets"]
    assert second["seconds"]["massing"] > 0


def test_progress_can_cancel():
    seen = {}

    def progress(stage, share):
        seen[stage] = share
        if stage == "massing":
            raise Cancelled

    with pytest.raises(Cancelled):
        urban_massing.generate("quarter", SMALL, progress=progress)
    assert 0 <= seen["streets"] <= 1


def test_bad_input():
    assert issubclass(InputError, ValueError)
    with pytest.raises(InputError, match=r"massing\.max_floors"):
        urban_massing.generate("quarter", {"massing.max_flors": 3})


def test_the_site(model):
    site = model.site
    assert site.boundary.area == pytest.approx(model.metrics["site_area"])
    assert (site.crs, tuple(site.origin)) == (
        "EPSG:32633",
        pytest.approx((590_169, 6_160_133), abs=5),
    )
    # The sample's ground is 20 m high at its south-west corner, and rises northward.
    corners = np.array([[590_000, 6_160_000], [590_000, 6_160_100]]) - site.origin
    assert site.ground_at(corners) + site.elevation == pytest.approx([20, 25], abs=0.2)
    assert len(site.roads.lines) > 4
    entered = urban_massing.generate({}, SMALL | {"site.entries": [[70, 0]]}).site
    assert entered.entries.tolist() == [[-30, -75]]


def test_the_streets(model):
    streets, graph = model.streets, model.streets.to_networkx()
    assert isinstance(graph, networkx.Graph)
    assert graph.number_of_edges() == len(streets.lines) == len(streets.widths)
    assert set(streets.classes) <= {"main", "local", "lane", "highway"}
    length = shapely.length(streets.lines[~streets.existing]).sum()
    assert length == pytest.approx(model.metrics["street_length"])
    starts = shapely.get_coordinates(shapely.get_point(streets.lines, 0))
    assert streets.nodes[streets.ends[:, 0]] == pytest.approx(starts, abs=0.01)


def test_the_land(model):
    land, metrics = model.land, model.metrics
    assert land.street_space.area == pytest.approx(metrics["street_area"])
    for shapes in (land.blocks, land.plots):
        assert shapely.area(shapes).sum() == pytest.approx(metrics["block_area"], rel=1e-4)
    rest = metrics["site_area"] - metrics["street_area"] - metrics["block_area"]
    assert shapely.area(land.open_space).sum() == pytest.approx(rest, abs=5)


def test_the_buildings(model):
    merged = model.buildings.dissolved()
    assert len(merged.polygons) < len(model.buildings.polygons)
    for parts in (model.buildings, merged):
        for name in OUTPUTS["geopackage"]["buildings"]:
            assert getattr(parts, name).shape == parts.polygons.shape, name
        floor_area = shapely.area(parts.polygons) @ parts.floors
        assert floor_area == pytest.approx(model.metrics["floor_area"])
        assert len(np.unique(parts.building)) == model.metrics["buildings"]
        assert (parts.building.dtype.kind, set(parts.use)) == ("i", {"housing"})


def test_the_metrics_are_a_dict_of_plain_values(model):
    assert isinstance(model.metrics, dict)
    metrics = json.loads(json.dumps(model.metrics))
    assert set(OUTPUTS["metrics"]) <= metrics.keys()
    assert all(metrics[key] > 0 for key in ("straightness", "detour", "junction_density"))


def test_the_studies():
    model = urban_massing.generate("quarter", SMALL)
    figures = urban_massing.analyse(model=model)
    for study, keys in OUTPUTS["studies"].items():
        assert set(keys) <= figures[study].keys()
    assert list(urban_massing.analyse(model, "sun", "use")) == ["sun", "use"]


@pytest.mark.parametrize(
    ("suffix", "mark"),
    [
        (".geojson", b"FeatureCollection"),
        (".json", b"CityJSON"),
        (".cityjson", b"CityJSON"),
        (".dxf", b"ENTITIES"),
        (".graphml", b"<graphml"),
        (".glb", b"glTF"),
        (".obj", b"\nf "),
        (".stl", b"Urban Massing"),
        (".csv", b"floor_area"),
        (".svg", b"<svg"),
    ],
)
def test_an_export(model, tmp_path, suffix, mark):
    urban_massing.export(model=model, path=str(tmp_path / f"town{suffix}"))
    assert mark in (tmp_path / f"town{suffix}").read_bytes()


def test_the_geopackage(model, tmp_path):
    urban_massing.export(model, tmp_path / "town.gpkg")
    for layer, columns in OUTPUTS["geopackage"].items():
        info = pyogrio.read_info(tmp_path / "town.gpkg", layer=layer)
        assert set(columns) <= set(info["fields"])
        assert (info["crs"], info["features"] > 0) == ("EPSG:32633", True)
