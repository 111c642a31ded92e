import tomllib

import pytest

from support import ROOT
from urban_massing import InputError, generate, load_recipe, preset_names, save_recipe
from urban_massing.cli import main
from urban_massing.core.recipe.files import PRESETS
from urban_massing.core.recipe.migrations import migrated
from urban_massing.core.recipe.structs import FORMAT

SAVED = sorted((ROOT / "tests" / "saved").glob("format-*.toml"))
SMALL = {"site": {"size": [200, 150]}}


def table_in(path):
    return tomllib.loads(path.read_text(encoding="utf-8"))


def holds(new, old):
    """Whether `new` has every value of `old`, in the same place."""
    if isinstance(old, dict):
        return all(key in new and holds(new[key], value) for key, value in old.items())
    if isinstance(old, list):
        return len(new) == len(old) and all(map(holds, new, old))
    return new == old


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_a_saved_recipe_keeps_every_value(path, tmp_path):
    save_recipe(path, tmp_path / "again.toml")
    assert holds(table_in(tmp_path / "again.toml"), table_in(path) | {"format": FORMAT})
    assert load_recipe(tmp_path / "again.toml") == load_recipe(path)


def test_format_1_gives_one_warning_and_the_same_model_as_format_2():
    old, new = (generate({"format": version, **SMALL}).metrics for version in (1, 2))
    (warning,) = old["warnings"]
    assert "plots, parks and buildings differently" in warning
    assert "save the recipe again, or set format = 2" in warning
    assert (old["floor_area"], new["warnings"]) == (new["floor_area"], [])


def test_format_1_says_that_a_citys_streets_differ():
    said = []
    migrated({"format": 1, "fields": [{"streets": {"method": "city"}}]}, said.append)
    assert "A city's streets differ too" in said[0]


def test_no_format_is_the_current_one():
    assert generate(SMALL).metrics["warnings"] == []


def test_both_ways_to_end_the_warning(tmp_path, capsys):
    old, new = tmp_path / "old.toml", tmp_path / "new.toml"
    old.write_text("format = 1\n[site]\nsize = [200, 150]\n")
    for arguments, count in (([old, "-o", new], 1), ([new], 0), ([old, "--set", "format=2"], 0)):
        assert main(["generate", *map(str, arguments)]) == 0
        assert capsys.readouterr().err.count("warning: format = 1") == count, arguments


def test_the_callers_table_stays_as_it_was():
    table = {"format": 1, "seed": 4}
    assert migrated(table, lambda _: None) == {"format": FORMAT, "seed": 4}
    assert table["format"] == 1


@pytest.mark.parametrize(
    ("written", "fix"),
    [
        (str(FORMAT + 1), "Update Urban Massing"),
        ('"1"', "without quotes, as format = 1"),
        *((value, "a whole number from 1 to") for value in ("0", "1.5", "true", '"new"', "[1]")),
    ],
)
def test_a_format_that_cannot_be_read(tmp_path, written, fix):
    (tmp_path / "town.toml").write_text(f"format = {written}")
    with pytest.raises(InputError, match=f"town.toml: format = .* is not allowed: .*{fix}"):
        load_recipe(tmp_path / "town.toml")


def test_the_presets_are_current():
    assert {table_in(PRESETS / f"{name}.toml")["format"] for name in preset_names()} == {FORMAT}


@pytest.mark.parametrize(
    ("method", "key"),
    [("cluster", "straighten"), ("dla", "straighten"), ("vernetzer", "short_cuts")],
)
def test_format_1_switches_off_what_would_move_its_streets(method, key):
    said = []
    fields = [{}, {"streets": {"method": "plan"}}]
    table = migrated({"format": 1, "streets": {"method": method}, "fields": fields}, said.append)
    assert table["streets"] == {"method": method, key: False}
    assert table["fields"] == [{"streets": {key: False}}, fields[1]]
    assert said[0].endswith(f"only if you also set streets.{key} = false.")
    asked = {"method": method, key: True}
    assert migrated({"format": 1, "streets": asked}, said.append)["streets"] == asked
