"""Street method `none`."""

from ..params import MethodParams
from ..stages import Job
from .keys import StreetParams
from .network import assemble
from .routes import NO_ROUTES, Draft, Tract


class NoStreets(MethodParams, tag="none", frozen=True):
    """No new streets: the land between any existing roads is one block."""


def lay_out(tract: Tract, params: NoStreets, job: Job) -> Draft:
    return Draft(assemble(NO_ROUTES, tract, StreetParams(), job))
