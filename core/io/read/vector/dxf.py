"""Reading DXF, in metres. Arcs and splines become short lines, and blocks are exploded."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ....lazy import np, shapely
from ....limits import MAX_FEATURES, MAX_UNPACKED_BYTES
from ...files import read_bytes, read_text
from ..features import NO_UNITS, Layer, Tags, closed_if_possible

SAG = 0.01  # metres that a chord may lie from its arc
_CURVES = {"LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE"}
_US_FOOT = {21: 1200 / 3937}
DEEPEST_BLOCK = 8


def read_dxf(path: Path) -> list[Layer]:
    import ezdxf

    try:
        drawing = _load(path)
        units = drawing.header.get("$INSUNITS", 0)
        known = _US_FOOT.get(units) or (
            ezdxf.units.METER_FACTOR[units] and 1 / ezdxf.units.METER_FACTOR[units]
        )
        layers: dict[str, list[tuple[Any, Tags]]] = {}
        for count, (entity, layer) in enumerate(_exploded(drawing.modelspace(), "0", 0)):
            if count > MAX_FEATURES:
                raise ValueError(
                    f"it passes the limit of {MAX_FEATURES:,} entities. Save a smaller part"
                )
            layers.setdefault(layer, []).extend(_features(entity, known or 1.0))
    except (ezdxf.DXFError, LookupError, StopIteration, TypeError) as error:
        raise ValueError(f"this is not valid DXF ({error}). Export it again") from None
    return [Layer.of(name, found, None if known else NO_UNITS) for name, found in layers.items()]


def _load(path: Path) -> Any:
    import ezdxf.recover

    data = read_bytes(path, MAX_UNPACKED_BYTES)
    if data.startswith(b"AutoCAD Binary"):
        return ezdxf.readfile(path)
    if data[:1] in (b"\xef", b"\xfe", b"\xff") or 0 in data[:2] or b"\n" not in data[:200]:
        data = read_text(path, MAX_UNPACKED_BYTES).encode()  # an editor has had it
    return ezdxf.recover.read(io.BytesIO(data))[0]


def _exploded(entities: Any, outer: str, depth: int) -> Iterator[tuple[Any, str]]:
    for entity in entities:
        layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
        layer = outer if layer == "0" else layer  # a block's layer 0 takes that of its insert
        yield entity, layer
        if entity.dxftype() == "INSERT" and depth < DEEPEST_BLOCK:
            yield from _exploded(entity.virtual_entities(), layer, depth + 1)


def _features(entity: Any, scale: float) -> Iterator[tuple[Any, Tags]]:
    import ezdxf.path

    kind = entity.dxftype()
    if kind == "HATCH":
        paths = list(ezdxf.path.from_hatch(entity))
    elif kind in _CURVES and not (
        kind == "POLYLINE" and entity.get_mode() not in ("AcDb2dPolyline", "AcDb3dPolyline")
    ):
        paths = [ezdxf.path.make_path(entity)]
    else:
        return
    thickness = entity.dxf.get("thickness", 0) if entity.dxf.is_supported("thickness") else 0
    tags = {"handle": entity.dxf.get("handle"), "height": abs(thickness) * scale or None}
    lines = [
        scale * np.array([(p.x, p.y) for p in own.flattening(SAG / scale)])
        for own in paths
        if len(own)
    ]
    if kind == "HATCH":
        rings = [shapely.LineString([*line, line[0]]) for line in lines]
        yield shapely.build_area(shapely.union_all(rings)), {**tags, "hatch": True}
        return
    for line in lines:
        closed = np.linalg.norm(line[0] - line[-1]) < SAG
        yield closed_if_possible(line[:-1]) if closed else shapely.LineString(line), tags
