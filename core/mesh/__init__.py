"""Arrays for Blender and for 3D files."""

import numpy as np

from ..model import Buildings, Model
from ..stages import Cache, Job, Progress, Run
from .arrays import Mesh, joined
from .ground import ground_mesh
from .houses import house_solids
from .shells import voxel_shells
from .trees import planting, tree_points


def model_meshes(
    model: Model, cache: Cache | None = None, progress: Progress | None = None
) -> dict[str, Mesh]:
    """The meshes "buildings", "ground" and "trees"."""
    run = Run(0, cache or Cache(), progress)
    places = run.stage("planting", planting, model.streets, model.land)
    return {
        "buildings": run.stage("mesh", building_mesh, model.buildings),
        "ground": run.stage("ground", ground_mesh, model.site, model.streets, model.land),
        "trees": run.stage("trees", tree_points, places, model.buildings, model.metrics["grz_net"]),
    }


def building_mesh(buildings: Buildings, _job: Job | None = None) -> Mesh:
    """Merged shells for voxels, and a solid for each other part."""
    meshes = [voxel_shells(voxels) for voxels in buildings._voxels]
    shelled = [voxels.building.ravel() for voxels in buildings._voxels]
    others = ~np.isin(buildings.building, np.concatenate([[-1], *shelled]))
    if others.any():
        meshes.append(house_solids(buildings._subset(others)))
    return joined(meshes) if meshes else Mesh(np.empty((0, 3)))
