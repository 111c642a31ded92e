"""Bringing other coordinates into the site's local metres."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from ..errors import Warn
from ..geometry.arrays import Floats, Shapes
from ..io.read.account import Account
from ..io.read.features import Layer
from ..io.read.lengths import UNITS, unit_name
from ..lazy import np, shapely
from ..model.site import Site
from .params import SiteParams

FAR = 50_000  # metres; a site nearer its CRS's origin could have small coordinates of its own
NEAR = 2_000  # metres from the site within which a file with no CRS is taken to fit
_TAKEN = "has no CRS; it is taken to be in {}, which puts it on the site, unless you set site.crs"
_FAR_AWAY = "it has no CRS, and lies far from the site in the site's. Set site.crs to its CRS"


@dataclass(frozen=True)
class Placing:
    """Both ways between a file's coordinates and the site's local ones."""

    to_local: Callable[[Floats], Floats]
    to_file: Callable[[Floats], Floats]
    unit: float = 1.0  # metres in one of the file's units, if those are lengths
    crs: str | None = None  # that the file is taken to be in
    z_unit: float | None = None  # metres in one unit of height, if that CRS says

    @classmethod
    def shifted(cls, origin: Any, unit: float = 1.0) -> Placing:
        """For coordinates in `unit` metres that lie at `origin` where the local ones are 0."""
        return cls(lambda p: p * unit - origin, lambda p: (p + origin) / unit, unit)

    @classmethod
    def projected(cls, crs: str, site: Site) -> Placing:
        """For coordinates in a CRS; the site must have one too."""
        from ..io.crs import crs_of, transformer, unit_of, vertical_unit

        there = transformer(crs_of(crs), str(site.crs))

        def moved(points: Floats, direction: str) -> Floats:
            found = there.transform(points[:, 0], points[:, 1], direction=direction)
            return _finite(np.stack(found, axis=-1))

        return cls(
            lambda points: moved(points, "FORWARD") - site.origin,
            lambda points: moved(points + site.origin, "INVERSE"),
            unit_of(crs_of(crs)),
            crs,
            vertical_unit(crs),
        )

    def in_units(self, unit: float) -> Placing:
        """The same place, for a drawing whose numbers count in `unit` metres."""
        factor = unit / self.unit
        if abs(factor - 1) < 1e-4:  # the two feet are never mixed
            return self
        return Placing(
            lambda p: self.to_local(p * factor), lambda p: self.to_file(p) / factor, unit, self.crs
        )

    def moved(self, shapes: Shapes) -> Shapes:
        """Shapes in local metres, with any z in metres too."""

        def move(points: Floats) -> Floats:
            heights = points[:, 2:] * (self.z_unit or self.unit)
            return np.hstack([self.to_local(points[:, :2]), heights])

        local: Shapes = shapely.transform(shapes, move, include_z=None)
        return local

    def fits(self, corners: Floats, site: Site, within: float = NEAR) -> bool:
        """Whether an extent with these two corners comes within so many metres of the site."""
        (west, south), (east, north) = corners
        ring = np.array([[west, south], [east, south], [east, north], [west, north]])
        box = shapely.multipoints(self.to_local(ring))
        return bool(box.convex_hull.distance(site.boundary) <= within)


def to_local(points: Floats, site: Site) -> Floats:
    """Points of a recipe: in the site's coordinates or, if it has a CRS, longitude and latitude."""
    if site.crs and (np.abs(points) <= [360, 90]).all() and np.abs(site.anchor).max() > FAR:
        return Placing.projected("EPSG:4326", site).to_local(points)
    local = _finite(points - site.anchor)
    if site.source_crs and len(points) and np.abs(local).max(axis=1).min() > FAR:
        as_drawn = Placing.projected(site.source_crs, site).to_local(points)
        return as_drawn if np.abs(as_drawn).max(axis=1).min() < FAR else local
    return local


def _finite(points: Floats) -> Floats:
    """Points that have no place are put far away."""
    return np.nan_to_num(points, nan=1e9, posinf=1e9, neginf=-1e9)


def placing_of(
    declared: str | None, corners: Floats, site: Site, given: str, warn: Warn
) -> Placing:
    """How a file whose extent has these two corners lies. Raises ValueError if that is in doubt.

    `declared` is the CRS that it names, and `given` is `site.crs`.
    """
    from ..io.crs import crs_label, has_crs, plausible_crs, unit_of, vertical_unit

    crs = plausible_crs(declared, corners, lambda _: None) if has_crs(declared) else None
    if declared and crs is not None:
        if site.crs and crs.geodetic_crs is not None:
            return Placing.projected(declared, site)
        plain = replace(Placing.shifted(site.anchor, unit_of(crs)), z_unit=vertical_unit(declared))
        if crs.geodetic_crs is None:
            return plain
        if crs.is_projected and plain.fits(corners, site):
            warn(f"is in {crs.name}; the site, which has no CRS, is taken to be so too")
            return replace(plain, crs=declared)
        raise ValueError(
            f"it is in {crs.name}, but the site has no CRS. Set site.crs to the site's"
        )
    if not site.crs:
        return Placing.shifted(site.anchor)
    degrees = "EPSG:4326" if (np.abs(corners) <= [360, 90]).all() else None
    for guess in filter(None, (given, degrees, site.source_crs, site.crs)):
        if (placing := Placing.projected(guess, site)).fits(corners, site):
            if guess != given:
                warn(_TAKEN.format(crs_label(guess)))
            return placing
    raise ValueError(_FAR_AWAY)


def placing_of_file(
    declared: str | None,
    stated: float | None,
    corners: Floats,
    site: Site,
    params: SiteParams,
    warn: Warn,
) -> Placing:
    """As `placing_of`, also for a drawing, whose header has `stated` metres in a unit, or 0.

    Of the header's unit, that of the CRS and the other usual ones, the first is taken that puts
    the drawing on the site.
    """
    from ..io.crs import crs_label, crs_of, drawing_unit

    key, given = "site.context_units", UNITS.get(params.context_units)
    if stated is None:
        placing = placing_of(declared, corners, site, params.crs, warn)
        return placing.in_units(given) if given and not placing.crs else placing
    if site.crs:
        degrees = "EPSG:4326" if (np.abs(corners) <= [360, 90]).all() else None
        names = [declared] if declared else [params.crs, degrees, site.source_crs, site.crs]
        bases = [Placing.projected(name, site) for name in dict.fromkeys(names) if name]
        likely = stated
    else:
        bases = [Placing.shifted(site.anchor)]
        likely = drawing_unit(stated, None, corners, key, lambda _: None)
    units = [given] if given else [likely, 0.0, stated, *UNITS.values()]
    options = [
        base if base.crs and crs_of(base.crs).is_geographic else base.in_units(unit or base.unit)
        for unit in units
        for base in bases
    ]
    fitting = next((own for own in options if own.fits(corners, site)), None)
    if fitting is None and site.crs and not declared:
        raise ValueError(f"{_FAR_AWAY}, or {key} to its unit")
    placing = fitting or options[0]
    if placing.crs and placing.crs not in (declared, params.crs):
        warn(_TAKEN.format(crs_label(placing.crs)))
    in_degrees = placing.crs and crs_of(placing.crs).is_geographic
    if not (given or in_degrees) and abs(stated / placing.unit - 1) > 1e-4:
        says = f"says that it is in {unit_name(stated)}" if stated else "does not say its units"
        warn(f"{says}; they are taken as {unit_name(placing.unit)}, unless you set {key}")
    return placing


def placed_layers(
    layers: list[Layer], site: Site, params: SiteParams, account: Account
) -> list[Layer]:
    """A file's layers in local metres. The `unit` of each is then that of its z."""
    from ..io.crs import crs_label

    placings = {}
    for frame in dict.fromkeys((layer.crs, layer.unit) for layer in layers):
        own = [layer for layer in layers if (layer.crs, layer.unit) == frame]
        bounds = np.array([layer.corners for layer in own if not layer.hidden] or [own[0].corners])
        corners = np.array([bounds[:, 0].min(axis=0), bounds[:, 1].max(axis=0)])
        placing = placings[frame] = placing_of_file(*frame, corners, site, params, account.warn)
        describe(account, crs_label(placing.crs), placing, corners)
    return [
        replace(
            layer, shapes=placing.moved(layer.shapes), crs=None, unit=placing.z_unit or placing.unit
        )
        for layer in layers
        for placing in [placings[layer.crs, layer.unit]]
    ]


def describe(account: Account, crs: str, placing: Placing, corners: Floats) -> None:
    """Record a file's CRS, units and size, unless an earlier part of it has given those."""
    from ..io.crs import crs_of

    in_degrees = placing.crs and crs_of(placing.crs).is_geographic
    width, depth = np.ptp(placing.to_local(corners), axis=0)
    facts = {
        "CRS": crs,
        "units": "degrees" if in_degrees else unit_name(placing.unit),
        "size": f"{width:,.0f} × {depth:,.0f} m",
    }
    account.facts |= facts | account.facts
