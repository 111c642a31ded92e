import tomllib

import pytest

from urban_massing import InputError, generate, load_recipe, preset_names, save_recipe
from urban_massing.core.recipe.structs import METHOD_SECTIONS, section_keys
from urban_massing.core.stage.params import describe


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"massing": {"max_flors": 3}}, r"massing.max_flors is not a key.*massing.max_floors\?"),
        ({"masing": {}}, r"Did you mean massing\?"),
        ({"rule": 7013}, r"Did you mean massing.rule\?"),
        ({"massing": {"rule": "70x3"}}, 'massing.rule = "70x3".*four digits'),
        ({"massing": {"rule": 701}}, "massing.rule = 701.*four digits"),
        ({"massing": {"rule_3d": True}}, "massing.rule_3d.*four digits"),
        ({"massing": {"mask": "11/11"}}, "massing.mask.*3, 5 or 7 rows"),
        ({"massing": {"max_floors": 0}}, "massing.max_floors = 0.*from 1 to 200"),
        ({"massing": {"floor_height": float("nan")}}, "massing.floor_height"),
        ({"massing": {"lattice": "square"}}, "one of fitted, site"),
        ({"massing": "extrude"}, "must be a section.*massing.method"),
        ({"streets": {"method": "vernezer"}}, "Did you mean 'vernetzer'"),
        ({"site": {"size": [100]}}, "site.size.*two numbers"),
        ({"site": {"outline": [1, 2]}}, "site.outline"),
        ({"seed": -1}, "seed = -1"),
    ],
)
def test_faults_name_the_key_and_the_fix(table, message):
    with pytest.raises(InputError, match=message):
        load_recipe(table)


def test_a_fault_in_a_file_names_the_file(tmp_path):
    path = tmp_path / "town.toml"
    path.write_text("sead = 1")
    with pytest.raises(InputError, match=r"town.toml: sead is not a key"):
        load_recipe(path)
    path.write_text("seed = ")
    with pytest.raises(InputError, match=r"town.toml: this is not valid TOML"):
        load_recipe(path)


def test_other_spellings():
    mask = [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    massing = load_recipe({"massing": {"rule": 5012, "mask": mask}}).massing
    assert (massing.rule, massing.mask) == ("5012", "010/101/010")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_recipes_as_editors_save_them(tmp_path, encoding):
    path = tmp_path / "town.TOML"
    path.write_bytes("# Neukölln\r\n[site]\r\nfile = 'sites\\süd.gpkg'\r\n".encode(encoding))
    assert load_recipe(path).site.file == str(tmp_path / "sites" / "süd.gpkg")


def test_switching_method_keeps_shared_keys_without_a_warning():
    model = generate("quarter", {"streets.method": "vernetzer"})
    assert model.metrics["warnings"] == []
    assert model.streets.widths.max() == load_recipe("quarter").streets.width_main


def test_a_key_of_another_method_is_a_warning():
    model = generate({"site": {"size": [100, 100]}, "streets": {"method": "none", "angle": 5}})
    assert model.metrics["warnings"] == ["streets.angle has no effect with method 'none'."]


@pytest.mark.parametrize("name", preset_names())
def test_saved_recipes_load_the_same(name, tmp_path):
    save_recipe(name, tmp_path / "saved.toml")
    assert load_recipe(tmp_path / "saved.toml") == load_recipe(name)


def test_saved_paths_are_relative(tmp_path):
    save_recipe({"site": {"file": str(tmp_path / "gis" / "a.gpkg")}}, tmp_path / "saved.toml")
    assert tomllib.loads((tmp_path / "saved.toml").read_text())["site"]["file"] == "gis/a.gpkg"


def test_defaults_are_allowed_and_methods_agree_on_shared_keys():
    # The sidebar has one property per key, whichever method is chosen.
    for section, methods in METHOD_SECTIONS.items():
        for method in methods.values():
            for key, param in describe(method.params).items():
                first = section_keys(section)[key]
                assert param.check(param.default) == param.default
                assert (param.expected, param.description) == (first.expected, first.description)


def test_an_empty_file_builds_the_defaults_and_says_so(tmp_path):
    path = tmp_path / "town.toml"
    path.write_text("# nothing yet\n")
    metrics = generate(path).metrics
    assert metrics["site_area"] == 400 * 300
    assert [text.partition(",")[0] for text in metrics["warnings"]] == [
        f"{path}: the recipe is empty"
    ]
    path.write_text("format = 2\n")
    assert generate(path).metrics["warnings"] == []


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"massing.method": "perimeter", "land.plot_area": 300}, "'perimeter' does not read it"),
        ({"massing.method": "tower", "uses.method": "vote", "massing.shops": 1}, "uses.method"),
        ({"land.garden": 0.6}, "plots that the street method makes"),
        ({"massing.mask": "010 101 010"}, 'only if massing.neighbourhood = "mask"'),
        ({"streets.method": "dice", "streets.width_lane": 4}, "'dice' does not read it"),
        ({"massing.roof": "hip", "massing.parapet": 1}, "no roof is flat"),
    ],
)
def test_a_key_that_is_not_read_is_named(keys, cause):
    [warning] = generate({}, keys).metrics["warnings"]
    assert warning.startswith(f"{list(keys)[-1]} has no effect") and cause in warning


def test_a_key_that_one_field_reads_is_not_idle():
    fields = [{"streets": {"method": "wegelagerer"}}, {"land": {"side_gap": 4}}]
    recipe = {"site": {"size": [600, 300]}, "land": {"garden": 0.6}, "fields": fields}
    [warning] = generate(recipe).metrics["warnings"]
    assert warning.startswith("fields.2.land.side_gap has no effect")
