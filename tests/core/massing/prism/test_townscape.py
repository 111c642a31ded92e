import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from checks import fabric_faults
from support import (
    awkward_outlines,
    build,
    enclosed,
    exported_layers,
    footprint,
    is_closed,
    rings,
    volume,
)
from urban_massing import InputError, generate
from urban_massing.core.analysis.spectrum import spectrum_slope
from urban_massing.core.analysis.townscape.frontages import walk_past
from urban_massing.core.analysis.townscape.report import footprints_of
from urban_massing.core.mesh import building_mesh

FLUSH = {"offset": [0, 0], "building_angle": [0, 0], "block_angle": [0, 0]}


def street(length=600, seed=0, **keys):
    massing = {"method": "townscape", "edge_houses": False, **keys}
    site = {"street": [[0, 0], [length, 0]]}
    return build(seed=seed, site=site, streets={"method": "none"}, massing=massing)


def north_side(model):
    bounds = shapely.bounds(model.buildings.polygons)
    chosen = np.flatnonzero(bounds[:, 1] > 0)
    return chosen[np.argsort(bounds[chosen, 0])], bounds


@pytest.mark.parametrize("name", ["voss", "schroeder", "white", "brownian"])
@pytest.mark.parametrize("seed", range(3))
def test_the_geometry_gives_its_sequences_slope_back(name, seed):
    model = street(2500, seed, sequence=name)
    measures = walk_past(footprints_of(model)).measures
    for dimension in ("frontage", "depth", "height"):
        thrown = model.metrics["slopes"][dimension]
        assert spectrum_slope(measures[dimension]) == pytest.approx(thrown, abs=0.2), dimension


@pytest.mark.parametrize(
    ("name", "low", "high"),
    [("white", -0.25, 0.25), ("voss", -1.25, -0.75), ("brownian", -2.3, -1.4)],
)
def test_the_town_keeps_its_sequences_slope_round_corners(name, low, high):
    towns = (generate("townscape", {"seed": seed, "massing.sequence": name}) for seed in range(3))
    slopes = [spectrum_slope(walk_past(footprints_of(m)).measures["frontage"]) for m in towns]
    assert low < np.mean(slopes) < high


def test_buildable_houses_are_square_and_raw_ones_are_as_thrown():
    keys = {"massing.min_width": 5, "massing.building_angle": [-20, 20]}
    built, raw = (
        generate("townscape-white", keys | {"massing.buildable": b}) for b in (True, False)
    )
    assert fabric_faults(exported_layers(built)) == []
    assert fabric_faults(exported_layers(raw)) != []
    assert not shapely.is_empty(shapely.buffer(built.buildings.polygons, -2.4)).any()
    assert shapely.is_empty(shapely.buffer(raw.buildings.polygons, -2.4)).any()


def test_thrown_houses_lay_out_their_own_street():
    keys = {
        "streets.frontage": [11, 11],
        "streets.building_angle": [3, 3],
        "streets.block_angle": [3, 3],
    }
    model = generate("townscape-dice", keys | {"massing.frontage": [5, 6]})
    steps = [np.diff(shapely.get_coordinates(line) @ [1, 1j]) for line in model.streets.lines]
    turns = np.concatenate([np.angle(way[1:] / way[:-1], deg=True) for way in steps])
    assert np.median(np.abs(np.concatenate(steps))) == pytest.approx(11)
    assert np.median(np.abs(turns)) == pytest.approx(3, abs=0.01)
    assert np.median(walk_past(footprints_of(model)).measures["frontage"]) == pytest.approx(
        11, abs=0.7
    )


def test_shorter_blocks_of_houses_give_more_junctions():
    def junctions(houses):
        keys = {"streets.buildings_per_block": [houses, houses]}
        return np.sum(np.bincount(generate("townscape-dice", keys).streets.ends.ravel()) > 2)

    assert junctions(7) > 1.5 * junctions(30)


def test_a_constant_street_has_no_slope():
    model = street(sequence="constant")
    assert set(model.metrics["slopes"].values()) == {None}
    assert spectrum_slope(walk_past(footprints_of(model)).measures["frontage"]) is None


def test_houses_stand_shoulder_to_shoulder_between_alleys():
    houses, bounds = north_side(street(buildings_per_block=[5, 5], alley_width=3))
    gaps = bounds[houses[1:], 0] - bounds[houses[:-1], 2]
    alleys = np.flatnonzero(gaps > 0.02)
    assert gaps.min() > -0.02
    assert set(np.diff(alleys)) == {5}
    assert gaps[alleys] == pytest.approx(3, abs=0.1)


def test_measures_keep_to_their_ranges():
    model = street(frontage=[6, 9], depth=[8, 11], height=[5, 7], **FLUSH | {"offset": [1, 2]})
    houses, bounds = north_side(model)
    sizes = bounds[houses, 2:] - bounds[houses, :2]
    for values, low, high in (
        (sizes[:, 0], 5.9, 9.1),
        (sizes[:, 1], 8, 11),
        (bounds[houses, 1] - 7, 1, 2),
    ):
        assert low - 0.01 < values.min() < values.max() < high + 0.01
    assert 5 <= model.buildings.height.min() < model.buildings.height.max() <= 7


@pytest.mark.parametrize("key", ["building_angle", "block_angle"])
def test_angles_turn_the_facades(key):
    model = street(buildings_per_block=[3, 3], **FLUSH | {key: [3, 3]})
    corners = shapely.get_coordinates(model.buildings.polygons[north_side(model)[0][4]])
    bearings = np.degrees(np.angle(np.diff(corners @ [1, 1j]))) % 180
    assert np.abs(bearings - 3).min() < 0.1


def test_dimensions_are_independent():
    one, other = street(), street(height_dice=[8, 12, 3])
    assert footprint(one).equals(footprint(other))
    assert (one.buildings.height != other.buildings.height).any()


def test_a_narrow_house_turns_its_gable_to_the_street():
    model = street(**FLUSH)
    sizes = np.diff(shapely.bounds(model.buildings.polygons).reshape(-1, 2, 2), axis=1)[:, 0]
    clear = np.abs(sizes[:, 0] - sizes[:, 1]) > 0.05
    assert np.array_equal(
        (np.abs(model.buildings.ridge - 90) < 1)[clear], (sizes[:, 0] < sizes[:, 1])[clear]
    )
    assert model.buildings.roof_height == pytest.approx(
        sizes.min(axis=1) / 2 * np.tan(np.radians(42)), abs=0.02
    )


def test_roofs_hold_half_their_boxes():
    parts = street(**FLUSH).buildings
    attics = shapely.area(parts.polygons) @ parts.roof_height / 2
    assert enclosed(building_mesh(parts)) == pytest.approx(
        shapely.area(parts.polygons) @ parts.height + attics, rel=1e-3
    )


def test_houses_turn_corners_and_follow_bends():
    model = generate(
        "townscape",
        {f"massing.{k}": v for k, v in (FLUSH | {"alley_width": 0, "edge_houses": True}).items()},
    )
    line = shapely.boundary(shapely.buffer(model.land.blocks, -1.5))
    assert shapely.length(line & footprint(model)).sum() > 0.98 * shapely.length(line).sum()
    assert footprint(model).area == pytest.approx(model.metrics["footprint_area"], rel=1e-3)


def test_each_house_has_its_plot():
    model = generate("townscape")
    plots = model.land.plots
    assert shapely.area(plots).sum() == pytest.approx(model.metrics["block_area"])
    holder = shapely.STRtree(shapely.buffer(plots, 0.02)).query(model.buildings.polygons, "within")[
        1
    ]
    assert len(set(holder)) == len(holder) == model.metrics["buildings"]


def test_uses_come_in_runs_and_by_rank():
    uses = street(2000, mixed_use=0.44).buildings.use
    shares = [np.mean(uses == use) for use in ("housing", "commercial", "industrial", "social")]
    assert shares == pytest.approx([0.56, 0.24, 0.12, 0.08], abs=0.01)
    assert np.mean(uses[1:] == uses[:-1]) > np.sum(np.square(shares)) + 0.08


@settings(max_examples=12)
@given(
    awkward_outlines,
    st.sampled_from(["townscape", "extrude", "free"]),
    st.sampled_from(["plan", "dla"]),
)
def test_roofed_meshes_are_closed(outline, method, streets):
    massing = {"method": method, "roof": "gable"}
    parts = build(
        site={"outline": rings(outline)}, streets={"method": streets}, massing=massing
    ).buildings
    mesh = building_mesh(parts)
    assert is_closed(mesh)
    assert enclosed(mesh) == pytest.approx(volume(parts), rel=1e-4)


def test_roofs_leave_the_figures_of_voxel_massing_as_they_are(quarter):
    roofed = generate("quarter", {"massing.roof": "gable"})
    assert roofed.metrics["floor_area"] == pytest.approx(quarter.metrics["floor_area"])
    assert (roofed.buildings.roof_height > 0).all()


def test_bad_dice():
    with pytest.raises(InputError, match=r"massing.depth_dice.*\[dice, faces, repetition\]"):
        generate("townscape", {"massing.depth_dice": [4, 1, 2]})
