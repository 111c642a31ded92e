import json

import pytest
import shapely
from PIL import Image

import place_files as files
from places import OUTLINE, height_grid, write_site, write_tiff
from urban_massing.cli import main

MAP = [
    (shapely.box(0, -60, 30, -40), {"building": "yes", "height": 9}),
    (shapely.box(40, -60, 70, -40), {"building": "yes"}),
    (shapely.box(900, -60, 930, -40), {"building": "yes", "building:levels": 2}),
    (shapely.box(80, -60, 99, -40), {"building": "yes", "location": "underground"}),
    (shapely.box(0, 280, 90, 330), {"natural": "water"}),
    (shapely.box(100, 280, 190, 330), {"leisure": "park"}),
    (shapely.LineString([(0, -9), (300, -9)]), {"highway": "primary"}),
    (shapely.LineString([(0, -20), (300, -20)]), {"highway": "footway"}),
]


def account(capsys, *arguments, status=0):
    assert main(["inspect", *map(str, arguments), "--json"]) == status
    return json.loads(capsys.readouterr().out)["files"]


def test_a_map_alone_and_round_a_site(tmp_path, capsys):
    path = files.osm(tmp_path / "map", MAP)
    as_site, alone = account(capsys, path)
    assert "this is a map" in as_site["facts"]["not usable"]
    assert alone["used"] == {"building": 3, "street": 1, "water": 1, "park": 1}
    assert alone["heights"] == {"attribute": 1, "floors": 1, "guessed": 1}
    assert alone["left_out"] == {"underground": 1, "path or driveway": 1}
    assert (alone["facts"]["units"], alone["facts"]["format"]) == ("degrees", "OpenStreetMap XML")
    site, near = account(capsys, path, "--site", write_site(tmp_path))
    assert (site["facts"]["area"], site["facts"]["size"]) == (
        f"{OUTLINE.area:,.0f} m²",
        "340 × 260 m",
    )
    assert (near["used"]["building"], near["left_out"]["beyond site.context_radius"]) == (2, 1)


def test_a_drawing_as_text_with_a_guess_overridden(tmp_path, capsys):
    features = [(OUTLINE, {"layer": "site"}), (MAP[0][0], {"layer": "X\x1b[2J"})]
    path = str(files.dxf(tmp_path / "a", features, header=0, unit=0.3048))
    assert main(["inspect", path, "--as", "site", "--set", "site.units=ft"]) == 0
    text = " ".join(capsys.readouterr().out.split())
    assert "CRS none Units feet Size 340 × 260 m" in text
    assert "Layer X?[2J (not chosen as the site: 1)" in text


@pytest.mark.parametrize("packed", [False, True])
def test_a_terrain(tmp_path, capsys, packed):
    path = write_tiff(tmp_path / "a.tif", *height_grid(lambda p: 70 + 0 * p[..., 0])[::-1])
    (found,) = account(
        capsys, files.zipped(path, {"a.tif": path}) if packed else path, "-o", tmp_path / "a.svg"
    )
    assert (found["role"], found["facts"]["heights"]) == ("terrain", "70.0 to 70.0 m")
    assert found["facts"]["size"] == "450 × 370 m"


def test_a_recipe_keeps_its_account_up_to_a_fault(tmp_path, capsys):
    write_site(tmp_path)
    (tmp_path / "a.toml").write_text('[site]\nfile = "site.gpkg"\ncontext = "missing.osm"')
    assert account(capsys, tmp_path / "a.toml", status=2)[0]["used"] == {"site": 1}


def test_the_plan_shows_guessed_heights(tmp_path):
    def orange(*flags):
        assert main(["inspect", str(path), "-o", str(tmp_path / "a.png"), *flags]) == 0
        with Image.open(tmp_path / "a.png") as image:
            return {c: n for n, c in image.convert("RGB").getcolors(10**6)}[0xE0, 0xA0, 0x3C]

    path = files.osm(tmp_path / "map", MAP)
    assert orange("--set", "site.height_field=none") > orange() + 400


@pytest.mark.parametrize(
    ("flags", "message"), [([], "no such file"), (["-o", "a.gif"], "Use .png")]
)
def test_bad_input(tmp_path, capsys, flags, message):
    assert main(["inspect", str(tmp_path / "a.dxf"), *flags]) == 2
    assert message in capsys.readouterr().err
