import numpy as np
import pytest
import scipy.ndimage
import shapely

from support import build, faults, footprint


def voxels(**massing):
    """Floors, rows and columns of one block of 40 × 40 cells."""
    parts = build(site={"size": [360, 360]}, streets={"method": "none"}, massing=massing).buildings
    filled = np.zeros((8, 40, 40), bool)
    for first, floors, (_, row, column) in zip(
        parts.first_floor, parts.floors, parts.cell, strict=True
    ):
        filled[first : first + floors, row, column] = True
    return filled


def test_one_pass_is_plain_extrusion():
    assert (voxels(passes=1) == voxels(method="extrude")).all()


@pytest.mark.parametrize(
    "keys",
    [{}, {"rule": "5012", "rule_3d": "4011", "neighbourhood_3d": "von_neumann", "passes": 3}],
)
def test_the_3d_rule_carves_the_upper_floors(keys):
    carved = voxels(**keys)
    whole = voxels(**keys | {"passes": 1})
    assert (carved[:2] == whole[:2]).all()
    assert not (carved & ~whole).any()
    assert carved[2:].sum() < 0.95 * whole[2:].sum()


@pytest.mark.parametrize("cantilever", [0, 1, 2])
def test_overhangs_stay_within_the_cantilever(cantilever):
    filled = voxels(passes=30, cantilever=cantilever, min_floors=1, max_floors=8)
    columns = np.logical_and.accumulate(filled)
    reach = [
        scipy.ndimage.distance_transform_cdt(~standing, "taxicab")[floor].max()
        for floor, standing in zip(filled, columns, strict=True)
        if floor.any()
    ]
    assert max(reach) == cantilever
    pieces, count = scipy.ndimage.label(filled)
    assert len(set(pieces[0][filled[0]])) == count


def test_overhangs_are_exported_soundly():
    model = build(massing={"passes": 5, "cantilever": 2})
    assert (model.buildings.first_floor > 0).any()
    assert faults(model) == []


def test_floor_limits_and_floor_height():
    keys = {"method": "extrude", "min_floors": 3, "max_floors": 7, "floor_height": 4}
    parts = build(massing=keys).buildings
    assert set(parts.floors) == {3, 4, 5, 6, 7}
    assert (parts.height == 4 * parts.floors).all()


def test_the_upper_limit_wins():
    assert set(build(massing={"min_floors": 4, "max_floors": 1}).buildings.floors) == {1}


def test_height_bias():
    low, tall = (build(massing={"height_bias": b}).metrics["floor_area"] for b in (-0.8, 0.8))
    assert tall > 1.5 * low


def test_empty_squares_are_kept_free():
    start = {"method": "extrude", "start_density": 0.3, "buildable": False}
    first = voxels(**start, steps=0)
    empty = scipy.ndimage.binary_opening(~first[0], np.ones((3, 3)))
    assert empty.any()
    assert not voxels(**start, keep_free=True)[0][empty].any()
    assert voxels(**start)[0][empty].any()


def test_building_depth_keeps_courts_and_frontage_closes():
    model = build(massing={"building_depth": 15, "closed_frontage": 1, "rule": "3010"})
    built, blocks = footprint(model), model.land.blocks
    assert not shapely.intersects(built, shapely.buffer(blocks, -20)).any()
    assert shapely.covers(built.buffer(0.01), shapely.boundary(blocks)).all()


def test_a_rule_that_builds_nothing_warns():
    model = build(massing={"rule": "0010"})
    assert model.metrics["buildings"] == model.metrics["floor_area"] == 0
    assert "leaves no cell built" in model.metrics["warnings"][0]
