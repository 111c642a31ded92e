"""The massing stage: each method builds on the land.

A method with `VoxelParams` turns a `Cells` into a `Mass`. Any other is given the `BuildingLand`,
and returns `Buildings` and that land, with any plots that it has made.
"""

from typing import Any

from ..stage.params import Method, method_table
from .prism import envelopes, townscape
from .voxel import automaton, extrude, free, swarm

METHODS: dict[str, Method[Any]] = method_table(
    Method(automaton.Automaton, automaton.build),
    Method(extrude.Extrude, extrude.build),
    Method(free.Free, free.build),
    Method(townscape.Townscape, townscape.build),
    Method(envelopes.Envelopes, envelopes.build),
    Method(swarm.Swarm, swarm.build),
)
