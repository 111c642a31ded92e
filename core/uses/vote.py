"""The voting automaton (Coates, Derix and Simon 4.2.1).

In the paper a cell changes its use by its neighbours' votes, and the shares drift. Here two cells
swap their uses when the votes favour both together, so the shares hold exactly.
"""

import itertools
from dataclasses import dataclass, replace
from typing import Any

from ..geometry.arrays import Floats, Ints, Keys, runs, side_neighbours
from ..geometry.hashing import mixed
from ..lazy import np, scipy, shapely
from ..limits import MAX_VOTERS, refuse_over
from ..model.buildings import HOUSING, RECREATION, TRANSPORT, USES
from ..model.built import Built, Readings
from ..model.lattice import Cells, Mass, corners_of
from ..model.site import Site
from ..stage.chance import Chance, several
from ..stage.job import Job
from .params import UseParams

ACTIVE = 0.4  # of the cells in a round; if all swapped at once, their votes would be out of date
ACROSS = 20.0  # metres from the edge within which the context is felt
NEIGHBOURS = 8  # of a whole building
EDGE_VOTES = 3  # of the context at one side of a cell: as many as a row of neighbours


@dataclass(frozen=True)
class Voters:
    """Cells or buildings. They swap uses only within their group, which keeps the shares."""

    block: Ints
    group: Ints  # sorted
    keys: Keys
    links: Any  # a sparse, symmetric matrix of who is beside whom
    fixed: Floats  # (n, uses): the votes of context cells

    def votes(self, use: Ints) -> Floats:
        return np.asarray(self.links @ np.eye(len(USES), dtype=np.float32)[use] + self.fixed)

    def satisfaction(self, name: str, use: Ints, likes: Floats) -> Readings:
        """By block, the mean liking of a cell for a neighbour."""
        votes, (blocks, block) = self.votes(use), np.unique(self.block, return_inverse=True)
        cast = np.bincount(block, votes.sum(axis=1))
        liking = np.bincount(block, (likes[use] * votes).sum(axis=1))
        return Readings.of(name, blocks, liking / cast.clip(1), cast * 1.0)

    def shuffled(self, chance: Chance) -> Ints:
        """The voters group by group, and in a random order in each."""
        return np.argsort(self.group << 40 | (chance.uniform(self.keys) * 2**40).astype(int))


def vote(voters: Voters, params: UseParams, job: Job) -> tuple[Ints, Readings]:
    """Each voter's use, and the satisfaction before and after."""
    likes, sizes = params.likes.array(), np.bincount(voters.group)
    size, place = sizes[voters.group], runs(sizes)[1]
    # Rounded by chance, so that many small groups have the shares too.
    rounding = job.chance.uniform(voters.keys[np.arange(len(place)) - place], "shares")
    kind = np.searchsorted(params.shares.array()[1:].cumsum(), (place + rounding) / size, "right")
    use = np.empty(len(place), int)
    use[voters.shuffled(job.chance.within("start"))] = (kind + 1) % len(USES)
    before = voters.satisfaction("satisfaction_before", use, likes)

    # A cell heeds how its neighbours like it, too.
    mutual = (likes + likes.T) / 2 + params.cohesion * np.eye(len(USES))
    pairs = (ACTIVE * size / 2 + 0.9).astype(int) * (size > 1)
    first = np.flatnonzero((place % 2 == 0) & (place < 2 * pairs))
    for done in range(params.rounds):
        job.report(done / params.rounds)
        appeal, order = (
            voters.votes(use) @ mutual,
            voters.shuffled(job.chance.within("round", done)),
        )
        a, b = order[first], order[first + 1]
        gain = appeal[a, use[b]] + appeal[b, use[a]] - appeal[a, use[a]] - appeal[b, use[b]]
        a, b = a[gain > 1e-9], b[gain > 1e-9]
        use[a], use[b] = use[b], use[a]
    return use, Readings.stacked([before, voters.satisfaction("satisfaction", use, likes)])


def vote_on_voxels(
    mass: Mass, site: Site, params: UseParams, job: Job, across_blocks: bool = False
) -> Mass:
    """Each voxel votes with the 26 round it, and those on the ground with the context too."""
    cells, (rows, columns) = mass.cells, mass.cells.lattice.at
    cell, floor = np.nonzero(mass.filled[:, rows, columns].T)
    refuse_over(len(cell), MAX_VOTERS, "The vote has {} voxels", "Raise site.cell_size.")
    places, block = np.c_[floor, rows[cell], columns[cell]], cells.block[cell]
    voters = Voters(
        block,
        block * (not across_blocks),
        mixed(cells.key[cell], floor),
        _voxel_links(places, mass.filled.shape),
        _context_votes(cells, site)[cell] * (floor == 0)[:, None],
    )
    use = np.zeros(mass.filled.shape, np.int8)
    use[tuple(places.T)], readings = vote(voters, params, job)
    return replace(mass, use=use, readings=Readings.stacked([mass.readings, readings]))


def vote_on_prisms(
    built: Built, codes: Keys, params: UseParams, job: Job, across_blocks: bool
) -> Built:
    """Whole buildings vote, each with its nearest few. `codes` are the blocks'."""
    parts = built.buildings
    first = np.unique(parts.building, return_index=True)[1]
    if not len(first):
        return built
    block, centres = parts.block[first], shapely.centroid(parts.polygons[first])
    group, keys = block * (not across_blocks), mixed(codes[block], built.parts.building[first])
    # Shifted by a hair, or the search would settle ties by the other blocks' places.
    shift = job.chance.uniform(several(keys, 2), "ties") / 1000
    places = np.c_[shapely.get_coordinates(centres) + shift, 1e6 * group]
    away, near = scipy.spatial.KDTree(places).query(places, range(2, NEIGHBOURS + 2))
    links = _links(np.nonzero(away < 1e6)[0], near[away < 1e6], len(first))
    voters = Voters(block, group, keys, links, np.zeros((len(first), len(USES))))
    use, readings = vote(voters, params, job)
    voted = built.with_parts(replace(built.parts, use=np.array(USES)[use[parts.building]]))
    return replace(voted, readings=Readings.stacked([built.readings, readings]))


def _links(a: Ints, b: Ints, count: int) -> Any:
    one_way = scipy.sparse.csr_matrix((np.ones(len(a), np.float32), (a, b)), (count, count))
    return one_way.maximum(one_way.T)


def _voxel_links(voxels: Ints, shape: tuple[int, ...]) -> Any:
    """Each voxel with the 26 round it."""
    places = voxels + 1
    number = np.full(np.add(shape, 2), -1)
    number[tuple(places.T)] = np.arange(len(places))
    onward = list(itertools.product((-1, 0, 1), repeat=3))[14:]
    others = np.stack([number[tuple((places + step).T)] for step in onward], axis=-1)
    return _links(np.nonzero(others >= 0)[0], others[others >= 0], len(places))


def _context_votes(cells: Cells, site: Site) -> Floats:
    """The fixed cells beyond a lot's edge: water and green, else houses, else the street."""
    lattice, context, quads = cells.lattice, site.context, corners_of(cells.shape)
    green = [site.reserves, *site.water, *(context.parks if context else ())]
    kinds: Any = ((HOUSING, context.buildings if context else []), (RECREATION, green))
    votes = np.zeros((len(cells), len(USES)))
    sides = zip(side_neighbours(lattice.land), ([0, 1], [2, 3], [3, 0], [1, 2]), strict=True)
    for inside, corners in sides:
        edge = np.flatnonzero(~inside[lattice.at] & (~cells.ring | (corners == [0, 1])))
        beyond = shapely.STRtree(shapely.points(quads[edge][:, corners].mean(1)))
        use = np.full(len(edge), TRANSPORT)
        for kind, shapes in kinds:
            use[beyond.query(np.array(shapes, object), "dwithin", distance=ACROSS)[1]] = kind
        votes[edge, use] += EDGE_VOTES
    return votes
