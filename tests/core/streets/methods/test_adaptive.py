import networkx
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from places import ORIGIN, local, write_gis, write_site
from support import (
    ROOT,
    awkward_outlines,
    build,
    faults,
    load_script,
    rings,
)
from urban_massing import InputError
from urban_massing.cli import main
from urban_massing.core.geometry.polygons import segments_of
from urban_massing.core.stage.job import Job
from urban_massing.core.streets.methods.adaptive import Adaptive, embryo
from urban_massing.core.streets.network.routes import Routes, Tract

oracle = load_script(ROOT / "benchmarks" / "all_pairs.py")
SITE = {"size": [300, 240]}


def grown(site=SITE, seed=0, **keys):
    streets = {"method": "adaptive", "cycles": 20, **keys}
    return build(seed=seed, site=site, streets=streets, massing={"method": "envelopes"})


def development_of(seed, entries=1, **keys):
    gates = np.array([[0, 100], [260, 60], [120, 220.0]])[:entries]
    tract = Tract(shapely.box(0, 0, 260, 220), Routes.empty(), gates, shapely.Polygon())
    return embryo(tract, Adaptive(**keys), Job("streets", seed))


@settings(max_examples=10)
@given(st.integers(0, 999), st.integers(1, 3), st.booleans(), st.sampled_from(["seed", "plan"]))
def test_incremental_fitness_equals_a_full_recomputation(seed, entries, orthogonal, start):
    development = development_of(seed, entries, orthogonal=orthogonal, start=start)
    development.heat = 5  # so that cuts and links are kept often
    for _ in range(5):
        development.cycle()
        full = development.houses() * oracle.straightness(development.estate)
        assert development.fitness == pytest.approx(full, rel=1e-9)
        assert development.evaluate() == pytest.approx(full, rel=1e-9)
    assert development.houses() > 10


@pytest.mark.parametrize("seed", range(3))
def test_deterministic_acceptance_never_lowers_fitness(seed):
    development = development_of(seed, acceptance="deterministic")
    moves, values = (development.add_cell, development.link, development.cut), [0]
    for k in range(900):
        development.attempt(moves[k % 3])
        values.append(development.evaluate())
    assert np.diff(values).min() > -1e-9
    assert values[-1] > 20


def test_stochastic_acceptance_takes_some_losses():
    assert np.diff(grown(cycles=40).metrics["fitness"]).min() < 0


def test_lots_keep_their_distance_from_each_other_and_from_roads():
    development = development_of(0)
    for _ in range(10):
        development.cycle()
    places = development.estate.lot_places[development.estate.lots]
    assert np.sort(np.abs(places[:, None] - places), axis=1)[:, 1].min() > 0.96 * 22
    assert development.estate.clearance(places).min() > 0.96 * (22 + 9) / 2


@pytest.mark.parametrize(("orthogonal", "bearings"), [(True, {0, 90}), (False, {0, 45, 90, 135})])
def test_bearings(orthogonal, bearings):
    starts, ends, _ = segments_of(grown(orthogonal=orthogonal).streets.lines)
    assert set(np.round(np.degrees(np.angle((ends - starts) @ [1, 1j]))) % 180) == bearings


def test_a_whole_search_fills_the_site_with_a_modest_share_of_street():
    figures = build(streets={"method": "adaptive"}).metrics
    assert 0.10 <= figures["street_share"] <= 0.30
    assert figures["block_area"] > 0.7 * figures["site_area"]
    assert len(figures["fitness"]) < Adaptive().cycles


@pytest.mark.slow
def test_weights_trade_straightness_and_length():
    def mean(key, **weights):
        return np.mean([grown(seed=seed, **weights).metrics[key] for seed in range(3)])

    assert mean("straightness", straightness_weight=3) > mean("straightness", straightness_weight=0)
    key = "street_length_per_building"
    assert mean(key, length_weight=0.5) < 0.9 * mean(key)


@settings(max_examples=6)
@given(awkward_outlines, st.integers(0, 99))
def test_every_house_reaches_an_entry(outline, seed):
    part = max(shapely.get_parts(outline), key=lambda own: own.area)
    entries = shapely.line_interpolate_point(part.exterior, [0.1, 0.6], normalized=True)
    model = grown(
        {"outline": rings(part), "entries": shapely.get_coordinates(entries).tolist()},
        seed,
        cycles=8,
    )
    assert faults(model) == []
    assert networkx.is_connected(model.streets.to_networkx())
    assert shapely.dwithin(
        shapely.multilinestrings(model.streets.lines), shapely.points(model.site.entries), 0.02
    ).all()
    assert shapely.dwithin(model.land.street_space, model.land.plots, 0.01).all()


def test_schools_and_parks_get_their_clearance():
    model = grown({"size": [400, 320]}, schools=1, parks=1)
    (school,) = model.buildings.polygons[model.buildings.use == "social"]
    (lot,) = model.land.plots[shapely.contains(model.land.plots, school)]
    assert 2 * shapely.maximum_inscribed_circle(lot).length == pytest.approx(70, abs=3)
    assert 2 * shapely.length(shapely.maximum_inscribed_circle(model.land.open_space)).max() > 78
    assert "Only 0 of 1 parks" in grown(parks=1, park_size=400, cycles=3).metrics["warnings"][0]


@pytest.mark.parametrize(("spacing", "kept"), [(60, True), (0, False)])
def test_junctions_keep_their_spacing(spacing, kept):
    roads = grown({"size": [400, 320]}, junction_spacing=spacing).streets
    junctions = roads.nodes[np.bincount(roads.ends.ravel()) > 2] @ [1, 1j]
    assert (np.sort(np.abs(junctions[:, None] - junctions), axis=1)[:, 1].min() >= 60) == kept


@pytest.mark.parametrize("source", ["lines", "file"])
def test_a_sketch_is_improved(tmp_path, source):
    ring = shapely.LineString(
        [(160, -5), (160, 60), (260, 70), (250, 190), (70, 180), (60, 60), (160, 60)]
    )
    site = {"file": str(write_site(tmp_path))}
    if source == "file":
        site["sketch_file"] = str(write_gis(tmp_path / "design.shp", [ring]))
    else:
        site["sketch"] = (shapely.get_coordinates(ring) + ORIGIN).tolist()
    model = grown(site, cycles=3, acceptance="deterministic")
    kept = local(model, ring) & shapely.multilinestrings(model.streets.lines).buffer(0.01)
    assert kept.length > 0.85 * ring.length
    assert model.metrics["street_length"] > ring.length


@pytest.mark.parametrize("start", ["plan", "vernetzer", "cluster", "ausleger", "dla"])
def test_another_methods_result_is_improved(start):
    development = development_of(0, start=start, acceptance="deterministic")
    first = development.fitness
    for _ in range(5):
        development.cycle()
    assert development.fitness > first > 10


def test_the_command_plots_the_fitness(tmp_path):
    small = [
        "--set",
        "site.size=200,200",
        "--set",
        "site.entries=[]",
        "--fitness",
        str(tmp_path / "f.svg"),
    ]
    assert main(["generate", "quarter", *small]) == 2
    assert main(["generate", "adaptive", *small]) == 0
    assert "Fitness" in (tmp_path / "f.svg").read_text()


def test_too_many_lots():
    with pytest.raises(InputError, match=r"streets.lot_size = 22 .* limit of 3,000"):
        grown({"size": [2000, 2000]})
