"""Reading the files of a context, and sorting what they have near the site."""

from __future__ import annotations

import re
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from ..errors import InputError, naming
from ..geometry.arrays import Shapes
from ..geometry.polygons import GRID
from ..io.read import osm_tags
from ..io.read.account import Account, Accounts
from ..io.read.classify_features import is_from_osm, sort_features, street_kind
from ..io.read.features import Layer, listed
from ..io.read.heights import HeightKeys, named_like, plain
from ..io.read.layer_names import given_pattern, kind_by_name, layer_kinds
from ..io.read.lengths import UNITS
from ..io.read.solids import flattened
from ..io.read.vector.formats import read_vector
from ..lazy import np, shapely
from ..model.site import Site
from ..stage.job import Job
from .context_buildings import Standing, standing_in, wholes_of
from .params import SiteParams
from .placing import placed_layers

BEYOND = "beyond site.context_radius"
LOOSE_LINES = 200.0  # metres past the extent in which a line may close an outline that reaches it
LARGEST_BUILDING = 50_000.0  # m²; an untagged ring round more than this is a frame or a district


@dataclass(frozen=True)
class Surroundings:
    """The features of all files by kind: valid, flat, in local metres and cut to the extent."""

    buildings: Standing
    streets: Layer  # each with its class and width as `street_kind`
    railways: Layer
    water: Layer
    parks: Layer
    shores: list[tuple[Layer, Account]]  # not cut
    credit: str


def read_surroundings(
    site: Site, params: SiteParams, extent: shapely.Polygon, accounts: Accounts, job: Job
) -> Surroundings:
    """Read `site.context`. Raises InputError if none of its files has anything in `extent`."""
    given = layer_kinds(params.layer_kinds)
    keys = HeightKeys(
        params.height_field,
        params.floors_field,
        UNITS.get(params.height_unit),
        params.context_floor_height,
    )
    others: dict[str, list[Layer]] = defaultdict(list)
    buildings, shores, seen, unused, credit = [], [], list[Layer](), [], ""
    for name in params.context:
        account = accounts.open(name, "context")
        file = read_vector(Path(name))
        account.opened(file)
        if not file.layers and len(params.context) == 1:
            raise InputError(f"{name}: it holds no shapes that can be read. Export it again.")
        seen += file.layers
        credit = osm_tags.CREDIT if any(map(is_from_osm, file.layers)) else credit
        with naming(name):
            layers = placed_layers(file.layers, site, params, account)
        layers = [
            _without_frames(_near(own, extent, account), site, given, account) for own in layers
        ]
        found = sort_features(layers, given, account)
        for kind, layer in ((kind, layer) for kind, own in found.items() for layer in own):
            job.report(0.5)
            if kind in ("building", "building part"):
                own = standing_in(
                    layer, kind != "building", site, keys, len(accounts.files) - 1, account
                )
                own = _without_ground(own, layer, account)
                own = replace(own, shapes=_cut(own.shapes, extent))
                buildings.append(own[shapely.area(own.shapes) > 0])
            elif kind == "shore":
                shores.append((flattened(layer), account))
            else:
                layer = flattened(layer)
                if kind == "street":
                    tags = [
                        {**t, "street_kind": street_kind(t, keys.unit or layer.unit or 1)}
                        for t in layer.tags
                    ]
                    layer = replace(layer, tags=tags)
                layer = replace(layer, shapes=_cut(layer.shapes, extent))
                others[kind].append(layer[~shapely.is_empty(layer.shapes)])
        unused += [] if found else [account]
    _check_keys(seen, params, job)
    _check_used(unused, params)
    none = Layer("", np.empty(0, object), [], None)
    streets, railways, water, parks = (
        none.joined(others[k]) for k in ("street", "railway", "water", "park")
    )
    return Surroundings(Standing.joined(buildings), streets, railways, water, parks, shores, credit)


def _near(layer: Layer, extent: shapely.Polygon, account: Account) -> Layer:
    shapely.prepare(extent)
    boxes = shapely.envelope(layer.shapes)
    near = shapely.intersects(extent, boxes)
    if kind_by_name(layer.name) in ("building", "park", "water"):
        near |= (shapely.get_dimensions(layer.shapes) == 1) & shapely.dwithin(
            extent, boxes, LOOSE_LINES
        )
    account.count(layer.name, BEYOND, np.count_nonzero(~near))
    return layer if near.all() else layer[near]


def _without_frames(layer: Layer, site: Site, given: dict[str, str], account: Account) -> Layer:
    """Less the rings that would be taken for buildings, but go round the site or the drawing."""
    pattern = given_pattern(layer.name, given)
    named = given[pattern] if pattern else kind_by_name(layer.name)
    tagged = not layer.fields.isdisjoint({*osm_tags.KEYS, "kind", "fclass"})
    if tagged or not (named is None or (named == "building" and layer.drawn)):
        return layer
    areas = shapely.area(layer.shapes) * (shapely.get_type_id(layer.shapes) == 3)
    frames = areas > LARGEST_BUILDING
    for k in np.flatnonzero(~frames & (areas > 0.99 * site.boundary.area)):
        frames[k] = layer.shapes[k].buffer(1).covers(site.boundary)
    if frames.any():
        account.count(layer.name, "frame or boundary", np.count_nonzero(frames))
        account.warn(
            f"has outlines on {layer.name!r} that go round the site or are too large for "
            "buildings; they are left out"
        )
    return layer[~frames]


def _without_ground(found: Standing, layer: Layer, account: Account) -> Standing:
    """Less the faces of a drawing that join up into a terrain."""
    vast = layer.drawn & (shapely.area(found.shapes) > LARGEST_BUILDING) & ~found.is_part
    if not vast.any():
        return found
    account.warn(f"has a surface on {layer.name!r} too large for a building; it is left out")
    return found[~vast[wholes_of(found)]]


def _cut(shapes: Shapes, extent: shapely.Polygon) -> Shapes:
    shapes = shapely.set_precision(shapes, GRID, mode="pointwise")
    shapes = shapely.set_precision(shapes, 0)
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    beyond = ~shapely.covers(extent, shapes)
    shapes[beyond] = shapely.intersection(shapes[beyond], extent)
    return shapes


def _check_keys(layers: list[Layer], params: SiteParams, job: Job) -> None:
    """Say which of the keys that name a field have nothing to act on."""
    fields = sorted(frozenset().union(*(layer.fields for layer in layers)))
    for key, name in (("height_field", params.height_field), ("floors_field", params.floors_field)):
        if name.lower() not in ("", "z", "none") and not named_like(fields, re.escape(plain(name))):
            job.warn(
                f"site.{key}: the context has no attribute {name!r}. "
                f"It has {listed(fields) or 'none'}."
            )


def _check_used(unused: list[Account], params: SiteParams) -> None:
    """A file may be a tile that misses the site; if all do, they are of another place."""
    nothing = "has no streets, buildings, water or parks"
    for account in unused:
        reasons = [own for counts in account.layers.values() for own in +counts if own != BEYOND]
        fault = f"{nothing} within {params.context_radius:g} m of the site"
        if reasons:
            account.warn(f"{nothing} to use; all that it has is left out: {listed(reasons)}")
        elif len(unused) < len(params.context):
            account.warn(fault)
        else:
            raise InputError(
                f"{account.path}: it {fault}. Check its CRS, and that it is of the same place."
            )
