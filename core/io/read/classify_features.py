"""What a feature is: by the user's word, else its tags, else its layer's name, else its shape."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

from ...geometry.arrays import Mask, Texts
from ...lazy import np, shapely
from . import osm_tags
from .account import USED, Account
from .features import Layer, Tags, listed
from .layer_names import KINDS, given_pattern, kind_by_name
from .lengths import metres
from .osm_tags import HIGHWAYS, WATERWAYS
from .rings import enclosed, nested

LANE = 3.25  # metres of carriageway for each of `lanes`
LONG_AND_THIN = 60.0  # squared perimeter over area; a square has 16, and a strip of 1:13 this
_OWN_CLASSES = {"highway": 14.0, "main": 18.0, "local": 10.0, "lane": 6.0}  # widths in metres
_AREAS = ("building", "building part", "park")
_HIDDEN, _UNKNOWN = "frozen or switched off", "on a layer of unknown kind"
_OPEN, _SURFACE = "lines that enclose no area", "surface, not centre line"
_ELSE = "on a layer named for something else"
# By reason: what a warning says of the layers.
_DOUBTS = {
    _HIDDEN: "has layers that are frozen or switched off and so left out: {}. "
    "Name one in site.layer_kinds to read it",
    _UNKNOWN: "has layers whose names do not say what they hold, which are left out: {}. "
    "Set site.layer_kinds, as in NAME=building",
    _ELSE: "has layers that are named for other things and so left out: {}. "
    "Name one in site.layer_kinds to read it",
    _OPEN: "has lines that enclose no area and are left out, on {}. Close them",
    _SURFACE: "has the surfaces of streets or tracks, which are left out, on {}. Give centre lines",
}


def sort_features(
    layers: list[Layer], given: Mapping[str, str] | None = None, account: Account | None = None
) -> dict[str, list[Layer]]:
    """One file's features by kind: building, building part, street, railway, water, shore, park.

    `given` has the user's kind for a layer's name or pattern. Areas come back as polygons and
    routes as lines, however they were drawn. `account` is told of all that is left out.
    """
    given, account = given or {}, account or Account("", "")
    named = {kind_by_name(layer.name) for layer in layers if not layer.hidden} | {*given.values()}
    found: dict[str, list[Layer]] = defaultdict(list)
    guessed = []
    for layer in filter(len, layers):
        layer = _with_osm_tags(layer)
        pattern = given_pattern(layer.name, given)
        kinds, by_shape = _kinds(layer, given[pattern] if pattern else None, named)
        guessed += [layer.name] * by_shape
        for kind in np.unique(kinds).tolist():
            own = layer[kinds == kind]
            if kind in USED:
                own = _in_form(own, kind, account)
                found[kind] += [own] if len(own) else []
            else:
                account.shapes["left out"].append(own.shapes)
            account.count(layer.name, kind, len(own))
    for reason, message in _DOUBTS.items():
        if names := [name for name, counts in account.layers.items() if counts[reason]]:
            account.warn(message.format(listed(names)))
    if guessed:
        (account.warn if len(layers) > 1 else account.note)(
            f"does not say what is on {listed(guessed)}; polygons are taken as buildings and "
            "lines as streets, unless you set site.layer_kinds"
        )
    return {kind: own for kind, own in found.items() if own}


def is_from_osm(layer: Layer) -> bool:
    """Whether a layer's data is OpenStreetMap's, whose licence asks for credit."""
    return _is_extract(layer) or not layer.fields.isdisjoint(("osm_id", "@id", "osmid"))


def _is_extract(layer: Layer) -> bool:
    return layer.name.rpartition("/")[2] == osm_tags.LAYER


def _with_osm_tags(layer: Layer) -> Layer:
    overture = {"class", "subtype"} <= layer.fields and layer.tags[0].get("subtype") == "road"
    if "fclass" not in layer.fields and not overture:
        return layer
    areas = (shapely.get_dimensions(layer.shapes) == 2).tolist()
    key = "class" if overture else "fclass"
    tags = [osm_tags.from_class(t, key, a) for t, a in zip(layer.tags, areas, strict=True)]
    return replace(layer, tags=tags, fields=layer.fields.union(*tags))


def _kinds(layer: Layer, given: str | None, named: set[str | None]) -> tuple[Texts, bool]:
    """Each feature's kind or the reason to leave it out, and whether any is told by shape alone."""
    if layer.hidden and not given:
        return np.full(len(layer), _HIDDEN), False
    own = given or kind_by_name(layer.name)
    if own and own not in USED[1:]:
        own = (
            "left out by site.layer_kinds"
            if given
            else _ELSE
            if own == "none"
            else f"on a layer of the {own}"
        )
    # Our own buildings have a number as `building`, and a register's may have a `landuse`.
    keys = osm_tags.AREA_KEYS if own == "building" else osm_tags.KIND_KEYS
    tagged = not given and "first_floor" not in layer.fields and not keys.isdisjoint(layer.fields)
    mapped = _is_extract(layer) or not layer.fields.isdisjoint(keys - {"building:part"})
    # Where some layers say what they hold, one that does not is likely to hold something else.
    crowded = layer.drawn and not named.isdisjoint(KINDS[:5])
    by_shape = [_UNKNOWN if crowded or kind in named else kind for kind in ("street", "building")]
    used_shape = False

    def kind_of(tags: Tags, dimension: int) -> str:
        nonlocal used_shape
        if dimension == 0:
            return "point"
        if tagged and not keys.isdisjoint(tags):
            return osm_tags.kind_by_tags(tags, dimension == 2)
        if osm_tags.is_underground(tags, dimension == 2):
            return "underground"
        if not given and (stated := str(tags.get("kind", "")).casefold()) in KINDS[:5]:
            return stated
        if own or mapped:
            return own or osm_tags.UNTAGGED
        used_shape |= by_shape[dimension - 1] != _UNKNOWN
        return by_shape[dimension - 1]

    dimensions = shapely.get_dimensions(layer.shapes).tolist()
    kinds = np.array([kind_of(*feature) for feature in zip(layer.tags, dimensions, strict=True)])
    return kinds, used_shape


def _in_form(layer: Layer, kind: str, account: Account) -> Layer:
    """Features of one kind as the polygons or the lines that the kind needs."""
    areas = shapely.get_dimensions(layer.shapes) == 2
    if kind == "shore" or (kind in ("street", "railway") and not areas.any()):
        return layer
    if kind in ("street", "railway"):
        loops = areas & layer.drawn & _are_loops(layer)
        account.count(layer.name, _SURFACE, np.count_nonzero(areas & ~loops))
        shapes = layer.shapes.copy()
        shapes[loops] = shapely.boundary(shapes[loops])
        return replace(layer, shapes=shapes)[loops | ~areas]
    lines = ~areas
    if kind not in _AREAS:  # an open line of water is a stream
        lines &= shapely.is_closed(layer.shapes) | layer.drawn
        lines &= np.array(["waterway" not in tags for tags in layer.tags], bool)
    if lines.any():
        outlines, unused = enclosed(layer[lines])
        if kind in _AREAS:
            account.count(layer.name, _OPEN, np.count_nonzero(unused))
        else:
            lines[lines] = ~unused
        layer = layer[~lines].joined([outlines if layer.drawn else nested(outlines)[0]])
    if layer.drawn:
        layer, holes = nested(layer)
        account.count(layer.name, "ring that became a hole", holes)
    return layer


def _are_loops(layer: Layer) -> Mask:
    """Which closed curves are a ring road's centre line, and not the kerbs round a carriageway."""
    plain = np.array(["filled" not in tags for tags in layer.tags], bool)
    stout = shapely.length(layer.shapes) ** 2 < LONG_AND_THIN * shapely.area(layer.shapes)
    loops: Mask = plain & stout
    return loops


def street_kind(tags: Tags, unit: float = 1.0) -> tuple[str, float]:
    """A street's class, and its width between building lines in metres.

    OpenStreetMap's `width` is in metres and leaves out the pavements. Any other bare width is in
    units of `unit` metres.
    """
    if (highway := str(tags.get("highway"))) in HIGHWAYS:
        name, usual = HIGHWAYS[highway]
        carriageway = metres(tags.get("width", "")) or LANE * (metres(tags.get("lanes", "")) or 0)
        if carriageway:
            usual = carriageway + (5.0 if name in ("main", "local") else 2.0)
        elif tags.get("oneway") == "yes" and name == "main":
            usual *= 0.65  # one half of a dual carriageway
        return name, min(max(usual, 3.0), 60.0)
    name = str(tags.get("class", "")).casefold()
    name = name if name in _OWN_CLASSES else "local"
    return name, min(max(metres(tags.get("width", ""), unit) or _OWN_CLASSES[name], 2.0), 80.0)


def water_width(tags: Tags) -> float:
    """The width in metres of a watercourse that is mapped as a line."""
    return min(
        metres(tags.get("width", "")) or WATERWAYS.get(str(tags.get("waterway")), 5.0), 500.0
    )
