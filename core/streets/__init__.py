"""The streets stage: each method turns a site into a `RoadGraph`."""

from ..params import Method, method_table
from . import none, plan, vernetzer

METHODS = method_table(
    Method(plan.Plan, plan.lay_out),
    Method(vernetzer.Vernetzer, vernetzer.lay_out),
    Method(none.NoStreets, none.lay_out),
)
