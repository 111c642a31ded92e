import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from checks import fabric_faults, figures, find_faults
from sites import MADE_UP_SITES, site_keys
from support import (
    ROOT,
    awkward_outlines,
    build,
    exported_layers,
    footprint,
    load_script,
    needs_shared,
    rings,
)
from urban_massing import Cache, generate

TYPES = ("perimeter", "slab", "tower", "terrace", "mixed")


def block(outline, seed=0, **massing):
    site = {"outline": outline} if isinstance(outline, list) else {"size": outline}
    return build(seed=seed, site=site, streets={"method": "none"}, massing=massing)


def town(seed=0, **massing):
    streets = {"method": "plan", "block_size": [110, 76], "main_every": 2}
    return build(seed=seed, site={"size": [400, 280]}, streets=streets, massing=massing)


def ground(model):
    return model.buildings.polygons[model.buildings.first_floor == 0]


def sizes(polygons):
    """The short and the long side of each one's least rectangle."""
    corners = shapely.get_coordinates(shapely.oriented_envelope(polygons)).reshape(-1, 5, 2)
    return np.sort(np.linalg.norm(np.diff(corners[:, :3], axis=1), axis=-1)).T


def groups(polygons):
    """The number of buildings in each group that touches."""
    wholes = shapely.get_parts(shapely.union_all(shapely.buffer(polygons, 0.05)))
    return np.bincount(shapely.STRtree(wholes).query(shapely.centroid(polygons), "within")[1])


def gaps(polygons):
    distances = shapely.distance(polygons[:, None], polygons)
    return distances[np.triu_indices(len(polygons), 1)]


def assert_sound(model):
    layers = exported_layers(model)
    assert find_faults(layers, model.metrics) + fabric_faults(layers) == []
    parts, plots = model.buildings, model.land.plots
    assert shapely.covers(shapely.buffer(plots[parts.plot], 0.05), parts.polygons).all()
    assert len(set(parts.plot)) == model.metrics["buildings"]
    assert shapely.area(plots).sum() == pytest.approx(model.metrics["block_area"], rel=1e-4)


def test_the_worked_block():
    model = block((80, 60), method="perimeter", min_floors=5, max_floors=5)
    measured = figures(exported_layers(model))
    assert measured["footprint_area"] == pytest.approx(2784, abs=0.1)
    assert (measured["grz_net"], measured["gfz_net"]) == pytest.approx((0.58, 2.90), abs=1e-4)


def test_a_perimeter_block_has_corner_buildings_and_one_court():
    model = block([[0, 0], [95, 8], [84, 70], [-6, 61]], method="perimeter")
    ring = footprint(model).buffer(0.01)
    assert ring.geom_type == "Polygon" and len(ring.interiors) == 1
    corners = shapely.points(
        shapely.get_coordinates(model.land.blocks[0].buffer(-6, join_style="mitre"))
    )
    assert shapely.dwithin(ground(model)[:, None], corners, 5).sum(axis=0).tolist() == [1] * 5


def test_openings_part_a_perimeter_block():
    houses = ground(block((120, 90), method="perimeter", opening=9))
    wholes = shapely.get_parts(shapely.union_all(shapely.buffer(houses, 0.001)))
    assert len(wholes) >= 4
    assert gaps(wholes).min() == pytest.approx(9, abs=0.01)


@pytest.mark.parametrize(
    ("width", "rows", "depth"), [(50, 2, 12), (31, 2, 9.4), (24, 1, 12), (9, 1, 8.9)]
)
def test_a_narrow_block_gets_shallower_wings_and_then_one_row(width, rows, depth):
    model = block((200, width), method="perimeter")
    section = shapely.get_parts(footprint(model) & shapely.LineString([(3, -50), (3, 50)]))
    assert shapely.length(section) == pytest.approx([depth] * rows, abs=0.3)


@pytest.mark.parametrize("tip", [20, 40, 55])
def test_a_sharp_block_has_no_sharp_building(tip):
    model = block([[0, 0], [150, 0], [150, 150 * np.tan(np.radians(tip))]], method="perimeter")
    assert_sound(model)
    assert model.metrics["grz_net"] > 0.3


def test_rear_wings_and_rear_houses_add_to_their_houses():
    plain, winged, closed = (
        block((150, 130), method="perimeter", **keys)
        for keys in ({}, {"wings": 1}, {"wings": 1, "rear_houses": 1})
    )
    assert plain.metrics["buildings"] == closed.metrics["buildings"]
    assert footprint(plain).area + 1000 < footprint(winged).area < footprint(closed).area - 1000
    assert_sound(closed)


@pytest.mark.parametrize(("attached", "widths"), [(1, (8, 12)), (2, (6, 8)), (6, (4.5, 6.5))])
def test_terraces_come_in_rows_pairs_and_singly(attached, widths):
    model = town(method="terrace", attached=attached, depth=13)
    houses = ground(model)
    assert groups(houses).max() == attached
    assert np.mean(groups(houses) >= attached - 1 - (attached > 2)) > 0.8
    assert widths[0] < np.median(sizes(houses)[0]) < widths[1]
    assert footprint(model).distance(model.land.street_space) == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize("angle", [0, 90, 30])
def test_slabs_face_the_sun_and_keep_their_spacing(angle):
    keys = {"orientation": "sun", "row_angle": angle, "row_spacing": 1.5, "max_floors": 5}
    slabs = ground(block((220, 105), method="slab", **keys))
    turned = np.array([shapely.affinity.rotate(slab, -angle, (0, 0)) for slab in slabs])
    _, south, _, north = shapely.bounds(turned).T
    assert north - south == pytest.approx(12, abs=1e-3)
    assert len(rows := np.unique(south.round(3))) > 2
    assert np.diff(rows).min() > 12 + 1.5 * 5 * 3.2 - 0.01


def test_slabs_run_along_the_street_or_stand_end_on():
    along, across = (block((300, 110), method="slab", end_on=share) for share in (0, 1))
    assert 40 * 0.55 <= sizes(ground(along))[1].min() <= sizes(ground(along))[1].max() <= 80.001
    for model, flat in ((along, True), (across, False)):
        west, south, east, north = shapely.bounds(ground(model)).T
        assert (np.mean(east - west > north - south) > 0.5) == flat


@pytest.mark.parametrize("podium", [0, 4])
def test_towers_keep_their_distance_also_across_streets(podium):
    parts = town(method="tower", podium_floors=podium).buildings
    towers = parts.polygons[parts.first_floor + parts.floors >= 10]
    assert len(towers) > 12
    assert gaps(towers).min() > 25 - 0.01
    assert 20 - 1e-3 <= sizes(towers).min() <= sizes(towers).max() <= 26 + 1e-3
    podiums = parts.polygons[(parts.first_floor == 0) & (parts.floors == 4)]
    assert len(podiums) == len(towers) * bool(podium)
    assert shapely.covers(shapely.buffer(podiums, -2.99), towers[: len(podiums)]).all()


def test_mixed_rises_with_density_and_on_main_streets():
    models = [town(method="mixed", density=density) for density in (0, 0.6, 1)]
    floors = [(m.buildings.first_floor + m.buildings.floors).max() for m in models]
    ratios = [model.metrics["gfz_net"] for model in models]
    assert floors[0] <= 3 and floors[2] >= 10
    assert 3 * ratios[0] < ratios[1] < ratios[2]
    keen, blind = (town(method="mixed", density=0.35, main_street=width) for width in (16, 100))
    assert keen.metrics["floor_area"] > 1.15 * blind.metrics["floor_area"]


def test_top_floors_step_back_from_all_but_the_party_walls():
    model = block((80, 60), method="perimeter", min_floors=5, max_floors=5, top_setback=2)
    assert model.metrics["floor_area"] == pytest.approx(4 * 2784 + 76 * 56 - 60 * 40, rel=1e-3)
    assert model.metrics["footprint_area"] == pytest.approx(2784, abs=0.1)


def test_shops_take_the_ground_floors_on_main_streets():
    plain, model = town(method="perimeter"), town(method="perimeter", shops=1)
    shops = model.buildings.subset(model.buildings.use == "commercial")
    main = shapely.union_all(model.streets.lines[model.streets.classes == "main"])
    assert len(shops) > 20 and set(shops.floors) == {1} and set(shops.first_floor) == {0}
    assert shapely.distance(shops.polygons, main).max() < 10.1
    assert model.metrics["floor_area"] == pytest.approx(plain.metrics["floor_area"])


def test_long_buildings_step_down_a_slope():
    keys = {"site.size": [200, 60], "streets.method": "none", "massing.method": "slab"}
    slope = "\n".join(f"{x} {y} {0.15 * x}" for x in (-50, 100, 250) for y in (-50, 30, 110))
    flat, steep = generate({}, keys), generate({}, keys | {"site.spot_heights": slope})
    assert steep.metrics["footprint_area"] == pytest.approx(flat.metrics["footprint_area"])
    assert steep.buildings.plinth.max() < 3.2 < 0.15 * sizes(ground(flat))[1].min()


def test_small_plots_take_a_smaller_building_or_stay_open_and_are_counted():
    site = {
        "outline": rings(
            shapely.MultiPolygon(
                [shapely.box(x, 0, x + w, w) for x, w in ((0, 70), (100, 28), (200, 17))]
            )
        )
    }
    model = build(
        site=site,
        streets={"method": "none"},
        land={"setback": 3},
        massing={"method": "tower", "tower_spacing": 6},
    )
    assert sorted(model.land.built.count > 0) == [False, True, True]
    assert [w[-2:] for w in model.metrics["warnings"] if "too small" in w] == ["1.", "1."]


@pytest.mark.parametrize("method", TYPES)
@settings(max_examples=4)
@given(awkward_outlines, st.sampled_from(["plan", "vernetzer", "dla", "none"]), st.integers(0, 99))
def test_awkward_outlines_get_sound_and_square_buildings(method, outline, streets, seed):
    site = {"outline": rings(outline)}
    assert_sound(
        build(seed=seed, site=site, streets={"method": streets}, massing={"method": method})
    )


@pytest.mark.parametrize("site", MADE_UP_SITES)
def test_types_keep_clear_of_what_stays(site):
    cache = Cache()
    for method in TYPES:
        keys = site_keys(site, True) | {"site.keep": "all", "massing.method": method}
        model = generate({}, keys, cache=cache)
        assert_sound(model)
        assert (footprint(model) & model.site.obstacles).area < 1


@needs_shared
@pytest.mark.parametrize("name", ["bubenec", "berlin", "west-village", "moscow", "bayreuth"])
def test_types_match_real_districts_on_their_streets(name):
    tool = load_script(ROOT / "tools" / "compare_districts.py")
    land, streets, *both = tool.compared(name)
    real, ours = (tool.measures(footprints, streets, land) for footprints in both)
    # Moscow's slabs are often bent, which doubles their extent across the street.
    keys = ["footprint", "frontage", "coverage"] + ["depth"] * (name != "moscow")
    assert [ours[key] for key in keys] == pytest.approx([real[key] for key in keys], rel=0.25)
