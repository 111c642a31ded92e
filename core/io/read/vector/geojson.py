"""Reading GeoJSON. Not through GDAL, which takes only UTF-8 and follows a "crs" link."""

import json
from collections.abc import Iterator
from typing import Any

from ....lazy import np, shapely
from ..features import WGS84, Layer, Tags


def read_geojson(text: str, name: str) -> list[Layer]:
    """Features that name a `layer`, as ours do, are sorted into those."""
    try:
        document = json.loads(text)
        with np.errstate(invalid="ignore"):
            features = [
                (shapely.geometry.shape(found), tags) for found, tags in _walk(document, {})
            ]
        crs = ((document.get("crs") or {}).get("properties") or {}).get("name", WGS84)
    except json.JSONDecodeError as error:
        raise ValueError(
            f"this is not valid JSON ({error.msg}, line {error.lineno}). "
            "Mend that line or export the file again"
        ) from None
    except (
        *(AttributeError, LookupError, TypeError, ValueError, RecursionError),
        shapely.errors.ShapelyError,
    ) as error:
        raise ValueError(f"this is not valid GeoJSON ({error}). Export it again") from None
    layers: dict[str, list[tuple[Any, Tags]]] = {}
    for shape, tags in features:
        own = str(tags.get("layer", ""))  # OpenStreetMap's own `layer` is a number
        layers.setdefault(own if own[:1].isalpha() else name, []).append((shape, tags))
    return [Layer.of(own, found, str(crs)) for own, found in layers.items()]


def _walk(node: dict[str, Any] | None, tags: Tags) -> Iterator[tuple[dict[str, Any], Tags]]:
    if node is None:
        return
    if node.get("coordinates"):
        yield node, tags
    if node.get("type") == "Feature":
        tags = {"id": node.get("id"), **(node.get("properties") or {})}
    for child in [node.get("geometry"), *node.get("features", ()), *node.get("geometries", ())]:
        yield from _walk(child, tags)
