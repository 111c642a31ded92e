import itertools

import numpy as np
import pytest
import scipy

from urban_massing.core.streets.growth.aggregation import aggregate


def grown(size, seed, seeds=None, land=None, **options):
    """The cells that join until the aggregate touches the border."""
    start = np.zeros((size, size), bool)
    cells = seeds or [(size // 2, size // 2)]
    start[tuple(np.transpose(cells))] = True
    land = np.ones_like(start) if land is None else land
    for cell in aggregate(land, start, np.random.default_rng(seed), **options):
        cells = [*cells, cell]
        if set(cell) & {0, size - 1}:
            break
    return np.array(cells)


def mass_dimension(cells):
    """The exponent of the count against the radius of gyration, as the aggregate grows."""
    counts = np.geomspace(30, len(cells), 20).astype(int)
    radii = [np.sqrt(cells[:count].var(axis=0).sum()) for count in counts]
    return 1 / np.polyfit(np.log(counts), np.log(radii), 1)[0]


def pieces(cells, size):
    grid = np.zeros((size, size), bool)
    grid[tuple(cells.T)] = True
    return scipy.ndimage.label(grid, np.ones((3, 3)))[1]


def test_figure_4a():
    runs = [grown(200, seed) for seed in range(20)]
    assert 2735 <= np.mean([len(cells) for cells in runs]) <= 3125
    assert 1.68 <= np.mean([mass_dimension(cells) for cells in runs]) <= 1.80
    assert all(pieces(cells, 200) == 1 for cells in runs)


def test_figure_4b():
    assert 1462 <= np.mean([len(grown(100, seed, stickiness=0.1)) for seed in range(20)]) <= 1786


def test_agents_that_start_anywhere_fill_the_gaps():
    assert len(grown(100, 0, starts="anywhere")) > 1.3 * len(grown(100, 0, starts="border"))


def test_each_seed_grows():
    seeds = [(50, 30), (50, 70)]
    cells = grown(100, 0, seeds=seeds, starts="anywhere")[:200]
    assert pieces(cells, 100) == 2
    assert 50 < np.count_nonzero(cells[:, 1] < 50) < 150


def test_obstacles_stay_empty():
    land = np.ones((100, 100), bool)
    land[30:70, 55:60] = False
    cells = grown(100, 0, land=land)
    assert land[tuple(cells.T)].all()
    assert (cells[:, 1] == 54).any()


@pytest.mark.parametrize("starts", ["border", "anywhere"])
def test_growth_ends_when_no_place_is_left(starts):
    seeds, chance = np.zeros((2, 40, 40))
    seeds[20, 20], chance[15:25, 15:25] = 1, 1
    walk = aggregate(np.ones((40, 40), bool), seeds > 0, np.random.default_rng(0), chance, starts)
    cells = np.array(list(itertools.islice(walk, 1000)))
    assert 20 < len(cells) < 100
    assert chance[tuple(cells.T)].all()
