import numpy as np
import pytest
import shapely

from support import faults
from urban_massing import InputError, generate, load_recipe, save_recipe
from urban_massing.core.mesh import building_mesh
from urban_massing.core.model.buildings import USES

VOTE = {"uses.method": "vote"}


@pytest.mark.parametrize("method", ["automaton", "extrude", "free"])
def test_the_vote_raises_satisfaction_and_keeps_the_shares(method):
    shares = {"uses.shares": {"commercial": 0.2, "social": 0.1, "transport": 0.1}}
    model = generate("quarter", {**VOTE, **shares, "massing.method": method})
    parts, vote = model.buildings, model.metrics["vote"]
    assert vote["satisfaction"] > vote["satisfaction_before"] + 0.1
    counts = [parts.floors[parts.use == use].sum() for use in USES]
    assert counts == pytest.approx(np.array([0.6, 0.2, 0, 0.1, 0, 0.1]) * sum(counts), abs=1)
    assert model.metrics["floor_area"] == pytest.approx(
        generate("quarter", {"massing.method": method}).metrics["floor_area"]
    )
    assert set(building_mesh(parts).face_data["use"]) == {0, 1, 3, 5}


def test_fixed_cells_at_the_edge_draw_uses():
    keys = {**VOTE, "uses.cohesion": 0, "uses.shares": {"social": 0.05}, "site.size": [300, 200]}
    river = [[-9, -9], [40, -9], [40, 209], [-9, 209]]
    likes = {"uses.likes": {"social": {"recreation": 1}}, "site.water": river, "uses.rounds": 300}
    parts = generate("quarter", keys | likes).buildings
    by_water = (shapely.bounds(parts.polygons)[:, 0] < -105) & (parts.first_floor == 0)
    assert np.mean(parts.use[by_water] == "social") > 0.8


@pytest.mark.parametrize("keys", [{"massing.roof": "gable"}, {"massing.method": "townscape"}])
def test_roofs_and_whole_buildings(keys):
    model = generate("quarter", VOTE | keys)
    assert model.metrics["floor_area_by_use"].keys() == {"housing", *USES[3:]}
    assert faults(model) == []


def test_one_entry_of_the_table_can_be_set_and_saved(tmp_path):
    recipe = load_recipe({}, {"uses.likes.housing.industrial": -3, "uses.shares.social": 0})
    assert recipe.uses.likes.array()[0].tolist() == [0, 0, -3, 1, 1, -1]
    save_recipe(recipe, tmp_path / "r.toml")
    assert load_recipe(tmp_path / "r.toml") == recipe


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("shares", {"socail": 0.1}, "Did you mean 'social'"),
        ("shares", {"social": 0.7, "transport": 0.7}, "at most 1"),
        ("likes", {"social": 1}, "table of uses"),
        ("likes.social.housing", 50, "from -9 to 9"),
    ],
)
def test_bad_tables(key, value, message):
    with pytest.raises(InputError, match=message):
        load_recipe({}, {f"uses.{key}": value})
