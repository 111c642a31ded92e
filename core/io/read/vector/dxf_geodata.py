"""A drawing's own georeference: the GEODATA object of AutoCAD, Civil 3D and BricsCAD."""

import re
from dataclasses import replace
from typing import Any

from ....geometry.arrays import Floats, axes
from ....lazy import np, shapely
from ..features import WGS84, VectorFile

_GEOGRAPHIC = 3  # the `coordinate_type` whose reference point is a longitude and a latitude
_USER_SCALE = 2  # the `scale_estimation_method` with a factor from ground to grid


def georeferenced(file: VectorFile, geodata: Any) -> VectorFile:
    """The file's layers moved, turned and scaled to where `geodata` puts them, if there is any."""
    import pyproj

    if geodata is None:
        return file
    keys, crs = geodata.dxf, _crs(geodata.coordinate_system_definition)
    design, reference = np.array(keys.design_point.xyz), np.array(keys.reference_point.xyz)
    unit = keys.horizontal_unit_scale or 1.0
    turn = axes(np.arctan2(keys.north_direction[0], keys.north_direction[1]))
    system = pyproj.CRS(crs) if crs else None
    to_degrees, crs_unit = None, system.axis_info[0].unit_conversion_factor if system else 1.0
    if keys.coordinate_type == _GEOGRAPHIC or (system and system.is_geographic):
        local = pyproj.CRS(proj="aeqd", lon_0=reference[0], lat_0=reference[1], datum="WGS84")
        to_degrees = pyproj.Transformer.from_crs(local, WGS84, always_xy=True).transform
        crs, crs_unit, reference = WGS84, 1.0, reference * [0, 0, 1]
    elif np.allclose(design, reference, rtol=0) and np.allclose(turn, np.eye(2)):
        # It is drawn in the grid's own coordinates, and only names the grid.
        return replace(file, layers=[replace(own, crs=crs or own.crs) for own in file.layers])
    scale = unit / crs_unit
    spread = keys.user_scale_factor if keys.scale_estimation_method == _USER_SCALE else 1.0

    def moved(points: Floats) -> Floats:
        size = points.shape[1]
        found: Floats = (points - design[:size]) * scale
        found[:, :2] = found[:, :2] @ turn * spread
        found += reference[:size]
        if to_degrees:
            found[:, :2] = np.transpose(to_degrees(found[:, 0], found[:, 1]))
        return found

    layers = [
        replace(
            own,
            shapes=shapely.transform(own.shapes, moved, include_z=None),
            tags=[
                t | {"thickness": t["thickness"] * scale} if "thickness" in t else t
                for t in own.tags
            ],
            crs=crs,
            unit=None,
        )
        for own in file.layers
    ]
    return replace(file, format="DXF with a georeference", layers=layers)


def _crs(definition: str) -> str | None:
    """The EPSG code in Autodesk's XML, or the WKT or code that other programs write."""
    import pyproj

    aliases = re.findall(r"<Alias([^>]{0,200})>(.{0,400}?)</Alias>", definition, re.DOTALL)
    codes = [
        f"EPSG:{code[1]}"
        for head, body in aliases
        if "CoordinateSystem" in head
        and "EPSG" in body
        and (code := re.search(r'id="(\d+)"', head))
    ]
    name = codes[0] if codes else definition.strip()
    if not codes and not re.match(r"EPSG:|[A-Z_]+\[", name):
        return None
    try:
        pyproj.CRS(name)
    except pyproj.exceptions.CRSError:
        return None
    return name
