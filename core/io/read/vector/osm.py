"""Reading OpenStreetMap data: the ways and multipolygons that a context is made of.

osmium reads PBF. It takes neither JOSM's deletions nor the inline coordinates that Overpass
writes, so XML and JSON are read here.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element

from ....geometry.polygons import polygons_of
from ....lazy import np, shapely
from ....limits import MAX_FEATURES, MAX_UNPACKED_BYTES, check_count
from ...files import read_bytes
from ..features import WGS84, Layer, Tags, VectorFile
from ..osm_tags import AREA_KEYS, KEYS, LAYER, is_water
from .markup import parse_xml

Way: TypeAlias = list[tuple[float, float] | None]  # None for a node that the extract lacks
_ELEMENTS = ("node", "way", "relation", "area", "count")
_CUT_OFF = "outline cut off by the extract"


@dataclass
class _Extract:
    file: VectorFile
    ways: dict[int, tuple[Way, Tags, bool]] = field(default_factory=dict)  # and whether closed
    relations: list[tuple[dict[int, str], Tags]] = field(default_factory=list)  # roles by way

    def add_way(self, number: int, points: Way, tags: Tags, closed: bool) -> None:
        if tags or number not in self.ways:  # a bare repeat must not lose the tags
            self.ways[number] = points, {"id": number, **tags}, closed
        check_count(len(self.ways), MAX_FEATURES, "ways or more")

    def add_remark(self, text: str | None) -> None:
        if text and "error" in text:
            self.file.warnings.append(f"is incomplete ({text.strip()[:120]}). Download it again")

    def finished(self) -> VectorFile:
        ways = [way for way in self.ways.values() if not KEYS.isdisjoint(way[1])]
        features = list(zip(_way_shapes(ways), (tags for _, tags, _ in ways), strict=True))
        features += [(self._relation_shape(*own), own[1]) for own in self.relations]
        layer = Layer.of(LAYER, features, WGS84)
        self.file.layers.append(layer)
        self.file.left_out.update({_CUT_OFF: len(features) - len(layer)})
        areas = (
            own for own, tags, closed in ways if not (_is_line(tags, closed) or is_water(tags))
        )
        if partial := sum(None in points for points in areas):
            self.file.notes.append(f"lacks corners of {partial:,} outlines; the rest are joined up")
        if features and not len(layer):
            raise ValueError(
                "its ways have no coordinates. Download it with their nodes, as by `out geom`"
            )
        return self.file

    def _relation_shape(self, roles: dict[int, str], tags: Tags) -> Any:
        """A multipolygon's area or, if it is water that the extract cuts off, its shores."""
        outer, inner = list[Any](), list[Any]()
        for way in roles.keys() & self.ways.keys():
            (inner if roles[way] == "inner" else outer).extend(_runs(self.ways[way][0]))
        shores = shapely.MultiLineString(outer + inner)
        if is_water(tags) and not (outer and shapely.MultiLineString(outer).boundary.is_empty):
            return shores
        land = _enclosed(outer)
        if inner:  # the hole of a ring that is cut off is no area of its own
            land = shapely.intersection(_enclosed(outer + inner), land)
        return shapely.MultiPolygon(list(polygons_of(land)))


def read_osm_xml(text: str) -> VectorFile:
    """In any order, and with coordinates inline, as Overpass and JOSM write it."""
    check_count(text.count("<way "), 2 * MAX_FEATURES, "ways")
    root, extract = parse_xml(text), _Extract(VectorFile("OpenStreetMap XML"))
    extract.add_remark(root.findtext("remark"))
    try:
        nodes = {node.get("id"): _place(node.attrib) for node in root.iterfind("node")}

        def points(holder: Element) -> Way:
            return [nodes.get(nd.get("ref")) or _place(nd.attrib) for nd in holder.iterfind("nd")]

        for way in filter(_is_present, root.iterfind("way")):
            ends = [nd.attrib for nd in way.iterfind("nd")]
            extract.add_way(int(way.attrib["id"]), points(way), _tags(way), ends[:1] == ends[-1:])
        for relation in filter(_is_present, root.iterfind("relation")):
            members = {int(m.attrib["ref"]): m for m in relation.iterfind("member[@type='way']")}
            if _is_area(tags := _tags(relation)):
                for number, member in members.items():
                    extract.add_way(number, points(member), {}, False)
                roles = {number: member.get("role", "") for number, member in members.items()}
                extract.relations.append((roles, {"id": relation.get("id"), **tags}))
    except (KeyError, ValueError) as error:
        if "past the limit" in str(error):
            raise
        raise ValueError(
            f"this is not valid OpenStreetMap data ({error}). Download it again"
        ) from None
    return extract.finished()


def read_overpass(document: dict[str, Any]) -> VectorFile:
    """The JSON of Overpass and of OpenStreetMap's API, with nodes or with inline geometry."""
    extract, elements = _Extract(VectorFile("Overpass JSON")), document["elements"]
    extract.add_remark(document.get("remark"))
    if odd := sum(own["type"] not in _ELEMENTS for own in elements):
        extract.file.warnings.append(f"has {odd:,} elements of unknown type, which are left out")
    nodes = {own["id"]: _place(own) for own in elements if own["type"] == "node"}

    def points(way: dict[str, Any]) -> Way:
        inline = [_place(own or {}) for own in way.get("geometry", ())]
        return inline or [nodes.get(number) for number in way.get("nodes", ())]

    for way in (own for own in elements if own["type"] == "way"):
        ends = way.get("nodes") or points(way)
        extract.add_way(way["id"], points(way), way.get("tags", {}), ends[:1] == ends[-1:])
    for own in elements:
        if own["type"] == "relation" and _is_area(tags := own.get("tags", {})):
            members = [member for member in own.get("members", ()) if member["type"] == "way"]
            for member in members:
                extract.add_way(member["ref"], points(member), {}, False)
            roles = {member["ref"]: member.get("role", "") for member in members}
            extract.relations.append((roles, {"id": own["id"], **tags}))
    return extract.finished()


def read_osm_pbf(path: Path) -> VectorFile:
    """An extract in the binary format."""
    import osmium

    # From memory, since osmium would hand a name that looks like an address to curl.
    data = osmium.io.FileBuffer(read_bytes(path, MAX_UNPACKED_BYTES), "pbf")
    extract = _Extract(VectorFile("OpenStreetMap PBF"))
    found: Any
    try:
        for found in osmium.FileProcessor(data, osmium.osm.RELATION):
            if _is_area(tags := dict(found.tags)):
                roles = {member.ref: member.role for member in found.members if member.type == "w"}
                extract.relations.append((roles, {"id": found.id, **tags}))
        needed = {way for members, _ in extract.relations for way in members}
        ways = osmium.FileProcessor(data, osmium.osm.NODE | osmium.osm.WAY).with_locations()
        for found in ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)):
            tags = dict(found.tags)
            if len(found.nodes) and (found.id in needed or not KEYS.isdisjoint(tags)):
                points = [(n.lon, n.lat) if n.location.valid() else None for n in found.nodes]
                extract.add_way(found.id, points, tags, found.is_closed())
    except RuntimeError as error:
        raise ValueError(f"the extract is damaged ({error}). Download it again") from None
    return extract.finished()


def _is_present(element: Element) -> bool:
    return element.get("action") != "delete" and element.get("visible") != "false"


def _is_area(tags: Tags) -> bool:
    return tags.get("type") == "multipolygon" and not KEYS.isdisjoint(tags)


def _place(node: dict[str, Any]) -> tuple[float, float] | None:
    if "lon" not in node:
        return None
    lon, lat = float(node["lon"]), float(node["lat"])
    if not (abs(lon) <= 360 and abs(lat) <= 90):
        raise ValueError(f"a node lies at longitude {lon:g} and latitude {lat:g}")
    return lon, lat


def _tags(element: Element) -> Tags:
    return {tag.attrib["k"]: tag.get("v") for tag in element.iterfind("tag")}


def _runs(points: Way) -> list[shapely.LineString]:
    """The stretches between missing nodes; bridging a gap would invent a street."""
    stretches = (list(run) for known, run in groupby(points, bool) if known)
    return [shapely.LineString(run) for run in stretches if len(run) > 1]


def _way_shapes(ways: list[tuple[Way, Tags, bool]]) -> Any:
    shapes, rings = np.full(len(ways), None), {}
    for k, (points, tags, closed) in enumerate(ways):
        if _is_line(tags, closed) or (None in points and is_water(tags)):
            shapes[k] = shapely.MultiLineString(_runs(points))
        elif len(set(known := [point for point in points if point])) > 2:
            rings[k] = known
    if rings:
        owner = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings.values()])
        corners = [point for ring in rings.values() for point in ring]
        shapes[list(rings)] = shapely.polygons(shapely.linearrings(corners, indices=owner))
    return shapes


def _is_line(tags: Tags, closed: bool) -> bool:
    if not AREA_KEYS.isdisjoint(tags):
        return False
    if not closed or tags.get("natural") == "coastline":
        return True
    flowing = "waterway" in tags and not is_water(tags)
    return tags.get("area") != "yes" and (flowing or "highway" in tags or "railway" in tags)


def _enclosed(lines: list[shapely.LineString]) -> Any:
    return shapely.build_area(shapely.union_all(np.array(lines, object)))
