"""Massing `swarm`: Coates, Derix and Simon's cells, vote, flock and decomposition."""

from dataclasses import replace
from typing import Annotated

import msgspec

from ....geometry.arrays import smooth_noise
from ....lazy import np
from ....limits import MAX_STACKS, refuse_over
from ....model.grids import Information
from ....model.lattice import Cells
from ....model.mass import Mass
from ....model.site import Site
from ....model.weather import Weather
from ....stage.job import Job
from ....stage.params import about
from ....uses.params import UseParams
from ....uses.vote import vote_on_voxels
from ...heights import floor_limits
from ...keys import VoxelParams
from ..steering import thinned, with_claims_built
from .access import decomposed
from .exposure import Exposure
from .flock import fly
from .stacks import Stacks


class Swarm(VoxelParams, tag="swarm", frozen=True):
    """Stacked cells that a flock moves down out of the sun's way, and up against the wind."""

    layers: Annotated[int, about("Floors of the tallest stacks at the start", 1, 200)] = 3
    coverage: Annotated[float, about("Share of the land that is stacked at the start", 0.02, 1)] = (
        0.55
    )
    cluster_size: Annotated[
        float, about("From one cluster of stacks to the next", 10, 1000, unit="m")
    ] = 70.0
    agents: Annotated[float, about("Members of the swarm on each hectare", 0.1, 200)] = 40.0
    flight: Annotated[int, about("Steps that the swarm flies for", 0, 5000)] = 100


def build(
    survey: Cells,
    information: Information,
    params: Swarm,
    site: Site,
    weather: Weather,
    uses: UseParams,
    job: Job,
) -> Mass:
    """The clusters are opened before the flight as well, so that the swarm tests real lanes."""
    cells = int(survey.lattice.land.sum())
    refuse_over(cells, MAX_STACKS, "The swarm has {} cells of land", "Raise site.cell_size.")
    mass = voted_clusters(survey, information, params, site, uses, job)
    if not mass.filled.any():
        job.warn("No cell is stacked; raise massing.coverage.")
        return mass
    stacks = Stacks(mass, site, params.floor_height, params.max_floors)
    exposure = Exposure(stacks, site, weather)
    if not len(weather.sun):
        job.warn("The sun does not rise on climate.date, so the swarm heeds only the wind.")
    sun, shelter = exposure.scores()
    count = max(round(params.agents * len(stacks.height) * stacks.cell_size**2 / 1e4), 1)
    moves = fly(stacks, exposure, count, params.flight, job)
    kept = decomposed(stacks.grid() > 0, job.rng)
    stacks.restack(~kept[mass.room], job.rng)
    after = exposure.scores()
    report = {"moves": moves, "sun_before": sun, "sun": after[0]}
    report |= {"shelter_before": shelter, "shelter": after[1]}
    return replace(stacks.mass(), report={**mass.report, **report})


def voted_clusters(
    survey: Cells, information: Information, params: Swarm, site: Site, uses: UseParams, job: Job
) -> Mass:
    """What the swarm starts from."""
    lattice, room = survey.lattice, thinned(survey, information, params.density_layer, job)
    start = msgspec.structs.replace(params, max_floors=min(params.layers, params.max_floors))
    heights = floor_limits(survey, information, start, job)
    noise = lattice.spread(smooth_noise(lattice.centres, params.cluster_size, job.rng))
    noise += 0.5 * survey.front
    built = room & (noise >= np.quantile(noise[lattice.land], 1 - params.coverage))
    built = decomposed(with_claims_built(built, survey, room), job.rng)
    filled = built & (np.arange(heights.max())[:, None, None] < heights)
    return vote_on_voxels(Mass(survey, filled, room), site, uses, job)
