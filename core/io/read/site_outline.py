"""Picking a site's shapes out of a vector file."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...geometry.arrays import Shapes
from ...geometry.outlines import areas_among
from ...geometry.polygons import lines_of, polygons_of
from ...lazy import np, shapely
from ...limits import MAX_OUTLINE_POINTS
from . import osm_tags
from .account import Account
from .features import Layer, listed
from .layer_names import kind_by_name
from .rings import enclosed, nested
from .solids import flattened
from .vector.formats import read_vector

# By what a layer's name says: the lower, the likelier that it is the site. Any other comes last.
_RANKS = {"site": 1, "parcel": 2, None: 3}
_DRAW = "Draw the site as a closed polygon"


def read_outline(path: Path, wanted: str, feature: str, account: Account) -> Layer:
    """The site's polygons, flat and in the file's coordinates, with the first one's attributes.

    `wanted` and `feature` are the keys `site.layer` and `site.feature`. Raises ValueError.
    """
    file = read_vector(path)
    account.opened(file)
    layers = _named(path, file.layers, wanted.strip()) if wanted else file.layers
    layers = [own for own in layers if not own.hidden] or (layers if wanted else [])
    layers = [own for own in layers if shapely.get_dimensions(own.shapes).any()]
    if not layers:
        hidden = listed(own.name for own in file.layers if own.hidden)
        fix = f"Switch on {hidden}, or name one in site.layer" if hidden else _DRAW
        raise ValueError(f"it holds no polygon. {fix}")
    if feature:
        layers = _with_feature(path, layers, feature.strip())
    elif layers[0].name == osm_tags.LAYER and len(layers[0]) > 1:
        raise ValueError(
            "this is a map, not one outline. Give it as the context, or set "
            "site.feature to the name or id of the area to plan"
        )
    layer = _likeliest(layers, bool(wanted or feature), account)
    for own in file.layers:
        account.count(
            own.name, "not chosen as the site", len(own) - len(layer) * (own.name == layer.name)
        )
    areas = _areas(flattened(layer), account)
    account.count(layer.name, "site", len(areas))
    return replace(layer, shapes=areas, tags=[layer.tags[0]] * len(areas))


def _named(path: Path, layers: list[Layer], wanted: str) -> list[Layer]:
    name = wanted.casefold()
    found = [own for own in layers if f"/{own.name.casefold()}".endswith(f"/{name}")]
    if layers and not found:
        names = listed(own.name for own in layers)
        raise InputError(f"{path}: it has no layer {wanted!r}. Set site.layer to one of {names}.")
    return found


def _with_feature(path: Path, layers: list[Layer], feature: str) -> list[Layer]:
    chosen = [layer[layer.matching(feature)] for layer in layers]
    if not any(map(len, chosen)):
        names = [str(tags["name"]) for layer in layers for tags in layer.tags if "name" in tags]
        hint = f" Its names are {listed(names)}." if names else ""
        raise InputError(
            f"{path}: no feature matches {feature!r}. Set site.feature to an attribute's value, "
            f"to key=value, or to a number such as #1.{hint}"
        )
    return list(filter(len, chosen))


def _likeliest(layers: list[Layer], picked: bool, account: Account) -> Layer:
    def rank(layer: Layer) -> int:
        exact = layer.name.casefold().rpartition("/")[2] == "site"
        return 0 if exact else _RANKS.get(kind_by_name(layer.name), 4)

    def encloses(layer: Layer) -> bool:
        return (shapely.get_dimensions(layer.shapes) == 2).any() or len(enclosed(layer)[0]) > 0

    # A layer that is named for the site counts even with gaps in its outline.
    able = layers if len(layers) == 1 else [own for own in layers if rank(own) < 2 or encloses(own)]
    best, *others = sorted(able or layers, key=rank)
    rivals = [own for own in others if rank(own) == rank(best) or rank(best) > 1]
    if rivals:
        names = listed(own.name for own in (best, *rivals))
        account.warn(f"has layers {names}; the first is used, unless you set site.layer")
    elif not picked and rank(best) == 4 and (len(layers) > 1 or len(best) > 1 or best.drawn):
        account.warn(
            f"has no layer that is named for a site; {best.name!r} is used, "
            "unless you set site.layer or site.feature"
        )
    return best


def _areas(layer: Layer, account: Account) -> Shapes:
    """A layer's polygons and what its lines enclose, less the rings that are holes."""
    if (points := shapely.get_num_coordinates(layer.shapes).sum()) > MAX_OUTLINE_POINTS:
        raise ValueError(
            f"its outline has {points:,} points, past the limit of {MAX_OUTLINE_POINTS:,}. "
            "Simplify it, or pick one feature with site.feature"
        )
    areas = shapely.get_dimensions(layer.shapes) == 2
    routes = np.array(
        [not {"highway", "railway", "waterway"}.isdisjoint(t) for t in layer.tags], bool
    )
    lines = lines_of(layer.shapes[~routes])
    if not areas.any():
        found = areas_among(layer.shapes, account.warn)
        stray = ~shapely.dwithin(
            shapely.multipolygons(found), lines, 1e-3 * shapely.length(found).sum()
        )
        _warn_of_lines(int(stray.sum()), layer, account)
        return found
    polygons = layer[areas]
    if len(lines):
        outlines, unused = enclosed(Layer(layer.name, lines, [{}] * len(lines), None))
        _warn_of_lines(int(unused.sum()), layer, account)
        if len(outlines) and not layer.drawn:
            account.warn(
                "has both polygons and lines that enclose an area; all are used, "
                "unless you set site.feature"
            )
        polygons = polygons.joined([outlines])
    if layer.drawn:
        polygons, holes = nested(polygons)
        if holes:
            account.warn(
                f"has rings inside its outline ({holes}), which are taken as holes, "
                "unless you pick the outline with site.feature"
            )
    return polygons_of(polygons.shapes)


def _warn_of_lines(count: int, layer: Layer, account: Account) -> None:
    account.count(layer.name, "lines that enclose no area", count)
    if count:
        account.warn(
            f"has lines on {layer.name!r} that enclose no area ({count}); they are left out. "
            "Close them if they bound the site"
        )
