"""From a size, an outline, a street or a file to a boundary; and the roads and entries drawn."""

from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError, Warn, naming
from ..geometry.arrays import Floats, Shapes
from ..geometry.outlines import Rings, check_points, fill_rings, merged, repaired
from ..geometry.polygons import GRID, lines_of, nearest_points
from ..io.read.account import Account, Accounts
from ..io.read.classify_features import sort_features
from ..io.read.features import WGS84
from ..io.read.layer_names import layer_kinds
from ..io.read.lengths import UNITS, unit_name
from ..io.read.raster.formats import read_grids
from ..io.read.site_outline import read_outline
from ..io.read.vector.formats import read_layers, read_vector
from ..lazy import np, shapely
from ..limits import MAX_SITE_SPAN, refuse_over
from ..model.roads import CLASSES, MAIN, RoadGraph
from ..model.site import Site
from .params import SOURCES, SiteParams
from .placing import FAR, placed_layers, to_local
from .terrain import terrain_options

BESIDE = 100.0  # metres from the site within which a drawn road could serve it


def load_boundary(params: SiteParams, accounts: Accounts) -> Site:
    """Read, project and repair the boundary, and move it to about the origin."""
    source = params.file or next(f"site.{key}" for key in SOURCES if getattr(params, key))
    check_crs(params.crs)
    account = (
        accounts.open(source, "site") if params.file else Account(source, "site", accounts.report)
    )
    warn = account.warn

    with naming(source):
        site = _from_file(params, account) if params.file else _drawn(params, warn)
        if site.boundary.is_empty:
            raise ValueError("its outline encloses no area. Draw it as a closed polygon")
    account.facts["area"] = f"{site.boundary.area:,.0f} m²"
    low, high = np.reshape(site.boundary.bounds, (2, 2))
    _check_span(max(high - low), source, bool(params.file))
    x, y = _origin(params, low, high, warn)
    local = shapely.transform(site.boundary, lambda points: points - (x, y))
    site = replace(site, boundary=local, origin=(x, y), anchor=(x, y))
    unplaced = not (params.file or site.crs) and max(abs(x), abs(y)) < FAR
    return _centred_on_surroundings(site, params, warn) if unplaced else site


def _origin(params: SiteParams, low: Floats, high: Floats, warn: Warn) -> list[float]:
    """Of the local frame. The blocks' ids, and so their buildings, depend on it."""
    middle = np.round((low + high) / 2)
    if params.origin:
        near = np.abs(params.origin[0] - middle).max() <= max(high - low)
        if near and len(params.origin) == 1:
            return list(params.origin[0])
        warn("is not where site.origin is, which has no effect. Give one point on the site")
    return list(middle.tolist())


def _check_span(span: float, source: str, is_file: bool) -> None:
    fix = f"Check the units of {source}{' and set site.units' * is_file}, or plan it in parts."
    refuse_over(span, MAX_SITE_SPAN, "the site is {} m across", fix)


def check_crs(name: str) -> None:
    """Raise InputError if `site.crs` is set and names no CRS."""
    if name:
        import pyproj

        try:
            pyproj.CRS(name)
        except pyproj.exceptions.CRSError:
            raise InputError(
                f"site.crs = {name!r} is unknown. Give a code such as EPSG:25832."
            ) from None


def _from_file(params: SiteParams, account: Account) -> Site:
    from ..io.crs import (
        compound_code,
        crs_label,
        crs_of,
        drawing_unit,
        has_crs,
        plausible_crs,
        to_true_metres,
        unit_of,
    )

    layer = read_outline(Path(params.file), params.layer, params.feature, account)
    # GeoJSON claims degrees by default, whatever its numbers are.
    doubtful = layer.crs == WGS84 and np.abs(layer.corners).max() > 360
    named = layer.crs if has_crs(layer.crs) else None
    declared = params.crs if params.crs and (doubtful or not named) else named
    given, on_globe = UNITS.get(params.units), (np.abs(layer.corners) <= [360, 90]).all()
    if layer.unit is None and named and not doubtful and given:
        account.warn("has a CRS, whose unit counts; site.units has no effect")
        given = None
    system = crs_of(declared) if declared and not (doubtful and declared == named) else None
    unit, in_degrees = unit_of(system) if system else 1.0, bool(system and system.is_geographic)
    if system is None and not given:
        in_degrees = bool(on_globe and np.ptp(layer.corners, axis=0).max() < 1)
    shapes, own_unit = layer.shapes, unit
    if not in_degrees and (given or layer.unit is not None):
        own_unit = given or drawing_unit(
            layer.unit or 0.0, declared, layer.corners, "site.units", account.warn
        )
        if abs(own_unit / unit - 1) > 1e-4:  # the two feet are never mixed
            shapes = shapely.transform(shapes, lambda points: points * (own_unit / unit))
    if system is None and not in_degrees and (given or layer.unit is not None):
        source = crs = None  # a drawing need not have a place
    else:
        source = plausible_crs(declared, shapely.get_coordinates(shapes), lambda _: None)
        shapes, crs = to_true_metres(shapes, declared, account.warn)
    source_crs = (declared or "EPSG:4326") if crs else None
    width, depth = np.ptp(np.reshape(shapely.total_bounds(shapes), (2, 2)), axis=0)
    account.facts |= {
        "CRS": crs_label(source_crs),
        "units": "degrees" if source and source.is_geographic else unit_name(own_unit),
        "size": f"{width:,.0f} × {depth:,.0f} m",
    }
    _check_span(max(width, depth), params.file, True)
    name = str(layer.tags[0].get("name") or Path(params.file).stem)
    boundary = merged(repaired(shapes, account.warn))
    return Site(
        boundary,
        crs=crs,
        name=name,
        source_crs=source_crs,
        compound_crs=compound_code(source_crs, crs),
    )


def _drawn(params: SiteParams, warn: Warn) -> Site:
    rings, place = params.outline or params.street, dict[str, Any]()
    if not rings:
        return Site(shapely.box(0, 0, *params.size))
    lines = _lines(rings) if params.crs or not params.outline else np.empty(0, object)
    # `crs` may be meant for a file, beside an outline in plain metres.
    if params.crs:
        from ..io.crs import compound_code, is_in, to_true_metres

        if is_in(params.crs, shapely.get_coordinates(lines), FAR):
            lines, crs = to_true_metres(lines, params.crs, warn)
            rings = tuple(tuple(line.coords) for line in lines)
            place = {
                "crs": crs,
                "source_crs": crs and params.crs,
                "compound_crs": compound_code(params.crs, crs),
            }
    if params.outline:
        return Site(fill_rings(rings, warn), **place)
    street = shapely.line_merge(shapely.multilinestrings(lines))
    sides = street.buffer(
        params.road_width / 2 + params.street_depth, quad_segs=4, cap_style="flat"
    )
    return Site(merged(np.array([sides])), **place)


def _centred_on_surroundings(site: Site, params: SiteParams, warn: Warn) -> Site:
    """A site in plain metres has no place on earth, so it goes in the middle of data that has."""
    if not (params.context or params.terrain):
        return site
    name = (params.context or params.terrain_files)[0]
    with naming(name):
        points, crs = points_of_file(name, not params.context, params)
    if crs is None:
        return site
    x, y = np.round(np.median(points, axis=0)).tolist()
    warn(f"has no place on earth, so it is put in the middle of {name}")
    return replace(site, origin=(x, y), crs=crs)


def points_of_file(name: str, is_terrain: bool, params: SiteParams) -> tuple[Floats, str | None]:
    """Points that span a file, in true metres, and their CRS if it has one. Raises ValueError."""
    from ..io.crs import crs_of, drawing_unit, has_crs, to_true_metres, unit_of

    if is_terrain:
        grids = read_grids(Path(name), Account(name, "terrain"), terrain_options(params))
        found = [(grid.crs, grid.drawing_unit, grid.corners) for grid in grids]
    else:
        found = [
            (own.crs, own.unit, shapely.get_coordinates(own.shapes))
            for own in read_layers(Path(name))
        ]
    if not found:
        return np.empty((0, 2)), None
    declared, stated, _ = found[0]
    points = np.vstack([own for crs, unit, own in found if (crs, unit) == (declared, stated)])
    declared = declared if has_crs(declared) else params.crs or None
    corners = np.array([points.min(axis=0), points.max(axis=0)])
    in_degrees = crs_of(declared).is_geographic if declared else np.ptp(corners, axis=0).max() < 1
    if stated is not None and not in_degrees:
        unit = UNITS.get(params.context_units) or drawing_unit(
            stated, declared, corners, "", lambda _: None
        )
        points = points * unit / (unit_of(crs_of(declared)) if declared else 1.0)
    line = np.array([shapely.linestrings(np.vstack([points, points[-1:]]))])
    line, crs = to_true_metres(line, declared, lambda _: None)
    return shapely.get_coordinates(line)[:-1], crs


def _lines(roads: Rings) -> Shapes:
    if min(map(len, roads), default=2) < 2:
        raise ValueError("a road has fewer than two points. Add more")
    with np.errstate(invalid="ignore"):
        lines = np.array([shapely.LineString(points) for points in roads], object)
    check_points(lines)
    return lines


def drawn_roads(params: SiteParams, site: Site) -> RoadGraph:
    """The existing roads that the recipe draws, in local metres; those far off are left out."""
    with naming("site.roads"):
        lines = _lines(params.roads + (() if params.file or params.outline else params.street))
        lines = shapely.transform(lines, lambda points: to_local(points, site))
        lines = lines[
            (shapely.length(lines) > GRID) & shapely.dwithin(site.boundary, lines, BESIDE)
        ]
        if params.roads and not len(lines):
            raise ValueError("none of them runs through or past the site. Give its coordinates")
    same = np.ones(len(lines))
    return RoadGraph(lines, same * params.road_width, np.full(len(lines), CLASSES[MAIN]), same > 0)


def sketch_of(params: SiteParams, site: Site, accounts: Accounts) -> Shapes:
    """The centre lines of a design to improve, drawn or from a file, in local metres."""
    source = params.sketch_file or "site.sketch"
    with naming(source):
        lines = shapely.transform(_lines(params.sketch), lambda points: to_local(points, site))
        if params.sketch_file:
            account, file = accounts.open(source, "sketch"), read_vector(Path(source))
            account.opened(file)
            layers = placed_layers(file.layers, site, params, account)
            for layer in sort_features(layers, layer_kinds(params.layer_kinds), account).get(
                "street", ()
            ):
                lines = np.append(lines, lines_of(shapely.force_2d(layer.shapes)))
        lines = lines[shapely.intersects(site.boundary, lines) & (shapely.length(lines) > GRID)]
        if (params.sketch or params.sketch_file) and not len(lines):
            raise ValueError("it has no street on the site. Draw centre lines there")
    sketch: Shapes = lines
    return sketch


def entries_of(params: SiteParams, site: Site) -> Floats:
    """The points `site.entries`, each moved onto the boundary, in local metres."""
    points = to_local(np.reshape(params.entries, (-1, 2)), site)
    entries = nearest_points(points, site.boundary.boundary)
    away = np.linalg.norm(entries - points, axis=1)
    if not (away < site.boundary.length / 4).all():
        raise InputError(
            f"site.entries: {list(params.entries[away.argmax()])} is far from the site. "
            "Give a point on its boundary, in its coordinates."
        )
    return entries
