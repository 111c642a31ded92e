"""Figures and limits that count kept buildings, and the reasons for a nearly empty model."""

import csv

import numpy as np
import pyogrio
import pytest
import shapely

from places import UTM, moved, write_context, write_site
from support import build, rings, volume
from urban_massing import export, generate
from urban_massing.core.analysis.metrics import headline_count, summary

HALL, TOWER = shapely.box(40, 40, 140, 100), shapely.box(60, 60, 80, 80)
FEATURES = [
    (HALL, {"building": "yes", "building:levels": 2, "height": 8}),
    (TOWER, {"building:part": "yes", "min_height": 8, "height": 23}),
    (shapely.box(0, -60, 30, -40), {"building": "yes"}),
]


@pytest.fixture
def kept(tmp_path):
    context = str(write_context(tmp_path / "context.geojson", *FEATURES))
    site = {"file": str(write_site(tmp_path)), "context": context, "keep": "buildings"}
    return lambda **more: build(site=site, streets={"method": "none"}, **more)


def test_the_totals_count_what_stays_and_both_are_shown(kept, tmp_path):
    model = kept(massing={"method": "townscape"})
    figures, land = model.metrics, model.metrics["block_area"]
    assert (figures["grz_total"] - figures["grz_net"]) * land == pytest.approx(6000, abs=1)
    assert (figures["gfz_total"] - figures["gfz_net"]) * land == pytest.approx(12_000 + 2000, abs=2)
    assert figures["bmz"] * land == pytest.approx(volume(model.buildings) + 48_000 + 6000, rel=2e-3)
    shown = dict(summary(figures)[: headline_count(figures)])
    assert (
        shown["GRZ with what stays"]
        == f"{figures['grz_total']:.2f}"
        != shown["Site coverage (GRZ)"]
    )
    export(model, tmp_path / "m.csv")
    with (tmp_path / "m.csv").open(encoding="utf-8-sig") as file:
        rows = [row for row in csv.DictReader(file) if row["level"] in ("block", "total")]
    for key, column in {
        "grz_net": "grz",
        **{key: key for key in ("grz_total", "gfz_total", "bmz")},
    }.items():
        assert [float(row[column]) for row in rows] == pytest.approx([figures[key]] * 2, abs=1e-3)


def test_with_nothing_kept_the_totals_are_the_net_figures(quarter):
    figures = quarter.metrics
    assert (figures["grz_total"], figures["gfz_total"]) == (figures["grz_net"], figures["gfz_net"])
    assert "GRZ with what stays" not in dict(summary(figures))


@pytest.mark.parametrize("method", ["automaton", "envelopes"])
def test_the_limit_counts_what_stays(kept, method):
    figures = kept(massing={"method": method}, target={"max_grz": 0.1}).metrics
    assert 0.09 < figures["grz_total"] < 0.101
    figures = kept(massing={"method": method}, target={"max_grz": 0.05}).metrics
    assert figures["grz_net"] < 0.003
    assert (
        "stay have a GRZ of 0.07, so target.max_grz = 0.05 leaves no room" in figures["warnings"][0]
    )


def test_the_context_layer(kept, tmp_path):
    export(kept(), tmp_path / "m.gpkg")
    meta, _, wkb, columns = pyogrio.raw.read(tmp_path / "m.gpkg", layer="context")
    fields, areas = (
        dict(zip(meta["fields"], columns, strict=True)),
        shapely.area(shapely.from_wkb(wkb)),
    )
    rows = zip(
        areas.round(),
        *(fields[key] for key in ("min_height", "height", "kept", "guessed")),
        strict=True,
    )
    assert sorted(rows) == [
        (400, 8, 23, True, False),
        (600, 0, 12, False, True),
        (6000, 0, 8, True, False),
    ]
    assert len(np.unique(fields["number"])) == 2


SQUARE = shapely.box(0, 0, 400, 400)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"site.water": rings(SQUARE - shapely.box(0, 0, 60, 60))}, "98% of it is water"),
        (
            {"land.parks": 0.9, "massing.closed_frontage": 0, "massing.rule": "4010"},
            "Lower land.parks",
        ),
        (
            {
                "site.roads": [[[-9, y], [409, y]] for y in range(40, 400, 77)],
                "site.road_width": 80,
                "streets.method": "existing",
            },
            "streets take 97% of it",
        ),
        (
            {"massing.closed_frontage": 0, "massing.rule": "3010", "massing.start_density": 0.05},
            "denser massing.rule",
        ),
    ],
)
def test_a_nearly_empty_model_names_the_cause(keys, cause):
    warning = generate("quarter", {"site.outline": rings(SQUARE), **keys}).metrics["warnings"][-1]
    assert warning.startswith("The model is nearly empty")
    assert cause in warning


def test_a_site_full_of_kept_buildings_does_not_blame_the_rule(tmp_path):
    halls = [(shapely.box(x, 2, x + 34, 238), {}) for x in range(0, 340, 40)]
    context = str(write_context(tmp_path / "halls.geojson", *halls))
    site = {"outline": rings(moved(shapely.box(0, 0, 354, 240))), "crs": UTM}
    model = build(site={**site, "context": context, "keep": "all"}, streets={"method": "none"})
    out_of_reach, warning = model.metrics["warnings"]
    assert "over 60 m from a street" in out_of_reach
    assert "Name fewer in site.keep" in warning


@pytest.mark.parametrize("seed", range(6))
def test_a_strip_too_narrow_for_a_rule_is_built_along_its_front(seed):
    figures = generate("village", {"site.size": [400, 12], "seed": seed}).metrics
    assert figures["grz_gross"] > 0.05
