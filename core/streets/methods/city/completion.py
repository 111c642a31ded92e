"""What stands in and round a site, and the town that would go on from it (Vanegas et al. 6)."""

from __future__ import annotations

from typing import NamedTuple

from ....geometry.arrays import Floats
from ....lazy import np, scipy, shapely
from ....model.city import CELL, VOLUME_PER_JOB, VOLUME_PER_PERSON
from ....model.site import Site
from .landmarks import Cells

JOBS_PER_PERSON = 0.45
LIKENESS = 75.0  # metres over which one place's density tells of another's; by tools/fit_city.py
FAR_WEIGHT = 0.03  # of the whole context, against land all round a cell
FRINGE = 15.0  # metres round the site, from which its clearing has taken buildings too
SERVED = 45.0  # metres from a street within which land is built on
LEAST_KNOWN = 2.0  # hectares of built-up context
YARD = 30.0  # metres round a kept building that belong to it


class Completion(NamedTuple):
    """In m³ on each cell."""

    standing: Floats
    expected: Floats | None  # with what is standing; None if the context tells too little

    def agents(self, free: Floats, max_density: float) -> dict[str, Floats]:
        """The people and jobs that fill the expected volume. Jobs take what people may not."""
        assert self.expected is not None
        usual = self.expected / (VOLUME_PER_PERSON + JOBS_PER_PERSON * VOLUME_PER_JOB)
        people = np.minimum(usual, 0.85 * max_density * free)
        jobs = (self.expected - VOLUME_PER_PERSON * people) / VOLUME_PER_JOB
        return {"population": people, "jobs": jobs}


def completed(
    site: Site,
    area: shapely.Geometry,
    cells: Cells,
    likeness: float = LIKENESS,
) -> Completion:
    """Open land gets the density of the built land near it; along its streets, if it has them."""
    context = site.context
    if not context or not len(context.buildings):
        return Completion(0 * cells.free, None)
    places = shapely.get_coordinates(shapely.centroid(context.buildings))
    volumes = shapely.area(context.buildings) * (context.heights - context.bases)
    inside = shapely.contains_xy(area, *places.T)
    standing = cells.summed(places, volumes * inside)

    # Beyond the outermost buildings, the data may simply end.
    mapped = shapely.multipoints(places).convex_hull.buffer(YARD) & context.extent
    yards = shapely.union_all(shapely.buffer(context.buildings[inside], YARD, quad_segs=2)) & area
    closed = shapely.union_all([*site.water, *context.parks, site.reserves])
    known = ((mapped - site.boundary.buffer(FRINGE, quad_segs=2)) | yards) - closed
    land = area - site.reserves - yards
    streets = site.roads.lines[site.roads.classes != "highway"]
    served = shapely.union_all(shapely.buffer(streets, SERVED, quad_segs=2))
    if (land & served).area * known.area > 0.6 * (known & served).area * land.area:
        known, land = known & served, land & served  # the site's streets are given too
    if known.area < LEAST_KNOWN * CELL**2:
        return Completion(standing, None)
    beyond = np.ceil((np.subtract(cells.low, context.extent.bounds[:2]).max()) / CELL).clip(0) + 1
    frame = shapely.box(*(cells.low - beyond * CELL), *(cells.high + beyond * CELL - 1))
    wide, own = Cells.of(frame, known), (slice(int(beyond), -int(beyond)),) * 2
    shapely.prepare(known)
    plans, cut = context.buildings.copy(), ~shapely.covers(known, context.buildings)
    plans[cut] = shapely.intersection(plans[cut], known)
    amounts = wide.summed(places, shapely.area(plans) * (context.heights - context.bases))
    volume, hectares = (
        scipy.ndimage.gaussian_filter(grid, likeness / CELL, mode="constant")[own]
        + FAR_WEIGHT * grid.sum() / wide.free.sum()
        for grid in (amounts, wide.free)
    )
    return Completion(standing, standing + volume / hectares * Cells.of(area, land).free)
