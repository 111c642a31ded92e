"""At a real three-way junction one street runs through, in 68 to 100% of cases."""

import collections

import numpy as np
import pytest
import shapely

from support import REAL_SITES, build, loops
from urban_massing import generate
from urban_massing.core.stage.job import Recorder, Settled

METHODS = ["cluster", "dla", "vernetzer"]
QUICK = {"method": "tower"}


def through_share(lines):
    """The least share of junctions with two arms within 20° of straight, by any reach of arm."""
    arms = collections.defaultdict(list)
    for line in shapely.get_parts(shapely.line_merge(shapely.multilinestrings(lines))):
        for arm in (line, line.reverse()):
            arms[arm.coords[0][:2]].append(arm)
    forks = np.array([own for own in arms.values() if len(own) == 3])
    shares = []
    for reach in (0.01, 10, 20):
        start, end = (shapely.line_interpolate_point(forks, at) for at in (0, reach))
        ways = (shapely.get_coordinates(end) - shapely.get_coordinates(start)) @ [1, 1j]
        ways = ways.reshape(-1, 3)
        bends = np.abs(np.angle(-ways / np.roll(ways, 1, axis=1), deg=True))
        shares.append(np.mean(bends.min(axis=1) < 20))
    return min(shares)


def test_the_measure_tells_a_fork_from_a_t():
    def star(x, *degrees):
        tips = 30 * np.exp(1j * np.radians(degrees))
        return [shapely.LineString([(x, 0), (x + tip.real, tip.imag)]) for tip in tips]

    assert through_share(star(0, 0, 120, 240) + star(99, 0, 80, 170)) == 0.5


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(2))
def test_a_street_runs_through_most_junctions(method, seed):
    model = build(seed=seed, streets={"method": method}, massing=QUICK)
    assert through_share(model.streets.lines) >= 0.8


@pytest.mark.slow
@pytest.mark.parametrize("path", REAL_SITES)
def test_so_it_does_on_real_sites(path):
    for method in METHODS:
        model = generate({"streets": {"method": method}, "massing": QUICK}, {"site.file": path})
        assert through_share(model.streets.lines) >= 0.65, method


def test_straightening_keeps_what_meets_what():
    grown, straight = (
        build(site={"size": [500, 500]}, streets={"method": "dla", "straighten": on}, massing=QUICK)
        for on in (False, True)
    )
    assert through_share(grown.streets.lines) < 0.65 < through_share(straight.streets.lines)
    assert loops(grown) == loops(straight)
    degrees = [np.bincount(np.bincount(m.streets.ends.ravel()))[3:] for m in (grown, straight)]
    assert np.array_equal(*degrees)


def test_a_cluster_has_a_block_for_each_agent():
    record = Recorder()
    recipe = {"streets": {"method": "cluster"}, "land": {"parks": 0}, "massing": QUICK}
    blocks = generate(recipe, progress=record).land.blocks
    (places,) = (event.places for event in record.events if isinstance(event, Settled))
    nearest = shapely.STRtree(blocks).nearest(shapely.points(places))
    assert len(blocks) == len(places)
    assert len(set(nearest)) > 0.9 * len(places)
