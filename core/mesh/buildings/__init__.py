"""Buildings as closed solids: voxel shells and houses."""

from __future__ import annotations

from dataclasses import replace

from ...model.buildings import Buildings
from ..arrays import Mesh, joined
from .houses import house_solids
from .shells import voxel_shells


def building_mesh(parts: Buildings, apart: bool = False) -> Mesh:
    """Shells for voxels, merged unless the buildings are to be `apart`; a solid for other parts."""
    shelled, meshes = parts.shelled, []
    if shelled.any():
        meshes.append(voxel_shells(parts if shelled.all() else parts.subset(shelled), apart))
    if (windowed := ~shelled & parts.windows).any():
        meshes.append(house_solids(parts.subset(windowed)))
    if (blank := ~shelled & ~parts.windows).any():
        meshes.append(replace(house_solids(parts.subset(blank)), corner_data={}))
    return joined(meshes) if meshes else Mesh.empty()
