import json

import numpy as np
import pyogrio
import pytest
import shapely
from PIL import Image

from support import SHARED, needs_shared, write_geojson
from urban_massing.cli import main

REAL = str(SHARED / "data" / "footprints" / "bubenec.gpkg")


@pytest.fixture
def analyse(capsys):
    def run(*words):
        capsys.readouterr()
        assert main(["analyse", *map(str, words), "--only", "townscape", "--json"]) == 0
        return json.loads(capsys.readouterr().out)["townscape"]

    return run


def test_a_model_and_its_export_measure_the_same(analyse, tmp_path):
    main(["generate", "townscape-street", "-o", str(tmp_path / "m.gpkg")])
    direct = analyse("townscape-street", "-o", tmp_path / "plots.png", "-o", tmp_path / "all.json")
    assert analyse(tmp_path / "m.gpkg")["frontage"]["quartiles"] == pytest.approx(
        direct["frontage"]["quartiles"]
    )
    assert json.loads((tmp_path / "all.json").read_text())["townscape"] == direct
    assert Image.open(tmp_path / "plots.png").size == (1800, 990)


def test_studies_are_written_as_points_in_the_sites_place(tmp_path, capsys):
    outline, crs = shapely.box(390_000, 5_815_000, 390_230, 5_815_120), {"name": "EPSG:25833"}
    site = write_geojson(tmp_path / "site.json", outline, crs={"properties": crs})
    words = ["analyse", "perimeter", "--site", site, "--set", "analysis.spacing=5", "--json"]
    words += ["--only", "daylight", "--only", "noise", "-o", tmp_path / "s.gpkg"]
    assert main(list(map(str, words))) == 0
    figures, found = json.loads(capsys.readouterr().out), {}
    for name in figures:
        meta, _, wkb, columns = pyogrio.raw.read(tmp_path / "s.gpkg", layer=name)
        assert (meta["crs"], meta["geometry_type"]) == ("EPSG:25833", "Point Z")
        assert shapely.dwithin(outline, shapely.from_wkb(wkb), 0.1).all()
        found[name] = own = dict(zip(meta["fields"], columns, strict=True))
        assert own["nx"] ** 2 + own["ny"] ** 2 + own["nz"] ** 2 == pytest.approx(1)
    mean = np.average(found["daylight"]["value"], weights=found["daylight"]["area"])
    assert mean == pytest.approx(figures["daylight"]["facade_vsc"])
    on_walls = found["noise"]["value"][found["noise"]["building"] != ""]
    assert on_walls.max() == pytest.approx(figures["noise"]["loudest_lden"])
    layers = {*pyogrio.list_layers(tmp_path / "s.gpkg")[:, 0]}
    assert layers >= {"daylight_gardens", "noise_buildings", "noise_traffic", "buildings"}
    assert main(["analyse", "quarter", "--only", "townscape", "-o", str(tmp_path / "t.gpkg")]) == 2


def test_a_row_with_no_street_is_put_in_order(analyse, tmp_path):
    rng = np.random.default_rng(0)
    widths = rng.uniform(5, 14, 40)
    houses = shapely.box(widths.cumsum() - widths, 0, widths.cumsum(), rng.uniform(9, 11, 40))
    turned = [shapely.affinity.rotate(house, 30, (0, 0)) for house in rng.permutation(houses)]
    report = analyse(
        write_geojson(tmp_path / "row.geojson", shapely.GeometryCollection(turned)), "--unit", 20
    )
    values = report["frontage"]["values"]
    assert min(np.abs(widths - values).max(), np.abs(widths - values[::-1]).max()) < 0.01
    assert report["frontage"]["rounded"] == {
        "unit": 20,
        "slope": None,
        "slope_error": None,
        "scatter": None,
    }


@needs_shared
@pytest.mark.parametrize("recipe", ["townscape", "quarter"])
def test_a_match_has_the_real_quartiles(analyse, tmp_path, recipe):
    assert main(["generate", recipe, "--match", REAL, "-o", str(tmp_path / "fitted.toml")]) == 0
    real = analyse(REAL)["frontage"]["quartiles"]
    for seed in range(3):
        made = analyse(tmp_path / "fitted.toml", "--seed", seed)["frontage"]["quartiles"]
        assert made == pytest.approx(real, rel=0.15)


def test_too_few_buildings(tmp_path, capsys):
    path = write_geojson(tmp_path / "one.geojson", shapely.box(100, 100, 110, 110))
    assert (
        main(["analyse", str(path)]) == main(["generate", "townscape", "--match", str(path)]) == 2
    )
    assert capsys.readouterr().err.count("larger area") == 2


def test_the_studies_as_json_and_as_text(capsys):
    words = ["analyse", "quarter", "--set", "site.size=160,120"]
    assert main([*words, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert list(report) == ["sun", "shelter", "footfall", "use", "townscape"]
    assert main([*words, "--only", "sun"]) == 0
    text = capsys.readouterr().out
    assert f"{report['sun']['ground_hours']:.1f} h" in text
    assert "Shelter" not in text
