"""A made-up place in UTM zone 33, written in the formats that people have."""

import functools

import numpy as np
import pyogrio
import pyproj
import rasterio
import shapely

from support import write_features
from urban_massing import load_recipe
from urban_massing.core.site.loading import load_site
from urban_massing.core.stage.job import Job

UTM = "EPSG:32633"
ORIGIN = np.array([392_000, 5_820_000])
OUTLINE = shapely.Polygon([(0, 0), (320, 0), (340, 150), (300, 260), (0, 240)])


@functools.cache
def projection(source, target):
    return pyproj.Transformer.from_crs(source, target, always_xy=True).transform


def moved(shape, crs=UTM):
    """From metres about the place's origin into a CRS."""
    project = projection(UTM, crs)
    return shapely.transform(shape, lambda p: np.transpose(project(*(p + ORIGIN).T)))


def local(model, shape):
    return shapely.transform(shape, lambda points: points + ORIGIN - model.site.origin)


def write_gis(path, shapes, crs=UTM, layer=None, **columns):
    values = [
        np.array(column, object if isinstance(column[0], str) else None)
        for column in columns.values()
    ]
    wkb = shapely.to_wkb([moved(shape, crs) for shape in shapes])
    pyogrio.raw.write(
        path, wkb, values, list(columns), layer=layer, crs=crs, geometry_type=shapes[0].geom_type
    )
    return path


def write_site(folder):
    return write_gis(folder / "site.gpkg", [OUTLINE])


def write_context(path, *features):
    return write_features(path, *((moved(shape, 4326), tags) for shape, tags in features))


def hill(points):
    """Heights at metres about the origin."""
    return 80 + 0.12 * points[..., 0] + 6 * np.sin(points[..., 1] / 60)


def height_grid(height=hill, step=5):
    """Pixel centres about the origin, north first, and their heights."""
    points = np.stack(np.meshgrid(np.arange(-50, 400, step), np.arange(320, -50, -step)), axis=-1)
    return points, height(points).astype(np.float32)


def write_tiff(path, values, points, crs=UTM, **options):
    step = points[0, 1, 0] - points[0, 0, 0]
    west, north = points[0, 0] + ORIGIN + np.array([-step, step]) / 2
    transform = rasterio.Affine(step, 0, west, 0, -step, north)
    size = {"height": len(values), "width": values.shape[1], "count": 1, "dtype": values.dtype}
    with rasterio.open(path, "w", "GTiff", crs=crs, transform=transform, **size, **options) as tiff:
        tiff.write(values, 1)
    return path


def read_site(**keys):
    """The site stage alone, and its warnings as one text."""
    keys = {key: list(map(str, v)) if isinstance(v, list) else v for key, v in keys.items()}
    job = Job("site")
    return load_site(load_recipe({"site": keys}).site, None, job), " ".join(job.warnings)


def about_origin(site, shapes):
    """From a site's local metres back to metres about the place's origin."""
    project = projection(site.crs or UTM, UTM)
    return shapely.transform(shapes, lambda p: np.transpose(project(*(p + site.origin).T)) - ORIGIN)


def skyline(site):
    """The plan area of the context's prisms by (base, top), rounded to decimetres."""
    areas, context = {}, site.context
    for shape, *levels in zip(context.buildings, context.bases, context.heights, strict=True):
        key = tuple(np.round(levels, 1).tolist())
        areas[key] = areas.get(key, 0) + shape.area
    return {key: round(area) for key, area in areas.items()}
