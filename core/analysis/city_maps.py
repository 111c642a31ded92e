"""A sheet of maps: each of a city's variables, and the volume and roads that were built."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..errors import InputError
from ..geometry.arrays import Floats
from ..geometry.polygons import polygons_of, segments_of
from ..lazy import np, shapely
from ..model import Model
from ..model.city import CELL, SCALES
from .charts import INK, chart

WATER = "#9cc3dc"
COLUMNS, WIDTH = 3, 5.2  # maps in a row, and the inches of each
BUILT = {"built volume": "volume", "built roads": "roads"}  # and the variable whose scale it has


def built_grids(model: Model) -> dict[str, Floats]:
    """On each of a city's hectares, the m³ of new building and the metres of road at grade."""
    assert model.city is not None
    frame, parts, roads = model.city.free_raster, model.buildings, model.streets
    places = shapely.get_coordinates(shapely.centroid(parts.polygons))
    volumes = shapely.area(parts.polygons) * (parts.height - parts.plinth)
    return {
        "built volume": frame.summed(places, volumes),
        "built roads": frame.lengths(roads.lines[roads.classes != "highway"], CELL / 4),
    }


def draw_city_maps(model: Model, path: Path) -> None:
    """Write them to a .png, .svg or .pdf, each with its legend, a scale bar and north up."""
    from matplotlib.colors import Normalize, PowerNorm

    if model.city is None:
        raise InputError("--maps has nothing to plot, since no city lies on the site.")
    city, frame = model.city, model.city.free_raster
    grids = {name: raster.values for name, raster in city.values.items()} | built_grids(model)
    width, height = frame.high - frame.low
    rows = -(-len(grids) // COLUMNS)
    with chart(
        path, (COLUMNS * WIDTH, rows * (0.8 * WIDTH * min(height / width, 2) + 0.4))
    ) as figure:
        for (name, values), axes in zip(
            grids.items(), figure.subplots(rows, COLUMNS).flat, strict=True
        ):
            variable = BUILT.get(name, name)
            scale, alike = SCALES[variable], (variable, *(k for k in BUILT if BUILT[k] == variable))
            top = max(float(np.quantile([grids[own] for own in alike], 0.999)), scale.low + 1e-3)
            # A downtown has a hundred times a suburb's density, which a root lets one see.
            steep = variable in ("population", "jobs", "volume")
            image = axes.imshow(
                np.ma.masked_where(city.free == 0, values),
                norm=PowerNorm(0.5, scale.low, top) if steep else Normalize(scale.low, top),
                cmap="YlOrRd",
                origin="lower",
                extent=np.c_[frame.low, frame.high].ravel(),
            )
            figure.colorbar(image, ax=axes, shrink=0.8, label=scale.unit)
            axes.set_title(name.replace("_", " ").capitalize(), loc="left")
            _landmarks(axes, model)
            axes.set(xlim=(frame.low[0], frame.high[0]), ylim=(frame.low[1], frame.high[1]))
            _scale_bar(axes, width)


def _landmarks(axes: Any, model: Model) -> None:
    """Water, arterials and highways."""
    from matplotlib.collections import LineCollection
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Outline

    rings = shapely.get_rings(shapely.orient_polygons(polygons_of(model.site.water)))
    if len(rings):
        outline = Outline.make_compound_path(*(Outline(ring.coords, closed=True) for ring in rings))
        axes.add_patch(PathPatch(outline, facecolor=WATER, linewidth=0))
    for name, weight in (("main", 0.5), ("highway", 1.2)):
        starts, ends, _ = segments_of(model.streets.lines[model.streets.classes == name])
        axes.add_collection(
            LineCollection(list(np.stack([starts, ends], 1)), colors=INK, lw=weight)
        )
    axes.set_axis_off()


def _scale_bar(axes: Any, width: float) -> None:
    """Of a round length, about a fifth of the map's `width` in metres."""
    from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

    power = 10 ** np.floor(np.log10(width / 4))
    length = max(step * power for step in (1, 2, 5) if step * power <= width / 4)
    label = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    bar = AnchoredSizeBar(
        axes.transData, length, f"{label}  N ↑", "lower left", size_vertical=width / 250
    )
    axes.add_artist(bar)
