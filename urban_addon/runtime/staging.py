"""Writing a large model's meshes in time slices, ahead of the step that puts them in the scene."""

import time
from collections.abc import Iterator

import bpy

from ...core.mesh import Tiles
from ...core.mesh.tiles import role_of
from ..scene import objects, spare_meshes
from ..scene.meshes import DIGEST

AT_ONCE = 60_000  # faces, which take about 50 ms to write
SLICE = 0.03  # seconds


def slices(target: bpy.types.Object | None, tiles: Tiles, changed_only: bool) -> Iterator[bool]:
    """Yields after each slice. The scene does not change, so the work can be given up at any."""
    parts = objects.parts_of(target) if target else {}
    digests = {name: part.data.get(DIGEST) for name, part in parts.items() if changed_only}
    names = {name: (part.data.name, part.data.library) for name, part in parts.items()}
    new = {name: own for name, own in tiles.meshes.items() if digests.get(name) != own.digest}
    if sum(len(mesh.sizes) for mesh in new.values()) <= AT_ONCE:
        return
    due = 0.0
    for name, mesh in new.items():
        if time.monotonic() > due:
            yield True
            due = time.monotonic() + SLICE
        # By name, since the user may delete a part meanwhile.
        like = names.get(name) or names.get(role_of(name))
        spare = spare_meshes.add(name, mesh, like and bpy.data.meshes.get(like))
        objects.write_part(spare, role_of(name), mesh, tiles.numbers.get(name))
    yield True
