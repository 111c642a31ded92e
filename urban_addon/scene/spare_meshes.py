"""Meshes that are written ahead, out of sight, and then all take their parts' places at once."""

from typing import Any

import bpy

from ...core.mesh.arrays import Mesh

_spares: dict[tuple[str, str], Any] = {}  # by the tile's name and its digest
_replaced: list[Any] = []


def add(name: str, mesh: Mesh, like: Any) -> Any:
    """An unused mesh for this tile, with the materials and settings of the one it is `like`."""
    spare = _spares[name, mesh.digest] = like.copy() if like else bpy.data.meshes.new(name)
    return spare


def swap_in(part: Any, name: str, mesh: Mesh) -> bool:
    """False if there is no spare, or the part's own mesh has more to it than a spare would keep."""
    own, spare = part.data, _spares.get((name, mesh.digest))
    if spare is None or own.users > 1 or own.library:
        return False
    if any(old != new for old, new in zip(own.materials, spare.materials, strict=False)):
        return False
    del _spares[name, mesh.digest]
    label, own.name = own.name, f"~{own.session_uid}"
    part.data, spare.name = spare, label
    _replaced.append(own)
    return True


def discard() -> None:
    """Remove the spares that were not used, and the meshes that the others have replaced."""
    unused = [*_spares.values(), *_replaced]
    _spares.clear()
    _replaced.clear()
    if unused:
        bpy.data.batch_remove(unused)
