"""Massing `swarm`: Coates, Derix and Simon's cells, vote, flock and decomposition."""

from dataclasses import replace
from typing import Annotated

import msgspec

from ....errors import Warn
from ....geometry.arrays import Mask
from ....lazy import np, shapely
from ....limits import MAX_STACKS, refuse_over
from ....model.built import Readings
from ....model.land import BuildingLand
from ....model.lattice import Cells, Mass
from ....model.weather import Weather
from ....stage.job import Job
from ....stage.methods import MassingMethod
from ....stage.params import about
from ....uses.vote import vote_on_voxels
from ...heights import floor_limits
from ..keys import VoxelParams
from ..mending import Mender
from ..steering import thinned, with_claims_built
from .access import decomposed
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
    agents: Annotated[
        float, about("Members of the swarm on each hectare", 0.1, 200, advanced=True, bred=True)
    ] = 40.0
    flight: Annotated[int, about("Steps that the swarm flies for", 0, 5000)] = 100


def build(land: BuildingLand, params: Swarm, job: Job) -> Mass:
    """Each block has a flock of its own, which sees its stacks, the terrain and the context.

    The clusters are opened before the flight as well, so that the swarm tests real lanes.
    """
    assert land.weather is not None
    cells = land.cells
    refuse_over(len(cells), MAX_STACKS, "The swarm has {} cells of land", "Raise site.cell_size.")
    mass = voted_clusters(land, params, job)
    if not mass.filled.any():
        return mass
    stacks = Stacks(mass, land, params.floor_height, params.max_floors)
    moves = fly(stacks, land, params.agents, params.flight, job)
    kept = _opened(stacks.grid() > 0, cells, params, job, "after")
    stacks.restack(~kept[stacks.at], job.chance)
    counted = Readings.of("moves", np.arange(len(moves)), moves)
    return replace(stacks.mass(), readings=Readings.stacked([mass.readings, counted]))


def voted_clusters(land: BuildingLand, params: Swarm, job: Job) -> Mass:
    """What the swarm starts from: `coverage` of each block, stacked and given uses."""
    cells, room = land.cells, thinned(land, params.density_layer, job)
    room &= cells.lattice.spread(cells.tie == 0)  # half of a corner house cannot move alone
    start = msgspec.structs.replace(params, max_floors=min(params.layers, params.max_floors))
    heights = floor_limits(land, start, job)
    noise = job.chance.field(cells.centre, params.cluster_size, "clusters") + 0.5 * cells.front
    counts = np.bincount(cells.block, minlength=len(land.blocks))
    if params.buildable:  # square cells leave some land over, which the others make up for
        areas = np.bincount(land.blocks.lots.block, shapely.area(land.envelopes))
        counts = (
            counts * areas / np.bincount(cells.block, shapely.area(cells.shape), len(areas)).clip(1)
        )
        noise[cells.tie != 0] = -np.inf
    rank = np.empty(len(cells))
    rank[np.lexsort((-noise, cells.block))] = cells.place() + 0.5
    built = room & cells.lattice.spread(rank < params.coverage * counts[cells.block])
    built = _opened(with_claims_built(built, cells, room), cells, params, job, "before")
    filled = built & (np.arange(heights.max())[:, None, None] < heights)
    return vote_on_voxels(Mass(cells, filled, room), land.site, land.uses, job)


def _opened(built: Mask, cells: Cells, params: Swarm, job: Job, purpose: str) -> Mask:
    """The stacks that stay once each has a door."""
    built = decomposed(built, cells.lattice.spread(job.chance.uniform(cells.key, "lanes", purpose)))
    return Mender(cells, job).mended(built) if params.buildable else built


def check(weather: Weather, warn: Warn) -> None:
    if not len(weather.sun):
        warn("The sun does not rise on climate.date, so the swarm heeds only the wind.")


METHOD = MassingMethod(
    Swarm,
    build,
    needs="lattice",
    gives="voxels",
    if_empty="No cell is stacked; raise massing.coverage.",
    reads=frozenset({"climate", "uses"}),
    check=check,
)
