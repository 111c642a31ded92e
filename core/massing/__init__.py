"""The massing stage: each method puts `Buildings` on the land."""

from ..params import Method, method_table
from . import automaton, extrude, free

METHODS = method_table(
    Method(automaton.Automaton, automaton.build),
    Method(extrude.Extrude, extrude.build),
    Method(free.Free, free.build),
)
