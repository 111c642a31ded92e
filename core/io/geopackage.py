"""The GeoPackage of a model: six layers in the site's CRS."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from ..arrays import Shapes
from ..model import Model
from ..model.buildings import COLUMNS


def write_geopackage(model: Model, path: Path) -> None:
    import pyogrio

    streets, parts = model.streets, model.buildings.dissolved()
    street_fields = {
        "width": streets.widths,
        "class": streets.classes,
        "existing": streets.existing,
    }
    layers: dict[str, tuple[Shapes, dict[str, NDArray[Any]]]] = {
        "site": (np.array([model.site.boundary]), {}),
        "streets": (streets.lines, street_fields),
        "street_space": (shapely.get_parts(model.land.street_space), {}),
        "blocks": (model.land.blocks, {}),
        "plots": (model.land.plots, {}),
        "buildings": (parts.polygons, {name: getattr(parts, name) for name in COLUMNS}),
    }
    kinds = {"site": model.site.boundary.geom_type, "streets": "LineString"}
    for name, (shapes, fields) in layers.items():
        columns = [c.astype(object) if c.dtype.kind == "U" else c.copy() for c in fields.values()]
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "'crs' was not provided")
                pyogrio.raw.write(
                    path,
                    shapely.to_wkb(_placed(shapes, model.site.origin)),
                    columns,
                    list(fields),
                    layer=name,
                    driver="GPKG",
                    geometry_type=kinds.get(name, "Polygon"),
                    crs=model.site.crs,
                    dataset_options={"VERSION": "1.2"},  # older GIS warn about newer ones
                )
        except RuntimeError as error:
            raise OSError(str(error)) from error


def _placed(shapes: Shapes, origin: tuple[float, float]) -> Shapes:
    """Restore world coordinates. Their coarser rounding can fold a hair-thin spike; mend that."""
    placed: Shapes = shapely.transform(shapes, lambda points: points + origin)
    for k in np.flatnonzero(~shapely.is_valid(placed)):
        pieces = shapely.get_parts(shapely.make_valid(placed[k], method="structure"))
        placed[k] = pieces[shapely.area(pieces).argmax()]
    return placed
