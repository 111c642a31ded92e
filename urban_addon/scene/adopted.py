"""The user's meshes that count as buildings. Each stands in the scene in place of its prisms."""

import functools
import zlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import bpy

from ...core.geometry.arrays import Floats, Ints, transformed
from ...core.lazy import np
from ...core.mesh import Tiles
from ...core.mesh.arrays import Mesh
from ...core.mesh.tiles import role_of
from ...core.model import Model, Site
from ...core.recipe.structs import Table, list_of
from ...core.stage.cache import Cache
from . import placement, state
from .meshes import read_array
from .outlines import evaluated_mesh

PREFIX = "adopted."  # of their keys among a model's links
Links = Mapping[str, bpy.types.Object]
_CACHE = Cache()  # since every edit reads them all


def key_of(name: str) -> str:
    """The link of the entry with this name, which may be too long for a key."""
    return f"{PREFIX}{zlib.crc32(name.encode()):08x}"


def among(links: Links) -> dict[str, bpy.types.Object]:
    return {key: obj for key, obj in links.items() if key.startswith(PREFIX)}


def deleted(owner: state.Holder) -> set[str]:
    """The keys of those that have left the scene since the model was built."""
    return set(among(dict(owner.get(state.LINKS, {})))) - state.links(owner).keys()


def link_of(entry: Table) -> str:
    """Empty for an entry that is no adopted building."""
    return key_of(str(entry.get("name", ""))) if "parts" in entry else ""


def read(
    entries: list[Table], links: Links, site: Site, matrix: Floats
) -> tuple[list[Table], dict[str, bpy.types.Object]]:
    """The entries of `[[buildings]]` and their links, as the objects now stand over the model."""
    inverse, result, linked = np.linalg.pinv(matrix), [], {}
    for entry in entries:
        if obj := links.get(link_of(entry)):
            entry, linked[key_of(obj.name)] = entry | {"name": obj.name}, obj
            if not (entry["parts"] and (placement.is_still(obj) or placement.lacks_modifiers(obj))):
                entry |= _entry(obj, entry.get("role", "proposed"), site, inverse, 2 * len(links))
        result.append(entry)
    return result, linked


def _entry(obj: bpy.types.Object, role: str, site: Site, inverse: Floats, kept: int) -> Table:
    from ...core.edits.adopted import building_from_mesh, ground_level

    with evaluated_mesh(obj) as (mesh, points):
        mesh.calc_loop_triangles()
        triangles = read_array(mesh.loop_triangles, "vertices", 3)
    points = transformed(points, inverse)

    def entry() -> Table:
        level = ground_level(site, points[:, :2], role) if len(points) else 0.0
        shift = np.array([*site.anchor, -level])
        return building_from_mesh(points + shift, triangles, role, obj.name)

    digest = zlib.crc32(triangles.tobytes(), zlib.crc32(points.tobytes()))
    return _CACHE.whole("entries", (obj.name, role, site, digest), entry, kept)


def _linked_entries(table: Table, links: Links) -> set[int]:
    entries = list_of(table, "buildings") if among(links) else []
    return {number for number, entry in enumerate(entries) if link_of(entry) in links}


def numbers(model: Model, table: Table, links: Links) -> Ints:
    """The model's numbers of the proposed buildings that have their own object."""
    linked = _linked_entries(table, links)
    ids = [name for entry, _, name in model.edited if entry in linked]
    return np.flatnonzero(np.isin(model.building_ids, ids)) if ids else np.empty(0, int)


def without_prisms(tiles: Tiles, model: Model, table: Table, links: Links) -> Tiles:
    """The meshes less the buildings that have their own object, which they would show through."""
    if not (linked := _linked_entries(table, links)):
        return tiles
    meshes, hidden = dict(tiles.meshes), numbers(model, table, links)
    for name, mesh in tiles.meshes.items():
        if role_of(name).endswith("buildings") and "building" in mesh.face_data:
            own = (
                np.flatnonzero(np.isin(known, hidden))
                if (known := tiles.numbers.get(name)) is not None
                else hidden
            )
            meshes[name] = _without(mesh, "building", tuple(own.tolist())) if len(own) else mesh
    if (context := model.site.context) and context.adopted:
        last = enumerate(context.adopted, len(context.buildings) - len(context.adopted))
        prisms = tuple(prism for prism, entries in last if linked & set(entries))
        meshes["context"] = _without(meshes["context"], "prism", prisms)
    return replace(tiles, meshes=meshes)


@functools.lru_cache(maxsize=8)
def _without(mesh: Mesh, attribute: str, values: tuple[int, ...]) -> Mesh:
    labels: Any = np.isin(mesh.face_data[attribute], values) * 1
    return dict(mesh.split(labels)).get(0, Mesh.empty())
