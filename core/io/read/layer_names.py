"""What a layer's name says of its features, and the user's word over that."""

import fnmatch
import functools
import re
from collections.abc import Mapping
from typing import Any

KINDS = ("building", "street", "railway", "water", "park", "terrain", "none")  # a user can give
_WORD = r"(?<![a-z])({})(?![a-z])".format
# The first that matches counts: "building_text" is text, and "building_boundary" a building.
_NAMES = (
    (
        "terrain",
        r"contour|h(ö|oe)henlin|h(ö|oe)henpunkt|courbe|terrain|gel(ä|ae)nde|spot.?(el|he|le)",
    ),
    ("terrain", _WORD("tin|dtm|dem|dgm|relief|cont|breaklines?|topo.(majr|minr|major|minor)")),
    ("none", r"^(blocks?|plots?|street_space|open_space|defpoints)$|^other: |dimension|annotat"),
    ("none", r"label|beschrift|bema(ß|ss)|hausnum|legend|titleb|viewport|furniture|lamp|fence"),
    ("none", r"(?<![a-z])text|sidewalk|footpath|footway|pavement|gehweg|parking|setback|demoli"),
    ("none", r"building.?line|baulinie|baugrenze|watermain|sewer|utilit|abwasser|leitung"),
    ("none", _WORD("trees?|b(a|ä|ae)ume?|dims?|anno|txt|north.?arrow|nordpfeil")),
    (
        "none",
        _WORD("[ck][ue]rbs?|lights?|lighting|signs?|markings?|names?|numbers?|road.?edges?|pipes?"),
    ),
    ("parcel", r"parcel|flurst|cadast|kataster"),
    (
        "building",
        r"build|bldg|footprint|(?<!green)house|geb(ä|ae)ude|h(ä|ae)user|b[aâ]ti(?!o)|edific",
    ),
    ("building", r"gebouw|budyn|budov|rakennu|byg(g|ning)|" + _WORD("pand(en)?|haus")),
    (
        "street",
        r"street|(?<!rail)(?<!b)road|highway|stra(ß|ss)e|(auto|fahr)bahn|voirie|strade|calles",
    ),
    ("railway", r"(?<!t)rail(?!ing)|bahn|gleis"),
    (
        "water",
        r"water|(?<!d)river|lake|wasser|gew(ä|ae)sser|hydro|" + _WORD("ponds?|sea|ocean|canals?"),
    ),
    ("park", r"(park|green|garden)s?(?![a-z])|green.?space|gr(ü|ue)n(?!d)"),
    ("street", r"cent(er|re).?line"),
    ("site", r"boundary|outline|perimeter|property|red.?line|geltungsb|plangebiet|grundst(ü|ue)ck"),
    ("site", _WORD("site|prop|lot|bndy|aoi|grenze|umring")),
    ("none", _WORD("frame|rahmen|border|sheet|grid")),
)


@functools.lru_cache(maxsize=4096)
def kind_by_name(name: str) -> str | None:
    """One of `KINDS`, "site" or "parcel"; None if the name says nothing."""
    last = name.rpartition("/")[2]  # after the folders of an archive
    words = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", last).casefold()
    matches = (
        kind for kind, own in _NAMES if re.search(own, words) or re.search(own, last.casefold())
    )
    return next(matches, None)


def as_layer_kinds(value: Any) -> Any:
    """Check "NAME=kind, ...", or turn a table into that. Raises ValueError with the fix."""
    if isinstance(value, Mapping):
        value = [f"{name}={kind}" for name, kind in value.items()]
    if isinstance(value, list | tuple):
        value = ", ".join(map(str, value))
    if isinstance(value, str):
        layer_kinds(value)
    return value


def layer_kinds(text: str) -> dict[str, str]:
    """The kind for each name or pattern in "NAME=kind, ..."."""
    kinds = {}
    for item in filter(str.strip, text.split(",")):
        name, _, kind = (part.strip().casefold() for part in item.rpartition("="))
        kind = {"green": "park", "road": "street"}.get(kind := kind.removesuffix("s"), kind)
        if not name or kind not in KINDS:
            raise ValueError(f"give NAME=kind between commas; the kinds are {', '.join(KINDS)}")
        kinds[name] = kind
    return kinds


def given_pattern(name: str, kinds: Mapping[str, str]) -> str | None:
    """The first of the user's names or patterns that fits a layer."""
    names = name.casefold(), name.casefold().rpartition("/")[2]
    fits = (own for own in kinds if own in names or any(fnmatch.fnmatchcase(n, own) for n in names))
    return next(fits, None)
