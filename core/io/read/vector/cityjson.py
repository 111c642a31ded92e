"""Reading CityJSON 1 and 2, and its sequences: each object's faces become one shape with z."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from ....geometry.arrays import Floats, Shapes
from ....lazy import np, shapely
from ....limits import MAX_FEATURES, MAX_POINTS, check_count
from ..features import Layer, Tags, VectorFile

# By type of object: the layer that it goes into. Any other type is a layer of its own.
_LAYERS = {
    "Building": "buildings",
    "BuildingPart": "buildings",
    "WaterBody": "water",
    "PlantCover": "green",
    "TINRelief": "terrain",
    "Road": "roads",
    "Railway": "railways",
}
_DEPTHS = {
    "MultiSurface": 0,
    "CompositeSurface": 0,
    "Solid": 1,
    "MultiSolid": 2,
    "CompositeSolid": 2,
}


def read_cityjson(documents: list[dict[str, Any]]) -> VectorFile:
    """The first document is the file or a sequence's head. A building includes its parts."""
    head, file = documents[0], VectorFile("CityJSON")
    check_count(sum(len(own["CityObjects"]) for own in documents), MAX_FEATURES, "objects")
    check_count(sum(len(own["vertices"]) for own in documents), MAX_POINTS, "points")
    transform = head.get("transform") or {"scale": 1, "translate": 0}
    layers: dict[str, list[tuple[Any, Tags]]] = defaultdict(list)
    for document in documents:
        points = np.array(document["vertices"], float).reshape(-1, 3)
        points = points * transform["scale"] + transform["translate"]
        objects, faces = document["CityObjects"], defaultdict(list)
        for key, own in objects.items():
            parent = (own.get("parents") or [key])[0]
            whole = parent if own["type"] == "BuildingPart" and parent in objects else key
            detail, found = _most_detailed(own.get("geometry") or [])
            if found:
                faces[whole].append((detail, found))
            elif not own.get("children"):
                file.left_out[f"{own['type']} without surfaces"] += 1
        # A footprint beside the solids of a building's parts adds nothing.
        groups = [
            [face for detail, found in own if detail >= min(max(own)[0], 1) for face in found]
            for own in faces.values()
        ]
        for key, shape in zip(faces, _shapes(groups, points), strict=True):
            kind, tags = objects[key]["type"], objects[key].get("attributes") or {}
            layers[_LAYERS.get(kind, f"other: {kind}")].append((shape, {"id": key, **tags}))
    crs = _crs((head.get("metadata") or {}).get("referenceSystem"))
    file.layers = [Layer.of(name, found, crs) for name, found in layers.items()]
    return file


def _crs(address: str | None) -> str | None:
    """An OGC address is only a name here; nothing is fetched."""
    if address and "/def/crs/" in address:
        authority, *_, code = address.partition("/def/crs/")[2].strip("/").split("/")
        return f"{authority}:{code}"
    return str(address) if address else None


def _most_detailed(geometries: list[dict[str, Any]]) -> tuple[float, list[Any]]:
    """The level of detail and the faces, each a list of rings."""
    usable = [own for own in geometries if own["type"] in _DEPTHS]
    if not usable:
        return 0.0, []
    # Level 3 adds only windows and the like.
    best = max(usable, key=lambda own: (float(own["lod"]) < 3, float(own["lod"])))
    return float(best["lod"]), list(_faces(best["boundaries"], _DEPTHS[best["type"]]))


def _faces(boundaries: list[Any], depth: int) -> Iterator[list[list[int]]]:
    for own in boundaries:
        if depth:
            yield from _faces(own, depth - 1)
        elif own and len(own[0]) > 2:
            yield [ring for ring in own if len(ring) > 2]


def _shapes(groups: list[list[Any]], points: Floats) -> Shapes:
    if not groups:
        return np.empty(0, object)
    faces = [face for group in groups for face in group]
    rings = [ring for face in faces for ring in face]

    def owners(lists: list[Any]) -> Any:
        return np.repeat(np.arange(len(lists)), [len(own) for own in lists])

    corners = points[np.array([corner for ring in rings for corner in ring], int)]
    polygons = shapely.polygons(
        shapely.linearrings(corners, indices=owners(rings)), indices=owners(faces)
    )
    shapes: Shapes = shapely.multipolygons(polygons, indices=owners(groups))
    return shapes
