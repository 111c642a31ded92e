"""The compliance study, on buildings of known size that no limit has shaped."""

import numpy as np
import pyogrio
import pytest
import shapely

from support import write_features
from urban_massing import Cache, analyse, generate
from urban_massing.core.analysis.colouring import coloured
from urban_massing.core.analysis.studies.compliance import compliance
from urban_massing.core.analysis.study import Study
from urban_massing.core.io.write.gis.studies import write_studies
from urban_massing.core.mesh import building_mesh
from urban_massing.core.mesh.envelope import envelope_mesh
from urban_massing.core.model.buildings import Buildings
from urban_massing.core.model.roofs import counted_heights
from urban_massing.core.stage.job import Job

# One block of 100 × 80 m, south of a street of 20 m; a layer keeps the massing from building.
BLOCK = {
    "site": {"outline": [[0, 0], [100, 0], [100, 80], [0, 80]]},
    "streets": {"method": "none"},
    "land": {"plot_area": 9000},
    "layers": [{"name": "empty", "values": ["0"]}],
    "massing": {"method": "extrude", "density_layer": "empty"},
}
BLOCK["site"] |= {"roads": [[[-30, 90], [130, 90]]], "road_width": 20}


def slab(south, north, height, role="proposed"):
    footprint = [[20, south], [80, south], [80, north], [20, north]]
    return {"role": role, "parts": [{"footprint": footprint, "height": height}]}


def checked(*buildings, **target):
    target = {"per": "block", "enforce": False} | target
    model = generate(BLOCK | {"buildings": list(buildings), "target": target})
    found = compliance(Study(model, Job("analysis")))
    table = found.table()
    rows = zip(table["rule"], table["value"], table["passed"], strict=True)
    return found, {rule: (round(value, 2), passed) for rule, value, passed in rows}


def test_each_rule_has_its_value():
    limits = {"max_grz": 0.1, "max_gfz": 0.4, "max_bmz": 1.5, "max_floors": 4, "max_height": 16}
    limits |= {"setback": 5, "side_setback": 20, "sky_height": 6, "sky_slope": 2}
    assert checked(slab(64, 76, 16), **limits)[1] == {
        "max_grz": (0.09, True),
        "max_gfz": (0.45, False),
        "max_bmz": (1.44, True),
        "max_floors": (5, False),
        "max_height": (16, True),
        "setback": (4, False),
        "side_setback": (20, True),
        "sky_height": (2, False),
    }


@pytest.mark.parametrize(("gap", "passed"), [(16.05, True), (15.5, False)])
def test_two_slabs_of_20_m_stand_16_m_apart(gap, passed):
    found, rows = checked(slab(20, 32, 20), slab(32 + gap, 44 + gap, 20), distance_factor=0.4)
    assert rows["distance_factor"][1] == passed
    assert sorted(shapely.area(found.distance_areas)) == pytest.approx([96] * 4 + [480] * 4)
    assert (~found.distance_passed).sum() == 2 * (not passed)


@pytest.mark.parametrize(
    ("building", "passed"),
    [
        (slab(68, 80, 24.9), True),  # to the street's middle
        (slab(68, 80, 26), False),
        (slab(2, 14, 3.2), False),  # 3 m at least
        (slab(0, 12, 20), True),  # on the boundary
    ],
)
def test_a_distance_area_stays_on_the_land_or_half_the_street(building, passed):
    assert checked(building, distance_factor=0.4)[1]["distance_factor"][1] == passed


def test_a_12_m_wall_under_a_roof_of_4_5_m_needs_5_4_m():
    def depth(width, roof):
        plans, one = np.array([shapely.box(0, 0, 20, width)]), np.ones(1, int)
        house = Buildings.of(0 * one, plans, 4 * one, 12.0 * one, roof_height=roof * one)
        return 0.4 * (12 + counted_heights(house)[0])

    assert depth(10, 4.5) == pytest.approx(5.4)
    assert depth(3, 4.5) == pytest.approx(6.6)  # over 70°


def test_buildings_that_stay_are_counted_and_judged(tmp_path):
    file = write_features(tmp_path / "old.geojson", (shapely.box(10, 10, 30, 30), {"height": 18}))
    keys = {"site.context": file, "site.keep": "all", "massing.density_layer": ""}
    target = {"per": "block", "max_grz": 0.2, "max_height": 12}
    model = generate(BLOCK | {"target": target}, keys)
    rules = analyse(model, "compliance")["compliance"]["rules"]
    assert rules["max_grz"]["worst"] == pytest.approx(model.metrics["grz_total"])
    assert model.metrics["grz_net"] < model.metrics["grz_total"] <= 0.2
    assert (rules["max_height"]["worst"], rules["max_height"]["failed"]) == (18, 1)
    assert any("max_height is not kept on 1 plot" in own for own in model.metrics["warnings"])


def test_it_is_coloured_and_exported(tmp_path):
    keys = {"site.size": [220, 160], "analysis.colour": "compliance"}
    target = {"per": "plot", "max_gfz": 2, "distance_factor": 0.4, "enforce": False}
    model = generate({"target": target}, keys)
    shown = coloured(model, building_mesh(model.buildings), Job("analysis"))
    assert set(shown.mesh.face_data["key"].tolist()) == {key for key, _ in shown.legend}
    write_studies(Study(model, Job("analysis")), ["compliance"], path := tmp_path / "out.gpkg")

    def fields(layer):
        meta, _, _, columns = pyogrio.raw.read(path, layer=layer)
        return dict(zip(meta["fields"], columns, strict=True))

    plots, own = fields("plots"), fields("compliance_plots")
    assert own["max_gfz_value"] == pytest.approx(plots["gfz"])
    assert own["max_gfz_passed"].tolist() == (plots["gfz"] <= 2).tolist()
    assert 0 < (~own["passed"]).sum() == shown.figures["failed_plots"] < len(own["passed"])
    assert fields("distance_areas")["depth"].min() >= 3


def test_without_limits_it_says_so():
    figures = analyse(generate({"site": {"size": [120, 90]}}), "compliance")["compliance"]
    assert (figures["rules"], figures["failed"], figures["note"]) == ({}, 0, "None in [target]")


def test_the_envelope_has_the_volume_that_the_limits_leave():
    target = {"max_height": 30, "setback": 4, "sky_height": 10, "sky_slope": 2}
    model = generate(BLOCK | {"buildings": [slab(20, 32, 9)], "target": target})
    mesh = envelope_mesh(model, Cache())
    a, b, c = mesh.vertices[mesh.triangles[0]].transpose(1, 0, 2)
    volume = np.cross(b - a, c - a)[:, 2] / 2 @ (a + b + c)[:, 2] / 3
    # The plane is at 18 m over the setback, and reaches 30 m six metres further back.
    assert volume == pytest.approx(100 * (76 * 30 - 6 * 12 / 2), rel=0.01)
