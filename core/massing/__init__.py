"""The massing stage: each method builds on the land, as its `MassingMethod` declares."""

from ..stage.methods import method_table
from . import building_types
from .prism import envelopes, townscape
from .voxel import automaton, extrude, free, swarm

METHODS = method_table(
    automaton.METHOD,
    extrude.METHOD,
    free.METHOD,
    townscape.METHOD,
    envelopes.METHOD,
    swarm.METHOD,
    *building_types.METHODS,
)
