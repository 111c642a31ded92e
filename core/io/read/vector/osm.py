"""Reading OpenStreetMap data: the ways and multipolygons that a context is made of."""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element

from ....geometry.polygons import polygons_of
from ....lazy import np, shapely
from ....limits import MAX_FEATURES, MAX_UNPACKED_BYTES
from ...files import read_bytes
from ..features import WGS84, Layer, Tags
from .markup import parse_xml

KEYS = (
    "building",
    "highway",
    "railway",
    "waterway",
    "natural",
    "landuse",
    "leisure",
    "amenity",
    "place",
)
Way: TypeAlias = list[tuple[float, float] | None]  # None for a node that the extract lacks


@dataclass
class _Extract:
    ways: dict[int, tuple[Way, Tags, bool]] = field(default_factory=dict)  # and whether closed
    relations: list[tuple[list[int], Tags]] = field(default_factory=list)

    def add_way(self, number: int, points: Way, tags: Tags, closed: bool) -> None:
        self.ways[number] = points, {"id": number, **tags}, closed
        if len(self.ways) > MAX_FEATURES:
            raise ValueError(f"it passes the limit of {MAX_FEATURES:,} ways. Export a smaller area")

    def layers(self) -> list[Layer]:
        features = [
            (_way_shape(points, tags, closed), tags)
            for points, tags, closed in self.ways.values()
            if any(key in tags for key in KEYS)
        ]
        for members, tags in self.relations:
            lines = [
                line for way in members if way in self.ways for line in _runs(self.ways[way][0])
            ]
            features.append((_enclosed(lines), tags))
        return [Layer.of("osm", features, WGS84)]


def read_osm_xml(text: str) -> list[Layer]:
    """In any order, and with coordinates inline, as Overpass and JOSM write it."""
    root, extract = parse_xml(text), _Extract()
    try:
        nodes = {node.get("id"): _place(node) for node in root.iterfind("node")}

        def points(holder: Element) -> Way:
            return [nodes.get(nd.get("ref")) or _place(nd) for nd in holder.iterfind("nd")]

        for way in filter(_is_present, root.iterfind("way")):
            refs, number = [nd.get("ref") for nd in way.iterfind("nd")], int(way.attrib["id"])
            if _tags(way) or number not in extract.ways:  # a bare repeat must not lose the tags
                extract.add_way(number, points(way), _tags(way), refs[:1] == refs[-1:])
        for relation in filter(_is_present, root.iterfind("relation")):
            members = {int(m.attrib["ref"]): m for m in relation.iterfind("member[@type='way']")}
            if _is_area(tags := _tags(relation)):
                for number, member in members.items():
                    extract.ways.setdefault(number, (points(member), {}, False))
                extract.relations.append((list(members), {"id": relation.get("id"), **tags}))
    except (KeyError, ValueError) as error:
        if "limit" in str(error):
            raise
        raise ValueError(
            f"this is not valid OpenStreetMap data ({error}). Download it again"
        ) from None
    return extract.layers()


def read_osm_pbf(path: Path) -> list[Layer]:
    import osmium

    # From memory, since osmium would hand a name that looks like an address to curl.
    data, extract = osmium.io.FileBuffer(read_bytes(path, MAX_UNPACKED_BYTES), "pbf"), _Extract()
    found: Any
    try:
        for found in osmium.FileProcessor(data, osmium.osm.RELATION):
            if _is_area(tags := dict(found.tags)):
                members = [member.ref for member in found.members if member.type == "w"]
                extract.relations.append((members, {"id": found.id, **tags}))
        needed = {way for members, _ in extract.relations for way in members}
        ways = osmium.FileProcessor(data, osmium.osm.NODE | osmium.osm.WAY).with_locations()
        for found in ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)):
            tags = dict(found.tags)
            if len(found.nodes) and (found.id in needed or any(key in tags for key in KEYS)):
                points = [(n.lon, n.lat) if n.location.valid() else None for n in found.nodes]
                extract.add_way(found.id, points, tags, found.is_closed())
    except RuntimeError as error:
        raise ValueError(f"the extract is damaged ({error}). Download it again") from None
    return extract.layers()


def _is_present(element: Element) -> bool:
    return element.get("action") != "delete" and element.get("visible") != "false"


def _is_area(tags: Tags) -> bool:
    return tags.get("type") == "multipolygon" and any(key in tags for key in KEYS)


def _place(node: Element) -> tuple[float, float] | None:
    return (float(node.attrib["lon"]), float(node.attrib["lat"])) if "lon" in node.attrib else None


def _tags(element: Element) -> Tags:
    return {tag.attrib["k"]: tag.get("v") for tag in element.iterfind("tag")}


def _runs(points: Way) -> list[shapely.LineString]:
    """The stretches between missing nodes; bridging a gap would invent a street."""
    stretches = (list(run) for known, run in groupby(points, bool) if known)
    return [shapely.LineString(run) for run in stretches if len(run) > 1]


def _way_shape(points: Way, tags: Tags, closed: bool) -> Any:
    linear = (
        tags.get("area") != "yes"
        and "building" not in tags
        and (
            "highway" in tags
            or "railway" in tags
            or tags.get("waterway", "riverbank") != "riverbank"
        )
    )
    known = [point for point in points if point]
    if linear or not (closed or "building" in tags):
        return shapely.MultiLineString(_runs(points))
    return shapely.polygons(known) if len(set(known)) > 2 else None


def _enclosed(lines: list[shapely.LineString]) -> Any:
    """The area of a multipolygon's members. A ring that the extract cuts off is left out."""
    area = shapely.build_area(shapely.union_all(np.array(lines, object)))
    return shapely.multipolygons(polygons_of(area)) if lines and not area.is_empty else None
