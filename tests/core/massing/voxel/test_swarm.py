import numpy as np
import pytest
import scipy
import shapely
from hypothesis import given
from hypothesis import strategies as st

from support import ROOT, footprint, load_script, voxels_of
from urban_massing import generate
from urban_massing.core.massing.voxel.swarm.access import decomposed


def cells_by_use(model):
    parts = model.buildings
    return {use: parts.floors[parts.use == use].sum() for use in set(parts.use)}


def test_the_swarm_beats_as_many_random_moves():
    figures = load_script(ROOT / "benchmarks" / "swarm_trial.py").figures(range(3))
    start, chance, swarm = figures.transpose(1, 0, 2)
    assert (swarm - np.maximum(start, chance) > [0.02, 0.08]).all()


@pytest.mark.parametrize("seed", range(3))
def test_cells_are_conserved_and_each_has_a_door(seed):
    before, after = (generate("tromso", {"seed": seed, "massing.flight": n}) for n in (0, 120))
    assert after.metrics["swarm"]["moves"] > 100
    assert cells_by_use(after) == cells_by_use(before)
    parts = after.buildings
    indoors = shapely.union_all(
        shapely.polygons(
            shapely.get_exterior_ring(shapely.get_parts(footprint(after).buffer(0.01)))
        )
    )
    doors = shapely.length(
        shapely.intersection(shapely.boundary(parts.polygons), indoors.boundary.buffer(0.05))
    )
    assert (doors > 0.5).all()
    filled = voxels_of(after)
    assert (filled[1:] <= filled[:-1]).all()


@given(st.integers(0, 999), st.floats(0.5, 1))
def test_decomposition_opens_any_cluster_and_keeps_most_of_it(seed, share):
    rng = np.random.default_rng(seed)
    solid = np.pad(rng.random((14, 20)) < share, 1)
    built = decomposed(solid, rng.random(solid.shape))
    ground = scipy.ndimage.label(~built)[0]
    assert (scipy.ndimage.binary_dilation(ground == ground[0, 0]) >= built).all()
    assert (built <= solid).all()
    assert built.sum() > 0.5 * solid.sum()


def test_in_polar_night_only_the_wind_counts():
    model = generate("tromso", {"climate.date": "12-21", "massing.flight": 40})
    assert model.metrics["swarm"]["shelter"] > model.metrics["swarm"]["shelter_before"]
    assert "does not rise" in " ".join(model.metrics["warnings"])
