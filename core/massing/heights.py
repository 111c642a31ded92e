"""How many floors each plot and each cell may have."""

from __future__ import annotations

import math

from ..geometry.arrays import Floats, Ints, Keys
from ..lazy import np, scipy
from ..model.grids import pixel_centres
from ..model.land import BuildingLand
from ..stage.job import Job
from .keys import HeightParams
from .voxel.keys import VoxelParams

WAVELENGTH = 260.0  # metres from one high part of town to the next
SCATTER = 0.4  # of the range of heights, about a height layer, at the coarsest grain
ADDRESS = 0.6  # how much a wide street counts, beside the part of town
LEAST_CONTRAST = 2.0  # metres by which a block's streets must differ, for that to count in full


def floor_limits(land: BuildingLand, params: VoxelParams, job: Job) -> Ints:
    """Floors on the atlas: one value per plot, higher on wide streets, lower at the rear."""
    cells = land.cells
    first = np.unique(cells.houses, return_index=True)[1]
    centres = np.stack([cells.by_house(axis) for axis in cells.centre.T], axis=-1)
    painted = None
    if params.height_layer:
        painted = cells.by_house(land.layers.at(params.height_layer, cells.centre))
    address = standard_within(cells.by_house(cells.street_width), cells.block[first])
    keys = cells.house_key[first]
    floors = plot_floors(land, centres, keys, address, painted, params, job)[cells.houses]
    lowest = min(params.min_floors, params.max_floors)
    rear = np.maximum(np.round(floors * params.rear_height), lowest).astype(int)
    return cells.lattice.spread(np.where(cells.front, floors, rear))


def plot_floors(
    land: BuildingLand,
    centres: Floats,
    keys: Keys,
    address: Floats | None,
    painted: Floats | None,
    params: HeightParams,
    job: Job,
) -> Ints:
    """Floors by plot, from a height layer's values or else by a score. A good `address` is high.

    Each term of the score has unit variance, so the normal distribution turns it into a rank
    without a look at any other plot.
    """
    low, high = np.reshape(land.site.boundary.bounds, (2, 2))
    survey = pixel_centres(low, high, np.array([16, 16])).reshape(-1, 2)
    hills, usual = (job.chance.field(at, WAVELENGTH, "heights") for at in (centres, survey))
    smooth = (hills - usual.mean()) / max(float(usual.std()), 1e-6)
    if address is not None:
        smooth = (smooth + ADDRESS * address) / math.hypot(1, ADDRESS)
    weight, grain = 1 - params.height_grain, params.height_grain
    score = weight * smooth + grain * job.chance.normal(keys, "heights")
    rank = scipy.special.ndtr(score / math.hypot(weight, grain))
    if painted is not None:
        rank = (painted + SCATTER * grain * (rank - 0.5)).clip(0, 1)
    lowest = min(params.min_floors, params.max_floors)
    extra = (params.max_floors - lowest + 1) * rank ** (12.0**-params.height_bias)
    floors: Ints = np.minimum(lowest + extra.astype(int), params.max_floors)
    return floors


def standard_within(widths: Floats, block: Ints) -> Floats:
    """Street widths in standard deviations from their block's mean."""
    counts = np.bincount(block).clip(1)
    offsets = widths - (np.bincount(block, widths) / counts)[block]
    spread = np.sqrt(np.bincount(block, offsets**2) / counts).clip(LEAST_CONTRAST)
    return np.asarray(offsets / spread[block])
