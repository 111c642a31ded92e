import numpy as np
import pytest
import scipy.ndimage
from hypothesis import given
from hypothesis import strategies as st

from checks import fabric_faults
from support import build, exported_layers, faults
from urban_massing import Cache, generate
from urban_massing.core.massing.voxel.footprints import PAPER_RULES
from urban_massing.core.massing.voxel.rules import CountingRule, Neighbourhood, settle, step
from urban_massing.core.massing.voxel.rules.bit_rows import BitRows, stepped


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(
    ("rule", "start", "density"),
    [
        ("8114", 0.5, 0.72),
        ("7013", 0.5, 0.61),
        ("5012", 0.5, 0.46),
        ("3011", 0.5, 0.37),
        ("4010", 0.3, 0.21),
        ("3010", 0.3, 0.10),
    ],
)
def test_koenigs_densities_on_200_by_200_cells(rule, start, density, seed):
    massing = {"method": "extrude", "lattice": "site", "rule": rule, "start_density": start}
    model = build(
        seed=seed,
        site={"size": [1800, 1800]},
        streets={"method": "none"},
        land={"plot_area": 1e6},
        massing=massing | {"buildable": False},
    )
    assert model.metrics["grz_gross"] == pytest.approx(density, abs=0.03)


@given(
    st.integers(0, 999),
    st.sampled_from([3, 5, 7]),
    st.sampled_from(["moore", "von_neumann", "mask"]),
)
def test_counts_match_scipy(seed, size, name):
    rng = np.random.default_rng(seed)
    built, mask = rng.random((9, 14)) < 0.5, rng.integers(0, 2, (size, size))
    text = "/".join("".join(map(str, row)) for row in mask)
    kernel = {
        "moore": [[1, 1, 1], [1, 0, 1], [1, 1, 1]],
        "von_neumann": [[0, 1, 0], [1, 0, 1], [0, 1, 0]],
        "mask": mask[::-1],
    }[name]
    expected = scipy.ndimage.correlate(built.astype(int), kernel, mode="constant")
    assert (Neighbourhood(name, text).count(built) == expected).all()


def test_the_table_of_rule_7013():
    counts, rule = np.arange(9, dtype=np.uint8), CountingRule.of("7013")
    assert np.flatnonzero(step(np.zeros(9, bool), counts, rule)).tolist() == [1, 2, 3]
    assert np.flatnonzero(step(np.ones(9, bool), counts, rule)).tolist() == [1, 2, 3, 4, 5, 6]
    assert rule.in_words() == (
        "A cell is built if it has 1 to 3 built neighbours. "
        "Otherwise it is cleared at 7 or more, or none."
    )


@given(st.integers(0, 2000), st.integers(1, 6))
def test_skipping_cycles_gives_the_same_state_sooner(steps, period):
    calls = []

    def advance(state):
        calls.append(1)
        return np.roll(state, 1)

    start = np.arange(period) == 0
    assert (settle(start, advance, steps) == np.roll(start, steps)).all()
    assert len(calls) < 25


@given(
    st.integers(0, 999),
    st.sampled_from([1, 61, 62, 64, 130]),
    st.sampled_from([3, 5, 7]),
    st.sampled_from(["moore", "von_neumann", "mask"]),
)
def test_bits_step_as_cells_do(seed, width, size, name):
    rng = np.random.default_rng(seed)
    built, below = rng.random((2, 6, width)) < rng.random()
    mask = rng.random((size, size)) < rng.random()
    votes = Neighbourhood(name, "/".join("".join(map(str, row)) for row in mask * 1))
    grid = BitRows(built.shape)
    bits = grid.packed(built)
    for digits in rng.integers(0, 10, (12, 4)).tolist():
        rule = CountingRule(*digits)
        for more in ([], [below]):
            count = grid.count(bits, votes, *map(grid.packed, more))
            expected = step(built, votes.count(built) + sum(more), rule)
            assert (grid.unpacked(stepped(bits, count, rule)) == expected).all()
    opened = scipy.ndimage.binary_opening(built, np.ones((3, 3)))
    assert (grid.unpacked(grid.widened(grid.whole_windows(bits))) == opened).all()


FELDTYPEN = ("wegelagerer", "ausleger", "vernetzer", "cluster", "plan", "nukleus")


@pytest.mark.parametrize("preset", FELDTYPEN)
def test_the_rules_shape_every_feldtyp(preset):
    cache = Cache()

    def built(**keys):
        return generate(preset, {f"massing.{k}": v for k, v in keys.items()}, cache=cache)

    def cells(model):
        return set(map(tuple, np.c_[model.buildings.block, model.buildings.cell].tolist()))

    covered = {rule: built(rule=rule).metrics["footprint_area"] for rule in PAPER_RULES}
    assert len({round(area) for area in covered.values()}) == 6
    assert covered["3010"] < covered["8114"] / 2
    usual = built()
    for keys in ({"neighbourhood": "von_neumann"}, {"steps": 0}, {"steps": 1}):
        assert len(cells(built(**keys)) ^ cells(usual)) > 0.02 * len(cells(usual)), keys
    carved = built(rule_3d="4011")
    assert cells(carved) == cells(usual)
    floors = [model.metrics["floor_area"] for model in (carved, usual, built(passes=1))]
    assert floors[0] < floors[1] < floors[2]


@pytest.mark.slow
@pytest.mark.parametrize("preset", FELDTYPEN)
def test_each_rule_could_be_built_on_every_feldtyp(preset):
    cache = Cache()
    for rule in PAPER_RULES:
        model = generate(preset, {"massing.rule": rule}, cache=cache)
        assert faults(model) + fabric_faults(exported_layers(model)) == [], rule


def test_a_rule_that_cannot_act_says_so():
    def warnings(depth):
        massing = {"rule": "3010", "closed_frontage": 1, "building_depth": depth}
        return " ".join(build(massing=massing).metrics["warnings"])

    assert "massing.rule has no effect" in warnings(10)
    assert not warnings(20)
