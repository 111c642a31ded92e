"""Aggregation on a tract: where agents settle, in metres."""

from __future__ import annotations

from ...geometry.arrays import Floats, Mask
from ...geometry.polygons import polygons_of
from ...lazy import np, scipy, shapely
from ...limits import MAX_CELLS, check_blocks, refuse_over
from ...stage.job import Job
from .. import keys
from ..network.routes import Tract
from .aggregation import aggregate

REACH = 5  # cells; the paper's enlarged neighbourhood
JITTER = 0.4  # cells that a settled place moves at most, so that the lattice does not show
FAVOURED = 0.8  # of the growth layer's brightest value; a single seed moves to such a place
SEED_CLEARANCE = 1.5  # spacings between seeds, and from roads, so that each has room to grow


class SettlingParams(keys.GrownParams, frozen=True):
    """What steers the agents."""

    spacing: keys.Spacing = 50.0
    stickiness: keys.Stickiness = 1.0
    starts: keys.Starts = "anywhere"
    seeds: keys.Seeds = 1
    straighten: keys.Straighten = True


def settle(
    tract: Tract, params: SettlingParams, spacing: float, margin: float, roads: Floats, job: Job
) -> tuple[Floats, int]:
    """Aggregate places `spacing` metres apart on a tract (Koenig 3.1–3.8).

    Returns the (n, 2) places in the order they are taken, and how many of the first are seeds.
    Agents also settle next to the points `roads`, but not within `margin` metres of the boundary.
    """
    check_blocks(tract.boundary.area / spacing**2, "streets.spacing")
    cell = spacing / REACH
    low, high = np.reshape(tract.boundary.bounds, (2, 2))
    columns, rows = np.ceil((high - low) / cell).astype(int) + 1
    what = f"streets.spacing = {params.spacing:g} needs a lattice of {{}} cells"
    refuse_over(columns * rows, MAX_CELLS, what, "Raise it or use a smaller site.")
    places = low + cell * np.stack(np.meshgrid(range(columns), range(rows)), axis=-1)
    land = shapely.contains_xy(tract.boundary, *places.T).T
    core = tract.boundary.buffer(-margin, quad_segs=2)
    chance = np.zeros(land.shape)
    inner = shapely.contains_xy(core, *places.T).T
    chance[inner] = params.stickiness * tract.appeal_at(places[inner])

    first = _seeds(core, places[inner], chance[inner], params.seeds, roads, spacing, job)
    seeds: Mask = np.zeros_like(land)
    column, row = np.round((np.vstack([first, roads]) - low) / cell).astype(int).T
    seeds[row.clip(0, rows - 1), column.clip(0, columns - 1)] = True
    cells: list[tuple[int, int]] = []
    if seeds.any():
        expected = np.count_nonzero(land) / REACH**2
        for taken in aggregate(land, seeds, job.rng, chance, params.starts, REACH):
            cells.append(taken)
            job.report(0.5 * min(len(cells) / expected, 1))
    settled = places[tuple(np.array(cells, int).reshape(-1, 2).T)]
    settled = np.vstack([first, settled + job.rng.uniform(-JITTER, JITTER, settled.shape) * cell])
    job.settled(settled)
    return settled, len(first)


def _seeds(
    core: shapely.Geometry,
    places: Floats,
    chance: Floats,
    count: int,
    roads: Floats,
    spacing: float,
    job: Job,
) -> Floats:
    """The middle of each part, unless roads are there; then random places clear of the others."""
    parts = [part for part in polygons_of(core) if part.area > 0.1 * spacing**2]
    middles = shapely.get_point(shapely.maximum_inscribed_circle(np.array(parts, object), 1.0), 0)
    seeds: Floats = shapely.get_coordinates(middles)
    if len(roads) or count > 1 or not chance.any():
        seeds = seeds[:0]
    elif np.ptp(chance) > 0:  # move each to the nearest place that the layer favours
        favoured = places[chance > FAVOURED * chance.max()]
        seeds = np.unique(favoured[scipy.spatial.KDTree(favoured).query(seeds)[1]], axis=0)
    room = np.full(len(places), np.inf)
    if len(roads):
        room = shapely.distance(shapely.multipoints(roads), shapely.points(places))
    for _ in range(count if count > 1 else 0):
        weights = chance * (room > SEED_CLEARANCE * spacing)
        if weights.any():
            seeds = np.vstack([seeds, job.rng.choice(places, p=weights / weights.sum())])
            room = np.minimum(room, np.linalg.norm(places - seeds[-1], axis=1))
    return seeds
