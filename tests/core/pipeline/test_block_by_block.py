"""An edit changes only the blocks that it touches, and the way to a model does not matter."""

import os
import zlib

import msgspec
import numpy as np
import pytest
import shapely
from comparing import assert_equal, contents, kept_blocks

from support import briefly, dotted, faults
from urban_massing import Cache, generate
from urban_massing.core import massing, streets
from urban_massing.core.edits.locks import lock_of
from urban_massing.core.geometry.polygons import inner_points
from urban_massing.core.mesh import model_meshes

OUTLINE = [[-210, -150], [200, -160], [215, 150], [-20, 170], [-200, 140]]
ROADS = [[[-220, y], [230, y + 8]] for y in (-60, 55)] + [[[x, -170], [x, 180]] for x in (-70, 80)]
CITY = {"site": {"size": [1300, 1000]}, "streets": {"method": "city", "population": 4000}}
CITY |= {"massing": {"method": "envelopes"}}


def seed_of(*case):
    """Another for each case. Set URBAN_MASSING_SEED to try more."""
    return zlib.crc32(repr((case, os.environ.get("URBAN_MASSING_SEED"))).encode())


def street_through(model, block, rng):
    """A line across the block, in the recipe's coordinates."""
    middle, turn = inner_points(model.land.blocks[[block]])[0], rng.uniform(0, np.pi)
    way = np.array([np.cos(turn), np.sin(turn)]) * rng.uniform(30, 60)
    return (np.array([middle - way, middle + way]) + model.site.anchor).round(2).tolist()


def point_in(model, block):
    return (inner_points(model.land.blocks[[block]]) + model.site.anchor).tolist()


def edit_in_turn(recipe, keys, kinds, seed, others_stay=True):
    """Returns the last model, and how many times a block was seen to stay."""
    rng, cache, drawn, blocks, stayed = np.random.default_rng(seed), Cache(), [], [], 0
    model = generate(recipe, keys, cache=cache)
    model_meshes(model, cache)
    for kind in kinds:
        block, before, but = rng.integers(len(model.land.blocks)), model, []
        if kind == "street":
            drawn = [*drawn, street_through(model, block, rng)]
        else:
            edit = {"floors": {"floors": 9}, "rule": {"rule": "3011"}}.get(kind)
            edit = edit or {"locked": [msgspec.to_builtins(lock_of(model, block))]}
            blocks, but = (
                [*blocks, {"at": point_in(model, block), **edit}],
                [model.land.block_ids[block]],
            )
        model = generate(
            recipe | {"blocks": blocks, "edits": {"streets": drawn}}, keys, cache=cache
        )
        meshes = model_meshes(model, cache)
        stayed += len(kept_blocks(before, model, but)) if others_stay else 0
    fresh = generate(recipe | {"blocks": blocks, "edits": {"streets": drawn}}, keys)
    assert_equal(model, fresh)
    for role, mesh in model_meshes(fresh).items():
        assert meshes[role].digest == mesh.digest, role
    return model, stayed


@pytest.mark.parametrize("massing_method", massing.METHODS)
@pytest.mark.parametrize("street_method", streets.METHODS)
def test_blocks_that_keep_their_outline_keep_all_else(street_method, massing_method):
    seed = seed_of(street_method, massing_method)
    kinds = np.random.default_rng(seed).permutation(["street", "street", "floors", "rule"])
    site = {"outline": OUTLINE} | (
        {"roads": ROADS} if street_method in ("existing", "none") else {}
    )
    keys = dotted("streets", briefly(street_method)) | dotted("massing", briefly(massing_method))
    model, stayed = edit_in_turn(
        {"seed": seed, "site": site, "land": {"parks": 0.1}}, keys, kinds, seed
    )
    assert stayed or len(model.land.blocks) < 5


@pytest.mark.parametrize(
    "keys",
    [
        {"massing.roof": "gable", "massing.lattice": "site"},
        {
            "site.spot_heights": "-300 -300 0\n300 -300 30\n300 300 50\n-300 300 9",
            "massing.cantilever": 1,
        },
        {"massing.height_layer": "centrality", "massing.density_layer": "-street_distance"},
        {"massing.parapet": 1, "massing.method": "mixed", "massing.roof": "mansard"},
        {"uses.method": "vote"},
        {"uses.method": "vote", "massing.method": "townscape", "massing.sequence": "schroeder"},
        {"site.water": [[-250, 0], [250, 20], [250, 45], [-250, 30]], "land.setback": 3},
        {"fields": [{}, {"streets": {"method": "wegelagerer"}, "massing": {"method": "free"}}]},
    ],
    ids=lambda keys: next(iter(keys)),
)
def test_so_do_they_with_roofs_slopes_layers_votes_and_fields(keys):
    seed = seed_of(keys)
    kinds = np.random.default_rng(seed).permutation(["street", "street", "floors", "lock"])
    assert edit_in_turn({"seed": seed, "site": {"outline": OUTLINE}}, keys, kinds, seed)[1] > 10


@pytest.mark.parametrize("seed", range(3))
def test_a_city_takes_streets_and_locks(seed):
    model, stayed = edit_in_turn(CITY, {"seed": seed}, ["lock", "street", "floors", "street"], seed)
    assert model.land.division.city_wide
    assert stayed > 3.7 * len(model.land.blocks)
    assert model.metrics["street_length"] != generate(CITY, {"seed": seed}).metrics["street_length"]
    assert faults(model) == []


def test_a_stroke_rebuilds_a_part_of_a_city_as_it_would_be_from_nothing():
    cache, stroke = (
        Cache(),
        {"variable": "jobs", "amount": 0.05, "points": [[150, 150]], "radius": 120},
    )
    before = generate(CITY, cache=cache)
    after = generate(CITY, {"streets.strokes": [stroke]}, cache=cache)
    assert_equal(after, generate(CITY, {"streets.strokes": [stroke]}))
    assert after.metrics["floor_area"] > before.metrics["floor_area"]


@pytest.mark.parametrize("method", ["extrude", "townscape", "envelopes"])
def test_after_an_edit_a_target_moves_little_else(method):
    recipe, keys = {"site": {"size": [600, 450]}}, {"massing.method": method, "target.gfz_net": 1.3}
    before = generate(recipe, keys)
    model = edit_in_turn(recipe, keys, ["street", "floors"], 1, others_stay=False)[0]
    assert model.metrics["gfz_net"] == pytest.approx(1.3, rel=0.02)

    def floors(model):
        return dict(
            zip(shapely.to_wkb(model.buildings.polygons), model.buildings.floors, strict=True)
        )

    old, new = floors(before), floors(model)
    assert sum(new.get(shape) == count for shape, count in old.items()) > 0.7 * len(old)


def test_after_an_edit_a_programme_moves_little_else():
    recipe, keys = (
        {"site": {"size": [600, 450]}},
        {"uses.method": "genetic", "uses.generations": 20},
    )
    old = contents(generate(recipe, keys))
    model = edit_in_turn(recipe, keys, ["street"], 1, others_stay=False)[0]
    new, areas = contents(model), model.metrics["floor_area_by_use"]
    assert areas["commercial"] == pytest.approx(0.2 * model.metrics["floor_area"], rel=0.03)
    assert sum(new.get(name) == content for name, content in old.items()) >= len(old) - 6


@pytest.mark.parametrize("method", ["plan", "vernetzer", "dla", "cluster"])
def test_streets_far_from_a_drawn_one_stay_to_the_last_digit(method):
    recipe, line = (
        {"site": {"size": [900, 500]}, "streets": {"method": method}},
        [[40, 60], [150, 170]],
    )
    before, after = generate(recipe), generate(recipe | {"edits": {"streets": line}})
    drawn = shapely.LineString(np.subtract(line, before.site.anchor))
    far = before.streets.lines[shapely.distance(drawn, before.streets.lines) > 150]
    assert len(far) > 20
    assert set(shapely.to_wkb(far)) <= set(shapely.to_wkb(after.streets.lines))


@pytest.mark.parametrize("block", range(0, 20, 3))
def test_a_street_that_halves_a_block_changes_no_other(block):
    recipe = {"site": {"size": [500, 380]}}
    before = generate(recipe)
    x, y = shapely.get_coordinates(before.land.blocks[block].centroid)[0] + before.site.anchor
    after = generate(recipe | {"edits": {"streets": [[x, y - 25], [x, y + 25]]}})
    assert (
        len(kept_blocks(before, after)) == len(before.land.blocks) - 1 == len(after.land.blocks) - 2
    )


def test_an_edit_builds_only_its_block(monkeypatch):
    cache, sizes, method = Cache(), [], massing.METHODS["automaton"]

    def counting(land, *more):
        sizes.append(len(land.blocks))
        return method.run(land, *more)

    monkeypatch.setitem(
        massing.METHODS, "automaton", type(method)(**vars(method) | {"run": counting})
    )
    model = generate("quarter", cache=cache)
    generate("quarter", {"blocks": [{"at": point_in(model, 3), "rule": "5012"}]}, cache=cache)
    assert sizes == [len(model.land.blocks), 1]
