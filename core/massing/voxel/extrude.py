"""Massing `extrude` (Koenig 3.3.2)."""

from ...lazy import np
from ...model.land import BuildingLand
from ...model.lattice import Mass
from ...stage.job import Job
from ...stage.methods import MassingMethod
from ..heights import floor_limits
from .footprints import EMPTY, PAPER_RULES, FootprintParams, footprints


class Extrude(FootprintParams, tag="extrude", frozen=True):
    """The ground floor's pattern, raised straight up."""


def build(land: BuildingLand, params: Extrude, job: Job) -> Mass:
    """Raise each cell that the 2D rule builds to its plot's floors."""
    limits = floor_limits(land, params, job)
    built, room = footprints(land, params, job)
    return Mass(land.cells, built & (np.arange(limits.max())[:, None, None] < limits), room)


METHOD = MassingMethod(
    Extrude,
    build,
    needs="lattice",
    gives="voxels",
    if_empty=EMPTY,
    rule_key="rule",
    paper_rules={"rule": tuple(PAPER_RULES)},
)
