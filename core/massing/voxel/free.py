"""Massing `free`: automata that grow from seeds in all three dimensions (Koenig Figure 15)."""

from typing import Annotated

from ...geometry.arrays import Counts, Ints, Mask
from ...geometry.tables import across_blocks
from ...lazy import np, scipy
from ...model.land import BuildingLand
from ...model.lattice import Cells, Mass
from ...stage.job import Job
from ...stage.methods import MassingMethod
from ...stage.params import about
from ..heights import floor_limits
from . import keys
from .mending import Mender, tied
from .rules import MOORE, CountingRule, Neighbourhood, parse_mask, step
from .steering import second_rule_cells, thinned, with_claims_built
from .support import grounded

PAPER_RULES_FREE = ("6124", "6015", "2011", "6125", "9099")
CENTRE, ALL = "000/010/000", "111/111/111"
_MASKED = {"kind": "mask", "parse": parse_mask, "when": {"neighbourhood_3d": "mask"}}


class Free(keys.VoxelParams, tag="free", frozen=True):
    """Clusters that grow freely in space from seeds, and keep a gap where they meet."""

    rule_3d: keys.Rule3d = "6015"
    neighbourhood_3d: keys.Neighbourhood3d = "moore"
    mask: keys.VotingMask = MOORE
    mask_below: Annotated[
        str, about("Cells of the floor below that get a vote", **_MASKED, advanced=True, bred=True)
    ] = CENTRE
    mask_above: Annotated[
        str, about("Cells of the floor above that get a vote", **_MASKED, advanced=True, bred=True)
    ] = CENTRE
    generations: Annotated[int, about("Steps that the clusters grow for", 0, 200)] = 8
    seed_spacing: Annotated[int, about("Cells from one seed to the next", 3, 200)] = 6
    seed_size: Annotated[int, about("Side of a seed, in cells", 1, 5, advanced=True, bred=True)] = 3
    gaps: Annotated[
        bool,
        about("Keep the cells free in which two clusters would meet", advanced=True, bred=True),
    ] = True
    rule_layer: keys.RuleLayer = ""
    second_rule: keys.SecondRule = "6125"


def build(land: BuildingLand, params: Free, job: Job) -> Mass:
    """The paper's voxels may float; of ours, only those joined to the ground are kept."""
    cells, limits = land.cells, floor_limits(land, params, job)
    ground = thinned(land, params.density_layer, job)
    room = ground & (np.arange(limits.max())[:, None, None] < limits)
    second = second_rule_cells(land, params.rule_layer)
    rule = CountingRule.by_cell(params.rule_3d, params.second_rule, second)
    clusters = np.zeros(room.shape, np.int32)
    clusters[0] = _seeds(ground, cells, params, job)
    filled = grow(clusters, room, rule, params, job, cells) > 0
    filled[0] = with_claims_built(filled[0], cells, ground)
    if params.buildable:
        filled = tied(filled, cells)
        filled[0] = Mender(cells, job).mended(filled[0], ground)
    return Mass(cells, grounded(filled), ground)


def grow(
    clusters: Ints,
    room: Mask,
    rule: CountingRule,
    params: Free,
    job: Job,
    cells: Cells | None = None,
) -> Ints:
    """Step a grid of cluster numbers, in which 0 is empty."""
    reach = 3
    if params.neighbourhood_3d == "mask":
        reach = max(len(m.split("/")) for m in (params.mask, params.mask_below, params.mask_above))
    for generation in range(params.generations):
        job.report(generation / params.generations)
        filled = clusters > 0
        job.stepped(cells, filled)
        after = step(filled, _count(filled, params), rule) & room
        if not params.gaps:
            clusters = after.astype(np.int32)
            continue
        nearest = scipy.ndimage.maximum_filter(clusters, (3, reach, reach))
        clusters = np.where(filled, clusters, nearest) * after
        # Two births may touch each other, so look for meetings after them.
        meeting = _meeting(clusters) & ~filled
        room, clusters = room & ~meeting, clusters * ~meeting
    return clusters


def _count(filled: Mask, params: Free) -> Counts:
    name = params.neighbourhood_3d
    masks = {"moore": (ALL, ALL), "von_neumann": (CENTRE, CENTRE)}
    below, above = masks.get(name, (params.mask_below, params.mask_above))
    count = Neighbourhood(name, params.mask).count(filled)
    count[1:] += Neighbourhood("mask", below).count(filled[:-1])
    count[:-1] += Neighbourhood("mask", above).count(filled[1:])
    return count


def _meeting(clusters: Ints) -> Mask:
    """Cells with two different clusters among themselves and their neighbours."""
    lowest = scipy.ndimage.minimum_filter(np.where(clusters, clusters, np.iinfo(np.int32).max), 3)
    meeting: Mask = lowest < scipy.ndimage.maximum_filter(clusters, 3)
    return meeting


def _seeds(land: Mask, cells: Cells, params: Free, job: Job) -> Ints:
    """Numbered squares, each round the cell that draws the highest lot in its surroundings."""
    lattice, size = cells.lattice, params.seed_size
    whole = scipy.ndimage.convolve(land * 1, np.ones((size, size), int), mode="constant")
    free = np.flatnonzero(land[lattice.at])
    lots = (whole[lattice.at] / size**2 + 0.05 * job.chance.uniform(cells.key, "seeds"))[free]
    grid, places = across_blocks(cells.cell[:, 0], cells.block)[free], cells.cell[free, 1:]
    order = np.argsort(-lots, kind="stable")
    tiles = np.c_[grid, places // params.seed_spacing][order]
    best = order[np.sort(np.unique(tiles, axis=0, return_index=True)[1])]
    # Of seeds that would touch, the one with the higher lot stays.
    tree = scipy.spatial.KDTree(np.c_[places, 2 * size * grid][best])
    best = np.delete(best, tree.query_pairs(size, np.inf, output_type="ndarray")[:, 1])
    number = np.zeros(len(cells), np.int32)
    number[free[best]] = np.arange(len(best), 0, -1)
    squares = scipy.ndimage.maximum_filter(
        lattice.spread(number), size, mode="constant", origin=size % 2 - 1
    )
    return np.asarray(squares * land)


METHOD = MassingMethod(
    Free,
    build,
    needs="lattice",
    gives="voxels",
    if_empty="Rule {rule_3d} dies out; try another rule, neighbourhood or seed_size.",
    rule_key="rule_3d",
    paper_rules={"rule_3d": PAPER_RULES_FREE},
)
