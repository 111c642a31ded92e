"""What a feature is: told by OpenStreetMap's tags, else by its layer's name, else by its shape."""

import re
from collections import defaultdict

from ...lazy import np, shapely
from .features import Layer, Tags, metres

FLOOR_HEIGHT = 3.0  # metres, where only levels are known
# By OpenStreetMap's `highway`: our class, and the width between building lines.
HIGHWAYS = {
    "motorway": ("highway", 14.0),
    "motorway_link": ("highway", 8.0),
    "trunk": ("main", 20.0),
    "trunk_link": ("highway", 8.0),
    "primary": ("main", 18.0),
    "primary_link": ("local", 8.0),
    "secondary": ("main", 16.0),
    "secondary_link": ("local", 8.0),
    "tertiary": ("local", 13.0),
    "tertiary_link": ("local", 8.0),
    "residential": ("local", 10.0),
    "unclassified": ("local", 9.0),
    "road": ("local", 9.0),
    "living_street": ("lane", 7.0),
    "pedestrian": ("lane", 8.0),
    "service": ("lane", 5.0),
}
_OWN_CLASSES = {"highway": 14.0, "main": 18.0, "local": 10.0, "lane": 6.0}
_RAILS = {"rail", "light_rail", "narrow_gauge", "subway", "tram"}
_WATER = {"water", "reservoir", "basin", "riverbank", "dock", "bay"}
_WATERWAYS = {"river": 12.0, "canal": 10.0, "stream": 3.0}
_GREEN = {
    *("park", "garden", "playground", "pitch", "nature_reserve", "wood", "forest", "grass"),
    *("recreation_ground", "village_green", "cemetery", "allotments"),
}
_OSM_KEYS = {"building", "highway", "railway", "waterway", "natural", "landuse", "leisure"}
_NAMES = {
    "": r"^(site|buildings_3d|blocks?|plots?|street_space|open_space|defpoints)$"
    r"|boundary|parcel|contour|(?<![a-z])text|dimension",
    "building": r"build|bldg|footprint|house|geb(ä|ae)ude|b[aâ]ti",
    "railway": r"(?<!t)rail|bahn",
    "street": r"street|road|highway|stra(ß|ss)e",
    "water": r"water|river|lake|wasser",
    "park": r"(park|green|garden)s?(?![a-z])|gr(ü|ue)n",
}


def sort_features(layers: list[Layer]) -> dict[str, list[Layer]]:
    """The layers' features by kind: building, street, railway, water or park."""
    found = defaultdict(list)
    for layer in layers:
        name = layer.name.casefold()
        named = next((kind for kind, words in _NAMES.items() if re.search(words, name)), None)
        tagged = (
            any(_OSM_KEYS & tags.keys() for tags in layer.tags)
            and "first_floor" not in layer.tags[0]
        )
        areas = shapely.get_dimensions(layer.shapes) == 2
        kinds = np.array(
            [
                _by_tags(t, a) if tagged else _by_name(named, t, a)
                for t, a in zip(layer.tags, areas, strict=True)
            ]
        )
        kinds[shapely.get_dimensions(layer.shapes) == 0] = ""
        for kind in sorted(set(kinds.tolist()) - {""}):
            found[kind].append(layer[kinds == kind])
    return found


def _by_name(named: str | None, tags: Tags, is_area: bool) -> str:
    kind = str(tags.get("kind", "")).casefold()
    if kind not in _NAMES or not kind:
        kind = ("building" if is_area else "street") if named is None else named
    fits = is_area if kind in ("building", "park") else kind == "water" or not is_area
    return kind if fits else ""


def _by_tags(tags: Tags, is_area: bool) -> str:
    below = str(tags.get("layer", "")).startswith("-") and "building" not in tags
    tunnel = tags.get("tunnel", "no") not in ("no", "building_passage")
    if tunnel or tags.get("location") == "underground" or (below and is_area):
        return ""
    cover = {str(tags.get(key)) for key in ("natural", "landuse", "leisure", "waterway")}
    if is_area:
        if tags.get("building", "no") not in ("no", "roof"):
            return "building"
        return "water" if cover & _WATER else "park" if cover & _GREEN else ""
    if str(tags.get("highway")) in HIGHWAYS:
        return "" if tags.get("service") in ("parking_aisle", "driveway") else "street"
    if str(tags.get("railway")) in _RAILS - {"tram"}:  # trams run in their streets
        return "railway"
    return "water" if cover & _WATERWAYS.keys() else ""


def _first_length(tags: Tags, *keys: str) -> float | None:
    return next(filter(None, (metres(tags[key]) for key in keys if key in tags)), None)


def building_height(tags: Tags) -> float | None:
    levels = _first_length(tags, "building:levels", "building_l", "levels", "floors", "storeys")
    height = _first_length(tags, "height", "building:height", "measuredheight", "hoehe", "höhe")
    found = height or (levels and levels * FLOOR_HEIGHT)
    return found if found and found < 1000 else None


def street_kind(tags: Tags) -> tuple[str, float]:
    """A street's class and its width. OpenStreetMap's `width` leaves out the pavements."""
    width = _first_length(tags, "width")
    if (highway := str(tags.get("highway", tags.get("fclass")))) in HIGHWAYS:
        name, usual = HIGHWAYS[highway]
        lanes = _first_length(tags, "lanes")
        carriageway = width or (lanes and 3.25 * lanes)
        if carriageway:
            usual = carriageway + (5.0 if name in ("main", "local") else 2.0)
        elif tags.get("oneway") == "yes" and name == "main":
            usual *= 0.65  # one half of a dual carriageway
        return name, min(max(usual, 3.0), 60.0)
    name = str(tags.get("class", "")).casefold()
    name = name if name in _OWN_CLASSES else "local"
    return name, min(max(width or _OWN_CLASSES[name], 2.0), 80.0)


def water_width(tags: Tags) -> float:
    return min(
        _first_length(tags, "width") or _WATERWAYS.get(str(tags.get("waterway")), 5.0), 500.0
    )
