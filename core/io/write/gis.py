"""The model for GIS and network analysis: GeoPackage, GeoJSON and GraphML."""

import json
import warnings
from pathlib import Path
from typing import TypeAlias

from ...geometry.arrays import Array, Shapes
from ...lazy import np, shapely
from ...model import Model
from ...model.buildings import COLUMNS

Layers: TypeAlias = dict[str, tuple[Shapes, dict[str, Array]]]
DEGREE_DIGITS = 9  # a tenth of a millimetre


def world_layers(model: Model) -> Layers:
    """Shapes in the site's CRS, and their fields."""
    site, streets, parts = model.site, model.streets, model.buildings.dissolved()
    street_fields = {
        "width": streets.widths,
        "class": streets.classes,
        "existing": streets.existing,
    }
    part_fields = {name: getattr(parts, name) for name in COLUMNS}
    layers: Layers = {
        "site": (np.array([site.boundary]), {}),
        "streets": (streets.lines, street_fields),
        "street_space": (shapely.get_parts(model.land.street_space), {}),
        "blocks": (model.land.blocks, {}),
        "plots": (model.land.plots, {}),
        "buildings": (parts.polygons, part_fields | {"base": parts.base + site.elevation}),
    }
    return {name: (placed(shapes, site.origin), own) for name, (shapes, own) in layers.items()}


def placed(shapes: Shapes, origin: tuple[float, float]) -> Shapes:
    return _mended(shapely.transform(shapes, lambda points: points + origin))


def _mended(shapes: Shapes) -> Shapes:
    """The coarser rounding of world coordinates can fold a hair-thin spike."""
    for k in np.flatnonzero(~shapely.is_valid(shapes) & (shapely.get_dimensions(shapes) == 2)):
        pieces = shapely.get_parts(shapely.make_valid(shapes[k], method="structure"))
        shapes[k] = pieces[shapely.area(pieces).argmax()]
    return shapes


def write_geopackage(model: Model, path: Path) -> None:
    import pyogrio

    kinds = {"site": model.site.boundary.geom_type, "streets": "LineString"}
    for name, (shapes, fields) in world_layers(model).items():
        columns = [c.astype(object) if c.dtype.kind == "U" else c.copy() for c in fields.values()]
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "'crs' was not provided")
                pyogrio.raw.write(
                    path,
                    shapely.to_wkb(shapes),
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


def write_geojson(model: Model, path: Path) -> None:
    """One collection, as RFC 7946 has it, in which each feature names its `layer`."""
    import pyproj

    to_degrees = pyproj.Transformer.from_crs(model.site.crs, 4326, always_xy=True).transform
    features = []
    for name, (shapes, fields) in world_layers(model).items():
        moved = shapely.transform(
            shapes, lambda p: np.round(np.transpose(to_degrees(*p.T)), DEGREE_DIGITS)
        )
        columns = {key: values.tolist() for key, values in fields.items()}
        features += [
            {
                "type": "Feature",
                "properties": {"layer": name, **{key: own[k] for key, own in columns.items()}},
                "geometry": json.loads(text),
            }
            for k, text in enumerate(shapely.to_geojson(shapely.orient_polygons(_mended(moved))))
        ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")


def write_graphml(model: Model, path: Path) -> None:
    import networkx

    site, graph = model.site, model.streets.to_networkx()
    graph.graph["crs"] = site.crs or ""
    heights = site.ground_at(model.streets.nodes) + site.elevation
    for node, place in graph.nodes(data=True):
        place.update(
            x=place["x"] + site.origin[0], y=place["y"] + site.origin[1], z=float(heights[node])
        )
    for *_, edge in graph.edges(data=True):
        edge["geometry"] = placed(np.array([edge["geometry"]]), site.origin)[0].wkt
    networkx.write_graphml_xml(graph, path)
