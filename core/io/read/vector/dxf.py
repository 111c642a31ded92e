"""Reading DXF. Arcs and splines become short lines, and blocks are exploded."""

from __future__ import annotations

import functools
import io
import math
import re
import struct
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ....geometry.arrays import Floats
from ....lazy import np, shapely
from ....limits import MAX_FEATURES, MAX_POINTS, MAX_UNPACKED_BYTES, check_count
from ...files import read_bytes, read_text
from ..features import Layer, Tags, VectorFile, listed
from ..lengths import US_FOOT
from .dxf_geodata import georeferenced
from .gis import read_projection

SAG = 0.01  # metres that a chord may lie from its arc
DEEPEST_BLOCK = 16
_US_UNITS = {21: US_FOOT, 22: US_FOOT / 12, 23: US_FOOT * 3, 24: US_FOOT * 5280}
_CURVES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE", "SOLID", "TRACE"}
# What ezdxf lets through from a damaged file, besides errors of its own.
_FAULTS = (ArithmeticError, AssertionError, AttributeError, LookupError, TypeError, ValueError)
_ACIS = {"3DSOLID", "REGION", "BODY"}
_ANNOTATION = {
    *("TEXT", "MTEXT", "ATTDEF", "ATTRIB", "DIMENSION", "ARC_DIMENSION", "LEADER", "MULTILEADER"),
    *("MLEADER", "TOLERANCE", "IMAGE", "WIPEOUT", "VIEWPORT", "XLINE", "RAY", "ACAD_TABLE"),
    *("OLE2FRAME", "PDFUNDERLAY", "LIGHT", "SHAPE", "GEOPOSITIONMARKER"),
}


@dataclass
class _Content:
    """Of one layer. Faces are kept together, since programs export a building in many pieces."""

    features: list[tuple[Any, Tags]] = field(default_factory=list)
    faces: list[list[Any]] = field(default_factory=list)
    points: list[Any] = field(default_factory=list)

    def all(self) -> list[tuple[Any, Tags]]:
        found = self.features + [(shapely.Point(point), {}) for point in self.points]
        if faces := [face for face in self.faces if len(face) > 2]:
            corners = np.array([corner.xyz for face in faces for corner in face])
            owner = np.repeat(np.arange(len(faces)), [len(face) for face in faces])
            polygons = shapely.polygons(shapely.linearrings(corners, indices=owner))
            found.append((shapely.multipolygons(polygons), {"filled": True}))
        return found


def read_dxf(path: Path) -> VectorFile:
    """The model space by layer, in the drawing's units or, if it has a georeference, its CRS.

    A closed curve becomes a polygon. Features have their `handle` and any `thickness`.
    """
    import ezdxf

    file = VectorFile("DXF")
    try:
        with np.errstate(all="ignore"):
            drawing = _load(path, file)
            code = drawing.header.get("$INSUNITS", 0)
            per_metre = dict(enumerate(ezdxf.units.METER_FACTOR)).get(code)
            unit = _US_UNITS.get(code) or (1 / per_metre if per_metre else 0.0)
            layers = [
                Layer.of(
                    name, own.all(), read_projection(path), drawn=True, unit=unit, hidden=hidden
                )
                for (name, hidden), own in _contents(drawing, unit or 1.0, file).items()
            ]
            return georeferenced(replace(file, layers=layers), drawing.modelspace().get_geodata())
    except (
        *(ezdxf.DXFError, shapely.errors.ShapelyError, StopIteration, RuntimeError),
        *_FAULTS,
    ) as error:
        if "past the limit" in str(error):
            raise
        raise ValueError(f"this is not valid DXF ({error}). Export it again") from None


def _load(path: Path, file: VectorFile) -> Any:
    import ezdxf.recover

    data = read_bytes(path, MAX_UNPACKED_BYTES)
    if data.startswith(b"AutoCAD Binary"):
        return ezdxf.readfile(path)
    if data[:1] in (b"\xef", b"\xfe", b"\xff") or 0 in data[:2] or b"\n" not in data[:200]:
        data = read_text(path, MAX_UNPACKED_BYTES).encode()  # an editor has had it
    if b"SECTION" not in data[:100_000]:
        raise ValueError("it has no sections")
    if re.search(rb"SECTION[ \t]", data[:100_000]):
        data = b"\n".join(line.rstrip() for line in data.split(b"\n"))
    if b"EOF" not in data[-200:]:
        file.warnings.append("ends early, so a part of the drawing may be missing. Export it again")
    return ezdxf.recover.read(io.BytesIO(data.lstrip()))[0]


def _contents(drawing: Any, unit: float, file: VectorFile) -> dict[tuple[str, bool], _Content]:
    """By layer's name, and whether it is hidden."""
    check_count(_entity_count(drawing), MAX_FEATURES, "entities, with its blocks exploded")
    frozen = {own.dxf.name.casefold() for own in drawing.layers if own.is_frozen()}
    off = {own.dxf.name.casefold() for own in drawing.layers if own.is_off()}
    contents: dict[tuple[str, bool], _Content] = defaultdict(_Content)
    unread, corners = Counter[str](), 0
    for entity, layer, hidden in _exploded(drawing.modelspace(), "0", False, frozen, 0):
        hidden = hidden or layer.casefold() in off
        content, kind = contents[layer, hidden], entity.dxftype()
        if kind in _ANNOTATION:
            file.left_out["text and annotation"] += 1
        elif kind == "POINT":
            content.points.append(entity.dxf.location.xyz)
        elif faces := _faces(entity):
            content.faces += faces
            check_count(corners := corners + sum(map(len, faces)), MAX_POINTS, "corners or more")
        elif kind in ("HATCH", "MPOLYGON", *_CURVES):
            content.features += _features(entity, unit)
        elif not hidden:
            unread[f"{'external reference' if kind == 'INSERT' else kind} on {layer}"] += 1
    file.left_out.update({f"unreadable {what}": count for what, count in unread.items()})
    if unread:
        file.warnings.append(
            f"has entities that cannot be read and are left out: {listed(unread)}. "
            "Bind references, and explode the others to polylines or meshes"
        )
    return contents


def _entity_count(drawing: Any) -> int:
    """By arithmetic, since a few nested arrays can stand for billions."""

    @functools.cache
    def in_block(name: str, depth: int) -> int:
        return among(drawing.blocks.get(name) or (), depth) if depth < DEEPEST_BLOCK else 0

    def among(entities: Any, depth: int) -> int:
        return sum(
            own.mcount * max(in_block(own.dxf.name, depth + 1), 1)
            if own.dxftype() == "INSERT"
            else 1
            for own in entities
        )

    return among(drawing.modelspace(), 0)


def _exploded(
    entities: Any, outer: str, hidden: bool, frozen: set[str], depth: int
) -> Iterator[tuple[Any, str, bool]]:
    """Each entity, its layer, and whether it or a block that holds it is frozen or invisible."""
    for entity in entities:
        known = entity.dxf.is_supported("layer")
        layer = entity.dxf.get("layer", "0") if known else "0"
        layer = outer if layer == "0" else layer  # a block's layer 0 takes that of its insert
        unseen = hidden or layer.casefold() in frozen or bool(known and entity.dxf.get("invisible"))
        block = entity.block() if entity.dxftype() == "INSERT" else None
        if block is None or depth + 1 >= DEEPEST_BLOCK or (block.block.is_xref and not len(block)):
            yield entity, layer, unseen
            continue
        for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
            yield from _exploded(copy.virtual_entities(), layer, unseen, frozen, depth + 1)


def _faces(entity: Any) -> list[list[Any]]:
    """The corners of each face of a 3D entity; none for any other."""
    from ezdxf.render import MeshBuilder

    kind, meshes = entity.dxftype(), []
    if kind == "3DFACE":
        return [entity.wcs_vertices()]
    if kind == "MESH":
        meshes = [MeshBuilder.from_mesh(entity)]
    elif kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh):
        meshes = [MeshBuilder.from_polyface(entity)]
    elif kind in _ACIS:
        meshes = _acis_meshes(entity)
    return [face for mesh in meshes for face in mesh.faces_as_vertices()]


def _acis_meshes(entity: Any) -> list[Any]:
    """ezdxf can read solids whose faces are all flat; of any other it would give a part."""
    from ezdxf.acis import api

    try:
        bodies = api.load_dxf(entity)
        meshes = [mesh for body in bodies for mesh in api.mesh_from_body(body)]
        faces = [
            f for body in bodies for lump in body.lumps() for s in lump.shells() for f in s.faces()
        ]
    except (api.AcisException, StopIteration, struct.error, *_FAULTS):
        return []
    return meshes if sum(len(mesh.faces) for mesh in meshes) == len(faces) else []


def _features(entity: Any, unit: float) -> Iterator[tuple[Any, Tags]]:
    import ezdxf.path

    kind = entity.dxftype()
    thickness = entity.dxf.get("thickness", 0) if entity.dxf.is_supported("thickness") else 0
    tags = {"handle": entity.dxf.get("handle"), "thickness": abs(thickness) or None}
    if kind in ("HATCH", "MPOLYGON"):
        lines = [_points(own, unit) for own in ezdxf.path.from_hatch(entity) if len(own)]
        rings = [shapely.LineString([*line[:, :2], line[0, :2]]) for line in lines]
        yield shapely.build_area(shapely.union_all(rings)), {**tags, "filled": True}
    elif len(line := _line(entity, unit)) > 1:
        first, last = line[0].tolist(), line[-1].tolist()
        gap = math.dist(first[:2], last[:2])
        closed = not gap or gap < min(SAG / unit, 1e-3 * np.ptp(line[:, :2], axis=0).max())
        ring = closed and len({*map(tuple, line[:-1].tolist())}) > 2
        yield shapely.polygons(line[:-1]) if ring else shapely.linestrings(line), tags


def _line(entity: Any, unit: float) -> Floats:
    """Most of a plan is straight polylines on the zero plane, which need no path."""
    import ezdxf.path

    keys = entity.dxf
    if entity.dxftype() == "LWPOLYLINE" and not (keys.elevation or keys.hasattr("extrusion")):
        points = np.array(entity.lwpoints.values, float).reshape(-1, 5)
        if not points[:, 4].any() and np.isfinite(points).all():
            return np.vstack([points[:, :2], points[: entity.closed, :2]])
    path = ezdxf.path.make_path(entity)
    return _points(path, unit) if len(path) else np.empty((0, 2))


def _points(path: Any, unit: float) -> Floats:
    """Along a path, with z only if it leaves the zero plane."""
    points = np.array([point.xyz for point in path.control_vertices()])
    if not np.isfinite(points).all():
        raise ValueError("some of its coordinates are not usable numbers")
    if path.has_curves and (size := np.ptp(points, axis=0).max()):
        # Also bound by the curve's size, since the header's unit may be wrong.
        sag = np.clip(SAG / unit, 1e-6 * size, max(1e-4 * size, min(SAG, 1e-3 * size)))
        points = np.array(
            [point.xyz for point in path.flattening(max(sag, 1e-13 * np.abs(points).max()))]
        )
    return points if points[:, 2].any() else points[:, :2]
