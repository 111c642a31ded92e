import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pyogrio
import pytest
import shapely

from support import enclosed, is_closed
from urban_massing import InputError, generate
from urban_massing.core.analysis.rays import Obstacles
from urban_massing.core.massing import roofs
from urban_massing.core.massing.keys import MassingParams
from urban_massing.core.mesh import building_mesh
from urban_massing.core.model import Buildings
from urban_massing.core.stage.cache import Cache

FOOTPRINTS = Path(__file__).resolve().parents[4] / "shared/data/footprints"
FORMS = ["gable", "hip", "mansard"]
box = shapely.box
PLANS = {
    "square": box(0, 0, 12, 12),
    "L": box(0, 0, 30, 10) | box(0, 0, 10, 30),
    "T": box(0, 0, 30, 10) | box(10, 0, 20, 30),
    "U": box(0, 0, 40, 30) - box(10, 10, 30, 30),
    "cross": box(0, 10, 30, 20) | box(10, 0, 20, 30),
    "court": box(0, 0, 50, 40) - box(10, 10, 40, 30),
    "court at a point of the wall": box(0, 0, 40, 40)
    - shapely.Polygon([(20, 0), (30, 20), (10, 20)]),
    "oblique": shapely.Polygon([(0, 0), (30, 0), (24, 10), (3, 10)]),
    "round": shapely.Point(0, 0).buffer(9),
}
SMALL = {"site.size": [130, 100], "streets.method": "plan"}


def houses(*plans, heights=9.0):
    count = len(plans)
    return Buildings.of(
        np.zeros(count, int), np.array(plans), np.full(count, 3), np.zeros(count) + heights
    )


def roofed(parts, form, **keys):
    params = MassingParams(**{"roof": form, "roof_pitch": 45} | keys)
    return roofs.with_roofs(parts, params, np.ones(len(parts), bool), Cache())[0]


def heights_at(parts, *points):
    """Where rays from the sky meet the mesh."""
    return Obstacles([building_mesh(parts)]).heights(np.array(points, float), 100)


def assert_sound(parts, form):
    mesh = building_mesh(parts)
    assert set(parts.roof) == {form}
    assert is_closed(mesh)
    body = shapely.area(parts.polygons) @ parts.height
    assert enclosed(mesh) == pytest.approx(body + parts.roof_volume.sum(), rel=3e-4)
    assert mesh.vertices[:, 2].max() == pytest.approx((parts.height + parts.roof_height).max())


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("plan", PLANS)
def test_every_plan_gets_a_sound_roof(plan, form):
    assert_sound(roofed(houses(PLANS[plan]), form), form)


@pytest.mark.parametrize("seed", range(24))
def test_so_do_houses_of_cells_that_crowd_each_other(seed):
    """On a grid, many events of a skeleton coincide."""
    form, angle = FORMS[seed % 3], 31 * (seed % 2)
    owner = np.random.default_rng(seed).choice(3, (6, 6), p=[0.2, 0.5, 0.3])
    merged = [
        shapely.union_all(box(*(4 * (c := np.argwhere(owner == k))).T, *(4 * c + 4).T))
        for k in (1, 2)
    ]
    plans = [shapely.affinity.rotate(p, angle, (0, 0)) for p in shapely.get_parts(merged) if p.area]
    assert_sound(roofed(houses(*plans), form), form)


@pytest.mark.skipif(not FOOTPRINTS.is_dir(), reason="needs the real footprints")
@pytest.mark.parametrize("form", FORMS)
def test_so_do_real_footprints(form):
    shapes = shapely.from_wkb(pyogrio.raw.read(FOOTPRINTS / "bubenec.gpkg", layer="buildings")[2])
    corner = shapely.total_bounds(shapes)[:2]
    plans = shapely.transform(shapely.get_parts(shapes), lambda points: points - corner)
    assert_sound(roofed(houses(*plans), form), form)


@pytest.mark.parametrize("plan", ["U", "cross", "court"])
def test_a_hip_on_a_square_cornered_plan_is_as_high_as_its_wall_is_far(plan):
    """At 45°, the level lines are the plan's mitred insets."""
    parts = roofed(houses(PLANS[plan]), "hip")
    for rise in (1, 3, 4.5):
        line = PLANS[plan].buffer(-rise, join_style="mitre").boundary.segmentize(1.7)
        assert heights_at(parts, *shapely.get_coordinates(line) + 1e-3) == pytest.approx(
            9 + rise, abs=0.01
        )


def test_the_volumes_are_those_of_the_textbook():
    plan, knee = box(0, 0, 20, 10), 2.8 / math.tan(math.radians(70))
    assert roofed(houses(plan), "gable").roof_volume == pytest.approx(20 * 10 * 5 / 2)
    assert roofed(houses(plan), "hip").roof_volume == pytest.approx(10 * 5 * (3 * 20 - 10) / 6)
    long, wide = 20 - 2 * knee, 10 - 2 * knee
    steep = 2.8 / 6 * (200 + long * wide + (20 + long) * (10 + wide))
    top = wide * (wide / 2 * math.tan(math.radians(22.5))) * (3 * long - wide) / 6
    assert roofed(houses(plan), "mansard").roof_volume == pytest.approx(steep + top, rel=1e-4)


def test_a_deep_roof_is_flatter_and_not_taller():
    for form in FORMS:
        assert roofed(houses(box(0, 0, 60, 40)), form).roof_height == pytest.approx(7.5)


def test_wings_end_in_gables():
    parts = roofed(houses(PLANS["T"]), "gable")
    assert heights_at(parts, (0.01, 5), (29.99, 5), (15, 29.99)) == pytest.approx(14, abs=0.01)
    assert heights_at(parts, (15, 0.01), (10.01, 20)) == pytest.approx(9, abs=0.02)


def test_a_terrace_is_hipped_only_at_its_free_ends():
    parts = roofed(houses(*(box(x, 0, x + 6, 10) for x in (0, 6, 12))), "hip")
    places = [(x, 5) for x in (1, 5.9, 6.1, 11.9, 12.1, 17)]
    assert heights_at(parts, *places) == pytest.approx([10, 14, 14, 14, 14, 10], abs=0.01)


def test_a_garage_makes_no_party_wall():
    parts = roofed(houses(box(0, 0, 14, 10), box(14, 0, 20, 10), heights=[9, 3]), "hip")
    assert heights_at(parts, (13, 5), (14.1, 5)) == pytest.approx([10, 8], abs=0.01)


@pytest.mark.parametrize("form", ["gable", "hip"])
@pytest.mark.parametrize("arm", [10, 16], ids=["square", "L"])
def test_a_ridge_runs_round_the_corner_house(arm, form):
    corner = box(0, 0, arm, 10) | box(0, 0, 10, arm)
    parts = houses(corner.simplify(0), box(arm, 0, 40, 10), box(0, arm, 10, 40))
    parts = roofed(replace(parts, ridge=np.array([0, 0, 90.0])), form)
    ridge = shapely.LineString([(30, 5), (5, 5), (5, 30)]).segmentize(0.7)
    assert heights_at(parts, *shapely.get_coordinates(ridge)) == pytest.approx(14, abs=0.01)
    assert heights_at(parts, (9.9, 9.9)) == pytest.approx(9.1, abs=0.01)


def test_a_part_that_carries_another_stays_flat():
    parts = houses(box(0, 0, 40, 30), box(5, 5, 20, 20))
    parts = replace(
        parts, building=np.zeros(2, int), first_floor=np.array([0, 3]), base=np.array([0, 9.0])
    )
    parts = roofed(parts, "hip", parapet=1)
    assert (parts.roof.tolist(), parts.parapet.tolist()) == (["flat", "hip"], [1, 0])


def test_a_roof_that_fails_is_flat_and_counted(monkeypatch):
    monkeypatch.setattr(roofs, "WELDS", ())
    model = generate("townscape", SMALL | {"massing.roof": "hip"})
    assert set(model.buildings.roof) == {"flat"}
    [warning] = (own for own in model.figures["warnings"] if "roofs" in own)
    assert f"{len(model.buildings)} roofs are left flat" in warning


@pytest.mark.parametrize("plan", ["L", "court"])
def test_a_parapet_lines_the_roof(plan):
    mesh = building_mesh(roofed(houses(PLANS[plan]), "flat", parapet=0.8))
    band = PLANS[plan] - PLANS[plan].buffer(-0.3, join_style="mitre")
    assert is_closed(mesh)
    assert enclosed(mesh) == pytest.approx(9 * PLANS[plan].area + 0.8 * band.area)


def test_but_not_along_a_taller_wall_or_between_a_houses_own_parts():
    parts = houses(*(box(x, 0, x + 10, 10) for x in (0, 10, 20)), heights=[9, 9, 15])
    parts = roofed(replace(parts, building=np.array([0, 0, 1])), "flat", parapet=1)
    places = (0.1, 5), (9.9, 5), (10.1, 5), (10.1, 0.1), (19.9, 5), (20.1, 5)
    assert heights_at(parts, *places) == pytest.approx([10, 9, 9, 10, 9, 16])


@pytest.mark.parametrize("method", ["extrude", "perimeter"])
def test_a_taller_ground_floor_raises_all_above_it_also_on_a_slope(method):
    keys = {"massing.method": method, "site.spot_heights": "0 0 0\n130 0 9\n0 100 2\n130 100 11"}
    plain, tall = (
        generate({}, SMALL | keys | {"massing.ground_floor_height": h}) for h in (0, 4.7)
    )
    before, after = (building_mesh(model.buildings) for model in (plain, tall))
    rise = after.vertices[:, 2] - before.vertices[:, 2]
    assert rise == pytest.approx(1.5 * (before.vertex_data["level"] > 0.5))
    assert tall.figures["floor_area"] == plain.figures["floor_area"]
    gained = (tall.figures["bmz"] - plain.figures["bmz"]) * plain.figures["block_area"]
    assert gained == pytest.approx(1.5 * plain.figures["footprint_area"])


def test_a_height_limit_counts_the_ground_floor():
    keys = {
        "massing.method": "perimeter",
        "massing.ground_floor_height": 5,
        "target.max_height": 13,
    }
    parts = generate({}, SMALL | keys).buildings
    assert (parts.base + parts.height).max() == pytest.approx(5 + 2 * 3.2)


def test_a_ground_floor_too_low_for_a_door_is_refused():
    with pytest.raises(InputError, match=r"massing.ground_floor_height.*at least 2 m, or 0"):
        generate({}, {"massing.ground_floor_height": 1})
