"""Arrays for Blender and for 3D files."""

from dataclasses import replace

from ..lazy import np
from ..model import Buildings, Model, Site
from ..stage.job import Cache, Job, Progress, Run
from .arrays import Mesh, joined
from .buildings.houses import house_solids
from .buildings.shells import voxel_shells
from .ground import ground_mesh
from .prisms import prisms
from .tiles import tiled
from .trees import planting, tree_points


def model_meshes(
    model: Model, cache: Cache | None = None, progress: Progress | None = None
) -> dict[str, Mesh]:
    """The meshes "buildings", "ground", "trees" and, if the site has one, "context"."""
    run, site = Run(0, cache or Cache(), progress), model.site
    places = run.stage("planting", planting, site, model.streets, model.land)
    meshes = {
        "buildings": run.stage("mesh", building_mesh, model.buildings),
        "ground": run.stage("ground", ground_mesh, site, model.streets, model.land),
        "trees": run.stage("trees", tree_points, places, model.buildings, model.metrics["grz_net"]),
    }
    return meshes | ({"context": run.stage("context", context_mesh, site)} if site.context else {})


def building_mesh(buildings: Buildings, _job: Job | None = None, apart: bool = False) -> Mesh:
    """Shells for voxels, merged unless the buildings are to be `apart`; a solid for other parts."""
    meshes = [voxel_shells(voxels, *buildings.levels(), apart) for voxels in buildings.voxels]
    windowed = buildings.windowed()
    if windowed.any():
        meshes.append(tiled(buildings.subset(windowed), house_solids))
    if (blank := ~windowed & ~buildings.shelled()).any():
        meshes.append(replace(house_solids(buildings.subset(blank)), corner_data={}))
    return joined(meshes) if meshes else Mesh.empty()


def context_mesh(site: Site, _job: Job | None = None) -> Mesh:
    """The existing buildings, as prisms whose height counts from the middle of their ground."""
    if site.context is None or not len(site.context.buildings):
        return Mesh.empty()
    low, high = site.ground_under(site.context.buildings)
    tops = np.maximum((low + high) / 2 + site.context.heights, high + 1)
    bottoms = np.where(site.context.bases > 0, (low + high) / 2 + site.context.bases, low - 0.2)
    return prisms(site.context.buildings, bottoms, tops, {})
