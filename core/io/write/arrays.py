"""The lattice and the voxels as NumPy's .npz, and the grids as a GeoTIFF."""

from pathlib import Path
from typing import Any

from ...lazy import np
from ...model import Model
from ...model.buildings import USES
from ...model.grids import pixel_centres

LATTICE = ("land", "built", "free", "garden", "block", "plot", "corners")
VOXELS = ("filled", "building", "use", "base", "height")


def write_npz(model: Model, path: Path) -> None:
    """Plain arrays under their attributes' names, so the file loads without pickle."""
    site = model.site
    arrays: dict[str, Any] = {name: getattr(model.lattice, name) for name in LATTICE}
    arrays |= {name: getattr(model.voxels, name) for name in VOXELS}
    arrays |= {"block_ids": model.land.block_ids, "plot_ids": model.land.plot_ids}
    arrays |= {"building_ids": model.building_ids, "uses": USES}
    arrays |= {"origin": site.origin, "elevation": site.elevation, "crs": site.crs or ""}
    np.savez_compressed(path, **arrays)


def write_geotiff(model: Model, path: Path) -> None:
    """A named band for each grid. All have a city's hectares, or else the site's pixels."""
    import rasterio

    frame = model.city.values["population"] if model.city else model.grids["centrality"]
    rows, columns = frame.values.shape
    centres = pixel_centres(frame.low, frame.high, np.array([columns, rows])).reshape(-1, 2)
    (west, _), (_, north) = frame.low + model.site.origin, frame.high + model.site.origin
    transform = rasterio.Affine(frame.pixel[0], 0, west, 0, -frame.pixel[1], north)
    shape = {"width": columns, "height": rows, "count": len(model.grids), "dtype": "float32"}
    place = {"crs": model.site.crs, "transform": transform}
    # In memory, so that a full disk is an ordinary OSError and GDAL leaves no file beside it.
    with rasterio.MemoryFile() as memory:
        with memory.open(driver="GTiff", compress="deflate", **shape, **place) as tiff:
            for band, (name, grid) in enumerate(model.grids.items(), 1):
                values = grid.at(centres).reshape(rows, columns)
                tiff.write(values[::-1].astype(np.float32), band)
                tiff.set_band_description(band, name)
        path.write_bytes(memory.read())
