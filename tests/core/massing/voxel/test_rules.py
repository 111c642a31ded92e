import numpy as np
import pytest
import scipy.ndimage
from hypothesis import given
from hypothesis import strategies as st

from support import build
from urban_massing.core.massing.voxel.rules import CountingRule, Neighbourhood, settle, step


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
