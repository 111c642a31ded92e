from dataclasses import replace

import numpy as np
import pytest
import shapely

from support import build
from urban_massing import InputError, analyse, generate
from urban_massing.core.analysis.studies import noise
from urban_massing.core.analysis.studies.noise import clusters, cnossos
from urban_massing.core.analysis.studies.noise.levels import levels_at
from urban_massing.core.analysis.studies.noise.traffic import traffic_of
from urban_massing.core.analysis.study import Study
from urban_massing.core.model import Buildings, RoadGraph
from urban_massing.core.stage.job import Job

# ISO/TR 17534-4's source: 93 dB in each band.
POWER = 10 ** ((93 + np.array(cnossos.A_WEIGHTING)[:, None]) / 10)
FAR = np.hypot(190, 40)


def path(length, first=(0, 0), last=None):
    columns = (length, 0, 4, *first, *(last or first))
    return cnossos.Profiles(1.0, *np.array(columns, np.float32)[:, None])


def level(paths, gain):
    return 10 * np.log10((POWER * cnossos.spread(paths) * gain).sum())


@pytest.mark.parametrize(("soft", "expected"), [(0, 44.12), (0.5, 41.27), (1, 39.14)])
def test_tc01_to_tc03_over_open_ground(soft, expected):
    paths = path(FAR)
    assert level(paths, cnossos.open_gain(paths, soft, soft)) == pytest.approx(expected, abs=0.02)


def test_tc07_behind_a_screen():
    paths = path(FAR, (170.23, 6))
    gain = cnossos.screened_gain(paths, 0.55, 0.2, 0.9)
    assert level(paths, gain) == pytest.approx(29.83, abs=0.02)


def test_tc10_over_a_roof():
    paths = path(20, (5, 10), (15, 10))
    gain = cnossos.screened_gain(paths, 0.5, 0.5, 0.5)
    assert level(paths, gain) == pytest.approx(39.89, abs=0.02)


def test_what_traffic_emits():
    power = cnossos.power_per_metre(np.array([1000, 0]), np.array([0, 100]), np.full(2, 50.0))
    assert 10 * np.log10(power.sum(axis=0)) == pytest.approx([81.45, 80.25], abs=0.01)


def beside_a_road(*houses, roads=(0,), **keys):
    """Main streets along these y. Each house is a plan, a base and a height."""
    model = build(site={"size": [200, 120]}, streets={"method": "none"}, analysis=keys)
    lines = shapely.linestrings([[(-100, y), (100, y)] for y in roads])
    streets = RoadGraph(lines, *(np.full(len(roads), own) for own in (10.0, "main", False)))
    plans, bases, heights = map(np.array, zip(*houses, strict=True))
    zeros = np.zeros(len(houses), int)
    parts = Buildings.of(zeros, plans, zeros + 3, heights * 1.0, base=bases * 1.0)
    return replace(model, streets=streets, buildings=parts)


def heard(model, *points, source=None):
    sources = source or traffic_of(model).sources()
    tree = clusters.Clusters(*sources, model.site.ground_at)
    return levels_at(Study(model, Job("")), tree, np.array(points, float), np.zeros(len(points)))


def test_the_study_finds_the_string_over_the_roofs():
    """A shed, the highest house, and a lower one that only the lowest receiver's string touches."""
    rows = ((5, 8, 1), (30, 34, 7), (50, 52, 4.5))
    model = beside_a_road(*((shapely.box(-90, a, 90, b), 0, top) for a, b, top in rows))
    found = heard(model, *([0, 56, z] for z in (1.5, 6, 30)), source=(np.zeros((1, 2)), POWER))
    columns = [[56] * 3, [0] * 3, [1.5, 6, 30], [30] * 3, [7] * 3, [52, 34, 0], [4.5, 7, 0]]
    paths = cnossos.Profiles(0.05, *np.array(columns, np.float32))
    low, middle, high = (paths[np.arange(3) == k] for k in range(3))
    expected = [level(own, cnossos.screened_gain(own, 0, 0, 0)) for own in (low, middle)]
    assert found == pytest.approx([*expected, level(high, cnossos.open_gain(high, 0, 0))], abs=0.02)


def test_a_road_in_the_open_is_the_sum_of_its_metres():
    model = beside_a_road((shapely.box(0, -50, 9, -40), 0, 9), heavy_share=0)
    x = np.arange(-99.5, 100)
    flow = 8000 * (0.76 + 0.16 * 10**0.5 + 0.08 * 10) / 24
    power = cnossos.power_per_metre(np.array([flow]), np.zeros(1), np.array([50.0]))
    for y in (6, 25):
        paths = cnossos.Profiles(0.05, np.hypot(x, y), 0 * x, 0 * x + 4, *[0 * x] * 4)
        energy = (power * cnossos.spread(paths) * cnossos.open_gain(paths, 0, 0)).sum()
        assert heard(model, [0, y, 4]) == pytest.approx([10 * np.log10(energy)], abs=0.2)


def test_a_wall_under_an_overhang_hears_the_street():
    wall, above = (shapely.box(-20, 15, 20, 25), 0, 6), (shapely.box(-20, 10, 20, 25), 6, 6)
    point = [0, 14.95, 2]
    assert heard(beside_a_road(wall, above), point) == pytest.approx(
        heard(beside_a_road(wall), point), abs=0.2
    )


def test_a_slab_along_a_road_has_a_quiet_side_and_a_house_between_two_has_none():
    slab, house = (shapely.box(-95, 10, 95, 22), 0, 15), (shapely.box(0, -18, 9, -9), 0, 9)
    model = beside_a_road(slab, house, roads=(0, -27))
    found = noise.noise(Study(model, Job("")))
    assert found.quietest[0] < 50 < 60 < found.quietest[1] < min(found.loudest[:2])
    figures = analyse(model, "noise")["noise"]
    assert (figures["exposed_buildings"], figures["without_quiet_side"]) == (2, 1)


@pytest.mark.parametrize(
    ("keys", "change"),
    [
        ({"traffic_main": 16000}, (3.0, 3.02)),
        ({"traffic_counts": "100 62 4000"}, (-3.02, -3.0)),
        ({"traffic_counts": [100, 62, 8000, 30, 0]}, (-7, -4)),
        ({"speed_main": 70}, (2, 4)),
        ({"heavy_share": 0.2}, (2, 4)),
        ({"soft_ground": 1}, (-6, -0.5)),
    ],
)
def test_each_key_changes_the_level(keys, change):
    house, point = (shapely.box(0, -50, 9, -40), 0, 9), [0, 25, 4]
    rise = heard(beside_a_road(house, **keys), point) - heard(beside_a_road(house), point)
    assert change[0] <= rise[0] <= change[1]


def test_a_count_holds_straight_on_through_junctions(quarter):
    longest = shapely.length(quarter.streets.lines).argmax()
    x, y = np.add(quarter.streets.lines[longest].centroid.coords[0], quarter.site.anchor)
    counted = replace(quarter, analysis=type(quarter.analysis)(traffic_counts=f"{x} {y} 7777"))
    lines = quarter.streets.lines[traffic_of(counted).vehicles == 7777]
    assert len(lines) > 1
    assert shapely.line_merge(shapely.multilinestrings(lines)).geom_type == "LineString"


@pytest.mark.parametrize("counts", ["1 2", "1 2 many", "1 2 -5", "1 2 900 50 8", "1 2 nan", 5])
def test_a_bad_count_is_named(counts):
    with pytest.raises(InputError, match=r"analysis\.traffic_counts"):
        generate("quarter", {"analysis.traffic_counts": counts})


def test_a_count_far_from_any_street():
    with pytest.raises(InputError, match="no street lies within 30 m of 900 900"):
        analyse(
            beside_a_road((shapely.box(0, 9, 9, 19), 0, 9), traffic_counts="900 900 1"), "noise"
        )


def test_a_site_without_streets_is_silent_and_says_so():
    study = Study(build(site={"size": [60, 60]}, streets={"method": "none"}), Job(""))
    assert noise.STUDY.figures(study)["loudest_lden"] is None
    assert "No street carries traffic" in study.job.warnings[0]
