import numpy as np
import pytest
import scipy

from support import build, voxels_of
from urban_massing.core.massing.voxel.free import PAPER_RULES_FREE, Free, grow
from urban_massing.core.massing.voxel.rules import CountingRule
from urban_massing.core.stage.job import Job

CUBE = np.ones((3, 3, 3), bool)


def grown(seeds, rule="9019", **keys):
    clusters = np.zeros((9, 15, 25), np.int32)
    for number, place in enumerate(seeds, 1):
        clusters[place] = number
    return grow(
        clusters, np.ones(clusters.shape, bool), CountingRule.of(rule), Free(**keys), Job("")
    )


@pytest.mark.parametrize(("name", "count"), [("von_neumann", 6), ("moore", 26)])
def test_a_voxel_has_6_or_26_neighbours(name, count):
    assert np.count_nonzero(grown([(4, 7, 7)], neighbourhood_3d=name, generations=1)) == count


def test_a_mask_says_which_floors_vote():
    none = "000/000/000"
    masks = {"mask": none, "mask_above": none, "mask_below": "000/010/000"}
    clusters = grown([(0, 7, 7)], neighbourhood_3d="mask", generations=3, **masks)
    assert np.argwhere(clusters).tolist() == [[3, 7, 7]]


@pytest.mark.parametrize("apart", [6, 7])
def test_clusters_keep_a_gap_where_they_meet(apart):
    seeds, keys = [np.s_[0, 6:8, 8], np.s_[0, 6:8, 8 + apart]], {"neighbourhood_3d": "von_neumann"}
    clusters = grown(seeds, **keys)
    assert not (scipy.ndimage.binary_dilation(clusters == 1, CUBE) & (clusters == 2)).any()
    assert (scipy.ndimage.binary_dilation(clusters == 1, CUBE, 3) & (clusters == 2)).any()
    assert scipy.ndimage.label(grown(seeds, gaps=False, **keys))[1] == 1


@pytest.mark.parametrize("rule", PAPER_RULES_FREE)
def test_the_papers_rules_build_and_nothing_floats(rule):
    filled = voxels_of(build(massing={"method": "free", "rule_3d": rule}))
    pieces, count = scipy.ndimage.label(filled)
    assert filled[1:].any()
    assert set(pieces[0][filled[0]]) == set(range(1, count + 1))


def test_a_rule_that_dies_out_is_a_warning():
    model = build(massing={"method": "free", "rule_3d": "1990"})
    assert "dies out" in model.metrics["warnings"][0]
