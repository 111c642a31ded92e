"""The user's rasters, and those that follow from the site and its streets."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

from ..errors import InputError, naming
from ..geometry.arrays import Floats
from ..io.read import PACKED, SUFFIXES
from ..io.read.account import Account
from ..io.read.lengths import number
from ..io.read.raster.formats import is_georeferenced, read_grids
from ..io.read.raster.images import read_grey
from ..io.read.solids import flattened
from ..io.read.vector.formats import read_vector
from ..lazy import np, scipy, shapely
from ..model.grids import Information, Raster, pixel_centres
from ..model.roads import RoadGraph, route_lengths
from ..model.site import Site
from ..site.params import SiteParams
from ..site.placing import placed_layers, placing_of, to_local
from ..site.terrain import sampled
from ..stage.job import Job
from .params import ELEVATION, LayerParams

STEEPEST = 0.3  # the gradient at which slope is white
PIXEL = 4.0  # metres, in the layers that are computed
MOST_PIXELS = 512  # along their sides
PAINTED_PIXELS = 96


def rows_from_points(points: Floats, weights: Floats) -> list[str]:
    """Sample scattered weights over their extent, in the form of a layer's `values`."""
    if len(points) < 3 or shapely.convex_hull(shapely.multipoints(points)).area < 1:
        raise ValueError("covers no area when seen from above. Paint on a subdivided plane")
    low, span = points.min(axis=0), np.ptp(points, axis=0)
    centres = pixel_centres(low, low + span, np.ceil(PAINTED_PIXELS * span / span.max()))
    distances, near = scipy.spatial.KDTree(points).query(centres, min(4, len(points)))
    values = np.average(weights[near], axis=-1, weights=(distances + 1e-6) ** -2.0)
    digits = (np.round(9 * values.clip(0, 1)) + ord("0")).astype(np.uint8)
    return [row.tobytes().decode() for row in digits[::-1]]


def load_layers(
    site: Site, layers: tuple[LayerParams, ...], _stamps: object, job: Job
) -> Information:
    """The layers as they are before any street is laid out."""
    rasters = {layer.name: _raster(site, layer, job) for layer in layers}
    for layer in layers:
        if layer.name == ELEVATION:
            own = rasters[ELEVATION]
            rasters["slope"] = _slope(replace(own, values=own.values * layer.relief))
    if terrain := site.terrain:
        heights = _stretched(
            site, terrain.at(_pixels(site).reshape(-1, 2)).reshape(_pixels(site).shape[:2])
        )
        rasters = {ELEVATION: heights, "slope": _slope(terrain), **rasters}
    ready = {name: functools.partial(rasters.__getitem__, name) for name in rasters}
    return with_streets(site, Information(ready), site.roads, site.roads, job)


def with_streets(
    site: Site, known: Information, generated: RoadGraph, roads: RoadGraph, _job: Job
) -> Information:
    """The same layers, with those that depend on streets.

    Centrality and the scale of distances are those of the `generated` streets, if there are any,
    so that a hand edit changes no values far from it.
    """
    generated = generated if len(generated.lines) else roads
    computed = {
        "street_distance": _Once(functools.partial(_street_distance, site, generated, roads)),
        "centrality": _Once(functools.partial(_centrality, site, generated)),
    }
    return Information({**known.layers, **computed})


@dataclass
class _Once:
    """Makes its raster when first called. Unlike `functools.cache`, it lets a model be pickled."""

    make: Callable[[], Raster]
    made: Raster | None = None

    def __call__(self) -> Raster:
        self.made = self.made or self.make()
        return self.made


def _raster(site: Site, layer: LayerParams, job: Job) -> Raster:
    path = Path(layer.file)
    if layer.file and (path.suffix.lower() in (*SUFFIXES, *PACKED) or is_georeferenced(path)):
        return _from_data(site, layer, job)
    corners = np.reshape(site.boundary.bounds, (2, 2))
    if layer.extent:
        corners = to_local(np.array(layer.extent), site)
    low, high = corners.min(axis=0), corners.max(axis=0)
    if (
        len(corners) != 2
        or (high - low).min() <= 0
        or not shapely.box(*low, *high).intersects(site.boundary)
    ):
        raise InputError(
            f"The extent of layer {layer.name!r} does not cover any of the site. Give two "
            "opposite corners in the site's coordinates, or leave it out."
        )
    if layer.file:
        values = read_grey(Path(layer.file))
    elif layer.values:
        digits = np.frombuffer("".join(layer.values).encode(), np.uint8) - ord("0")
        values = digits.reshape(len(layer.values), -1) / 9
    else:
        job.warn(f"Layer {layer.name!r} has no file and no values, so it is all white.")
        values = np.ones((1, 1))
    return Raster(values[::-1], low, high)


def _slope(elevation: Raster) -> Raster:
    return replace(elevation, values=(elevation.gradient() / STEEPEST).clip(max=1))


def _from_data(site: Site, layer: LayerParams, job: Job) -> Raster:
    """A layer from a file that has coordinates of its own."""
    path, account = Path(layer.file), Account(layer.file, "layer", job.warn)
    warn = account.warn
    with naming(path):
        if path.suffix.lower() in (*SUFFIXES, *PACKED):
            return _from_shapes(site, layer, account)
        (grid,) = read_grids(path, account)
        raster = sampled(grid, placing_of(grid.crs, grid.corners, site, "", warn), site, warn)
    return _as_shares(site, raster.at(_pixels(site).reshape(-1, 2)))


def _from_shapes(site: Site, layer: LayerParams, account: Account) -> Raster:
    """Each shape's value within it, fading to black over `reach`."""
    pixels = shapely.points(_pixels(site).reshape(-1, 2))
    shapes, values = [], []
    account.opened(file := read_vector(Path(layer.file)))
    visible = [own for own in file.layers if not own.hidden]
    for own in map(flattened, placed_layers(visible, site, SiteParams(), account)):
        shapes += list(own.shapes)
        values += [
            number(tags.get(layer.attribute.lower())) if layer.attribute else 1 for tags in own.tags
        ]
    known = np.isfinite(values)
    if not known.any():
        raise ValueError(
            f"no shape has a number in {layer.attribute!r}. Check the layer's attribute"
        )
    tree = shapely.STRtree(np.array(shapes)[known])
    reach = max(layer.reach, 1e-6)
    (pixel, shape), away = tree.query_nearest(
        pixels, reach, return_distance=True, all_matches=False
    )
    if not len(pixel):
        account.warn("has no shape on the site, so its layer is black")
    found = np.zeros(len(pixels))
    found[pixel] = np.array(values)[known][shape] * (1 - away / reach)
    return _as_shares(site, found)


def _as_shares(site: Site, values: Floats) -> Raster:
    """Values from 0 to 1 are kept; any others are stretched to that."""
    values = values.reshape(_pixels(site).shape[:2])
    if values.min() < 0 or values.max() > 1:
        return _stretched(site, values)
    return Raster(values, *np.reshape(site.boundary.bounds, (2, 2)))


def _pixels(site: Site) -> Floats:
    low, high = np.reshape(site.boundary.bounds, (2, 2))
    return pixel_centres(low, high, np.ceil((high - low) / PIXEL).clip(2, MOST_PIXELS))


def _stretched(site: Site, values: Floats, scale: Floats | None = None) -> Raster:
    """Black at the lowest value on the site, and white at the highest; or at `scale`'s."""
    scale = values if scale is None else scale
    inside = shapely.contains_xy(site.boundary, *_pixels(site).T).T
    on_site = scale[inside] if inside.any() else scale
    scaled = (values - on_site.min()) / max(np.ptp(on_site), 1e-9)
    return Raster(scaled.clip(0, 1), *np.reshape(site.boundary.bounds, (2, 2)))


def _street_distance(site: Site, generated: RoadGraph, roads: RoadGraph) -> Raster:
    """Distance from the nearest centre line or, with no streets, from the boundary."""

    def points(graph: RoadGraph) -> Floats:
        lines = graph.lines if len(graph.lines) else site.boundary.boundary
        return np.asarray(shapely.get_coordinates(shapely.segmentize(lines, PIXEL)))

    def distances(targets: Floats, places: Floats) -> Floats:
        return np.asarray(scipy.spatial.KDTree(targets).query(places)[0])

    old, new = points(generated), points(roads)
    before = distances(old, _pixels(site))
    if roads is generated:
        return _stretched(site, before)
    # A street that is only cut in two keeps its points.
    kept, added = distances(new, old) < 0.6 * PIXEL, distances(old, new) >= 0.6 * PIXEL
    return _stretched(site, distances(np.vstack([old[kept], new[added]]), _pixels(site)), before)


def _centrality(site: Site, roads: RoadGraph) -> Raster:
    """Closeness: white where the mean way to all junctions, or else the centre, is shortest."""
    nodes, remoteness = shapely.get_coordinates(site.boundary.centroid), np.zeros(1)
    if len(roads.nodes) > 2:
        direct, routed = route_lengths(roads)
        nodes, remoteness = (
            roads.nodes,
            np.where(np.isfinite(routed), routed, 2 * direct).mean(axis=0),
        )
    walk, node = scipy.spatial.KDTree(nodes).query(_pixels(site), range(1, min(len(nodes), 6) + 1))
    return _stretched(site, -(walk + remoteness[node]).min(axis=-1))
