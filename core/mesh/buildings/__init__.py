"""Buildings as closed solids: voxel shells, houses and parapets."""

from __future__ import annotations

from dataclasses import replace

from ...lazy import np
from ...model.buildings import Buildings
from ..arrays import Mesh, joined
from .houses import house_solids
from .parapets import parapet_solids
from .shells import voxel_shells


def building_mesh(parts: Buildings, apart: bool = False) -> Mesh:
    """Shells for voxels, merged unless the buildings are to be `apart`; a solid for other parts."""
    shelled, meshes = parts.shelled, []
    if shelled.any():
        meshes.append(_shells(parts if shelled.all() else parts.subset(shelled), apart))
    if (windowed := ~shelled & parts.windows).any():
        meshes.append(house_solids(parts.subset(windowed)))
    if (blank := ~shelled & ~parts.windows).any():
        meshes.append(replace(house_solids(parts.subset(blank)), corner_data={}))
    if parts.parapet.any():
        meshes.append(parapet_solids(parts))
    return joined(meshes) if meshes else Mesh.empty()


def _shells(cells: Buildings, apart: bool) -> Mesh:
    """Meshed with floors of one height, and then raised by the taller ground floor."""
    if not cells.ground_extra.any():
        return voxel_shells(cells, apart)
    even = replace(cells, height=cells.height - cells.ground_extra, ground_extra=0 * cells.height)
    mesh, grounded = voxel_shells(even, apart), cells.first_floor == 0
    extra, rise = np.zeros(cells.building.max() + 1), np.zeros((len(mesh.vertices), 3))
    extra[cells.building[grounded]] = cells.ground_extra[grounded]
    rise[mesh.corners, 2] = np.repeat(extra[mesh.face_data["building"]], mesh.sizes)
    rise[:, 2] *= mesh.vertex_data["level"].clip(0, 1)
    return replace(mesh, vertices=mesh.vertices + rise)
