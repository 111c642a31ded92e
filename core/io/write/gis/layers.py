"""The model for GIS: GeoPackage and GeoJSON."""

from __future__ import annotations

import json
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from ....analysis.metrics import densities
from ....geometry.arrays import Array, Shapes
from ....geometry.polygons import lines_of, polygons_of
from ....lazy import np, shapely
from ....model import Model
from ....model.buildings import COLUMNS, ROOFS
from ....model.site import Context, Site

if TYPE_CHECKING:
    from ....analysis.studies.declaration import Layers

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
    land, block_ids = model.land, model.land.block_ids
    part_fields |= {
        "roof": np.array(ROOFS)[parts.roof_number],
        "id": model.building_ids[parts.building],
        "block": block_ids[parts.block],
        "plot": land.plot_ids[parts.plot],
    }
    block_fields = {"id": block_ids, **densities(land.blocks, parts.block, parts)}
    plot_fields: dict[str, Array] = {"id": land.plot_ids, "block": block_ids[land.plot_block]}
    plot_fields |= densities(land.plots, parts.plot, parts)
    layers: Layers = {
        "site": (np.array([site.boundary]), {}),
        "streets": (streets.lines, street_fields),
        "street_space": (shapely.get_parts(model.land.street_space), {}),
        "blocks": (land.blocks, block_fields),
        "plots": (land.plots, plot_fields),
        "buildings": (parts.polygons, part_fields | {"base": parts.base + site.elevation}),
    }
    if context := site.context:
        layers["context"] = context.buildings, _context_fields(context, site.boundary)
    return {name: (placed(shapes, site.origin), own) for name, (shapes, own) in layers.items()}


def _context_fields(context: Context, boundary: shapely.Geometry) -> dict[str, Array]:
    """Named so that the layer can be read as a context again."""
    count = len(context.buildings)
    return {
        "kind": np.full(count, "building"),
        "number": context.building,
        "height": context.heights,
        "min_height": context.bases,
        "floors": context.floors,
        "guessed": context.guessed,
        "kept": shapely.intersects(boundary, shapely.point_on_surface(context.buildings)),
        "credit": np.full(count, context.credit),
    }


def placed(shapes: Shapes, origin: tuple[float, float]) -> Shapes:
    """Local shapes in the coordinates of the site's CRS, in which the origin is `origin`."""
    return _mended(shapely.transform(shapes, lambda points: points + origin))


def _mended(shapes: Shapes) -> Shapes:
    """The coarser rounding of world coordinates can fold a hair-thin spike."""
    for k in np.flatnonzero(~shapely.is_valid(shapes) & (shapely.get_dimensions(shapes) == 2)):
        pieces = shapely.get_parts(shapely.make_valid(shapes[k], method="structure"))
        several = shapes[k].geom_type == "MultiPolygon"  # a site in parts must keep them all
        shapes[k] = (
            shapely.multipolygons(polygons_of(pieces))
            if several
            else pieces[shapely.area(pieces).argmax()]
        )
    return shapes


def write_geopackage(model: Model, path: Path) -> None:
    """The layers of `world_layers`, in the site's CRS."""
    write_layers(world_layers(model), {}, model.site, path)


def write_layers(layers: Layers, kinds: dict[str, str], site: Site, path: Path) -> None:
    """`kinds` has GDAL's geometry type of those layers, besides the model's, that are no areas."""
    import pyogrio

    kinds = {"site": site.boundary.geom_type, "streets": "LineString"} | kinds
    for name, (shapes, fields) in layers.items():
        several = (shapely.get_type_id(shapes) == shapely.GeometryType.MULTIPOLYGON).any()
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
                    geometry_type=kinds.get(name, "MultiPolygon" if several else "Polygon"),
                    promote_to_multi=bool(several),
                    crs=site.crs,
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
            for k, text in enumerate(
                shapely.to_geojson(shapely.orient_polygons(_mended(_cut_at_antimeridian(moved))))
            )
        ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8")


def _cut_at_antimeridian(shapes: Shapes) -> Shapes:
    """Shapes in degrees, with each that crosses 180° as a part on either side (RFC 7946, 3.1.9)."""
    west, _, east, _ = shapely.bounds(shapes).reshape(-1, 4).T
    for k in np.flatnonzero(east - west > 180):
        whole = shapely.transform(shapes[k], lambda p: np.c_[p[:, 0] % 360, p[:, 1]])
        is_area = shapely.get_dimensions(whole) == 2
        whole = shapely.make_valid(whole, method="structure") if is_area else whole
        near, far = (whole & shapely.box(side, -90, side + 180, 90) for side in (0, 180))
        sides = np.array([near, shapely.transform(far, lambda p: p - [360, 0])])
        sides = shapely.transform(sides, lambda p: np.round(p, DEGREE_DIGITS))
        shapes[k] = (
            shapely.multipolygons(polygons_of(sides))
            if is_area
            else shapely.multilinestrings(lines_of(sides))
        )
    return shapes
