"""Buildings of the user's own design, from a recipe and from a mesh."""

import numpy as np
import pytest
import shapely
import trimesh

from urban_massing import (
    Cache,
    InputError,
    analyse,
    building_from_mesh,
    export,
    generate,
    load_recipe,
    save_recipe,
)

SITE = {"site": {"size": [300, 220]}, "land": {"parks": 0.2}, "seed": 1}
CACHE = Cache()


def box(x, y, width=24, depth=20, height=96, base=0):
    mesh = trimesh.creation.box((width, depth, height))
    return mesh.apply_translation((x, y, base + height / 2))


def entry(mesh, role="proposed", **keys):
    return building_from_mesh(mesh.vertices, mesh.faces, role) | keys


def built(*entries, **sections):
    return generate(SITE | sections | {"buildings": list(entries)}, cache=CACHE)


def plan_of(model, mesh):
    return shapely.box(*(mesh.bounds[:, :2] - model.site.anchor).ravel())


def place(kind):
    model = built()
    roads = model.streets
    points = {
        "block": shapely.centroid(model.land.blocks),
        "junction": shapely.points(roads.nodes[np.bincount(roads.ends.ravel()) == 4]),
        "park": shapely.centroid(model.land.open_space[shapely.area(model.land.open_space) > 2000]),
    }[kind]
    return shapely.get_coordinates(points)[0] + model.site.anchor


@pytest.mark.parametrize("role", ["proposed", "existing"])
@pytest.mark.parametrize("where", ["block", "junction", "park"])
@pytest.mark.parametrize("method", ["automaton", "perimeter"])
def test_a_box_counts_and_nothing_overlaps_it(role, where, method):
    mesh = box(*place(where))
    model = built(entry(mesh, role), massing={"method": method, "roof": "gable", "parapet": 1})
    parts, plan = model.buildings, plan_of(model, mesh)
    assert shapely.distance(parts.polygons[~parts.adopted], plan).min() > 2.5
    assert (shapely.distance(model.streets.lines, plan) > model.streets.widths / 2 - 0.1).all()
    total = (shapely.area(parts.polygons) * parts.floors).sum()
    assert model.metrics["floor_area"] == pytest.approx(total)
    if role == "existing":
        context = model.site.context
        assert (context.floors.tolist(), context.heights.tolist()) == ([30], [96])
        assert where != "block" or model.kept.floor_area.sum() == pytest.approx(30 * 480)
        return
    own = parts.subset(parts.adopted)
    assert (own.floors.tolist(), own.height.tolist()) == ([30], [96])
    assert not own.roof_height.any() and not own.parapet.any()
    assert own.polygons[0].hausdorff_distance(plan) < 0.001
    assert model.land.plots[own.plot[0]].buffer(0.01).covers(plan)
    assert model.land.blocks[own.block[0]].buffer(0.01).covers(plan)


def test_a_proposed_building_changes_only_its_block():
    before, after = built(), built(entry(box(*place("block"))))
    assert np.count_nonzero(before.land.built.digest != after.land.built.digest) == 1


def test_a_tower_on_a_podium_is_one_building_however_it_is_modelled():
    x, y = place("block")
    podium, tower = box(x, y, 40, 30, 6.4), box(x, y, 20, 20, 32, base=6.4)
    sunk = trimesh.util.concatenate([podium, box(x, y, 20, 20, 38.4)])
    for entries in ([entry(podium), entry(tower)], [entry(sunk)]):
        parts = built(*entries).buildings
        own = parts.subset(parts.adopted)
        assert len(set(own.building)) == 1
        assert shapely.area(own.polygons) @ own.floors == pytest.approx(2 * 1200 + 10 * 400)
        assert own.footprint.sum() == pytest.approx(1200)


@pytest.mark.parametrize(
    "mesh",
    [
        trimesh.creation.cone(15, 60),
        trimesh.creation.icosphere(3, 20).apply_translation((0, 0, 20)),
        trimesh.creation.annulus(8, 20, 16).apply_translation((0, 0, 8)),
    ],
)
def test_curved_meshes_keep_their_volume(mesh):
    parts = built(entry(mesh.copy().apply_translation([*place("block"), 0]))).buildings
    own = parts.subset(parts.adopted)
    assert shapely.area(own.polygons) @ own.height == pytest.approx(mesh.volume, rel=0.05)


@pytest.mark.parametrize("role", ["proposed", "existing"])
def test_it_casts_shade_and_is_exported(role, tmp_path):
    low = {"massing": {"max_floors": 2, "min_floors": 2}}
    model = built(entry(box(*place("block")), role), **low)
    hours = [analyse(own, "sun")["sun"]["ground_hours"] for own in (built(**low), model)]
    assert hours[1] < hours[0] - 0.1
    export(model, tmp_path / "town.glb")
    assert trimesh.load(tmp_path / "town.glb").bounds[1, 1] == pytest.approx(96)


def test_a_recipe_keeps_it_and_may_set_its_floors_and_use(tmp_path):
    recipe = SITE | {"buildings": [entry(box(*place("block")), floors=24, use="commercial")]}
    save_recipe(recipe, tmp_path / "own.toml")
    assert load_recipe(tmp_path / "own.toml") == load_recipe(recipe)
    model = generate(tmp_path / "own.toml", cache=CACHE)
    assert model.metrics["floor_area_by_use"]["commercial"] == pytest.approx(24 * 480)
    assert model.buildings.height[model.buildings.adopted].tolist() == [96]


@pytest.mark.parametrize(
    ("entries", "warning"),
    [
        (lambda at: [entry(box(*at, base=20))], "floats 20.0 m up"),
        (lambda at: [entry(box(*at, base=-48))], "48.0 m below the ground"),
        (lambda at: [entry(box(at[0] + 900, at[1]))], "lies mostly off the site"),
        (lambda at: [entry(box(9e4, 0), "existing")], "over 2,000 m from the site"),
        (lambda at: [entry(box(*at)), {"at": [at], "floors": 2}], "no effect on an adopted"),
        (lambda at: [{"at": [at], "floors": 2, "role": "existing"}], "no effect without parts"),
    ],
)
def test_what_cannot_act_says_why(entries, warning):
    assert warning in " ".join(built(*entries(place("block").tolist())).metrics["warnings"])


def test_bad_meshes_and_parts_are_refused():
    mesh = box(0, 0)
    for vertices, faces, message in (
        (mesh.vertices, mesh.faces[2:], "is open, along 4 edges"),
        (mesh.vertices * [1, 1, 0], mesh.faces, "is flat"),
        (mesh.vertices - [0, 0, 200], mesh.faces, "below the ground"),
        (mesh.vertices * [1, 1, 30], mesh.faces, "over 2,000 m high"),
        (mesh.vertices * np.nan, mesh.faces, "not usable numbers"),
        (mesh.vertices, [], "has no faces"),
        (mesh.vertices, mesh.faces + 9, "rows of their indices"),
    ):
        with pytest.raises(InputError, match=message):
            building_from_mesh(vertices, faces)
    ring = [[0, 0], [9, 0], [9, 9]]
    for parts in (
        [{"footprint": ring}],
        [{"footprint": ring[:2], "height": 9}],
        [{"height": 9}],
        3,
    ):
        with pytest.raises(InputError, match=r"buildings\.1\.parts"):
            built({"parts": parts})
