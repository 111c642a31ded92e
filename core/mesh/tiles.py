"""Meshing a large model tile by tile, so that an edit remakes only the tiles that it changes."""

import hashlib
from collections.abc import Callable
from dataclasses import replace

from ..lazy import np, shapely
from ..model.buildings import COLUMNS, Buildings
from .arrays import Mesh, joined

TILE = 1500.0  # metres
WORTH_TILING = 5_000  # parts

_latest: dict[bytes, Mesh] = {}  # the tiles of the model meshed last, by their content


def tiled(parts: Buildings, mesher: Callable[[Buildings], Mesh]) -> Mesh:
    if len(parts.floors) < WORTH_TILING:
        return mesher(parts)
    points, owner = shapely.get_coordinates(parts.polygons, return_index=True)
    corner = points[np.searchsorted(owner, np.arange(len(parts.floors)))]
    tile = np.unique(corner // TILE @ [1, 1j], return_inverse=True)[1]
    # By place, and not by number: an edit elsewhere renumbers the buildings.
    order = np.lexsort((corner[:, 1], corner[:, 0], tile))
    known, meshes = dict(_latest), []
    _latest.clear()
    for chosen in np.split(order, np.flatnonzero(np.diff(tile[order])) + 1):
        own = replace(parts.subset(chosen), building=np.arange(len(chosen)))
        content = [shapely.get_coordinates(own.polygons), *(getattr(own, name) for name in COLUMNS)]
        key = hashlib.blake2b(b"".join(array.tobytes() for array in content)).digest()
        mesh = _latest[key] = known.get(key) or mesher(own)
        numbers = parts.building[chosen][mesh.face_data["building"]]
        meshes.append(replace(mesh, face_data={**mesh.face_data, "building": numbers}))
    return joined(meshes)
