"""From a size, an outline, a street or a file to a boundary; and the roads and entries drawn."""

from dataclasses import replace
from pathlib import Path

from ..errors import InputError, Warn, naming
from ..geometry.arrays import Floats, Shapes
from ..geometry.outlines import Rings, areas_among, check_points, fill_rings, merged, repaired
from ..geometry.polygons import GRID, lines_of, nearest_points
from ..io.read.classify_features import sort_features
from ..io.read.raster.grids import read_grid
from ..io.read.site_outline import read_outline
from ..io.read.vector.formats import read_layers
from ..lazy import np, shapely
from ..limits import MAX_SITE_SPAN, refuse_over
from ..model.roads import CLASSES, MAIN, RoadGraph
from ..model.site import Site
from ..stage.job import Job
from .params import SOURCES, SiteParams
from .placing import FAR, placing_of, to_local

BESIDE = 100.0  # metres from the site within which a drawn road could serve it


def load_boundary(params: SiteParams, job: Job) -> Site:
    """Read, project and repair the boundary, and move it to about the origin."""
    source = params.file or next(f"site.{key}" for key in SOURCES if getattr(params, key))
    _check_crs(params.crs)

    def warn(message: str) -> None:
        job.warn(f"{source} {message}.")

    with naming(source):
        site = _from_file(params, warn) if params.file else _drawn(params, warn)
        if site.boundary.is_empty:
            raise ValueError("its outline encloses no area. Draw it as a closed polygon")
    low, high = np.reshape(site.boundary.bounds, (2, 2))
    fix = f"Check the units of {source}, or plan it in parts."
    refuse_over(max(high - low), MAX_SITE_SPAN, "the site is {} m across", fix)
    x, y = np.round((low + high) / 2).tolist()
    local = shapely.transform(site.boundary, lambda points: points - (x, y))
    site = replace(site, boundary=local, origin=(x, y), anchor=(x, y))
    unplaced = not (params.file or site.crs) and max(abs(x), abs(y)) < FAR
    return _centred_on_surroundings(site, params, warn) if unplaced else site


def _check_crs(name: str) -> None:
    if name:
        import pyproj

        try:
            pyproj.CRS(name)
        except pyproj.exceptions.CRSError:
            raise InputError(
                f"site.crs = {name!r} is unknown. Give a code such as EPSG:25832."
            ) from None


def _from_file(params: SiteParams, warn: Warn) -> Site:
    from ..io.crs import WGS84, has_crs, to_true_metres

    layer = read_outline(Path(params.file), params.layer, params.feature, warn)
    shapes = areas_among(layer.shapes, warn)
    # GeoJSON claims degrees by default, whatever its numbers are.
    doubtful = layer.crs == WGS84 and np.abs(shapely.get_coordinates(shapes)).max() > 360
    declared = params.crs if params.crs and (doubtful or not has_crs(layer.crs)) else layer.crs
    shapes, crs = to_true_metres(shapes, declared, warn)
    name = str(layer.tags[0].get("name") or Path(params.file).stem)
    source = declared if crs and has_crs(declared) else None
    return Site(merged(repaired(shapes, warn)), crs=crs, name=name, source_crs=source)


def _drawn(params: SiteParams, warn: Warn) -> Site:
    rings, crs = params.outline or params.street, None
    if not rings:
        return Site(shapely.box(0, 0, *params.size))
    lines = _lines(rings) if params.crs or not params.outline else np.empty(0, object)
    # `crs` may be meant for a file, beside an outline in plain metres.
    if params.crs:
        from ..io.crs import is_in, to_true_metres

        if is_in(params.crs, shapely.get_coordinates(lines), FAR):
            lines, crs = to_true_metres(lines, params.crs, warn)
            rings = tuple(tuple(line.coords) for line in lines)
    if params.outline:
        return Site(fill_rings(rings, warn), crs=crs)
    street = shapely.line_merge(shapely.multilinestrings(lines))
    sides = street.buffer(
        params.road_width / 2 + params.street_depth, quad_segs=4, cap_style="flat"
    )
    return Site(merged(np.array([sides])), crs=crs)


def _centred_on_surroundings(site: Site, params: SiteParams, warn: Warn) -> Site:
    """A site in plain metres has no place on earth, so it goes in the middle of data that has."""
    if not (params.context or params.terrain):
        return site
    from ..io.crs import has_crs, to_true_metres

    name = params.context[0] if params.context else params.terrain
    with naming(name):
        if params.context:
            layers = read_layers(Path(name))
            if not layers:
                return site
            declared, points = layers[0].crs, shapely.get_coordinates(layers[0].shapes)
        else:
            grid = read_grid(Path(name))
            declared, points = grid.crs, grid.corners
        declared = declared if has_crs(declared) else params.crs or None
        middle, crs = to_true_metres(
            np.array([shapely.multipoints(points)]), declared, lambda _: None
        )
    x, y = np.round(np.median(shapely.get_coordinates(middle), axis=0)).tolist()
    if crs is None:
        return site
    warn(f"has no place on earth, so it is put in the middle of {name}")
    return replace(site, origin=(x, y), crs=crs)


def _lines(roads: Rings) -> Shapes:
    if min(map(len, roads), default=2) < 2:
        raise ValueError("a road has fewer than two points. Add more")
    with np.errstate(invalid="ignore"):
        lines = np.array([shapely.LineString(points) for points in roads], object)
    check_points(lines)
    return lines


def drawn_roads(params: SiteParams, site: Site) -> RoadGraph:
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


def sketch_of(params: SiteParams, site: Site, job: Job) -> Shapes:
    source = params.sketch_file or "site.sketch"
    with naming(source):
        lines = shapely.transform(_lines(params.sketch), lambda points: to_local(points, site))
        for layer in (
            sort_features(read_layers(Path(source))).get("street", ()) if params.sketch_file else ()
        ):
            corners = np.reshape(shapely.total_bounds(layer.shapes), (2, 2))
            placing = placing_of(
                layer.crs, corners, site, params.crs, lambda text: job.warn(f"{source} {text}.")
            )
            lines = np.append(lines, lines_of(shapely.transform(layer.shapes, placing.to_local)))
        lines = lines[shapely.intersects(site.boundary, lines) & (shapely.length(lines) > GRID)]
        if (params.sketch or params.sketch_file) and not len(lines):
            raise ValueError("it has no street on the site. Draw centre lines there")
    sketch: Shapes = lines
    return sketch


def entries_of(params: SiteParams, site: Site) -> Floats:
    points = to_local(np.reshape(params.entries, (-1, 2)), site)
    entries = nearest_points(points, site.boundary.boundary)
    away = np.linalg.norm(entries - points, axis=1)
    if not (away < site.boundary.length / 4).all():
        raise InputError(
            f"site.entries: {list(params.entries[away.argmax()])} is far from the site. "
            "Give a point on its boundary, in its coordinates."
        )
    return entries
