"""A site from its keys: the boundary, and then each thing that is there already."""

from dataclasses import replace

from ..io.files import file_stamp
from ..io.read.account import Accounts
from ..io.read.features import listed
from ..io.read.layer_names import given_pattern, layer_kinds
from ..model.site import Site
from ..stage.job import Job
from .boundary import drawn_roads, entries_of, load_boundary, sketch_of
from .context import context_extent, with_context
from .params import NEEDS, SiteParams
from .reserves import with_reserves
from .terrain import with_terrain


def file_stamps(params: SiteParams) -> tuple[object, ...]:
    """A value that changes when any of the site's files does."""
    return tuple(map(file_stamp, params.files))


def load_site(params: SiteParams, _stamps: object, job: Job) -> Site:
    """The site stage: read `[site]` into local metres, and find the land that stays clear."""
    accounts = Accounts(job.warn)
    site = with_surroundings(load_boundary(params, accounts), params, accounts, job)
    return with_reserves(site, params, job)


def with_surroundings(site: Site, params: SiteParams, accounts: Accounts, job: Job) -> Site:
    """A boundary with its roads, terrain and context. `accounts` is told what each file gave."""
    site = replace(site, roads=drawn_roads(params, site), entries=entries_of(params, site))
    site = replace(site, sketch=sketch_of(params, site, accounts))
    job.report(0.2)
    extent = context_extent(site, params.context_radius) if params.context else site.extent
    site = with_terrain(site, params, extent, accounts)  # first, since roofs may be levels above it
    job.report(0.4)
    if params.context:
        site = with_context(site, params, extent, accounts, job)
    job.report(0.7)
    _warn_of_idle_keys(params, accounts, job)
    return site


def _warn_of_idle_keys(params: SiteParams, accounts: Accounts, job: Job) -> None:
    for key, needed in NEEDS.items():
        if getattr(params, key) != getattr(SiteParams(), key) and not any(
            getattr(params, own) for own in needed
        ):
            job.warn(f"site.{key} has no effect without site.{needed[0]}.")
    names = [
        name for account in accounts.files if account.role != "site" for name in account.layers
    ]
    for pattern, kind in layer_kinds(params.layer_kinds).items() if names else ():
        if not any(given_pattern(name, {pattern: kind}) for name in names):
            job.warn(f"site.layer_kinds: no layer is named {pattern!r}. There are {listed(names)}.")
