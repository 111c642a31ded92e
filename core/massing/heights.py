"""The height layer: how many floors each cell may have."""

from typing import Annotated

import numpy as np

from ..arrays import Floats, Ints
from ..model.lattice import Survey
from ..params import about
from ..stages import Job
from .footprints import FootprintParams, block_rim

WAVELENGTH = 260.0  # metres from one high part of town to the next
WAVES = 6


class HeightParams(FootprintParams, frozen=True):
    """Floor limits, and how heights vary between them."""

    min_floors: Annotated[int, about("Floors of the lowest buildings", 1, 200)] = 2
    max_floors: Annotated[int, about("Floors of the tallest buildings", 1, 200)] = 6
    floor_height: Annotated[float, about("Height from floor to floor", 1, 20, unit="m")] = 3.2
    height_grain: Annotated[
        float, about("Heights change smoothly across the site (0) or plot by plot (1)", 0, 1)
    ] = 0.5
    height_bias: Annotated[
        float, about("Most buildings are low with a few towers (-1), or most are tall (1)", -1, 1)
    ] = 0.0
    rear_height: Annotated[
        float, about("Height of wings inside a block, as a share of the street front's", 0, 1)
    ] = 0.7


def floor_limits(survey: Survey, params: HeightParams, job: Job) -> Ints:
    """Floors by cell: one value per plot, higher on wide streets and lower at the rear."""
    lattice, land = survey.lattice, survey.lattice.land
    plot = np.unique(survey.plot[land], return_inverse=True)[1]

    def by_plot(values: Floats) -> Floats:
        return np.bincount(plot, values) / np.bincount(plot)

    centres = np.stack([by_plot(axis) for axis in lattice.centres.T], axis=-1)
    waves = job.rng.normal(0, 2 * np.pi / WAVELENGTH / np.sqrt(2), (2, WAVES))
    hills = np.cos(centres @ waves + job.rng.uniform(0, 2 * np.pi, WAVES)).sum(axis=1)
    address = by_plot(survey.layers["street_width"][land])
    score = (1 - params.height_grain) * (_standard(hills) + 0.6 * _standard(address))
    score += params.height_grain * job.rng.normal(size=len(score))
    rank = (score.argsort().argsort() + 0.5) / len(score)

    lowest = min(params.min_floors, params.max_floors)
    extra = (params.max_floors - lowest + 1) * rank ** (12.0**-params.height_bias)
    floors = np.minimum(lowest + extra.astype(int), params.max_floors)[plot]
    rear = ~block_rim(land)[land]
    floors[rear] = np.maximum(np.round(floors[rear] * params.rear_height), lowest)
    return lattice.spread(floors)


def _standard(values: Floats) -> Floats:
    scaled: Floats = (values - values.mean()) / max(float(values.std()), 1e-6)
    return scaled
