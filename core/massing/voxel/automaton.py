"""Massing `automaton`: Koenig's 3D rules, floor by floor (3.24, Figure 14)."""

from typing import Annotated

from ...geometry.arrays import Mask
from ...lazy import np
from ...model.land import BuildingLand
from ...model.lattice import Mass
from ...stage.job import Job
from ...stage.methods import MassingMethod
from ...stage.params import about
from ..heights import floor_limits
from .footprints import EMPTY, PAPER_RULES, FootprintParams, footprints
from .keys import Neighbourhood3d, Rule3d
from .mending import tied
from .rules import CountingRule, Neighbourhood, settle
from .rules.bit_rows import BitRows, Bits, stepped
from .support import supported

# The 3D rule and voting rule that the paper pairs with a 2D rule.
PAPER_RULES_3D = {"6114": ("7013", "moore"), "4011": ("5012", "von_neumann")}


class Automaton(FootprintParams, tag="automaton", frozen=True):
    """A second rule shapes each upper floor from the one below."""

    rule_3d: Rule3d = "6114"
    neighbourhood_3d: Neighbourhood3d = "moore"
    passes: Annotated[
        int,
        about(
            "Steps on each floor; one repeats the floor below, more carve it",
            1,
            100,
            advanced=True,
            bred=True,
        ),
    ] = 2
    cantilever: Annotated[
        int,
        about(
            "Cells that a floor may reach beyond a column standing on the ground",
            0,
            5,
            advanced=True,
            bred=True,
        ),
    ] = 0


def build(land: BuildingLand, params: Automaton, job: Job) -> Mass:
    """Grow each floor from empty. The paper's voxels may float; ours need support.

    Floors up to `min_floors` repeat the ground floor, and none rises past the height layer.
    """
    limits = floor_limits(land, params, job)
    ground, room = footprints(land, params, job)
    floors, columns = [ground], ground
    for level in range(1, limits.max()):
        job.report(0.6 + 0.4 * level / limits.max())
        floor = floors[-1]
        if level >= params.min_floors:
            floor = tied(grown(floor, (limits > level) & room, params), land.cells)
            floor = supported(floor, columns, params.cantilever, land.cells)
        columns = columns & floor
        floors.append(floor)
    return Mass(land.cells, np.stack(floors), room)


def grown(below: Mask, allowed: Mask, params: Automaton) -> Mask:
    """One floor, in which the cell below has a vote too."""
    rule, grid = CountingRule.of(params.rule_3d), BitRows(below.shape)
    votes = Neighbourhood(params.neighbourhood_3d, params.mask)
    under, room = grid.packed(below), grid.packed(allowed)

    def advance(floor: Bits) -> Bits:
        return stepped(floor, grid.count(floor, votes, under), rule) & room

    return grid.unpacked(settle(0 * room, advance, params.passes))


METHOD = MassingMethod(
    Automaton,
    build,
    needs="lattice",
    gives="voxels",
    if_empty=EMPTY,
    rule_key="rule",
    paper_rules={"rule": tuple(PAPER_RULES), "rule_3d": tuple(PAPER_RULES_3D)},
    panels={"upper": ("rule_3d", "neighbourhood_3d", "passes", "cantilever")},
    cantilever_key="cantilever",
)
