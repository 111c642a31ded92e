"""A site from its keys: the boundary, and then each thing that is there already."""

from dataclasses import replace

from ..io.files import file_stamp
from ..model.site import Site
from ..stage.job import Job
from .boundary import drawn_roads, entries_of, load_boundary, sketch_of
from .context import with_context
from .params import SiteParams
from .reserves import with_reserves
from .terrain import with_terrain


def file_stamps(params: SiteParams) -> tuple[object, ...]:
    return tuple(
        map(file_stamp, (params.file, params.terrain, params.sketch_file, *params.context))
    )


def load_site(params: SiteParams, _stamps: object, job: Job) -> Site:
    site = load_boundary(params, job)
    site = replace(site, roads=drawn_roads(params, site), entries=entries_of(params, site))
    site = replace(site, sketch=sketch_of(params, site, job))
    job.report(0.2)
    site = with_context(site, params, job)
    job.report(0.7)
    return with_reserves(with_terrain(site, params, job), params, job)
