"""The 2D automaton that decides which cells are built on (Koenig 3.19–3.23)."""

from typing import Annotated, NamedTuple

from ...geometry.arrays import Mask, runs
from ...lazy import np
from ...model.land import BuildingLand
from ...stage.job import Job
from ...stage.params import about
from .keys import RuleLayer, SecondRule, VotingMask, VoxelParams
from .mending import Mender, tied
from .rules import (
    MOORE,
    CountingRule,
    Neighbourhood,
    NeighbourhoodName,
    parse_rule,
    settle,
)
from .rules.bit_rows import BitRows, Bits, stepped
from .steering import second_rule_cells, thinned, with_claims_built, with_least_houses


class PaperRule(NamedTuple):
    character: str
    density: float
    start_density: float = 0.5


PAPER_RULES = {
    "8114": PaperRule("Dense carpet", 0.72),
    "7013": PaperRule("Blocks with courts", 0.61),
    "5012": PaperRule("Open, airy fabric", 0.46),
    "3011": PaperRule("Loose groups", 0.37),
    "4010": PaperRule("Village", 0.21, 0.3),
    "3010": PaperRule("Scattered farms", 0.10, 0.3),
}


class FootprintParams(VoxelParams, frozen=True):
    """The rules of the ground floor."""

    rule: Annotated[
        str,
        about(
            "Counting rule: cleared from B1 or up to B2 built neighbours, built from B3 to B4",
            kind="rule",
            parse=parse_rule,
        ),
    ] = "7013"
    neighbourhood: Annotated[
        NeighbourhoodName,
        about(
            "Voting rule: all eight neighbours, the four sides, or a mask", advanced=True, bred=True
        ),
    ] = "moore"
    mask: VotingMask = MOORE
    building_depth: Annotated[
        float,
        about("Keep land further than this from a block's edge free; 0 for none", 0, 500, unit="m"),
    ] = 0.0
    closed_frontage: Annotated[
        float,
        about(
            "Share of plots that must be built along the whole edge of the block",
            0,
            1,
            advanced=True,
            bred=True,
        ),
    ] = 0.0
    keep_free: Annotated[
        bool,
        about(
            "Once 3 × 3 cells are all empty, keep them free as a court or green",
            advanced=True,
            bred=True,
        ),
    ] = False
    rule_layer: RuleLayer = ""
    second_rule: SecondRule = "3011"
    start_density: Annotated[
        float, about("Share of cells built at random before the first step", 0, 1, advanced=True)
    ] = 0.5
    steps: Annotated[
        int, about("Steps of the automaton; some rules never settle", 0, 2000, advanced=True)
    ] = 60


NARROW = 3.0  # cells from the edge to the middle of a block; a rule needs more to settle
DIED_OUT = 0.05  # the share of a block's cells; the sparsest of the paper's rules builds 0.1
EMPTY = "Rule {rule} leaves no cell built; try another rule or start_density."


def footprints(land: BuildingLand, params: FootprintParams, job: Job) -> tuple[Mask, Mask]:
    """Run the ground floor's rule. Returns the built cells, and those that could be built."""
    cells, lattice = land.cells, land.cells.lattice
    allowed = thinned(land, params.density_layer, job)
    if params.building_depth:
        allowed &= lattice.spread((cells.edge_distance <= params.building_depth) | cells.front)
    drawn = job.chance.uniform(cells.key, "start") < params.start_density
    start = lattice.spread(drawn if params.buildable else drawn | (cells.front & cells.claimed))
    closed = job.chance.uniform(cells.house_key, "frontage") < params.closed_frontage
    fixed = lattice.spread(closed & cells.front) & allowed
    built, open_land = _settled(land, start, allowed, fixed, params, job)
    if params.steps and CountingRule.of(params.rule).can_stand():
        rows = _rows_on_narrow_blocks(built, land, params.start_density, job) & allowed
        built, open_land = built | rows, open_land | rows
    if not params.buildable:
        return with_claims_built(built, cells, open_land), open_land
    open_land = tied(open_land, cells, np.logical_and)
    built = with_least_houses(tied(built, cells) & open_land, cells, open_land, job)
    return Mender(cells, job).mended(tied(built, cells, np.logical_or), open_land), open_land


def _settled(
    land: BuildingLand, start: Mask, allowed: Mask, fixed: Mask, params: FootprintParams, job: Job
) -> tuple[Mask, Mask]:
    """The built cells after the steps, and the land that has not been kept free."""
    grid, votes = BitRows(start.shape), Neighbourhood(params.neighbourhood, params.mask)
    rule, second_rule = CountingRule.of(params.rule), CountingRule.of(params.second_rule)
    painted = second_rule_cells(land, params.rule_layer)
    second = None if painted is None else grid.packed(painted)
    # A house has too few cells for the rules to differ, so they run on its garden too.
    gardens = land.cells.lattice.spread(land.cells.claimed & land.cells.garden & params.buildable)
    room, held, done = grid.packed(allowed | gardens), grid.packed(fixed), 0

    def advance(state: Bits) -> Bits:
        nonlocal done
        done += 1
        job.report(0.6 * done / params.steps)
        built, open_land = state
        if job.recorded:
            job.stepped(land.cells, grid.unpacked(built) & ~gardens)
        if params.keep_free:
            open_land = open_land & ~grid.widened(grid.whole_windows(room & ~built))
        count = grid.count(built, votes)
        after = stepped(built, count, rule)
        if second is not None:
            after = after & ~second | stepped(built, count, second_rule) & second
        return np.array([after & open_land | held, open_land])

    first = np.array([grid.packed(start) & room | held, room])
    built, open_land = settle(first, advance, params.steps)
    return grid.unpacked(built) & ~gardens, grid.unpacked(open_land) & ~gardens


def _rows_on_narrow_blocks(built: Mask, land: BuildingLand, share: float, job: Job) -> Mask:
    """A share of the fronts of narrow blocks, where the rule dies out for want of neighbours."""
    cells, count = land.cells, len(land.blocks)
    sizes = np.bincount(cells.block, minlength=count)
    empty = np.bincount(cells.block, built[cells.lattice.at], count) < DIED_OUT * sizes
    deep = np.bincount(cells.block, cells.edge_distance > NARROW * land.cell_size, count) > 0
    fronts = np.flatnonzero((empty & ~deep)[cells.block] & cells.front & ~cells.claimed)
    # The first of each block's in a random order, so that even a short front gets one.
    fronts = fronts[np.lexsort((job.chance.uniform(cells.key[fronts], "row"), cells.block[fronts]))]
    counts = np.bincount(cells.block[fronts], minlength=count)
    block, place = runs(counts)
    chosen = np.zeros(len(cells), bool)
    chosen[fronts[place < share * counts[block]]] = True
    return cells.lattice.spread(chosen)
