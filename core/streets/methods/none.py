"""The street methods that add no street: `existing` and `none`."""

from dataclasses import replace

from ...stage.job import Job
from ...stage.methods import StreetMethod
from ...stage.params import MethodParams
from ..keys import StreetParams
from ..network.assembly import assemble
from ..network.routes import Draft, Routes, Tract


class Existing(MethodParams, tag="existing", frozen=True):
    """Fill the blocks that the existing streets leave."""


class NoStreets(MethodParams, tag="none", frozen=True):
    """No new streets: the land between any existing roads is one block."""


def lay_out(tract: Tract, params: Existing | NoStreets, job: Job) -> Draft:
    """Return the tract's existing roads alone. Entries are ignored, since no street is added."""
    return Draft(
        assemble(Routes.empty(), replace(tract, entries=tract.entries[:0]), StreetParams(), job)
    )


EXISTING = StreetMethod(Existing, lay_out, needs=frozenset({"existing streets"}))
NONE = StreetMethod(NoStreets, lay_out)
