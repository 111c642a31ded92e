"""Telling the kinds of JSON apart, and reading GeoJSON, Esri JSON and TopoJSON.

GeoJSON does not go through GDAL, which takes only UTF-8 and follows a "crs" link. For the others
GDAL gets a copy that holds the geometry alone.
"""

import json
import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from ....errors import InputError
from ....lazy import np, shapely
from ....limits import MAX_FEATURES, MAX_POINTS, check_count
from ..features import WGS84, Layer, Tags, VectorFile
from .cityjson import read_cityjson
from .gis import read_with_gdal
from .osm import read_overpass

_GEOJSON_KEYS = {"features", "geometry", "geometries", "coordinates"}
_ESRI_KEYS = {"geometryType", "rings", "paths", "attributes", "spatialReference"}
_ESRI_HOLDERS = ("featureSet", "featureCollection", "layers", "operationalLayers", "feature")
_BETWEEN = re.compile(r"[\s\x1e]*")  # documents in a sequence


class NotGeodataError(ValueError):
    """Sound JSON that holds something else, such as a file's metadata."""


def read_json(text: str, name: str) -> VectorFile:
    """Read one JSON document, or one on each line. `name` is for a layer that has none."""
    documents = _documents(text)
    first = documents[0]
    kind = "GeoJSON"
    try:
        with np.errstate(invalid="ignore"):
            if isinstance(first, list):
                return _geojson({"features": first}, name)
            if first.get("type") == "CityJSON":
                kind = "CityJSON"
                return read_cityjson(documents)
            if first.get("type") == "Topology":
                kind = "TopoJSON"
                return _topojson(first, name)
            if "elements" in first:
                kind = "Overpass JSON"
                return read_overpass(first)
            if sets := list(_esri_sets(first, name)):
                kind = "Esri JSON"
                return _esri(sets)
            if _GEOJSON_KEYS & first.keys():
                return _geojson({"features": documents} if documents[1:] else first, name)
    except InputError:
        raise
    except (
        *(AttributeError, LookupError, TypeError, ValueError, ArithmeticError, RuntimeError),
        shapely.errors.ShapelyError,
    ) as error:
        if "past the limit" in str(error) or "out geom" in str(error):
            raise
        raise ValueError(f"this is not valid {kind} ({error}). Export it again") from None
    if "error" in first:
        raise ValueError(f"it is a server's error, {str(first['error'])[:120]}. Download it again")
    raise NotGeodataError(
        "this JSON is none of GeoJSON, Esri JSON, TopoJSON, CityJSON and Overpass JSON. "
        "Export it as one of those"
    )


def _documents(text: str) -> list[Any]:
    decoder, documents, place = json.JSONDecoder(strict=False), list[Any](), 0
    try:
        while place < len(text) or not documents:
            document, place = decoder.raw_decode(text, place)
            documents.append(document)
            place = gap.end() if (gap := _BETWEEN.match(text, place)) else place
    except json.JSONDecodeError as error:
        raise ValueError(
            f"this is not valid JSON ({error.msg}, line {error.lineno}). "
            "Mend that line or export the file again"
        ) from None
    except RecursionError:
        raise ValueError("this JSON is nested too deeply. Export it again") from None
    return documents


def _named_crs(document: dict[str, Any]) -> str:
    named = document.get("crs") or {}
    if isinstance(named, str):
        return named
    properties = named.get("properties") or {}
    return f"EPSG:{properties['code']}" if "code" in properties else properties.get("name", WGS84)


def _geojson(document: dict[str, Any], name: str) -> VectorFile:
    """Features that name a `layer`, as ours do, are sorted into those."""
    check_count(len(document.get("features", ())), MAX_FEATURES, "features")
    file, layers = VectorFile("GeoJSON"), dict[str, list[tuple[Any, Tags]]]()
    for found, tags in _walk(document, {}):
        if found is None:
            file.left_out["without geometry"] += 1
            continue
        own = str(tags.get("layer", ""))  # OpenStreetMap's own is a number
        shape = shapely.geometry.shape(found)
        layers.setdefault(own if own[:1].isalpha() else name, []).append((shape, tags))
    file.layers = [Layer.of(own, found, str(_named_crs(document))) for own, found in layers.items()]
    if (document.get("properties") or {}).get("exceededTransferLimit"):
        file.warnings.append(_CUT_SHORT)
    return file


def _walk(node: dict[str, Any] | None, tags: Tags) -> Iterator[tuple[Any, Tags]]:
    if node is None:
        return
    if node.get("coordinates"):
        yield node, tags
    if "geometry" in node:
        tags = {"id": node.get("id"), **(node.get("properties") or {})}
        if isinstance(tags.get("tags"), dict):  # as some converters nest OpenStreetMap's
            tags |= tags.pop("tags")
        if not node.get("geometry"):
            yield None, tags
    for child in [node.get("geometry"), *node.get("features", ()), *node.get("geometries", ())]:
        yield from _walk(child, tags)


_CUT_SHORT = "was cut short by its server's limit on features. Download a smaller area"


def _esri_sets(node: Any, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """The feature sets in a query's answer, a web map, one feature or one bare geometry."""
    if isinstance(node, list):
        for child in node:
            yield from _esri_sets(child, name)
    elif isinstance(node, dict) and node.get("type") not in ("Feature", "FeatureCollection"):
        name = str((node.get("layerDefinition") or {}).get("name") or node.get("title") or name)
        features = node.get("features")
        sample = features[0] if features else node
        if _ESRI_KEYS & {*node, *sample, *(sample.get("geometry") or ())}:
            if features is not None or "geometry" in node:
                yield name, node if features is not None else {"features": [node]}
            elif "rings" in node or "paths" in node:
                yield name, {"features": [{"geometry": node}]}
        for key in _ESRI_HOLDERS:
            yield from _esri_sets(node.get(key), name)


def _esri(sets: list[tuple[str, dict[str, Any]]]) -> VectorFile:
    file = VectorFile("Esri JSON")
    for name, own in sets:
        check_count(len(own["features"]), MAX_FEATURES, "features")
        geometries = [feature.get("geometry") or {} for feature in own["features"]]
        if not geometries:
            continue
        system = own.get("spatialReference") or geometries[0].get("spatialReference") or {}
        code = int(system.get("latestWkid") or system.get("wkid") or 0)
        crs = f"{'EPSG' if code < 32768 else 'ESRI'}:{code}" if code else system.get("wkt")
        flags = {key: True for key in ("hasZ", "hasM") if own.get(key)}
        bare = [
            {
                "attributes": {"k": k},
                "geometry": flags
                | {key: v for key, v in shape.items() if key != "spatialReference"},
            }
            for k, shape in enumerate(geometries)
        ]
        copy = {"fields": [{"name": "k", "type": "esriFieldTypeInteger"}], "features": bare}
        (read,) = _through_gdal("ESRIJSON", copy)
        tags = [own["features"][found["k"]].get("attributes") or {} for found in read.tags]
        file.layers.append(
            Layer.of(name, list(zip(read.shapes, tags, strict=True)), str(crs) if crs else None)
        )
        if lost := len(bare) - len(read):
            file.warnings.append(
                f"has {lost} features with curves or no geometry, which are left out. "
                "Export it without true curves"
            )
        if own.get("exceededTransferLimit"):
            file.warnings.append(_CUT_SHORT)
    return file


def _topojson(document: dict[str, Any], name: str) -> VectorFile:
    # An arc may be used any number of times, so a small file can stand for a huge one.
    lengths = [len(arc) for arc in document["arcs"]]
    if not all(
        np.isfinite(np.array([point[:2] for point in arc], float)).all() for arc in document["arcs"]
    ):
        raise ValueError("some coordinates of its arcs are not numbers")

    def points(node: Any) -> int:
        if isinstance(node, dict):
            return points(node.get("arcs", [])) + points(node.get("geometries", []))
        return sum(map(points, node)) if isinstance(node, list) else lengths[max(node, ~node)]

    objects = {
        key: own if "geometries" in own else {"type": "GeometryCollection", "geometries": [own]}
        for key, own in document["objects"].items()
    }
    check_count(sum(len(own["geometries"]) for own in objects.values()), MAX_FEATURES, "features")
    check_count(points(list(objects.values())), MAX_POINTS, "points")
    copy: dict[str, Any] = {
        key: document[key] for key in ("type", "transform", "arcs") if key in document
    }
    layers = _through_gdal("TopoJSON", {**copy, "objects": objects}) if objects else []
    crs = str(_named_crs(document))
    # Converters call a lone layer "data" or the like, which says less than the file's name.
    plain = len(layers) == 1 and layers[0].name in ("data", "collection", "features", "-")
    return VectorFile(
        "TopoJSON", [replace(own, name=name if plain else own.name, crs=crs) for own in layers]
    )


def _through_gdal(driver: str, document: dict[str, Any]) -> list[Layer]:
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(scratch, "copy.json")
        copy.write_text(json.dumps(document))
        try:
            return read_with_gdal(f"{driver}:{copy}").layers
        except RuntimeError as error:
            raise ValueError(str(error).replace(str(copy), "")) from None
