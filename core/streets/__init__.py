"""The streets stage: each method turns a `Tract` into a `Draft`."""

from ..stage.params import Method, method_table
from .methods import (
    adaptive,
    ausleger,
    city,
    cluster,
    dla,
    none,
    nukleus,
    plan,
    vernetzer,
    wegelagerer,
)

METHODS = method_table(
    Method(plan.Plan, plan.lay_out),
    Method(vernetzer.Vernetzer, vernetzer.lay_out),
    Method(nukleus.Nukleus, nukleus.lay_out),
    Method(cluster.Cluster, cluster.lay_out),
    Method(wegelagerer.Wegelagerer, wegelagerer.lay_out),
    Method(ausleger.Ausleger, ausleger.lay_out),
    Method(dla.Dla, dla.lay_out),
    Method(adaptive.Adaptive, adaptive.lay_out),
    Method(city.City, city.lay_out),
    Method(none.Existing, none.lay_out),
    Method(none.NoStreets, none.lay_out),
)
