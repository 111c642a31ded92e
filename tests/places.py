"""A made-up place in UTM zone 33, written in the formats that people have."""

import numpy as np
import pyogrio
import pyproj
import rasterio
import shapely

from support import write_features

UTM = "EPSG:32633"
ORIGIN = np.array([392_000, 5_820_000])
OUTLINE = shapely.Polygon([(0, 0), (320, 0), (340, 150), (300, 260), (0, 240)])


def moved(shape, crs=UTM):
    """From metres about the place's origin into a CRS."""
    project = pyproj.Transformer.from_crs(UTM, crs, always_xy=True).transform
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
