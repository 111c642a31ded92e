"""Command lines that between them use every released flag."""

import csv
import importlib.metadata
import json
import shlex
import shutil
from pathlib import Path

import pytest
from PIL import Image

from support import ROOT

(SCRIPT,) = set(importlib.metadata.entry_points(group="console_scripts", name="urban-massing"))
SMALL = "quarter --set site.size=130,100"


@pytest.fixture
def run(tmp_path, monkeypatch, capfd):
    """Runs a line in a folder with the samples, and returns what it printed."""
    shutil.copytree(ROOT / "samples", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(line, status=0):
        capfd.readouterr()
        assert SCRIPT.load()(shlex.split(line)) == status
        return capfd.readouterr().out

    return run


def test_generate(run):
    inputs = "--site site.geojson --context map.osm --context map.osm --terrain ground.tif"
    keys = "--seed 5 --set massing.rule=5012 --set massing.max_floors=4"
    first = json.loads(run(f"generate quarter {inputs} {keys} -o m.gpkg --output m.toml --json"))
    assert first["site_area"] == pytest.approx(73_850, abs=50)
    assert json.loads(run("generate m.toml --json"))["floor_area"] == first["floor_area"]
    assert Path("m.gpkg").exists()


def test_match_and_fitness(run):
    run("generate townscape --set site.size=130,100 --match map.osm -o fitted.toml")
    assert "frontage_dice" in Path("fitted.toml").read_text()
    run(f"generate {SMALL} --set streets.method=adaptive --set streets.cycles=3 --fitness fit.png")
    assert Image.open("fit.png").width > 100


def test_bad_input_ends_with_2(run):
    assert run("generate quarter --set massing.max_floors=0 --json", status=2) == ""


@pytest.mark.parametrize(
    "flags",
    [
        "--view aerial --colour sun",
        "--view axonometric --color shelter",
        "--view plan --colour footfall",
        "--view street --colour use",
    ],
)
def test_render(run, flags):
    run(f"render {SMALL} {flags} --size 320x200 --samples 1 -o a.jpg -o a.blend")
    assert (Image.open("a.jpg").size, Path("a.blend").exists()) == ((320, 200), True)


def test_a_film(run):
    film = "--animate growth --animate turntable --frames 2 --size 32x20 --samples 1"
    run(f"render {SMALL} {film} -o frame.png")
    assert sorted(map(str, Path().glob("frame*"))) == ["frame_0001.png", "frame_0002.png"]


def test_analyse(run):
    studies = ["sun", "shelter", "footfall", "use"]
    figures = json.loads(run(f"analyse {SMALL} --only {' --only '.join(studies)} --json -o a.json"))
    assert set(studies) <= figures.keys() & json.loads(Path("a.json").read_text()).keys()
    houses = json.loads(run("analyse map.osm --only townscape --unit 2 --json -o plots.svg"))
    assert houses["townscape"]["frontage"]["rounded"]["unit"] == 2
    assert "<svg" in Path("plots.svg").read_text()


def test_explore(run):
    axes = "--vary massing.rule=7013,5012 --vary massing.max_floors=3..8 --seeds 2 --variants 3"
    goals = "--maximise floor_area --maximize gfz_net --minimise grz_net --minimize street_share"
    rows = json.loads(run(f"explore {SMALL} {axes} {goals} --measure sun --jobs 1 -o out --json"))
    assert [row["sun.facade_hours"] > 0 for row in rows] == [True] * 3
    parents = f"out/{rows[0]['recipe']} --cross out/{rows[1]['recipe']}"
    run(f"explore {parents} --variants 2 --jobs 1 --output children")
    with Path("children/variants.csv").open(encoding="utf-8-sig") as file:
        assert len(list(csv.DictReader(file))) == 2
    assert Path("children/index.html").exists()


def test_explore_takes_a_scheduler(run):
    """A cluster takes long to start, so tests/cli uses one, and this only finds the flag."""
    assert "--scheduler" in run("explore --help")


def test_presets(run):
    assert "old-town" in json.loads(run("presets --json"))
    assert "old-town" in run("presets")
