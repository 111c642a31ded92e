"""A building's height from its attributes, under the names that publishers give them."""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass

from ...geometry.arrays import Floats, Texts, extremes
from ...lazy import np
from .account import Account
from .features import Layer, listed
from .lengths import FOOT, metres, number, unit_name, unit_size

FLOOR_HEIGHT = 3.0  # metres; OpenStreetMap's convention where only levels are known
TALLEST = 1000.0  # metres; more is a code for "unknown", or another unit
# Patterns for names with all but letters and digits removed. Earlier ones are preferred.
_OF = "(building|bldg|bld|geb|gebaeude|gebäude|objekt|obj)?"
_UNIT = "(in)?(?P<unit>m|meters|metres|ft|feet|cm)?"
_HEIGHTS = (
    f"{_OF}(height|h(oe|ö|o)he|hauteur|altura|altezza|hoogte|korkeus|wysokosc|vyska|hojd){_UNIT}",
    f"{_OF}(measured|render|est|estimated|total|rel|relative)(height|hgt|h(oe|ö)he){_UNIT}",
    f"{_OF}(max|mean|avg|median|approx)?(height|hgt|ht)(max|mean|avg|median|agl)?{_UNIT}",
    "(?P<unit>)(measuredhe|measuredh|buildingh|relhmax|relh2|firsth(oe|ö)he|heightroof|heightroo)",
)
_IN_FEET = ("heightroof", "heightroo")  # New York's footprints, in whatever CRS
_FLOORS = (
    f"{_OF}(levels|floors|stor(ey|ie|y)s)",
    f"{_OF}(n|num|no|nr|nb|number|total|max)?(of)?(levels|floors?|stor(ey|ie|y)s?)(count|ag|aboveground)",
    f"{_OF}(n|num|no|nr|nb|number|total|max)(of)?(levels|floors?|stor(ey|ie|y)s?)",
    "buildingl|storeysabo|(anzahl|anz)?(der)?(oberirdischen|voll)?geschoss(e|zahl|za)|anzahldero|aog",
    "(nb|nombre)?(de?)?etages|(num)?(plantas|pisos|piani)|(b3|aantal)?bouwlagen|kerrosluku",
)
# Levels above a datum, whose difference is the height.
_TOPS = "b3hdak(70p|50p|max)|b3h70p|(roof|top)(elev(ation)?|z)|zmax|maxz|abshmax|elevmax"
_FEET = "b3hmaaiveld|(ground|base|gnd)(elev(ation)?|z)|zmin|minz|abshmin|elevmin"
_NO_HEIGHT = r".*(id|code|area|length|leng|year|number|nr|zip|layer|handle|version)|[xyz]|lat|lon"


@dataclass(frozen=True)
class HeightKeys:
    """The user's word on where heights are, from the keys of `[site]`."""

    height_field: str = ""
    floors_field: str = ""
    unit: float | None = None  # metres in the unit of a bare number
    floor_height: float = FLOOR_HEIGHT


@dataclass(frozen=True)
class Heights:
    """For each feature, in metres above the ground. NaN is unknown."""

    tops: Floats
    bases: Floats  # of a part that does not reach the ground; else 0
    floors: Floats  # between those
    sources: Texts  # "attribute", "floors", "geometry" or ""


def plain(name: str) -> str:
    """An attribute's name without its separators: "Building_Levels" is "buildinglevels"."""
    return re.sub(r"[\W_]", "", name.casefold())


def named_like(fields: Iterable[str], *patterns: str) -> list[str]:
    """The fields whose plain name fits a pattern, in the order of the patterns."""
    names = sorted(fields)
    fitting = (name for own in patterns for name in names if re.fullmatch(own, plain(name)))
    return list(dict.fromkeys(fitting))


def heights_of(layer: Layer, keys: HeightKeys, unit: float, account: Account) -> Heights:
    """The heights that a layer's attributes give. `unit` is the metres in one unit of its z.

    `min_height`, `building:min_level`, `roof:levels` and `roof:height` count as OpenStreetMap's
    Simple 3D Buildings define them.
    """

    def column(names: Iterable[str], scale: float = 1.0) -> Floats:
        values = np.full(len(layer), np.nan)
        for name in (name for name in names if name in layer.fields):
            own = np.array(
                [metres(t[name], scale) if name in t else None for t in layer.tags], float
            )
            values = np.where(values > 0, values, own)
        return np.where((values > 0) & (values < TALLEST), values, np.nan)

    def given(field: str, *patterns: str) -> list[str]:
        return named_like(layer.fields, *([re.escape(plain(field))] if field else patterns))

    tops, scale = np.full(len(layer), np.nan), 1.0
    for name in reversed(given(keys.height_field, *_HEIGHTS)):
        scale = _unit_of(name, layer, keys, unit, account)
        tops = np.where(np.isnan(own := column([name], scale)), tops, own)
        texts = (tags.get(name) for tags in itertools.compress(layer.tags, np.isnan(tops).tolist()))
        if odd := [text for text in texts if isinstance(text, str) and math.isnan(number(text))]:
            account.note(
                f"has {len(odd):,} values of {name!r} that are no heights, as {odd[0][:30]!r}"
            )
    upper, lower = named_like(layer.fields, _TOPS), named_like(layer.fields, _FEET)
    if upper and lower and not keys.height_field:
        rise = (_numbers(layer, upper[0]) - _numbers(layer, lower[0])) * (keys.unit or unit)
        tops = np.where(np.isnan(tops) & (rise > 0) & (rise < TALLEST), rise, tops)
    levels = column(given(keys.floors_field, *_FLOORS))
    levels[levels * keys.floor_height >= TALLEST] = np.nan
    sources = np.select([tops > 0, levels > 0], ["attribute", "floors"], "")
    if layer.drawn:
        thickness = column(["thickness"], unit)
        tops, sources = np.fmax(tops, thickness), np.where(thickness > 0, "geometry", sources)

    roof_levels = np.nan_to_num(column(["roof:levels", "roof_levels"]))
    roof = column(["roof:height"])
    tops = np.where(
        tops > 0,
        tops,
        levels * keys.floor_height + np.where(roof > 0, roof, roof_levels * keys.floor_height),
    )
    skipped = np.nan_to_num(column(["building:min_level", "building_min_level", "min_floor"]))
    bases = column(["min_height", "building:min_height", "render_min_height"], scale)
    bases = np.where(bases > 0, bases, skipped * keys.floor_height)
    if {"first_floor", "base", "building"} <= layer.fields and len(layer):  # as we write parts
        whole = np.unique([str(tags.get("building")) for tags in layer.tags], return_inverse=True)[
            1
        ]
        feet = np.nan_to_num(_numbers(layer, "base"))
        bases = feet - extremes(feet, whole, len(layer))[0][whole]
        tops = tops + bases + np.nan_to_num(column(["roof_height"]))
    if len(layer) and not (sources != "").any() and not keys.height_field:
        _suggest(layer, account)
    floors = np.where(levels > skipped, levels - skipped, np.nan)
    return Heights(tops, np.where(bases >= tops, 0.0, bases), floors, sources)


def _numbers(layer: Layer, name: str) -> Floats:
    return np.array([number(tags.get(name)) for tags in layer.tags])


def _unit_of(name: str, layer: Layer, keys: HeightKeys, unit: float, account: Account) -> float:
    """Of a bare number: the user's, else that in the field's name, else that of the coordinates."""
    matches = (re.fullmatch(pattern, plain(name)) for pattern in _HEIGHTS)
    stated = unit_size(next((match["unit"] or "" for match in matches if match), ""))
    if known := keys.unit or stated:
        return known
    # OpenStreetMap's heights are metres in whatever CRS its data is saved.
    tagged = not layer.fields.isdisjoint(("osm_id", "building:levels", "building:part"))
    guess = FOOT if plain(name) in _IN_FEET else 1.0 if tagged else unit
    if guess != 1:
        account.warn(
            f"does not say the unit of {name!r}; it is taken as {unit_name(guess)}, "
            "unless you set site.height_unit"
        )
    return guess


def _suggest(layer: Layer, account: Account) -> None:
    """Name the attributes that could be heights, of a layer in which none was recognised."""
    if layer.drawn or "building" in layer.fields:
        return
    sample = layer[np.arange(len(layer)) < 200]
    names = sorted(name for name in layer.fields if not re.fullmatch(_NO_HEIGHT, plain(name)))
    likely = [name for name in names if np.mean(np.abs(_numbers(sample, name) - 100) < 100) > 0.5]
    if likely:
        account.warn(
            f"has no heights under a known name in layer {layer.name!r}, so they are guessed. "
            f"If one of {listed(likely)} has them, set site.height_field or site.floors_field"
        )
