"""The limits that depend on the buildings across a street: spacing and daylight."""

from __future__ import annotations

from dataclasses import replace

from ...analysis.patches import storeyed, wall_patches
from ...analysis.studies.daylight import GOOD, NOTICEABLE, REACH, REACH_STEP
from ...climate.sky import Sky
from ...geometry.arrays import Floats, Ints, Mask
from ...lazy import np, shapely
from ...limits import MAX_DAYLIT_PLOTS, refuse_over
from ...mesh import building_mesh, context_mesh
from ...mesh.arrays import Mesh
from ...mesh.ground import draped
from ...model import Site
from ...model.buildings import Buildings
from ...model.built import Built
from ...stage.job import Job
from ...targets.zoning.costs import charged, plot_floor_areas
from ...targets.zoning.daylight import SPARE_LIGHT, Shading, Windows, with_daylight
from ...targets.zoning.floors import within_spacing
from ...targets.zoning.plots import Plots
from ...targets.zoning.voxels import as_prisms, spliced_in
from ..across_blocks import replaced
from ..finishing import finished_parts
from .zoned import Zoned

SPACING = 2.0  # metres between two of a neighbour's windows, as the daylight study has them


def with_spacing(zoned: Zoned, built: Built, free: Mask) -> Built:
    """With the free blocks' buildings as low as `spacing` asks."""
    context = zoned.builder.site.context
    for _, mine, plots in zoned.groups(free) if zoned.zoning["spacing"].any() else ():
        others = built.parts.polygons[~np.isin(built.parts.block, mine)]
        others = np.append(others, context.buildings) if context else others
        parts = within_spacing(as_prisms(built.of_blocks(mine), plots).buildings, plots, others)
        built = _with_parts(built, mine, parts, plots, "spacing")
    return built


def with_light(zoned: Zoned, built: Built, free: Mask, alone: bool, job: Job) -> Built:
    """With the free blocks lowered for the neighbours and for `min_daylight`.

    If they are `alone` to give way, each keeps `min_daylight` by itself.
    """
    zoning, site = zoned.zoning, zoned.builder.site
    for key in ("protect_neighbours", "min_daylight"):
        chosen = free & (np.bincount(zoning.plots.block, zoning[key], len(built)) > 0)
        if not built.count[chosen].any() or (key == "protect_neighbours" and not site.context):
            continue
        refuse_over(
            len(zoning.plots),
            MAX_DAYLIT_PLOTS,
            f"target.{key} is asked of {{}} plots",
            "Plan a smaller site, or raise land.plot_area.",
        )
        around = job.cache.whole("surroundings", site, lambda: _surroundings(site), kept=1)
        others = np.concatenate([around, *_standing(zoned, built, ~chosen, job)])
        groups, places, units = [], [], _units(zoned, alone)
        for _, mine, plots in zoned.groups(chosen):
            parts = as_prisms(built.of_blocks(mine), plots).buildings
            groups.append(Shading(parts, plots, units[np.isin(zoning.plots.block, mine)]))
            places.append(mine)
        neighbours = _neighbours(site, around, built, job) if key == "protect_neighbours" else None
        lowered = with_daylight(groups, others, _triangles, neighbours, job)
        for mine, own in zip(places, lowered, strict=True):
            built = _with_parts(built, mine, own.parts, own.plots, key)
    return built


def _with_parts(built: Built, mine: Ints, parts: Buildings, plots: Plots, key: str) -> Built:
    some = built.of_blocks(mine)
    new = spliced_in(some, as_prisms(some, plots), parts, plots)
    lost = plot_floor_areas(some) - plot_floor_areas(new)
    return replaced(built, [charged(new, {key: lost})], [mine])


def _units(zoned: Zoned, alone: bool) -> Ints:
    """By plot, a number for the plot, block or field that its daylight holds for."""
    zoning = zoned.zoning
    shared = (zoning.limits.per == "field") & (not alone)
    return np.where(shared, -1 - zoning.blocks.field[zoning.plots.block], zoning.unit)


def _triangles(parts: Buildings) -> tuple[Floats, Ints]:
    """Of the parts' solids, with the building that each belongs to."""
    mesh = building_mesh(replace(parts, windows=np.zeros(len(parts), bool)))
    corners, face = mesh.triangles
    return mesh.vertices[corners], mesh.face_data.get("building", np.empty(0, int))[face]


def _corners(meshes: list[Mesh]) -> Floats:
    return np.concatenate([mesh.vertices[mesh.triangles[0]] for mesh in meshes])


def _surroundings(site: Site) -> Floats:
    terrain = [draped(site.extent, {}, site.ground_at)] if site.terrain else []
    return _corners([context_mesh(site), *terrain])


def _standing(zoned: Zoned, built: Built, chosen: Mask, job: Job) -> list[Floats]:
    """The triangles of the chosen blocks' buildings."""
    found = []
    for settings, mine in zoned.assigned.groups():
        if len(parts := built.of_blocks(mine[chosen[mine]]).buildings):
            inputs = zoned.builder.site, settings, job.cache, parts
            found.append(_triangles(finished_parts(*inputs))[0])
    return found


def _neighbours(site: Site, around: Floats, built: Built, job: Job) -> Windows:
    """The existing walls within reach, each with the least light that BRE 209 leaves it."""
    tallest = (built.parts.base + built.parts.height).max() + 10  # with any roof
    near = site.boundary.buffer(np.ceil(REACH * tallest / REACH_STEP) * REACH_STEP)
    shapely.prepare(near)
    patches = wall_patches(storeyed(context_mesh(site)), SPACING)
    patches, sky = patches[shapely.contains_xy(near, *patches.points.T[:2])], Sky(around)
    patches = patches[~sky.solids.contain(patches.points)]
    job.report(0.0)
    before = sky.view(patches.points, patches.normals).vsc
    least = np.minimum(GOOD, NOTICEABLE * before)
    least = np.minimum(least + SPARE_LIGHT, (least + before) / 2)
    nobody = np.full(len(least), -1)
    return Windows(patches.points, patches.normals, patches.areas, least, patches.face, nobody)
