"""The new buildings as CityJSON 2.0: a Building for each, with a solid for each of its parts."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

from ...geometry.polygons import GRID
from ...lazy import np, shapely
from ...mesh.buildings.houses import plain_solids
from ...model import Buildings, Model, Site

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
    pieces, part = shapely.get_parts(shapely.set_precision(plans, 0), return_index=True)
    solid = ~shapely.is_empty(pieces)
    return replace(parts.subset(part[solid]), polygons=shapely.simplify(pieces[solid], STRAIGHT))


def write_cityjson(model: Model, path: Path) -> None:
    """Solids with semantic surfaces at level of detail 2, in the site's CRS."""
    parts, site = _on_grid(model.buildings.dissolved()), model.site
    objects: dict[str, Any] = {}
    vertices = np.empty((0, 3), int)
    if len(parts.floors):
        mesh = plain_solids(parts)
        vertices, index = np.unique(
            np.round(mesh.vertices / SCALE).astype(int), axis=0, return_inverse=True
        )
        rings = np.split(index.ravel()[mesh.corners], mesh.sizes.cumsum()[:-1])
        part = mesh.face_data["building"]
        on_floor = mesh.vertices[mesh.corners[mesh.sizes.cumsum() - 1], 2] == parts.base[part]
        surface = np.select(
            [mesh.sizes == 4, ~on_floor, parts.first_floor[part] == 0], [0, 1, 2], 3
        )
        shells: list[dict[str, list[Any]]] = [{"rings": [], "surfaces": []} for _ in parts.floors]
        for own, ring, kind in zip(part.tolist(), rings, surface.tolist(), strict=True):
            if len(distinct := list(dict.fromkeys(ring.tolist()))) > 2:
                shells[own]["rings"].append([distinct])
                shells[own]["surfaces"].append(kind)
        for k, shell in enumerate(shells):
            name = f"building-{parts.building[k]}"
            attributes = {
                "function": str(parts.use[k]),
                "id": str(model.building_ids[parts.building[k]]),
                "block": str(model.land.block_ids[parts.block[k]]),
                "plot": str(model.land.plot_ids[parts.plot[k]]),
            }
            children = objects.setdefault(
                name, {"type": "Building", "attributes": attributes, "children": []}
            )["children"]
            children.append(f"{name}-part-{len(children)}")
            objects[children[-1]] = {
                "type": "BuildingPart",
                "parents": [name],
                "attributes": {
                    "firstFloor": int(parts.first_floor[k]),
                    "storeysAboveGround": int(parts.floors[k]),
                    "measuredHeight": round(float(parts.height[k] + parts.roof_height[k]), 3),
                    "roofType": "gable" if parts.roof_height[k] else "flat",
                },
                "geometry": [
                    {
                        "type": "Solid",
                        "lod": "2",
                        "boundaries": [shell["rings"]],
                        "semantics": {"surfaces": _SURFACES, "values": [shell["surfaces"]]},
                    }
                ],
            }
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
