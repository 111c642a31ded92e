from unittest import mock

import numpy as np
import pytest
import scipy
import shapely
from hypothesis import given
from hypothesis import strategies as st

from support import ROOT, footprint, load_script, voxels_of
from urban_massing import analyse, generate
from urban_massing.core.massing.voxel import swarm
from urban_massing.core.massing.voxel.swarm.access import decomposed
from urban_massing.core.massing.voxel.swarm.senses import senses_of
from urban_massing.core.massing.voxel.swarm.stacks import Moves

FLAT = {"site": {"size": [160, 120]}, "massing": {"method": "swarm"}}


def cells_by_use(model):
    parts = model.buildings
    return {use: parts.floors[parts.use == use].sum() for use in set(parts.use)}


def sun_and_shelter(model):
    sun, shelter = analyse(model, "sun", "shelter").values()
    return np.array([sun["hours_by_use"]["housing"], shelter["by_use"]["transport"]])


def at_the_start(recipe, keys):
    """The stacks of a model before its flight, their senses, and the model."""
    with mock.patch.object(swarm, "fly", wraps=swarm.fly) as fly:
        model = generate(recipe, keys | {"massing.flight": 0})
    stacks, land = fly.call_args.args[:2]
    return stacks, senses_of(stacks, land.site, land.weather), model


def test_the_swarm_beats_as_many_random_moves():
    trial = load_script(ROOT / "benchmarks" / "swarm_trial.py").trial
    start, chance, flown = map(sun_and_shelter, trial(0, {"massing.flight": 100}))
    assert (flown > 1.05 * start).all()
    assert (flown > [1.15, 1.02] * chance).all()  # any scattering gives some shelter


@pytest.mark.slow
@pytest.mark.parametrize(
    "seed", [0, 1, 2, *(pytest.param(seed, marks=pytest.mark.sweep) for seed in range(3, 10))]
)
def test_tromso_gains_sun_and_shelter_by_the_studies(seed):
    figures = generate("tromso", {"seed": seed}).metrics["swarm"]
    assert figures["sun"] > 1.05 * figures["sun_before"]
    assert figures["shelter"] > 1.05 * figures["shelter_before"]


@pytest.mark.parametrize("keys", [{}, {"target.gfz_net": 1.2}])
def test_the_reported_figures_are_those_of_the_studies(keys):
    before, after = generate(FLAT, keys | {"massing.flight": 0}), generate(FLAT, keys)
    figures = after.metrics["swarm"]
    assert [figures["sun"], figures["shelter"]] == pytest.approx(sun_and_shelter(after))
    assert [figures["sun_before"], figures["shelter_before"]] == pytest.approx(
        sun_and_shelter(before)
    )
    assert figures["sun"] != figures["sun_before"]


def test_a_flat_site_gains_with_the_default_keys():
    before, after = generate(FLAT, {"massing.flight": 0}), generate(FLAT)
    assert (sun_and_shelter(after) > 1.03 * sun_and_shelter(before)).all()


def test_the_sense_of_sun_agrees_with_the_study_on_a_block_alone():
    keys = {"site.size": [90, 80], "streets.method": "plan", "streets.block_size": [200, 200]}
    _, (sun, _), model = at_the_start(FLAT, keys | {"uses.shares": {"housing": 1}})
    study = analyse(model, "sun")["sun"]
    hours = sun.means() * study["daylight_hours"]
    assert hours.tolist() == pytest.approx([study["hours_by_use"]["housing"]], rel=0.05)


def test_a_move_gains_what_was_foreseen():
    stacks, senses, _ = at_the_start("tromso", {"climate.wind": list(range(1, 17))})
    source = np.flatnonzero(stacks.height > 1)[::40]
    for one, other in zip(source, source + 1, strict=True):
        move = Moves(*np.array([[one], [other], [0]]))
        foreseen = [sense.gains(move)[0] + sense.worth() for sense in senses]
        stacks.move(move.source, move.target)
        for sense in senses:
            sense.lines.update(np.array([one, other]))
        assert [sense.worth() for sense in senses] == pytest.approx(foreseen, abs=1e-3)


@pytest.mark.parametrize("seed", range(3))
def test_cells_are_conserved_and_each_has_a_door(seed):
    before, after = (generate("tromso", {"seed": seed, "massing.flight": n}) for n in (0, 60))
    assert after.figures["swarm"]["moves"] > 100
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
