"""Each geometry check must notice the fault that it is there for."""

import numpy as np
import pytest
import shapely
from shapely import LineString, box

from checks import fabric_faults, figures, find_faults


def table(*shapes, **columns):
    arrays = {key: np.array(values) for key, values in columns.items()}
    return {"shape": np.array(shapes, object), "crs": None, **arrays}


@pytest.fixture
def layers():
    """A street in two pieces between two blocks, with a house and an overhang on one of them."""
    return {
        "site": table(box(0, 0, 100, 100)),
        "streets": table(
            LineString([(50, 0), (50, 40)]),
            LineString([(50, 40), (50, 100)]),
            width=[10, 10],
            existing=[False, False],
            **{"class": ["local", "local"]},
        ),
        "street_space": table(box(45, 0, 55, 100)),
        "blocks": table(box(0, 0, 45, 100), box(55, 0, 100, 100)),
        "plots": table(box(0, 0, 45, 50), box(0, 50, 45, 100)),
        "buildings": table(
            box(30, 10, 45, 20),
            box(35, 10, 50, 20),
            building=[0, 0],
            first_floor=[0, 2],
            floors=[2, 1],
            base=[0.0, 6.0],
            height=[6.0, 3.0],
            use=["housing", "housing"],
        ),
    }


FIGURES = {
    "site_area": 10_000,
    "street_area": 1000,
    "block_area": 9000,
    "footprint_area": 200,
    "floor_area": 450,
    "buildings": 1,
    "street_length": 100,
    "street_share": 0.1,
    "grz_gross": 0.02,
    "gfz_gross": 0.045,
    "grz_net": 200 / 9000,
    "gfz_net": 0.05,
}
BOW_TIE = shapely.Polygon([(0, 0), (9, 9), (9, 0), (0, 9)])


def kinds(layers, reported=None):
    return [fault.partition(" (")[0] for fault in find_faults(layers, reported)]


def test_a_sound_model_has_no_faults_and_the_figures_worked_out_by_hand(layers):
    assert find_faults(layers, FIGURES) == []
    assert figures(layers) == pytest.approx(FIGURES)


@pytest.mark.parametrize(
    ("layer", "column", "row", "value", "fault"),
    [
        ("plots", "shape", 0, BOW_TIE, "invalid"),
        ("blocks", "shape", 1, box(55, 0, 100.3, 100), "outside the site"),
        ("blocks", "shape", 1, box(54.7, 0, 100, 100), "in the street space"),
        ("plots", "shape", 0, box(0, 0, 45.3, 50), "outside the blocks"),
        ("plots", "shape", 0, box(0, 0, 45, 50.3), "overlapping"),
        ("buildings", "shape", 0, box(30, 10, 45.3, 20), "in the street space"),
        ("buildings", "shape", 1, box(35, -0.3, 50, 20), "outside the site"),
        ("buildings", "floors", 1, 0, "without floors or height"),
        ("buildings", "height", 1, 0, "without floors or height"),
        ("buildings", "base", 1, 5.7, "overlapping"),
        ("buildings", "base", 1, 6.3, "floating"),
        ("buildings", "shape", 1, box(45.3, 10, 50, 20), "floating"),
        ("streets", "shape", 1, LineString([(50, 40.3), (50, 100)]), "cut off"),
        ("streets", "width", 0, 13, "narrower than their width"),
    ],
)
def test_one_wrong_value_is_one_fault(layers, layer, column, row, value, fault):
    layers[layer][column][row] = value
    assert kinds(layers) == [f"{layer}: {fault}"]


@pytest.mark.parametrize("layer", ["blocks", "street_space"])
def test_a_shape_given_twice(layers, layer):
    layers[layer]["shape"] = layers[layer]["shape"].repeat(2)
    assert kinds(layers) == [f"{layer}: overlapping"]


def test_a_new_street_must_reach_an_existing_one(layers):
    layers["streets"]["existing"][0] = True
    assert kinds(layers) == []
    layers["streets"]["shape"][0] = LineString([(0, -5), (100, -5)])
    assert kinds(layers) == ["streets: cut off"]


def test_only_a_highway_crosses_without_a_junction(layers):
    streets = layers["streets"]
    streets["width"][:] = 1
    streets["shape"][1] = LineString([(50, 40), (53, 30), (47, 20)])
    assert kinds(layers) == ["streets: crossing without a junction"]
    streets["class"] = np.array(["local", "highway"])
    assert kinds(layers) == []


def test_web_mercator_is_not_in_metres(layers):
    for layer in layers.values():
        layer["shape"] = shapely.transform(layer["shape"], lambda p: p + np.array([5e5, 6e6]))
    layers["site"]["crs"] = "EPSG:32633"
    assert kinds(layers) == []
    layers["site"]["crs"] = "EPSG:3857"
    assert kinds(layers) == ["site: a unit of the CRS is 0.679 m"]


def test_what_is_missing_is_named(layers):
    del layers["plots"], layers["streets"]["width"]
    layers["blocks"] = table()
    assert kinds(layers) == [
        "streets: no column width",
        "blocks: the layer is empty",
        "plots: the layer is missing",
    ]


@pytest.mark.parametrize("key", FIGURES)
def test_a_figure_that_is_wrong_or_left_out(layers, key):
    left_out = {other: value for other, value in FIGURES.items() if other != key}
    for reported in (FIGURES | {key: FIGURES[key] * 1.005}, left_out):
        (fault,) = find_faults(layers, reported)
        assert fault.startswith(f"metrics: {key} is")


CHESSBOARD = [box(x, y, x + 8, y + 8) for x in (8, 16, 24) for y in (8, 16, 24)]


@pytest.mark.parametrize(
    ("plans", "expected"),
    [
        (CHESSBOARD[:4], []),
        ([shapely.Polygon([(0, 0), (9, 0), (11, 9), (2, 9)])], ["square_corners"]),
        ([*CHESSBOARD[:2], shapely.Polygon([(0, 50), (20, 50), (0, 58)])], ["sharp_buildings"]),
        (CHESSBOARD[::2], ["corner_contacts"]),
        (CHESSBOARD, ["walled_in"]),
        ([box(200, 200, 210, 210)], ["out_of_reach"]),
    ],
)
def test_each_fault_of_the_fabric_is_noticed(layers, plans, expected):
    layers["site"] = table(box(0, 0, 400, 400))
    layers["buildings"] = table(*plans, building=range(len(plans)), first_floor=[0] * len(plans))
    assert [fault.split()[1] for fault in fabric_faults(layers)] == expected
