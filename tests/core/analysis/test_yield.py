from dataclasses import replace

import numpy as np
import pytest
import shapely

from support import build, preset_model
from urban_massing import InputError, analyse, generate
from urban_massing.core.analysis.studies.yields import yield_of


def small(**uses):
    return build(site={"size": [160, 120]}, massing={"method": "perimeter"}, uses=uses)


@pytest.mark.parametrize("preset", ["quarter", "townscape", "tromso"])
def test_every_table_adds_up_to_the_models_figures(preset):
    model = preset_model(preset)
    found = yield_of(model)
    for table in (found.buildings, found.plots, found.blocks, found.uses):
        for key in ("floor_area", "dwellings", "residents", "jobs"):
            assert table[key].sum() == pytest.approx(model.figures[key], abs=1e-3)
        assert np.array_equal(sum(table[size] for size in found.sizes), table["dwellings"])
        assert table["parking"].sum() == found.total["parking"]
    free = shapely.union_all(model.land.plots) - shapely.union_all(model.buildings.polygons)
    assert found.total["open_area"] == pytest.approx(free.area, rel=0.01)


def test_a_worked_example():
    """A block of 80 by 60 m with wings of 12 m and five floors: 13,920 m²."""
    keys = {"dwelling_mix": "50 m² 25%, 90: 75", "net_share": 0.8, "household": 2}
    model = small(**keys, parking_per_dwelling=0.5, parking_area=25, open_space_per_resident=10)
    ring = np.array([shapely.box(0, 0, 80, 60) - shapely.box(12, 12, 68, 48)])
    parts = type(model.buildings).of(np.zeros(1, int), ring, np.full(1, 5), np.full(1, 15.0))
    found = analyse(replace(model, buildings=parts), "yield")["yield"]
    assert (found["net_area"], found["dwellings"], found["residents"]) == (11136, 139, 278)
    assert found["mix"] == [{"net_area": 50, "dwellings": 35}, {"net_area": 90, "dwellings": 104}]
    assert (found["parking"], found["parking_area"]) == (70, 1750)
    assert found["public_open_area_wanted"] == 2780


def test_other_uses_have_their_own_assumptions():
    keys = {"uses.net_share_other": 0.9, "uses.parking_per_job": 1, "site.size": [120, 90]}
    shops = analyse(generate("townscape", keys), "yield")["yield"]["by_use"]["commercial"]
    assert shops["net_area"] == pytest.approx(0.9 * shops["floor_area"])
    assert shops["parking"] == pytest.approx(shops["floor_area"] / 30, abs=3)


def test_a_mix_replaces_the_dwelling_area_in_the_metrics_too():
    metrics = small(dwelling_mix="39 1", dwelling_area=200).metrics
    assert metrics["dwellings"] == round(metrics["floor_area_by_use"]["housing"] / 50)
    assert any("uses.dwelling_area has no effect" in text for text in metrics["warnings"])


@pytest.mark.parametrize("mix", ["50", "5 100", "50 0", "large 20", "50 -1", ",", 7])
def test_a_bad_mix_is_named(mix):
    with pytest.raises(InputError, match=r"uses\.dwelling_mix"):
        small(dwelling_mix=mix)
