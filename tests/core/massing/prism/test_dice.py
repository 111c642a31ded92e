import numpy as np
import pytest

from urban_massing.core.analysis.spectrum import power_law, power_spectrum, spectrum_slope
from urban_massing.core.massing.prism.dice import sequences
from urban_massing.core.stage.chance import Chance


def runs(name, dice=(4, 6, 2), length=256):
    return sequences(name, dice, np.arange(200, dtype=np.uint64), length, Chance(0))


@pytest.mark.parametrize(
    ("name", "dice", "slope", "within"),
    [
        ("voss", (4, 6, 2), -0.80, 0.1),
        ("voss", (6, 6, 2), -0.99, 0.1),
        ("voss", (8, 12, 2), -1.06, 0.1),
        ("voss", (8, 12, 3), -0.95, 0.1),
        ("white", (4, 6, 2), -0.01, 0.1),
        ("brownian", (4, 6, 2), -2, 0.15),
        ("schroeder", (6, 6, 2), -1, 0.15),
    ],
)
def test_mean_slopes(name, dice, slope, within):
    assert np.mean([spectrum_slope(run) for run in runs(name, dice)]) == pytest.approx(
        slope, abs=within
    )


def test_four_dice_give_4_to_24_about_14():
    pips = 4 + 20 * np.concatenate(runs("voss"))
    assert set(np.round(pips, 6)) == set(range(4, 25))
    assert pips.mean() == pytest.approx(14, abs=0.1)


def test_constant_and_short_sequences_have_no_slope():
    assert spectrum_slope(runs("constant")[0]) is None
    assert spectrum_slope(np.zeros(99)) is None
    assert spectrum_slope(runs("white", length=15)[0]) is None


def test_the_stated_error_is_the_scatter_between_seeds():
    fits = [power_law(*power_spectrum(run)) for run in runs("white")]
    assert np.mean([f.error for f in fits]) == pytest.approx(
        np.std([f.slope for f in fits]), rel=0.15
    )


@pytest.mark.parametrize("name", ["voss", "schroeder", "white", "brownian"])
def test_a_longer_sequence_starts_with_the_same_values(name):
    assert np.array_equal(runs(name, length=90)[:, :37], runs(name, length=37))
