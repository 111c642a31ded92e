"""Reading KML. Each folder is a layer; links to other documents are not followed."""

import re
from typing import Any
from xml.etree.ElementTree import Element

from ....lazy import shapely
from ..features import WGS84, Layer, Tags, closed_if_possible
from .markup import parse_xml


def read_kml(text: str) -> list[Layer]:
    root = parse_xml(text)
    layers = []
    for holder in root.iter():
        features = [(_shape(mark), _tags(mark)) for mark in holder.findall("{*}Placemark")]
        if features:
            layers.append(Layer.of(holder.findtext("{*}name") or "kml", features, WGS84))
    if not layers and root.find(".//{*}NetworkLink") is not None:
        raise ValueError("it only links to another document. Export the data itself")
    return layers


def _points(holder: Element) -> list[tuple[float, float]]:
    text = re.sub(r"\s*,\s*", ",", holder.findtext(".//{*}coordinates") or "")
    try:
        return [(float(x), float(y)) for x, y, *_ in (point.split(",") for point in text.split())]
    except ValueError:
        raise ValueError(
            f"the coordinates {text.strip()[:40]!r} are not longitude,latitude. Export it again"
        ) from None


def _shape(mark: Element) -> Any:
    shapes = [
        closed_if_possible(
            _points(outer), map(_points, polygon.findall("{*}innerBoundaryIs/{*}LinearRing"))
        )
        for polygon in mark.findall(".//{*}Polygon")
        for outer in polygon.findall("{*}outerBoundaryIs")
    ]
    lines = map(_points, [*mark.findall(".//{*}LineString"), *mark.findall("{*}LinearRing")])
    shapes += [shapely.LineString(points) for points in lines if len(points) > 1]
    found = [shape for shape in shapes if shape is not None]
    return found[0] if len(found) == 1 else shapely.GeometryCollection(found)


def _tags(mark: Element) -> Tags:
    tags = {str(data.get("name")): data.findtext("{*}value") for data in mark.findall(".//{*}Data")}
    tags |= {str(data.get("name")): data.text for data in mark.findall(".//{*}SimpleData")}
    return {"name": mark.findtext("{*}name"), **tags}
