"""A figure-ground plan, north up, that prints at 1:2000."""

from __future__ import annotations

import re
from pathlib import Path
from xml.etree import ElementTree

from ...geometry.arrays import Shapes
from ...geometry.polygons import merged_by, polygons_of
from ...lazy import np, shapely
from ...model import Model

MILLIMETRES_PER_METRE = 0.5
_NOT_XML = "[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]"


def write_svg(model: Model, path: Path) -> None:
    """A group for each kind of area; one unit of the drawing is a metre."""
    site, context, parts = model.site, model.site.context, model.buildings
    west, south, east, north = site.extent.bounds
    text = max(east - west, north - south) / 60
    width, height = east - west + 2 * text, north - south + 6 * text
    sheet = ElementTree.Element(
        "svg",
        {
            "xmlns": "http://www.w3.org/2000/svg",
            "viewBox": f"{west - text:.2f} {-north - text:.2f} {width:.2f} {height:.2f}",
            "width": f"{width * MILLIMETRES_PER_METRE:.2f}mm",
            "height": f"{height * MILLIMETRES_PER_METRE:.2f}mm",
            "font-family": "sans-serif",
            "font-size": f"{text:.2f}",
        },
    )
    ElementTree.SubElement(sheet, "title").text = (
        re.sub(_NOT_XML, "", site.name) or "Figure-ground plan"
    )

    def layer(
        name: str, shapes: Shapes | shapely.Geometry, fill: str, stroke: str = "none"
    ) -> None:
        style = {
            "fill": fill,
            "fill-rule": "evenodd",
            "stroke": stroke,
            "stroke-width": f"{text / 25:.2f}",
        }
        group = ElementTree.SubElement(sheet, "g", {"id": name, **style})
        for polygon in polygons_of(shapes):
            ElementTree.SubElement(
                group, "path", d=" ".join(map(_ring, shapely.get_rings(polygon)))
            )

    def label(words: str, x: float, y: float, **style: str) -> None:
        element = ElementTree.SubElement(
            sheet, "text", {"x": f"{x:.2f}", "y": f"{-y:.2f}", **style}
        )
        element.text = re.sub(_NOT_XML, "", words)

    layer("paper", shapely.box(west - text, south - 5 * text, east + text, north + text), "white")
    layer("open-space", model.land.open_space, "#edf1e6")
    if context:
        strips = shapely.buffer(
            np.append(site.roads.lines, model.streets.lines),
            np.append(site.roads.widths, model.streets.widths) / 2,
            quad_segs=2,
        )
        layer("context-parks", context.parks, "#edf1e6")
        layer("water", context.water, "#cfe0ea")
        layer("context-streets", shapely.union_all(strips) & context.extent, "#ececec")
        layer("context-buildings", context.buildings, "#9a9a9a")
    layer("street-space", model.land.street_space, "#ececec")
    layer("buildings", merged_by(parts.polygons, parts.building), "black")
    layer("site", site.boundary, "none", "#c0392b")
    for name, area in model.fields:
        if not area.is_empty:
            middle = area.point_on_surface()
            label(
                name,
                middle.x,
                middle.y,
                fill="#c0392b",
                **{"text-anchor": "middle"},
            )
    bar = 10 ** np.floor(np.log10((east - west) / 3))
    layer("scale", shapely.box(west, south - 2 * text, west + bar, south - 1.7 * text), "black")
    label(f"{bar:g} m, north up", west + bar + text / 2, south - 2.2 * text)
    label(site.name, west, south - 4 * text)
    label(context.credit if context else "", east, south - 4 * text, **{"text-anchor": "end"})
    ElementTree.ElementTree(sheet).write(path, "utf-8", xml_declaration=True)


def _ring(ring: shapely.LinearRing) -> str:
    points = shapely.get_coordinates(ring)[:-1] * [1, -1]
    return "M" + ("%.2f,%.2f " * len(points)) % tuple(points.ravel()) + "Z"
