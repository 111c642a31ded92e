"""Cluster decomposition (4.3.1): emptying stacks until each has a door to the outside.

The paper takes away single faces of a cell. A massing model has none, so whole stacks go.
"""

from __future__ import annotations

from ....geometry.arrays import Floats, Ints, Mask, side_neighbours
from ....lazy import np, scipy

_STEPS = ((-1, 0), (1, 0), (0, -1), (0, 1))  # in the order of `side_neighbours`


def depths(built: Mask) -> Ints:
    """Steps from each cell to ground that can be reached from outside; 1 is a door."""
    padded = np.pad(built, 1)
    depth: Ints = scipy.ndimage.distance_transform_cdt(
        scipy.ndimage.binary_fill_holes(padded), "taxicab"
    )
    return depth[1:-1, 1:-1]


def decomposed(built: Mask, lots: Floats) -> Mask:
    """The deepest cells are the generators, and each opens the shortest way out.

    `lots` has a number from 0 to 1 for each cell, which breaks ties.
    """
    built = built.copy()
    while True:
        depth = depths(built)
        density = (depth + lots) * (built & (depth > 1))
        if not density.any():
            return built
        places = np.argwhere((density > 0) & (density == scipy.ndimage.maximum_filter(density, 5)))
        ways = np.array(_STEPS)[np.argmin(list(side_neighbours(depth + lots)), axis=0)]
        # A lane need only come up to a generator's door.
        places += ways[tuple(places.T)]
        while len(places):
            built[tuple(places.T)] = False
            places = places[depth[tuple(places.T)] > 1]
            places += ways[tuple(places.T)]
