import networkx
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from sites import MADE_UP_SITES, site_keys
from support import (
    awkward_outlines,
    briefly,
    build,
    faults,
    footprint,
    rings,
    write_geojson,
)
from urban_massing import Cache, InputError, generate, load_recipe, save_recipe
from urban_massing.core import streets


def floors(count):
    return {"massing": {"method": "extrude", "min_floors": count, "max_floors": count}}


def floors_at(model, *points):
    places = shapely.points(np.subtract(points, model.site.origin))
    return model.buildings.floors[
        shapely.STRtree(model.buildings.polygons).nearest(places)
    ].tolist()


def test_the_grid_is_in_reading_order():
    model = build(fields=[floors(1), floors(2), floors(3)])
    assert floors_at(model, (50, 250), (350, 250), (50, 50), (350, 50)) == [1, 2, 3, 3]
    model = build(site={"field_columns": 3}, fields=[floors(1), floors(2), floors(3)])
    assert floors_at(model, (50, 50), (200, 50), (350, 50)) == [1, 2, 3]


def test_the_first_outline_wins_and_the_rest_follows_the_recipe():
    west, middle = (rings(shapely.box(x, -50, x + 200, 350)) for x in (-50, 100))
    fields = [{"outline": west, **floors(1)}, {"outline": middle, **floors(2)}]
    model = build(fields=fields, **floors(5))
    assert floors_at(model, (125, 70), (250, 70), (370, 70)) == [1, 2, 5]


def test_a_gap_between_drawn_fields_makes_one_street():
    halves = [rings(shapely.box(*box)) for box in ((3, 2, 198, 297), (203, -4, 396, 305))]
    model = build(streets={"method": "none"}, fields=[{"outline": half} for half in halves])
    assert model.metrics["street_length"] == pytest.approx(300, abs=12)
    assert len(model.land.blocks) == 2


def test_outlines_may_be_in_degrees(tmp_path):
    site = write_geojson(tmp_path / "site.geojson", shapely.box(13.4, 52.5, 13.406, 52.503))
    west = {"outline": rings(shapely.box(13.39, 52.49, 13.403, 52.51)), **floors(1)}
    model = build(site={"file": str(site)}, fields=[west], **floors(4))
    east = shapely.get_x(shapely.centroid(model.buildings.polygons)) > 0
    assert np.array_equal(model.buildings.floors, np.where(east, 4, 1))


def test_nine_fields_is_one_network_of_figure_18():
    recipe = load_recipe("nine-fields")
    methods = "cluster plan vernetzer ausleger cluster plan plan ausleger cluster"
    assert [field.streets.method for field in recipe.fields] == methods.split()
    model = generate(recipe)
    assert networkx.is_connected(model.streets.to_networkx())
    assert len(set(model.buildings.building)) == model.buildings.building.max() + 1


@pytest.mark.parametrize("site", MADE_UP_SITES)
def test_nine_fields_on_hard_sites(site):
    assert faults(generate("nine-fields", site_keys(site))) == []


@pytest.mark.slow
@settings(max_examples=12)
@given(awkward_outlines, st.lists(st.sampled_from(list(streets.METHODS)), min_size=2, max_size=5))
def test_any_mix_on_awkward_outlines(outline, methods):
    fields = [{"streets": briefly(method)} for method in methods]
    assert faults(build(site={"outline": rings(outline)}, fields=fields)) == []


def test_changing_one_field_leaves_the_others():
    recipe = {"fields": [{"streets": {"method": "cluster"}}, {"streets": {"method": "ausleger"}}]}
    cache, east = Cache(), shapely.box(10, -200, 300, 200)
    first = footprint(generate(recipe, cache=cache))
    for change in ({"fields.1.massing.rule": 3011}, {"fields.1.streets.spacing": 70}):
        second = footprint(generate(recipe, change, cache=cache))
        assert ((first ^ second) & east).area < 1
        assert (first ^ second).area > 1000


def test_fields_inherit_and_still_do_after_saving(tmp_path):
    recipe = {"streets": {"width_main": 30}, "fields": [{"streets": {"method": "cluster"}}, {}]}
    save_recipe(recipe, tmp_path / "saved.toml")
    cluster, plain = load_recipe(tmp_path / "saved.toml", {"massing.max_floors": 9}).fields
    assert (cluster.streets.width_main, cluster.streets.width_local) == (30, 8)
    assert (plain.streets.width_local, plain.massing.max_floors) == (12, 9)


def test_a_field_off_the_site_is_a_warning():
    model = build(fields=[{"outline": rings(shapely.box(900, 900, 990, 990))}])
    assert "Field 1 gets no land" in model.metrics["warnings"][0]


@pytest.mark.parametrize(
    ("table", "overrides", "message"),
    [
        ({"fields": [{}, {"massing": {"rul": 1}}]}, {}, r"Did you mean fields.2.massing.rule\?"),
        ({"fields": [{"streets": {"method": "x"}}]}, {}, "fields.1.streets.method = "),
        ({"fields": [{"method": "plan"}]}, {}, r"Did you mean fields.1.streets.method\?"),
        ({"fields": {"name": "a"}}, {}, r"Start each with \[\[fields\]\]"),
        ({"fields": [{"outline": [[0, 0], [1, 1]]}]}, {}, "fields.1.outline: .* three corners"),
        ({"fields": [{}] * 101}, {}, "101 fields, past the limit"),
        ({"fields": [{}]}, {"fields.2.name": "b"}, "has 1 fields, which count from 1"),
    ],
)
def test_faults(table, overrides, message):
    with pytest.raises(InputError, match=message):
        generate(table, overrides)
