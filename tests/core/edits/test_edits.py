import msgspec
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

import urban_massing
from support import briefly, dotted, faults, footprint, is_closed
from urban_massing.core import massing, streets
from urban_massing.core.edits.locks import lock_of
from urban_massing.core.geometry.polygons import inner_points
from urban_massing.core.massing.storeys import floors_of
from urban_massing.core.mesh import model_meshes

BASE = {"site": {"outline": [[-180, -140], [180, -140], [180, 140], [-180, 140]]}}
DIAGONAL = [[-150, -110], [10, 20], [165, 95]]
STREETS = [name for name in streets.METHODS if name != "existing"]


def made(street="plan", mass="automaton", **keys):
    methods = dotted("streets", briefly(street)) | dotted("massing", briefly(mass))
    return urban_massing.generate(BASE | keys, methods)


def middle_block(model):
    """The built block nearest to the middle."""
    blocks = model.land.blocks[shapely.intersects(footprint(model).buffer(-1), model.land.blocks)]
    return blocks[shapely.distance(shapely.centroid(blocks), shapely.Point(0, 0)).argmin()]


def point_in(block):
    return inner_points(np.array([block])).tolist()


def locking(model, block):
    lock = lock_of(model, model.land.blocks.tolist().index(block))
    return [{"at": point_in(block), "locked": [msgspec.to_builtins(lock)]}]


def standing(model, area):
    """Floor area, volume to the eaves and footprint of what stands in an area."""
    parts = model.buildings.subset(
        shapely.contains_xy(area, *inner_points(model.buildings.polygons).T)
    )
    areas = shapely.area(parts.polygons)
    centre = shapely.union_all(parts.polygons).centroid
    return pytest.approx(
        [areas @ parts.floors, areas @ parts.height, centre.x, centre.y], 1e-4, 0.01
    )


def network(model):
    return shapely.multilinestrings(model.streets.lines)


@pytest.mark.parametrize("method", STREETS)
def test_a_drawn_street_is_built_and_joined(method):
    model = made(method, edits={"streets": DIAGONAL, "width": 15})
    assert (
        network(model)
        .buffer(0.01)
        .covers(shapely.LineString(DIAGONAL).buffer(0.001) & shapely.box(-135, -140, 150, 140))
    )
    assert model.land.street_space.covers(shapely.Point(10, 20).buffer(7))
    assert faults(model) == []


def test_streets_away_from_a_drawn_one_stay():
    before, after = made(), made(edits={"streets": [[-170, 95], [-60, 120]]})
    south = shapely.box(-180, -140, 180, 0)
    assert (network(before) & south).hausdorff_distance(network(after) & south) < 0.001
    assert not network(before).buffer(0.1).covers(network(after))


def test_a_line_that_stops_short_or_runs_over_ends_in_a_junction():
    spine = [[0, -140], [0, 140]]
    model = made("none", edits={"streets": [spine, [[-170, 0], [-15, 0]], [[170, 50], [-8, 50]]]})
    ends = model.streets.nodes[np.bincount(model.streets.ends.ravel()) == 1]
    assert sorted(ends.round(3).tolist()) == [[-180, 0], [0, -140], [0, 140], [180, 50]]


def test_a_drawn_street_is_lined_with_plots_where_the_method_makes_them():
    lane = [[0, -130], [0, 130]]
    before, after = made("wegelagerer"), made("wegelagerer", edits={"streets": lane})
    assert after.metrics["buildings"] > before.metrics["buildings"] + 6


def test_removing_a_street_joins_two_blocks():
    before = made()
    line = before.streets.lines[
        shapely.distance(shapely.centroid(before.streets.lines), shapely.Point(0, 0)).argmin()
    ]
    after = made(edits={"removed": list(line.coords)})
    assert len(after.land.blocks) == len(before.land.blocks) - 1
    assert not after.land.street_space.intersects(line.centroid)
    assert faults(after) == []


@pytest.mark.parametrize("method", massing.METHODS)
def test_a_height_changes_its_block_alone(method):
    before = made(mass=method)
    block = middle_block(before)
    after = made(mass=method, blocks=[{"at": point_in(block), "floors": 11}])
    inside = shapely.contains_xy(block, *inner_points(after.buildings.polygons).T)
    parts = after.buildings.subset(inside)
    assert set(floors_of(parts)) == {11}
    # Only a podium, a wing or a floor under another may end lower.
    alone = parts.shelled | (np.bincount(parts.building)[parts.building] == 1)
    assert set((parts.first_floor + parts.floors)[alone]) <= {11}
    rest = before.site.boundary - block
    assert standing(after, rest) == standing(before, rest).expected


def test_a_rule_changes_its_block_alone():
    before = made()
    block = middle_block(before)
    after = made(blocks=[{"at": point_in(block), "rule": 3011}])
    everywhere = urban_massing.generate(BASE, {"massing.rule": 3011})
    assert standing(after, block) == standing(everywhere, block).expected
    assert standing(after, block) != standing(before, block).expected
    rest = before.site.boundary - block
    assert standing(after, rest) == standing(before, rest).expected


@pytest.mark.parametrize("method", ["automaton", "townscape"])
def test_locking_changes_nothing(method):
    before = made(mass=method)
    after = made(mass=method, blocks=locking(before, middle_block(before)))
    for key in ("floor_area", "footprint_area", "block_area", "street_length", "buildings"):
        assert after.metrics[key] == pytest.approx(before.metrics[key], 1e-5)
    meshes = model_meshes(after)
    assert is_closed(meshes["buildings"])
    assert ("bay" in meshes["buildings"].corner_data) == (method == "townscape")


@pytest.mark.slow
@settings(max_examples=16)
@given(
    st.sampled_from([name for name in STREETS if name not in ("none", "city")]),
    st.sampled_from([name for name in STREETS if name != "city"]),
    st.sampled_from(["automaton", "free", "townscape", "envelopes"]),
    st.integers(1, 999),
)
def test_a_locked_block_outlasts_any_seed_and_method(first, second, mass, seed):
    before = made(first, seed=seed)
    block = middle_block(before)
    after = made(second, mass, seed=seed + 1, blocks=locking(before, block))
    assert standing(after, block) == standing(before, block).expected
    assert shapely.hausdorff_distance(after.land.blocks, block).min() < 0.01
    assert after.land.street_space.distance(block) < 0.1
    assert faults(after) == []


@pytest.mark.parametrize("method", ["extrude", "envelopes"])
def test_a_target_counts_edited_blocks_and_leaves_them(method):
    before = made(mass=method)
    block, other = middle_block(before), before.land.blocks[0]
    edits = [*locking(before, block), {"at": point_in(other), "floors": 9}]
    goal = 1.5 * before.metrics["gfz_net"]
    after = made(mass=method, seed=3, blocks=edits, target={"gfz_net": goal, "max_floors": 8})
    assert after.metrics["gfz_net"] == pytest.approx(goal, 0.02)
    assert standing(after, block) == standing(before, block).expected
    assert after.buildings.floors.max() == 9


def test_edits_are_saved_with_the_recipe(tmp_path):
    before = made()
    recipe = BASE | {
        "edits": {"streets": DIAGONAL},
        "blocks": locking(before, before.land.blocks[0]),
    }
    urban_massing.save_recipe(recipe, tmp_path / "town.toml")
    assert urban_massing.load_recipe(tmp_path / "town.toml") == urban_massing.load_recipe(recipe)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"blocks": [{"at": [900, 0], "floors": 2}]}, "blocks.1.at is not near any block"),
        ({"edits": {"streets": [[900, 0], [950, 0]]}}, "lies off the site"),
        ({"blocks": [{"locked": [{"shape": "POLYGON((0 0,900 0,0 50,0 0))"}]}]}, "no longer"),
    ],
)
def test_an_edit_without_effect_says_so(keys, words):
    assert words in made(**keys).metrics["warnings"][0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"blocks": [{"rule": "70"}]}, "blocks.1.rule"),
        ({"blocks": [{"flors": 2}]}, "blocks.1.floors"),
        ({"blocks": [{"locked": [{"shape": "POINT(0 0)"}]}]}, "blocks.1.locked.*damaged"),
        ({"edits": {"streets": [[[0, 0]]]}}, "edits.streets.*two points"),
    ],
)
def test_a_bad_edit_names_its_key(keys, words):
    with pytest.raises(urban_massing.InputError, match=words):
        made(**keys)


def test_a_drawn_street_is_joined_to_an_existing_one_beyond_the_boundary():
    site = {"size": [200, 160], "roads": [[-50, -8], [250, -8]]}
    model = made("existing", site=site, edits={"streets": [[60, 80], [140, 90]]})
    assert not model.streets.existing.all()
    assert faults(model) == []
