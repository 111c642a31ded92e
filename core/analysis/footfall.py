"""Random walkers on open ground (Coates, Derix and Simon 3.2).

Walkers with no sense of direction would spread evenly. These choose among a few headings ahead
by how far they can see along each, as people do.
"""

import cmath

from ..geometry.arrays import Floats, Ints, Mask
from ..lazy import np
from ..stage.job import Job

HEADINGS = [cmath.exp(2j * cmath.pi * step / 24) for step in range(24)]
SIGHT = 40  # cells; 80 m at the default spacing, or about a block
WALKERS, STEPS = 8_000, 300  # a step is one cell
GLANCES = 4  # headings that a walker compares at each step
TURN = 3  # headings to either side, which makes 45°
OFF_STREET = 0.25  # the weight of a view over other ground, against 1 for a street


def _views(walkable: Mask, street: Mask) -> Floats:
    """By heading and cell: how much ground lies ahead."""
    rows, columns = walkable.shape
    appeal = np.pad(walkable * np.where(street, 1, OFF_STREET), SIGHT).astype(np.float32)
    views = np.zeros((len(HEADINGS), rows, columns), np.float32)
    for view, heading in zip(views, HEADINGS, strict=True):
        clear = walkable.copy()
        for step in np.round(heading * np.arange(1, SIGHT)) + SIGHT * (1 + 1j):
            ahead = appeal[int(step.imag) :, int(step.real) :][:rows, :columns]
            clear &= ahead > 0
            view += ahead * clear
    return views.reshape(len(HEADINGS), -1)


def footfall(walkable: Mask, street: Mask, job: Job) -> Floats:
    """Count the steps that walkers take on each cell of a square grid.

    Both masks and the result are (rows, columns). Walkers start on the streets, if there are any.
    The counts compare places with each other, and predict no real numbers.
    """
    rows, columns = walkable.shape
    starts = np.flatnonzero(walkable & street if (walkable & street).any() else walkable)
    visits, rng, views = np.zeros(walkable.size), job.rng, _views(walkable, street)
    if not len(starts):
        return visits.reshape(rows, columns)
    cell: Ints = rng.choice(starts, WALKERS)
    place = cell % columns + 1j * (cell // columns)
    heading = rng.integers(len(HEADINGS), size=WALKERS)
    for step in range(STEPS):
        job.report(step / STEPS)
        options = (heading + rng.integers(-TURN, TURN + 1, (GLANCES, WALKERS))) % len(HEADINGS)
        sight = views[options, cell]
        chosen = (sight / rng.exponential(size=sight.shape)).argmax(axis=0)
        heading = options[chosen, np.arange(WALKERS)]
        onward = place + np.take(HEADINGS, heading)
        column, row = np.round(onward.real).astype(int), np.round(onward.imag).astype(int)
        able = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
        able[able] = walkable[row[able], column[able]]
        place[able], cell[able] = onward[able], (row * columns + column)[able]
        heading[~able] = rng.integers(len(HEADINGS), size=np.count_nonzero(~able))
        np.add.at(visits, cell[able], 1)
    return visits.reshape(rows, columns)
