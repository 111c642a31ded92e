"""The height layer: how many floors each cell may have."""

from ..geometry.arrays import Floats, Ints, smooth_noise
from ..lazy import np
from ..model.grids import Information
from ..model.lattice import Cells
from ..stage.job import Job
from .keys import HeightParams, VoxelParams

WAVELENGTH = 260.0  # metres from one high part of town to the next
SCATTER = 0.4  # of the range of heights, about a height layer, at the coarsest grain


def floor_limits(survey: Cells, information: Information, params: VoxelParams, job: Job) -> Ints:
    """Floors by cell: one value per plot, higher on wide streets and lower at the rear."""
    lattice, land = survey.lattice, survey.lattice.land
    plot = np.unique(survey.plot[land], return_inverse=True)[1]

    def by_plot(values: Floats) -> Floats:
        return np.bincount(plot, values) / np.bincount(plot)

    centres = np.stack([by_plot(axis) for axis in lattice.centres.T], axis=-1)
    address = by_plot(survey.street_width[land])
    painted = (
        by_plot(information.at(params.height_layer, lattice.centres))
        if params.height_layer
        else None
    )
    floors = plot_floors(centres, address, painted, params, job)[plot]
    rear = ~survey.front[land]
    lowest = min(params.min_floors, params.max_floors)
    floors[rear] = np.maximum(np.round(floors[rear] * params.rear_height), lowest)
    return lattice.spread(floors)


def plot_floors(
    centres: Floats, address: Floats, painted: Floats | None, params: HeightParams, job: Job
) -> Ints:
    """Floors by plot, from a height layer's values or else by rank. A good `address` is high."""
    hills = smooth_noise(centres, WAVELENGTH, job.rng)
    score = (1 - params.height_grain) * (_standard(hills) + 0.6 * _standard(address))
    score += params.height_grain * job.rng.normal(size=len(score))
    rank = (score.argsort().argsort() + 0.5) / len(score)
    if painted is not None:
        rank = (painted + SCATTER * params.height_grain * (rank - 0.5)).clip(0, 1)
    lowest = min(params.min_floors, params.max_floors)
    extra = (params.max_floors - lowest + 1) * rank ** (12.0**-params.height_bias)
    floors: Ints = np.minimum(lowest + extra.astype(int), params.max_floors)
    return floors


def _standard(values: Floats) -> Floats:
    scaled: Floats = (values - values.mean()) / max(float(values.std()), 1e-6)
    return scaled
