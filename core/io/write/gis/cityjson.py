"""The new buildings as CityJSON 2.0: a Building for each, with a solid for each of its parts."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....geometry.arrays import Ints, components, unit
from ....geometry.polygons import GRID
from ....lazy import np, shapely
from ....mesh.arrays import Mesh
from ....mesh.buildings.houses import plain_solids
from ....mesh.buildings.parapets import parapet_solids
from ....model import Buildings, Model, Site
from ....model.buildings import ROOFS

SCALE = 0.0001  # metres; finer than the plan's grid, for the points where walls meet a ridge
STRAIGHT = 0.003  # metres from a line within which a corner is none
_SURFACES = [{"type": f"{name}Surface"} for name in ("Wall", "Roof", "Ground", "OuterCeiling")]


def reference_system(site: Site) -> str | None:
    """The OGC address that names the site's CRS, with its datum of heights if it has one."""
    authority, _, code = (site.compound_crs or site.crs or "").partition(":")
    return f"https://www.opengis.net/def/crs/EPSG/0/{code}" if authority == "EPSG" else None


def _on_grid(parts: Buildings) -> Buildings:
    """Plans are rounded before they are cut into faces; after, a thin face would flip or vanish."""
    plans = shapely.set_precision(shapely.simplify(parts.polygons, STRAIGHT), GRID)
    # The walls under a roof's faces follow those, which are rounded already.
    plain = shapely.is_missing(parts.roof_faces)
    plans = np.where(plain, shapely.set_precision(plans, 0), parts.polygons)
    pieces, part = shapely.get_parts(plans, return_index=True)
    solid = ~shapely.is_empty(pieces)
    return replace(parts.subset(part[solid]), polygons=shapely.simplify(pieces[solid], STRAIGHT))


def _solids(mesh: Mesh, vertex: Ints, solid: Ints, surface: Ints) -> list[dict[str, Any]]:
    """A geometry for each number of `solid`. That and `surface` are by face."""
    rings = np.split(vertex[mesh.corners], mesh.sizes.cumsum()[:-1])
    shells: list[tuple[list[Any], list[int]]] = [([], []) for _ in range(solid.max() + 1)]
    for own, ring, kind in zip(solid.tolist(), rings, surface.tolist(), strict=True):
        if len(distinct := list(dict.fromkeys(ring.tolist()))) > 2:
            shells[own][0].append([distinct])
            shells[own][1].append(kind)
    return [
        {
            "type": "Solid",
            "lod": "2",
            "boundaries": [faces],
            "semantics": {"surfaces": _SURFACES, "values": [kinds]},
        }
        for faces, kinds in shells
    ]


def _parapets(mesh: Mesh, vertex: Ints) -> list[tuple[int, dict[str, Any]]]:
    """Each unbroken length of parapet as a solid, with its building."""
    if not len(mesh.sizes):
        return []
    quads = mesh.corners.reshape(-1, 4)
    solid = components(len(vertex), quads[:, [0, 1, 1, 2, 2, 3]].reshape(-1, 2))[quads[:, 0]]
    a, b, c, d = mesh.vertices[quads].transpose(1, 0, 2)
    up = unit(np.cross(c - a, d - b))[:, 2]
    solids = _solids(mesh, vertex, solid, np.select([up > 0.5, up < -0.5], [1, 3], 0))
    building = mesh.face_data["building"][np.unique(solid, return_index=True)[1]]
    return list(zip(building.tolist(), solids, strict=True))


def write_cityjson(model: Model, path: Path) -> None:
    """Solids with semantic surfaces at level of detail 2, in the site's CRS."""
    parts, site = _on_grid(model.buildings.dissolved()), model.site
    objects: dict[str, Any] = {}
    vertices = np.empty((0, 3), int)

    def adopt(name: str, kind: str, attributes: dict[str, Any], solid: dict[str, Any]) -> None:
        children, word = objects[name]["children"], "part" if kind == "BuildingPart" else "parapet"
        children.append(f"{name}-{word}-{len(children)}")
        own = {"type": kind, "parents": [name], "attributes": attributes, "geometry": [solid]}
        objects[children[-1]] = own

    if len(parts.floors):
        mesh, parapets = plain_solids(parts), parapet_solids(parts)
        points = np.round(np.vstack([mesh.vertices, parapets.vertices]) / SCALE).astype(int)
        vertices, index = np.unique(points, axis=0, return_inverse=True)
        part, index = mesh.face_data["building"], index.ravel()
        on_floor = mesh.vertices[mesh.corners[mesh.sizes.cumsum() - 1], 2] == parts.base[part]
        surface = np.select(
            [mesh.sizes == 4, ~on_floor, parts.first_floor[part] == 0], [0, 1, 2], 3
        )
        forms = np.array(ROOFS)[parts.roof_number].tolist()
        for k, solid in enumerate(_solids(mesh, index, part, surface)):
            name = f"building-{parts.building[k]}"
            attributes: dict[str, Any] = {
                "function": str(parts.use[k]),
                "id": str(model.building_ids[parts.building[k]]),
                "block": str(model.land.block_ids[parts.block[k]]),
                "plot": str(model.land.plot_ids[parts.plot[k]]),
            }
            objects.setdefault(name, {"type": "Building", "attributes": attributes, "children": []})
            attributes = {
                "firstFloor": int(parts.first_floor[k]),
                "storeysAboveGround": int(parts.floors[k]),
                "measuredHeight": round(float(parts.height[k] + parts.roof_height[k]), 3),
                "roofType": forms[k],
            }
            adopt(name, "BuildingPart", attributes, solid)
        for building, solid in _parapets(parapets, index[len(mesh.vertices) :]):
            adopt(f"building-{building}", "BuildingInstallation", {"function": "parapet"}, solid)
    metadata = {"referenceSystem": system} if (system := reference_system(site)) else {}
    document = {
        "type": "CityJSON",
        "version": "2.0",
        "transform": {"scale": [SCALE] * 3, "translate": [*site.origin, site.elevation]},
        "metadata": metadata,
        "CityObjects": objects,
        "vertices": vertices.tolist(),
    }
    path.write_text(json.dumps(document, separators=(",", ":")), "utf-8")
