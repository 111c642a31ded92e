"""What OpenStreetMap's tags mean, also as Geofabrik and Overture rename them."""

from .features import Tags
from .lengths import metres

LAYER = "osm"  # the one layer of an extract
CREDIT = "© OpenStreetMap contributors"
AREA_KEYS = frozenset({"building", "building:part"})
# The keys that tell what a feature is; and with them, those of areas that can be picked as a site.
KIND_KEYS = AREA_KEYS | {"highway", "railway", "waterway", "natural", "landuse", "leisure"}
KEYS = KIND_KEYS | {"amenity", "place"}
# By `highway`: our class, and the usual width between building lines in metres.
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
WATERWAYS = {"river": 12.0, "canal": 10.0, "stream": 3.0}  # usual widths in metres
UNTAGGED = "no tag of a street, building, water or park"
_PATHS = {"footway", "path", "cycleway", "steps", "bridleway", "track", "busway", "sidewalk"}
_RAILS = {"rail", "light_rail", "narrow_gauge", "subway"}  # trams run in their streets
_WATER = {"water", "reservoir", "basin", "riverbank", "dock", "bay", "strait"}
_GREEN = {
    *("park", "garden", "playground", "pitch", "nature_reserve", "wood", "forest", "grass"),
    *("recreation_ground", "village_green", "cemetery", "allotments"),
}
_NO = ("no", "f", "false", "0", "0.0", "none")
_COVERS = ("natural", "landuse", "leisure", "waterway")


def is_water(tags: Tags) -> bool:
    """Whether the tags are those of an area of water."""
    return any(str(tags.get(key)) in _WATER for key in _COVERS)


def is_set(tags: Tags, key: str) -> bool:
    """Whether a tag is there and says anything but no."""
    return key in tags and str(tags[key]).lower() not in _NO


def is_underground(tags: Tags, is_area: bool) -> bool:
    """By its tags, whether nothing of a feature shows above the ground."""
    if "underground" in (tags.get("location"), tags.get("parking"), tags.get("building")):
        return True
    if is_set(tags, "is_underground") or tags.get("underground") == "yes":
        return True
    if is_set(tags, "tunnel") and tags["tunnel"] != "building_passage":
        return True
    if not is_area:
        return False  # a street's negative layer only says that another crosses above it
    below = str(tags.get("layer", "")).startswith("-")
    if not (below or "building:levels:underground" in tags):
        return False
    levels, height = (metres(tags.get(key, "")) for key in ("building:levels", "height"))
    return not (levels or height) and (below or levels == 0)


def kind_by_tags(tags: Tags, is_area: bool) -> str:
    """The kind of a polygon or line, or else the reason why it is left out."""
    if is_underground(tags, is_area):
        return "underground"
    if is_set(tags, "building") or is_set(tags, "building:part"):
        if "roof" in (tags.get("building"), tags.get("building:part")):
            return "roof without walls"
        return "building" if is_set(tags, "building") else "building part"
    if is_water(tags):
        return "water" if is_area else "shore"
    if tags.get("natural") == "coastline":
        return "shore"
    if is_area:
        return "park" if any(str(tags.get(key)) in _GREEN for key in _COVERS) else UNTAGGED
    if "highway" in tags:
        minor = tags.get("service") in ("parking_aisle", "driveway")
        return "street" if str(tags["highway"]) in HIGHWAYS and not minor else "path or driveway"
    if "railway" in tags:
        return "railway" if str(tags["railway"]) in _RAILS else "tram or disused track"
    if "waterway" in tags:
        return "water" if str(tags["waterway"]) in WATERWAYS else "ditch or weir"
    return UNTAGGED


def from_class(tags: Tags, key: str, is_area: bool) -> Tags:
    """OpenStreetMap's tags for a feature that has their value in one column, `key`.

    Geofabrik calls that `fclass` (Ramm, "OpenStreetMap Data in Layered GIS Format").
    """
    value = str(tags.get(key, "")).lower().partition("_grade")[0]
    found: Tags = {"oneway": "yes"} if tags.get("oneway") in ("F", "T") else {}
    if is_area:
        value = {"river": "riverbank", "graveyard": "cemetery"}.get(value, value)
        found |= (
            {"building": tags.get("type", "yes")} if value == "building" else {"landuse": value}
        )
    elif value in HIGHWAYS or value in _PATHS or value == "unknown":
        found["highway"] = "road" if value == "unknown" else value
    elif value in (*_RAILS, "tram", "monorail", "funicular", "miniature_railway"):
        found["railway"] = value
    else:
        found["natural" if value == "coastline" else "waterway"] = value
    return tags | found
