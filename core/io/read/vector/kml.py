"""Reading KML. Each folder is a layer; links to other documents are not followed."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element

from ....geometry.arrays import Floats
from ....lazy import np, shapely
from ....limits import MAX_FEATURES, check_count
from ..features import WGS84, Layer, Tags, VectorFile, closed_if_possible
from .markup import parse_xml

_MODES = "|absolute|(clamp|clamped|relative)To(Ground|SeaFloor)"
_UNREAD = {"NetworkLink": "links to other documents", "Model": "COLLADA models", "Track": "tracks"}


def read_kml(text: str) -> VectorFile:
    """In longitude and latitude. A polygon raised above the ground has that as its `height`."""
    check_count(text.count("Placemark>") // 2, MAX_FEATURES, "placemarks")
    root, file = parse_xml(text), VectorFile("KML")
    for element in root.iter():  # files mix namespaces, and plain names are found faster
        element.tag = element.tag.rpartition("}")[2]
    for holder in root.iter():
        features = [own for mark in holder.findall("Placemark") for own in _features(mark)]
        features.sort(
            key=lambda own: isinstance(own[0], shapely.Point)
        )  # so #1 is the first outline
        if features:
            file.layers.append(Layer.of(holder.findtext("name") or "kml", features, WGS84))
    if not file.layers and root.find(".//NetworkLink") is not None:
        raise ValueError("it only links to another document. Export the data itself")
    for tag, what in _UNREAD.items():
        if count := len(root.findall(f".//{tag}")):
            file.warnings.append(f"has {what} ({count}), which are left out. Export polygons")
    modes = {(own.text or "").strip() for own in root.iter("altitudeMode")}
    if odd := sorted(own for own in modes if not re.fullmatch(_MODES, own)):
        file.warnings.append(
            f"has an unknown altitudeMode, {odd[0]!r}; it is taken as on the ground"
        )
    file.left_out.update({"pictures": len(root.findall(".//GroundOverlay"))})
    return file


def _points(holder: Element) -> Floats:
    """Longitude, latitude and altitude, shape (n, 3)."""
    text = (holder.findtext(".//coordinates") or "").strip()
    tuples = [
        own.strip(",").split(",") for own in re.sub(" ?, ?", ",", " ".join(text.split())).split()
    ]
    try:
        if all(len(own) in (2, 3) for own in tuples):
            points = np.array([[*own, 0][:3] for own in tuples], float).reshape(-1, 3)
        else:
            points = _regrouped(
                np.array([value for own in tuples for value in own if value], float)
            )
        return np.asarray_chkfinite(points)
    except ValueError:
        raise ValueError(
            f"the coordinates {text[:40]!r} are not longitude,latitude. Export it again"
        ) from None


def _regrouped(numbers: Floats) -> Floats:
    """Numbers with one separator throughout: as pairs or triples, whichever lie close together."""
    for size in (3, 2):
        if len(numbers) and len(numbers) % size == 0:
            points = numbers.reshape(-1, size)
            if np.ptp(points[:, :2], axis=0).max() < 1:
                return np.pad(points, [(0, 0), (0, 3 - size)])
    raise ValueError


def _features(mark: Element) -> Iterator[tuple[Any, Tags]]:
    tags, shapes, raised = _tags(mark), [], []
    for polygon in mark.iter("Polygon"):
        mode = (polygon.findtext("altitudeMode") or "").strip()
        size = 3 if mode in ("relativeToGround", "absolute") else 2  # else it lies on the ground
        holes = [_points(own)[:, :size] for own in polygon.findall("innerBoundaryIs/LinearRing")]
        for outer in map(_points, polygon.findall("outerBoundaryIs")):
            if (shape := closed_if_possible(outer[:, :size], holes)) is not None:
                shapes.append(shape)
                raised.append(max(outer[:, 2].tolist()) if mode == "relativeToGround" else 0.0)
    if any(raised):  # each face stands for what is under it, and a wall for nothing
        for shape, height in zip(shapes, raised, strict=True):
            if height and shape.area > 1e-14:
                part = {"building:part": "yes"} if len(shapes) > 1 else {}
                yield shapely.force_2d(shape), {"height": height, **part, **tags}
        return
    lines = map(_points, [*mark.iter("LineString"), *mark.findall("LinearRing")])
    shapes += [shapely.LineString(points) for points in lines if len(points) > 1]
    shapes = shapes or [shapely.Point(p) for own in mark.findall("Point") for p in _points(own)]
    if shapes:
        yield shapes[0] if len(shapes) == 1 else shapely.GeometryCollection(shapes), tags


def _tags(mark: Element) -> Tags:
    tags = {str(data.get("name")): data.findtext("value") for data in mark.iter("Data")}
    tags |= {str(data.get("name")): data.text for data in mark.iter("SimpleData")}
    return {"name": mark.findtext("name"), **tags}
