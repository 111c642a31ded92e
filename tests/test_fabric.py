"""Buildings are shaped like real ones, by the outside checkers."""

import sys

import pytest

from support import CHECKER, PRESETS, SHARED, SITES, load_script, needs_shared
from urban_massing import Cache, export, generate
from urban_massing.core.massing.building_types import METHODS

pytestmark = [pytest.mark.slow, needs_shared]
SURROUNDINGS = {
    "helsinki-rail-yard": {"site.context": SHARED / "data/context/helsinki.osm.pbf"},
    "kotka-fields": {"site.context": SHARED / "data/context/kotka.osm.pbf"},
    "kotka-suburb": {"site.context": SHARED / "data/context/kotka.osm.pbf"},
    "neukolln-block": {"site.context": SHARED / "data/context/neukolln.osm"},
    "nob-hill": {"site.terrain": SHARED / "data/terrain/san-francisco.tif"},
}


@pytest.fixture
def outside_faults(tmp_path, monkeypatch):
    checker = load_script(CHECKER)
    monkeypatch.setitem(sys.modules, "check_model", checker)
    fabric, path = load_script(CHECKER.with_name("check_fabric.py")), str(tmp_path / "model.gpkg")

    def faults(model):
        export(model, path)
        return checker.check(path, model.metrics)[0] + fabric.check_fabric(path)[0]

    return faults


@pytest.mark.parametrize(
    "seed", [11, *(pytest.param(n, marks=pytest.mark.sweep) for n in (12, 13))]
)
@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_at_three_seeds(preset, seed, outside_faults):
    assert outside_faults(generate(preset, {"seed": seed})) == []


@pytest.mark.parametrize("site", SITES, ids=lambda path: path.stem)
def test_each_types_preset_on_every_real_site(site, outside_faults):
    cache, keys = Cache(), {"site.file": site, **SURROUNDINGS.get(site.stem, {})}
    for preset in ("quarter", *(method.name for method in METHODS)):
        assert outside_faults(generate(preset, keys, cache=cache)) == [], preset
