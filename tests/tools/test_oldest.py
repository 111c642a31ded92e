"""The product on the lower bounds in pyproject.toml. Run these with `tools/dev.py oldest`."""

import importlib.metadata
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.version import Version

from checks import find_faults, read_layers
from support import PRESETS, ROOT, SAMPLE, enclosed, volume_with_parapets
from urban_massing import analyse, export, generate, preset_names
from urban_massing.cli import main
from urban_massing.core.io.write import WRITERS
from urban_massing.core.mesh import model_meshes

pytestmark = pytest.mark.oldest
DECLARED = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]


def suffixes_for(model):
    return WRITERS.keys() - (set() if model.lattice else {".npz"})


def exported(model, folder, suffixes):
    for suffix in suffixes:
        export(model, folder / f"model{suffix}")
        assert (folder / f"model{suffix}").stat().st_size > 200, suffix
    return read_layers(folder / "model.gpkg")


@pytest.mark.parametrize("wanted", [Requirement(line) for line in DECLARED], ids=str)
def test_the_lower_bound_is_what_runs(wanted):
    (lowest,) = (bound.version for bound in wanted.specifier if bound.operator == ">=")
    assert Version(importlib.metadata.version(wanted.name)) == Version(lowest)


@pytest.mark.parametrize("name", preset_names())
def test_a_preset_is_built_meshed_and_exported(name, tmp_path):
    model = generate(name)
    assert model.metrics["warnings"] == []
    buildings = model_meshes(model)["buildings"]
    if name in PRESETS:
        # GeoJSON needs a place on earth, which only the sample below has. A report is slow.
        layers = exported(model, tmp_path, suffixes_for(model) - {".geojson", ".pdf"})
        assert find_faults(layers, model.metrics) == []
        assert enclosed(buildings) == pytest.approx(volume_with_parapets(model.buildings), rel=1e-4)
    else:  # too large for every format and check
        layers = exported(model, tmp_path, [".gpkg", ".glb"])
        assert len(set(layers["buildings"]["building"])) == model.metrics["buildings"]


@pytest.mark.parametrize("name", ["quarter", "townscape"])
def test_the_sample_is_read_studied_and_exported(name, tmp_path):
    model = generate(name, SAMPLE | {"target.gfz_net": 1.5, "uses.method": "vote"})
    assert find_faults(exported(model, tmp_path, suffixes_for(model)), model.metrics) == []
    assert analyse(model).keys() >= {"sun", "shelter", "footfall"}
    for suffix in (".dxf", ".gpkg"):
        again = generate({"site": {"file": tmp_path / f"model{suffix}"}})
        assert again.metrics["site_area"] == pytest.approx(model.metrics["site_area"], rel=1e-4)


def test_charts_and_a_search(tmp_path):
    chart, folder = tmp_path / "plots.pdf", tmp_path / "variants"
    assert main(["analyse", str(SAMPLE["site.context"]), "-o", str(chart)]) == 0
    assert chart.read_bytes().startswith(b"%PDF")
    search = "--vary massing.max_floors=2..9 --maximise floor_area --variants 7 --jobs 1"
    assert main(["explore", "terraces", *search.split(), "-o", str(folder)]) == 0
    assert len(list(folder.glob("recipes/*.toml"))) > 3
