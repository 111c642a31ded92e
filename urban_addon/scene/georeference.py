"""Where a scene lies on earth, by the properties that BlenderGIS or Blosm have given it."""

from dataclasses import dataclass
from typing import Any

import bpy

from ...core.errors import InputError
from ...core.geometry.arrays import Floats
from ...core.lazy import np
from ...core.model import Site

BLOSM_RADIUS = 6_378_137  # metres; it maps a sphere
PROBE = 200.0  # metres over which the scene's turn and scale are measured


@dataclass(frozen=True)
class Georeference:
    """A scene's coordinates are those of `crs`, less `origin`, over `scale`."""

    crs: str
    origin: tuple[float, float, float]
    scale: float = 1.0

    @classmethod
    def of(cls, scene: bpy.types.Scene) -> "Georeference | None":
        get: Any = scene.get
        try:
            if get("SRID") and get("crs x") is not None and get("crs y") is not None:
                name, origin = str(get("SRID")), (float(get("crs x")), float(get("crs y")), 0.0)
                return cls(
                    f"EPSG:{name}" if name.isdigit() else name, origin, float(get("scale") or 1)
                )
            if get("lat") is not None and get("lon") is not None:
                centre = f"+lat_0={float(get('lat'))} +lon_0={float(get('lon'))}"
                # Blosm lowers its terrain to about zero, and notes by how much.
                drops = (float(o["height_offset"]) for o in scene.objects if o.get("height_offset"))
                return cls(f"+proj=tmerc {centre} +R={BLOSM_RADIUS}", (0, 0, next(drops, 0.0)))
        except (TypeError, ValueError) as error:
            raise _unusable(error) from None
        return None

    def to_degrees(self, points: Floats) -> Floats:
        """From the scene (n, 3) to longitude and latitude."""
        return _transformed(self.crs, "EPSG:4326", points[:, :2] * self.scale + self.origin[:2])

    def matrix(self, site: Site) -> Floats:
        """The model's matrix: true metres turn and stretch to fit the scene's projection."""
        assert site.crs is not None
        probes = np.add(site.origin, PROBE * np.array([[0, 0], [1, 0], [0, 1]]))
        middle, *ends = (_transformed(site.crs, self.crs, probes) - self.origin[:2]) / self.scale
        matrix = np.eye(4)
        matrix[:2, :2] = np.transpose(ends - middle) / PROBE
        matrix[:2, 3] = middle
        level = site.elevation - self.origin[2] if site.terrain else 0.0
        matrix[2, 2:] = np.array([1, level]) / self.scale
        return matrix


def _transformed(source: str, target: str, points: Floats) -> Floats:
    import pyproj

    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
        return np.transpose(transformer.transform(points[:, 0], points[:, 1], errcheck=True))
    except pyproj.exceptions.ProjError as error:
        raise _unusable(error) from None


def _unusable(error: Exception) -> InputError:
    return InputError(
        f"The scene's georeference cannot be used ({error}). Mend or remove its custom "
        "properties SRID, crs x and crs y, or lat and lon."
    )
