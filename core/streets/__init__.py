"""The streets stage: each method turns a `Tract` into a `Draft`."""

from ..stage.methods import method_table
from .methods import (
    adaptive,
    ausleger,
    city,
    cluster,
    dice,
    dla,
    none,
    nukleus,
    plan,
    vernetzer,
    wegelagerer,
)

METHODS = method_table(
    plan.METHOD,
    vernetzer.METHOD,
    nukleus.METHOD,
    cluster.METHOD,
    wegelagerer.METHOD,
    ausleger.METHOD,
    dla.METHOD,
    dice.METHOD,
    adaptive.METHOD,
    city.METHOD,
    none.EXISTING,
    none.NONE,
)
