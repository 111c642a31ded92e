"""One watertight solid for printing. Read as millimetres, it is at 1:1000."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any

from ...geometry.arrays import Floats, unit
from ...lazy import np, shapely
from ...mesh import context_mesh
from ...mesh.arrays import Mesh, joined
from ...mesh.buildings.houses import plain_solids
from ...mesh.buildings.parapets import parapet_solids
from ...mesh.ground import BASE_DEPTH, draped
from ...mesh.prisms import prisms
from ...model import Model, Site

# Solids that only touch would share edges, so each grows into its neighbours by up to this.
OVERLAP = 0.012
_FACET = [("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("unused", "<u2")]


def write_stl(model: Model, path: Path) -> None:
    import manifold3d

    rng, parts = np.random.default_rng(0), model.buildings.dissolved()
    # Uneven growth, so that no two edges are left in one place.
    sideways, down, up = rng.uniform(OVERLAP / 3, OVERLAP, (3, len(parts.floors)))
    down = down + (0.3 if model.site.terrain else 0) * (parts.first_floor == 0)
    shaped = ~shapely.is_missing(parts.roof_faces)
    grown = replace(
        parts,
        polygons=shapely.buffer(
            shapely.simplify(parts.polygons, OVERLAP / 6), sideways, join_style="mitre"
        ),
        base=parts.base - down,
        height=parts.height + down + up,
        roof_height=parts.roof_height * ~shaped,
        roof_faces=np.full(len(parts), None),
    )
    meshes = [_base(model.site), context_mesh(_with_grown_context(model.site, rng))]
    meshes += [plain_solids(grown)] if len(parts.floors) else []
    # What cannot grow with its plan is a solid of its own, whose foot lies within the grown part.
    if shaped.any():
        roofs = parts.subset(shaped)
        top, depth = roofs.base + roofs.height, np.full(len(roofs), 10 * OVERLAP)
        attics = replace(
            roofs, base=top - depth, height=depth, plinth=0 * top, ground_extra=0 * top
        )
        meshes.append(_shaken(plain_solids(attics), rng))
    if parts.parapet.any():
        meshes.append(_shaken(parapet_solids(parts), rng))
    every = joined(meshes)
    source: Any = manifold3d.Mesh64(
        every.vertices.astype(float), every.triangles[0].astype(np.uint64)
    )
    pieces = manifold3d.Manifold(source).decompose()
    solid = manifold3d.Manifold.batch_boolean(pieces, manifold3d.OpType.Add).simplify(OVERLAP / 12)
    if solid.is_empty():
        raise ValueError(
            "the model could not be made into one solid. Try another seed, or write a .glb"
        )
    result = solid.to_mesh64()
    corners = _apart(np.asarray(result.vert_properties))[np.asarray(result.tri_verts)]
    facets = np.zeros(len(corners), _FACET)
    facets["corners"] = corners
    facets["normal"] = unit(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]))
    head = b"Urban Massing, metres".ljust(80) + len(facets).to_bytes(4, "little")
    path.write_bytes(head + facets.tobytes())


def _shaken(mesh: Mesh, rng: np.random.Generator) -> Mesh:
    """With each building moved by a hair, so that no two faces lie in one plane."""
    building, moves = np.repeat(mesh.face_data["building"], mesh.sizes), 0 * mesh.vertices
    shifts = rng.uniform(-OVERLAP / 8, OVERLAP / 8, (building.max(initial=0) + 1, 3))
    moves[mesh.corners] = shifts[building]
    return replace(mesh, vertices=mesh.vertices + moves)


def _apart(vertices: Floats) -> Floats:
    """STL knows vertices by position alone, so no two may round to the same."""
    rounded = vertices.astype(np.float32)
    while True:
        twins = np.delete(np.arange(len(rounded)), np.unique(rounded, axis=0, return_index=True)[1])
        if not len(twins):
            return rounded
        rounded[twins] += np.maximum(np.spacing(np.abs(rounded[twins])), 1e-4)


def _base(site: Site) -> Mesh:
    if site.terrain:
        return draped(site.extent, {}, site.ground_at)
    plates = shapely.get_parts(site.extent)
    return prisms(plates, np.full(len(plates), -BASE_DEPTH), np.zeros(len(plates)), {})


def _with_grown_context(site: Site, rng: np.random.Generator) -> Site:
    if site.context is None:
        return site
    growth = rng.uniform(OVERLAP / 3, OVERLAP, len(site.context.heights))
    footprints = shapely.buffer(site.context.buildings, growth, join_style="mitre")
    context = replace(site.context, buildings=footprints, heights=site.context.heights + growth)
    return replace(site, context=context)
