"""The voting automaton (Coates, Derix and Simon 4.2.1).

In the paper a cell changes its use by its neighbours' votes, and the shares drift. Here two cells
swap their uses when the votes favour both together, so the shares hold exactly.
"""

import itertools
from dataclasses import dataclass, replace
from typing import Any

from ..geometry.arrays import Floats, Ints, Mask, side_neighbours
from ..lazy import np, scipy, shapely
from ..limits import MAX_VOTERS, refuse_over
from ..model.buildings import HOUSING, RECREATION, TRANSPORT, USES, Buildings
from ..model.lattice import Cells, quads_of
from ..model.mass import Mass
from ..model.site import Site
from ..stage.job import Job
from .params import UseParams

ACTIVE = 0.4  # of the cells in a round; if all swapped at once, their votes would be out of date
ACROSS = 20.0  # metres from the edge within which the context is felt
NEIGHBOURS = 8  # of a whole building
EDGE_VOTES = 3  # of the context at one side of a cell: as many as a row of neighbours


@dataclass(frozen=True)
class Voters:
    links: Any  # a sparse, symmetric matrix of who is beside whom
    fixed: Floats  # (n, uses): the votes of context cells

    def votes(self, use: Ints) -> Floats:
        return np.asarray(self.links @ np.eye(len(USES), dtype=np.float32)[use] + self.fixed)

    def satisfaction(self, use: Ints, likes: Floats) -> float:
        """The mean liking of a cell for a neighbour."""
        votes = self.votes(use)
        return float((likes[use] * votes).sum() / max(votes.sum(), 1))


def vote(voters: Voters, params: UseParams, job: Job) -> tuple[Ints, dict[str, float]]:
    """Each voter's use, and the satisfaction before and after."""
    count, likes = len(voters.fixed), params.likes.array()
    ends = np.round(params.shares.array()[1:].cumsum() * count)
    use = job.rng.permutation((np.searchsorted(ends, np.arange(count), "right") + 1) % len(USES))
    before = voters.satisfaction(use, likes)
    # A cell heeds how its neighbours like it, too.
    mutual = (likes + likes.T) / 2 + params.cohesion * np.eye(len(USES))
    for done in range(params.rounds):
        job.report(done / params.rounds)
        appeal = voters.votes(use) @ mutual
        a, b = job.rng.permutation(count)[
            : int(ACTIVE * count / 2 + 0.9) * 2 * (count > 1)
        ].reshape(2, -1)
        better = appeal[a, use[b]] + appeal[b, use[a]] > appeal[a, use[a]] + appeal[b, use[b]]
        a, b = a[better], b[better]
        use[a], use[b] = use[b], use[a]
    return use, {"satisfaction_before": before, "satisfaction": voters.satisfaction(use, likes)}


def vote_on_voxels(mass: Mass, site: Site, params: UseParams, job: Job) -> Mass:
    count = int(mass.filled.sum())
    refuse_over(count, MAX_VOTERS, "The vote has {} voxels", "Raise site.cell_size.")
    fixed = np.zeros((count, len(USES)))
    ground = _context_votes(mass.survey, site)[mass.filled[0]]
    fixed[: len(ground)] = ground
    chosen, report = vote(Voters(_voxel_links(mass.filled), fixed), params, job)
    use = np.zeros(mass.filled.shape, np.int8)
    use[mass.filled] = chosen
    return replace(mass, use=use, report={**mass.report, **report})


def vote_on_prisms(
    parts: Buildings, params: UseParams, job: Job
) -> tuple[Buildings, dict[str, float]]:
    """Whole buildings vote, each with its nearest few."""
    places = shapely.get_coordinates(shapely.centroid(parts.polygons))
    count = len(places)
    if count < 2:
        return parts, {}
    near = scipy.spatial.KDTree(places).query(places, min(NEIGHBOURS + 1, count))[1][:, 1:]
    links = _links(np.repeat(np.arange(count), near.shape[1]), near.ravel(), count)
    use, report = vote(Voters(links, np.zeros((count, len(USES)))), params, job)
    return replace(parts, use=np.array(USES)[use]), report


def _links(a: Ints, b: Ints, count: int) -> Any:
    one_way = scipy.sparse.csr_matrix((np.ones(len(a), np.float32), (a, b)), (count, count))
    return one_way.maximum(one_way.T)


def _voxel_links(filled: Mask) -> Any:
    """Each voxel with the 26 round it."""
    places = np.argwhere(filled) + 1
    number = np.full(np.add(filled.shape, 2), -1)
    number[tuple(places.T)] = np.arange(len(places))
    onward = list(itertools.product((-1, 0, 1), repeat=3))[14:]
    others = np.stack([number[tuple((places + step).T)] for step in onward], axis=-1)
    return _links(np.nonzero(others >= 0)[0], others[others >= 0], len(places))


def _context_votes(survey: Cells, site: Site) -> Floats:
    """The fixed cells beyond a lot's edge: water and green, else houses, else the street."""
    lattice, context = survey.lattice, site.context
    green = [site.reserves, *site.water, *(context.parks if context else ())]
    kinds: Any = ((HOUSING, context.buildings if context else []), (RECREATION, green))
    votes = np.zeros((*lattice.land.shape, len(USES)))
    sides = zip(side_neighbours(lattice.land), ([0, 1], [2, 3], [3, 0], [1, 2]), strict=True)
    for inside, corners in sides:
        edge = lattice.land & ~inside
        beyond = shapely.STRtree(
            shapely.points(quads_of(lattice.corners, edge)[:, corners].mean(1))
        )
        use = np.full(np.count_nonzero(edge), TRANSPORT)
        for kind, shapes in kinds:
            use[beyond.query(np.array(shapes, object), "dwithin", distance=ACROSS)[1]] = kind
        votes[(*np.nonzero(edge), use)] += EDGE_VOTES
    return votes
