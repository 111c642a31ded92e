import numpy as np
import pytest
import shapely
from PIL import Image

from support import ROOT, SAMPLE, faults, load_script
from urban_massing import generate


def test_the_samples_are_what_their_script_writes(tmp_path):
    load_script(ROOT / "tools" / "make_samples.py").main(tmp_path)
    kept = sorted((ROOT / "samples").iterdir())
    assert [path.name for path in kept] == sorted(path.name for path in tmp_path.iterdir())
    for path in kept:
        if path.suffix in (".png", ".tif"):
            assert np.array_equal(Image.open(path), Image.open(tmp_path / path.name)), path.name
        else:
            assert path.read_text() == (tmp_path / path.name).read_text(), path.name


@pytest.mark.parametrize("preset", ["quarter", "townscape"])
def test_the_sample_builds_in_its_context_without_a_warning(preset):
    model = generate(preset, SAMPLE | {"site.keep": "St Anne"})
    assert (faults(model), model.metrics["warnings"]) == ([], [])
    assert model.metrics["site_area"] == pytest.approx(73_850, abs=50)
    assert np.ptp(model.buildings.base) > 10
    standing = model.site.context.buildings
    assert len(standing) > 150
    assert np.count_nonzero(shapely.within(standing, model.site.boundary)) == 1
