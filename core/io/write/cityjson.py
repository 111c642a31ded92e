"""The new buildings as CityJSON 2.0: a Building for each, with a solid for each of its parts."""

import json
from pathlib import Path
from typing import Any

from ...lazy import np
from ...mesh.buildings.houses import plain_solids
from ...model import Model

SCALE = 0.001
_SURFACES = [{"type": f"{name}Surface"} for name in ("Wall", "Roof", "Ground", "OuterCeiling")]


def write_cityjson(model: Model, path: Path) -> None:
    parts, site = model.buildings.dissolved(), model.site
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
            attributes = {"function": str(parts.use[k])}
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
    metadata = {}
    if site.crs and site.crs.startswith("EPSG:"):
        metadata["referenceSystem"] = f"https://www.opengis.net/def/crs/EPSG/0/{site.crs[5:]}"
    document = {
        "type": "CityJSON",
        "version": "2.0",
        "transform": {"scale": [SCALE] * 3, "translate": [*site.origin, site.elevation]},
        "metadata": metadata,
        "CityObjects": objects,
        "vertices": vertices.tolist(),
    }
    path.write_text(json.dumps(document, separators=(",", ":")), "utf-8")
