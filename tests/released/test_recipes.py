"""Released recipes: every key with its default and its range, and files that the release saved."""

import json
import tomllib
from pathlib import Path

import pytest
import shapely

from urban_massing import generate, load_recipe, save_recipe

HERE = Path(__file__).parent
KEYS = json.loads((HERE / "recipe_keys.json").read_text())  # by section, or "section method"


def recipe(place, **keys):
    section, _, method = place.partition(" ")
    if section in ("fields", "layers", "blocks"):
        return {section: [{"name": "a", **keys} if section == "layers" else keys]}
    return {section: {"method": method, **keys} if method else keys} if section else keys


def saved_keys(place, table, folder):
    save_recipe(table, folder / "saved.toml")
    saved = tomllib.loads((folder / "saved.toml").read_text(encoding="utf-8"))
    values = saved[place.split()[0]] if place else saved
    return values[0] if isinstance(values, list) else values


@pytest.mark.parametrize("place", KEYS)
def test_each_key_has_its_default(place):
    defaults = {key: about["default"] for key, about in KEYS[place].items()}
    assert load_recipe(recipe(place, **defaults)) == load_recipe(recipe(place))


@pytest.mark.parametrize("place", KEYS)
def test_each_choice_and_both_ends_of_each_range_are_kept(place, tmp_path):
    for key, about in KEYS[place].items():
        for value in about.get("allowed", ()):
            saved = saved_keys(place, recipe(place, **{key: value}), tmp_path)
            assert saved.get(key, about["default"]) == value, key


def test_the_default_methods():
    checked = load_recipe({})
    assert (checked.streets.method, checked.massing.method) == ("plan", "automaton")


@pytest.mark.parametrize(
    ("name", "metres"),
    [("format-1", 3609.005), ("format-1-fields", 2506.348), ("format-1-edits", 1154.614)],
)
def test_a_saved_recipe_keeps_its_streets(name, metres):
    metrics = generate(HERE.parent / "saved" / f"{name}.toml").metrics
    assert metrics["street_length"] == pytest.approx(metres, abs=0.01)


def test_a_saved_recipe_keeps_its_locked_block_and_its_raised_one():
    model = generate(HERE.parent / "saved" / "format-1-edits.toml")
    parts, blocks = model.buildings, model.land.blocks
    locked, raised = (
        shapely.contains(block, shapely.point_on_surface(parts.polygons))
        for point in ((107, -80), (111, -11))
        for block in blocks[shapely.contains_xy(blocks, *point)]
    )
    floor_area = shapely.area(parts.polygons[locked]) @ parts.floors[locked]
    assert floor_area == pytest.approx(11_160.65, abs=0.05)
    assert set((parts.first_floor + parts.floors)[raised]) == {9}


def test_the_stages_keep_their_names_in_the_timings():
    released = {"site", "layers", "streets", "land", "climate", "lattice", "massing", "uses"}
    assert released | {"metrics"} <= generate("quarter").metrics["seconds"].keys()
