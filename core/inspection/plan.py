"""A plan of what was read, north up, with what was guessed and left out."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..analysis.charts import chart
from ..errors import InputError
from ..geometry.arrays import Shapes
from ..geometry.polygons import lines_of, polygons_of
from ..lazy import np, shapely
from ..model.site import Site
from .reading import Inspection

SHEET = (11.0, 9.0)  # inches


def draw_plan(inspection: Inspection, path: Path) -> None:
    """Write the plan as .png, .svg or .pdf, in metres from the middle of the site."""
    site = inspection.site
    if site is None:
        raise InputError(f"{path}: there is nothing to draw. {inspection.error}")
    with chart(path, SHEET) as figure:
        axes = figure.add_subplot(aspect="equal", xlabel="metres east", ylabel="metres north")
        west, south, east, north = site.extent.bounds
        if ground := site.terrain:
            (west, south), (east, north) = ground.low, ground.high
            image = axes.imshow(
                ground.values + site.elevation,
                "YlOrBr",
                origin="lower",
                extent=(west, east, south, north),
                alpha=0.45,
            )
            figure.colorbar(image, label="ground in metres", shrink=0.5)
        _draw_features(axes, site, inspection)
        axes.set(xlim=(west, east), ylim=(south, north))
        if axes.patches:
            figure.legend(loc="outside lower center", ncols=4, frameon=False)
        if site.context and site.context.credit:
            axes.set_title(site.context.credit, loc="right", fontsize=8)


def _draw_features(axes: Any, site: Site, inspection: Inspection) -> None:
    lost = [own for account in inspection.accounts for own in account.shapes["left out"]]
    lost_shapes = np.concatenate([np.empty(0, object), *lost])
    outlines = np.append(lines_of(lost_shapes), shapely.get_rings(polygons_of(lost_shapes)))
    if context := site.context:
        _areas(axes, context.parks, "green", "#c5dcae")
        _areas(axes, context.water, "water", "#a9cde3")
    _lines(axes, outlines, "left out", "#d9a0c8", 0.4)
    _lines(axes, site.roads.lines, "streets", "#707070", 1.2)
    if context:
        _lines(axes, context.railways, "railways", "#7a5c3e", 0.6)
        _areas(axes, context.buildings[~context.guessed], "buildings, height known", "#33475b")
        _areas(axes, context.buildings[context.guessed], "buildings, height guessed", "#e0a03c")
    if inspection.has_boundary:
        _lines(axes, shapely.get_rings(polygons_of(site.boundary)), "site", "#c0392b", 2.0)


def _areas(axes: Any, polygons: Shapes, label: str, colour: str) -> None:
    rings = shapely.get_rings(shapely.orient_polygons(polygons))
    _add(axes, rings, label=label, facecolor=colour, edgecolor="none")


def _lines(axes: Any, lines: Shapes, label: str, colour: str, width: float) -> None:
    _add(axes, lines, label=label, facecolor="none", edgecolor=colour, linewidth=width)


def _add(axes: Any, lines: Shapes, **style: Any) -> None:
    """All lines as one path, which stays quick for any number of them."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Outline

    points, line = shapely.get_coordinates(lines, return_index=True)
    if len(points):
        codes = np.where(np.diff(line, prepend=-1) > 0, Outline.MOVETO, Outline.LINETO)
        axes.add_artist(PathPatch(Outline(points, codes), **style))
