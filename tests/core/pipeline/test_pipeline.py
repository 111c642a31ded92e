import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from sites import MADE_UP_SITES, site_keys
from support import (
    PRESETS,
    REAL_SITES,
    awkward,
    awkward_outlines,
    briefly,
    build,
    dotted,
    faults,
    footprint,
    preset_model,
    rings,
)
from urban_massing import Cache, Cancelled, InputError, generate
from urban_massing.core import massing, streets
from urban_massing.core.massing.keys import MassingParams
from urban_massing.core.model.buildings import Buildings
from urban_massing.core.model.built import Built
from urban_massing.core.stage.methods import MassingMethod


def rerun(model):
    return [stage for stage, seconds in model.metrics["seconds"].items() if seconds > 0]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("street_method", "site"),
    [
        pytest.param(method, site, marks=[pytest.mark.sweep] * ((row + column) % 2))
        for row, method in enumerate(streets.METHODS)
        for column, site in enumerate(MADE_UP_SITES)
    ],
)
def test_every_pair_of_methods_on_hard_sites(site, street_method):
    cache = Cache()
    for method in massing.METHODS:
        overrides = {
            **site_keys(site),
            **dotted("streets", briefly(street_method)),
            **dotted("massing", briefly(method)),
        }
        assert faults(generate("quarter", overrides, cache=cache)) == [], method


@pytest.mark.slow
@pytest.mark.parametrize("street_method", streets.METHODS)
@settings(max_examples=8)
@given(awkward_outlines, st.sampled_from(list(massing.METHODS)), st.integers(0, 99))
def test_awkward_outlines(street_method, outline, method, seed):
    model = build(
        seed=seed,
        site={"outline": rings(outline)},
        streets=briefly(street_method),
        massing=briefly(method),
    )
    assert faults(model) == []
    assert model.metrics["site_area"] == pytest.approx(outline.area, rel=1e-4)


def test_a_block_along_the_boundary_stays_out_of_the_street_space():
    """On this site a floating-point overlay misses one block."""
    site = {"outline": rings(awkward("narrow", 464))}
    assert faults(build(seed=42, site=site, streets={"method": "cluster"})) == []


@pytest.mark.parametrize("name", PRESETS)
def test_presets_are_sound(name):
    model = preset_model(name)
    assert faults(model) == []
    assert model.metrics["warnings"] == []
    assert len(set(model.buildings.floors)) > 1


@pytest.mark.parametrize("site", ["default", *MADE_UP_SITES, *REAL_SITES])
@pytest.mark.parametrize(
    "method", [name for name in streets.METHODS if name not in ("adaptive", "existing", "none")]
)
def test_default_streets_take_a_modest_share_and_reach_every_plot(site, method):
    file = site_keys(site)["site.file"] if site in MADE_UP_SITES else site
    model = generate({}, {"site.file": "" if site == "default" else file, "streets.method": method})
    # A nucleus stays on one side of a narrow neck, and leaves the other side open.
    least = 0.08 if (site, method) == ("ragged", "nukleus") else 0.10
    assert least <= model.metrics["street_share"] <= 0.30
    assert shapely.dwithin(model.land.street_space, model.land.plots, 0.01).all()


def test_quarter_has_perimeter_blocks_with_courts(quarter):
    built = footprint(quarter)
    blocks = quarter.land.blocks[shapely.area(quarter.land.blocks) > 4000]
    fronts = shapely.boundary(shapely.buffer(blocks, -2))
    assert shapely.length(shapely.intersection(fronts, built)).sum() > 0.9 * sum(
        shapely.length(fronts)
    )
    assert (shapely.area(shapely.difference(blocks, built)) > 400).all()


@pytest.mark.parametrize("method", streets.METHODS)
def test_the_seed_alone_decides(method):
    def shape(seed):
        return footprint(build(seed=seed, streets=briefly(method))).wkb

    assert shape(1) == shape(1) != shape(2)


@pytest.mark.parametrize(
    ("key", "value", "stages"),
    [
        ("seed", 3, ["metrics"]),
        ("massing.rule", 5012, ["massing", "metrics"]),
        ("massing.lattice", "site", ["lattice", "massing", "metrics"]),
        ("site.cell_size", 10, ["land", "lattice", "massing", "metrics"]),
        (
            "streets.angle",
            10,
            ["layers", "streets", "land", "lattice", "massing", "metrics"],
        ),
    ],
)
def test_a_change_reruns_only_what_it_affects(key, value, stages):
    cache = Cache()
    generate("quarter", cache=cache)
    cached = generate("quarter", {key: value}, cache=cache)
    assert rerun(cached) == stages
    assert footprint(cached).wkb == footprint(generate("quarter", {key: value})).wkb


def test_a_rule_does_not_reshuffle_the_streets(quarter):
    other = generate("quarter", {"massing.rule": "3011", "massing.method": "extrude"})
    assert shapely.equals_exact(other.streets.lines, quarter.streets.lines).all()


def test_results_cannot_be_changed(quarter):
    with pytest.raises(ValueError, match="read-only"):
        quarter.buildings.floors[0] = 99


def test_cancelling_keeps_the_finished_stages():
    cache, seen = Cache(), []

    def progress(stage, share):
        seen.append((stage, share))
        if stage == "massing" and share > 0:
            raise Cancelled

    with pytest.raises(Cancelled):
        generate("quarter", progress=progress, cache=cache)
    assert all(0 <= share <= 1 for _, share in seen)
    assert rerun(generate("quarter", cache=cache)) == ["massing", "metrics"]


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"site.size": [12, 10]}, "too small or too narrow for a block"),
        ({"site.size": [2000, 4]}, "too small or too narrow for a block"),
        ({"site.size": [40000, 40000]}, r"site.cell_size = 9 needs .* limit of 1,000,000"),
        ({"site.size": [9000, 9000], "streets.block_size": [15, 15]}, "streets.block_size"),
        ({"site.cell_size": 1, "massing.max_floors": 200, "streets.method": "none"}, "voxels"),
        (
            {"streets.width_main": 80, "streets.block_size": [15, 15], "streets.main_every": 1},
            "no block",
        ),
        ({"land.setback": 90}, "land.setback"),
    ],
)
def test_impossible_requests_are_refused(overrides, message):
    with pytest.raises(InputError, match=message):
        generate({}, overrides)


def test_a_site_of_one_block_is_built_with_a_warning():
    model = build(site={"size": [50, 40]})
    assert "no streets" in model.metrics["warnings"][0]
    assert model.metrics["block_area"] == 2000
    assert np.all(model.buildings.floors >= 1)


def test_a_new_method_needs_only_its_declaration(monkeypatch):
    class Slabs(MassingParams, tag="slabs", frozen=True):
        """One building on each lot."""

    def slabs(land, params, job):
        floors = 2 + (3 * job.chance.uniform(land.plot_keys)).astype(int)
        shapes, plot = shapely.buffer(land.lots, -12), np.arange(len(floors))
        parts = Buildings.of(
            land.plots.block, shapes, floors, floors * params.floor_height, plot=plot
        )
        return Built.of(len(land.blocks), land.plots, parts)

    method = MassingMethod(Slabs, slabs, needs="lots", gives="prisms", if_empty="Nothing fits.")
    monkeypatch.setitem(massing.METHODS, "slabs", method)
    edit = {"at": [40, 40], "floors": 12}
    model = build(massing={"method": "slabs"}, target={"gfz_net": 2.5}, blocks=[edit])
    assert faults(model) == []
    assert model.metrics["gfz_net"] == pytest.approx(2.5, rel=0.02)
    assert (model.buildings.floors.max(), model.metrics["buildings"]) == (
        12,
        len(model.land.blocks),
    )
