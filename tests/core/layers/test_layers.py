import numpy as np
import pytest
import shapely
from PIL import Image

from support import build, footprint
from urban_massing import Cache, InputError, generate
from urban_massing.core.io.read.raster.images import read_grey

EAST = [{"name": "east", "values": ["0" * 50 + "9" * 50]}]
FLAT = {"method": "extrude", "min_floors": 1, "max_floors": 9, "height_grain": 0, "rear_height": 1}


def centres(model):
    return shapely.get_coordinates(shapely.centroid(model.buildings.polygons))


def halves(shape):
    return [shape & shapely.box(x, -999, x + 900, 999) for x in (-950, 50)]


@pytest.mark.parametrize(("layer", "west", "east"), [("east", 1, 9), ("-east", 9, 1)])
def test_a_layer_sets_heights(layer, west, east):
    model = build(layers=EAST, massing={**FLAT, "height_layer": layer})
    x, floors = centres(model)[:, 0], model.buildings.floors
    assert (set(floors[x < -60]), set(floors[x > 60])) == ({west}, {east})


@pytest.mark.parametrize("method", ["extrude", "automaton", "free"])
def test_a_layer_thins_the_buildings(method):
    west, east = halves(
        footprint(build(layers=EAST, massing={"method": method, "density_layer": "east"}))
    )
    assert west.is_empty
    assert east.area > 10_000


def test_a_layer_picks_the_rule():
    massing = {"rule": "9009", "second_rule": "3011", "rule_layer": "east", "buildable": False}
    west, east = halves(footprint(build(streets={"method": "none"}, layers=EAST, massing=massing)))
    assert west.area / (150 * 300) == pytest.approx(1)
    assert east.area / (150 * 300) == pytest.approx(0.37, abs=0.05)


@pytest.mark.parametrize("method", ["vernetzer", "cluster", "ausleger", "dla", "nukleus"])
def test_a_layer_steers_growth(method):
    streets = {"method": method, "growth_layer": "east"}
    model = build(site={"size": [800, 500]}, layers=EAST, streets=streets)
    minor = (
        model.streets.classes == "lane" if method == "nukleus" else model.streets.classes != "main"
    )
    west, east = halves(shapely.multilinestrings(model.streets.lines[minor]))
    assert west.length < 0.5 * east.length


def test_centrality_and_street_distance():
    model = build(massing={**FLAT, "height_layer": "centrality"})
    assert np.corrcoef(np.hypot(*centres(model).T), model.buildings.floors)[0, 1] < -0.8
    model = build(land={"plot_area": 100}, massing={**FLAT, "height_layer": "street_distance"})
    away = shapely.distance(model.land.street_space, shapely.points(centres(model)))
    assert np.corrcoef(away, model.buildings.floors)[0, 1] > 0.5


def test_slope_comes_from_the_elevation():
    """A ramp that rises 15 m in 100 m is half as steep as white."""
    row = "0" * 9 + "0123456789" + "9" * 17
    layers = [{"name": "elevation", "values": [row], "relief": 15}]
    cells = {"streets": {"method": "none"}, "land": {"plot_area": 100}}
    model = build(layers=layers, massing={**FLAT, "height_layer": "slope"}, **cells)
    x, floors = centres(model)[:, 0], model.buildings.floors
    assert set(floors[(x > -70) & (x < -25)]) == {5}
    assert set(floors[x > 50]) == {1}


def test_a_picture_is_north_up_and_read_again_when_it_changes(tmp_path):
    path, cache = tmp_path / "mask.png", Cache()
    (tmp_path / "town.toml").write_text(
        '[[layers]]\nname = "m"\nfile = "mask.png"\n[massing]\ndensity_layer = "m"'
    )
    for rows, sign in (([255] * 8 + [0] * 12, 1), ([0] * 20 + [255] * 10, -1)):
        Image.fromarray(np.array(rows, np.uint8)[:, None]).save(path)
        model = generate(tmp_path / "town.toml", cache=cache)
        assert (sign * centres(model)[:, 1] > 0).all()
    assert model.metrics["seconds"]["streets"] == 0


def test_an_extent_places_the_layer():
    layers = [{**EAST[0], "extent": [[200, 0], [400, 300]]}]
    assert centres(build(layers=layers, massing={"density_layer": "east"}))[:, 0].min() > 60


@pytest.mark.parametrize(
    ("name", "mode"),
    [
        ("a.png", "1"),
        ("a.png", "P"),
        ("a.png", "I;16"),
        ("a.JPG", "CMYK"),
        ("a.tif", "F"),
        ("a.webp", "RGB"),
    ],
)
def test_pictures_as_people_save_them(tmp_path, name, mode):
    values = np.repeat([[0, 1]], 16, axis=0).repeat(16, axis=1)
    if mode == "I;16":
        image = Image.fromarray((values * 65535).astype(np.uint16))
    else:
        image = Image.fromarray((values * 255).astype(np.uint8)).convert(mode)
    image.save(tmp_path / name)
    assert read_grey(tmp_path / name) == pytest.approx(values, abs=0.06)


def test_transparent_is_black(tmp_path):
    Image.new("RGBA", (2, 2), (255, 255, 255, 51)).save(tmp_path / "a.png")
    assert read_grey(tmp_path / "a.png") == pytest.approx(np.full((2, 2), 0.2))


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"massing": {"height_layer": "hill"}}, "height_layer.*there are centrality, street_dist"),
        ({"massing": {"height_layer": "slope"}}, "a layer named 'elevation'"),
        ({"layers": EAST * 2}, "layers.2.name"),
        ({"layers": [{"name": "a", "values": ["01", "0"]}]}, "layers.1.values.*equally long"),
        ({"layers": [{"name": "a", "file": "none.png"}]}, "none.png: no such file"),
        ({"layers": [{"name": "a", "file": __file__}]}, "not a picture"),
        ({"layers": [{**EAST[0], "extent": [[900, 0], [990, 9]]}]}, "does not cover"),
    ],
)
def test_faults(table, message):
    with pytest.raises(InputError, match=message):
        generate(table)
