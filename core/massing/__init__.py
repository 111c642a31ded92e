"""The massing stage: each method puts `Buildings` on the land.

A method with `VoxelParams` is given a `Survey`. Any other is given the `BuildingLand`, and also
returns it, with any plots that it has made.
"""

from typing import Any

from ..params import Method, method_table
from . import automaton, envelopes, extrude, free, townscape

METHODS: dict[str, Method[Any]] = method_table(
    Method(automaton.Automaton, automaton.build),
    Method(extrude.Extrude, extrude.build),
    Method(free.Free, free.build),
    Method(townscape.Townscape, townscape.build),
    Method(envelopes.Envelopes, envelopes.build),
)
