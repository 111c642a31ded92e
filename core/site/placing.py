"""Bringing other coordinates into the site's local metres."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..errors import Warn
from ..geometry.arrays import Floats
from ..lazy import np, shapely
from ..model.site import Site

FAR = 50_000  # metres; a site nearer its CRS's origin could have small coordinates of its own
NEAR = 2_000  # metres from the site within which a file with no CRS is taken to fit


@dataclass(frozen=True)
class Placing:
    """Both ways between a file's coordinates and the site's local ones."""

    to_local: Callable[[Floats], Floats]
    to_file: Callable[[Floats], Floats]
    unit: float = 1.0  # metres in one of the file's units, if those are lengths

    @classmethod
    def shifted(cls, origin: Any, unit: float = 1.0) -> "Placing":
        return cls(lambda p: p * unit - origin, lambda p: (p + origin) / unit, unit)

    @classmethod
    def projected(cls, crs: Any, site: Site) -> "Placing":
        import pyproj

        source = pyproj.CRS(crs)
        there = pyproj.Transformer.from_crs(source, site.crs, always_xy=True)

        def moved(points: Floats, direction: str) -> Floats:
            found = there.transform(points[:, 0], points[:, 1], direction=direction)
            return _finite(np.stack(found, axis=-1))

        return cls(
            lambda points: moved(points, "FORWARD") - site.origin,
            lambda points: moved(points + site.origin, "INVERSE"),
            source.axis_info[0].unit_conversion_factor if source.is_projected else 1.0,
        )


def to_local(points: Floats, site: Site) -> Floats:
    """Points of a recipe: in the site's coordinates or, if it has a CRS, longitude and latitude."""
    if site.crs and (np.abs(points) <= [360, 90]).all() and np.abs(site.anchor).max() > FAR:
        return Placing.projected(4326, site).to_local(points)
    return _finite(points - site.anchor)


def _finite(points: Floats) -> Floats:
    """Points that have no place are put far away."""
    return np.nan_to_num(points, nan=1e9, posinf=1e9, neginf=-1e9)


def placing_of(
    declared: str | None, corners: Floats, site: Site, given: str, warn: Warn
) -> Placing:
    """How a file whose extent has these two corners lies. Raises ValueError if that is in doubt."""
    from ..io.crs import NO_UNITS, has_crs, plausible_crs

    def fits(placing: Placing) -> bool:
        box = shapely.multipoints(placing.to_local(corners)).envelope
        return bool(box.distance(site.boundary) < NEAR)

    if declared == NO_UNITS:
        warn("does not say its units; they are taken as metres")
    crs = plausible_crs(declared, corners, lambda _: None) if has_crs(declared) else None
    if crs is not None and crs.geodetic_crs is None:
        return Placing.shifted(site.anchor, crs.axis_info[0].unit_conversion_factor)
    if crs is not None and site.crs:
        return Placing.projected(crs, site)
    if crs is not None:
        unit = crs.axis_info[0].unit_conversion_factor
        if crs.is_projected and fits(Placing.shifted(site.anchor, unit)):
            warn(f"is in {crs.name}; the site, which has no CRS, is taken to be so too")
            return Placing.shifted(site.anchor, unit)
        raise ValueError(
            f"it is in {crs.name}, but the site has no CRS. Set site.crs to the site's"
        )
    if not site.crs:
        return Placing.shifted(site.anchor)
    degrees = "EPSG:4326" if (np.abs(corners) <= [360, 90]).all() else None
    for guess in filter(None, (given, degrees, site.source_crs, site.crs)):
        if fits(placing := Placing.projected(guess, site)):
            if guess != given:
                warn(f"has no CRS; it is taken to be in {_name(guess)}, which puts it on the site")
            return placing
    raise ValueError(
        "it has no CRS, and lies far from the site in the site's. Set site.crs to the file's CRS"
    )


def _name(crs: str) -> str:
    import pyproj

    return pyproj.CRS(crs).name
