"""Reading `[[zones]]`: drawn outlines, and the polygons of a file with their attributes."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from ..errors import InputError, naming, nearest
from ..geometry.arrays import Ints, ReadOnly, Shapes
from ..geometry.outlines import fill_rings
from ..geometry.polygons import inner_points, polygons_of
from ..io.read.account import Account
from ..io.read.features import Layer, Tags, listed
from ..io.read.lengths import metres, number
from ..io.read.vector.formats import read_layers
from ..lazy import np, shapely
from ..model.site import Site
from ..site.params import SiteParams
from ..site.placing import placed_layers, to_local
from ..stage.job import Job
from ..stage.params import describe
from .params import BAUNVO, ZoneParams

# Beside each key's own name, the attributes that are taken for it; some are XPlanung's.
ATTRIBUTES = {
    "name": ("zone", "bezeichnung", "label"),
    "baunvo": ("nutzung", "baugebiet", "art", "use", "zone"),
    "max_grz": ("grz", "grzmax", "coverage", "max_coverage"),
    "max_gfz": ("gfz", "gfzmax", "far", "max_far"),
    "max_bmz": ("bmz",),
    "max_floors": ("z", "zmax", "floors", "storeys", "vollgeschosse", "geschosse"),
    "max_height": ("height", "hoehe", "höhe", "th", "traufhoehe"),
    **dict.fromkeys(("setback", "side_setback", "distance_factor", "distance_min"), ()),
    **dict.fromkeys(("sky_height", "sky_slope"), ()),
}
_ROMAN = {"i": 1, "v": 5, "x": 10, "l": 50}
_BLANK = ("", "-", "–", "null", "none", "n/a")


@dataclass(frozen=True, eq=False)
class Zones(ReadOnly):
    """Areas in local metres, each with its keys. Where two overlap, the later holds."""

    shapes: Shapes
    params: tuple[ZoneParams, ...]  # each with a name
    entry: Ints  # of `[[zones]]`, counting from 1

    def holding(self, plots: Shapes) -> Ints:
        """The zone that the middle of each plot lies in, or -1."""
        found = np.full(len(plots), -1)
        if len(self.shapes) and len(plots):
            tree = shapely.STRtree(shapely.points(inner_points(plots)))
            zone, plot = tree.query(self.shapes, "intersects")
            np.maximum.at(found, plot, zone)
        return found


def load_zones(
    site: Site, keys: SiteParams, entries: Sequence[ZoneParams], _stamps: object, job: Job
) -> Zones:
    """A file's features take their limits from their attributes, and else from its entry."""
    found: list[tuple[Any, ZoneParams, int]] = []
    for entry, zone in enumerate(entries, 1):
        key, name = f"zones.{entry}", zone.name or f"Zone {entry}"
        if zone.file and zone.outline:
            raise InputError(f"{key} has both a file and an outline. Keep one of them.")
        if zone.file:
            with naming(zone.file):
                read = _read(zone, name, key, site, keys, Account(zone.file, "zones", job.warn))
        elif zone.outline:
            with naming(f"{key}.outline"):
                rings: Any = [
                    to_local(np.array(own, float).reshape(-1, 2), site).tolist()
                    for own in zone.outline
                ]
                warn = Account(f"{key}.outline", "zones", job.warn).warn
                read = [(fill_rings(rings, warn), msgspec.structs.replace(zone, name=name))]
        else:
            read = []
        for cause in _idle(zone, key, bool(read)):
            job.warn(cause)
        found += [(shape, params, entry) for shape, params in read]
    shapes = np.array([own[0] for own in found], object)
    return Zones(shapes, tuple(own[1] for own in found), np.array([own[2] for own in found], int))


def _idle(zone: ZoneParams, key: str, placed: bool) -> Iterator[str]:
    """Why an entry, or one of its keys, has no effect."""
    if not placed:
        cause = (
            "no polygon of its file lies on the site" if zone.file else "it has no outline or file"
        )
        yield f"{key} has no effect, since {cause}."
    elif not zone.file:
        if not any(zone.limits.values()):
            yield f"{key} sets no limit, and so only names its plots."
        for name in ("layer", "attributes"):
            if getattr(zone, name):
                yield f"{key}.{name} has no effect without {key}.file."


def _read(
    zone: ZoneParams, name: str, key: str, site: Site, keys: SiteParams, account: Account
) -> list[tuple[Any, ZoneParams]]:
    layer = _layer(zone, key)
    layer = placed_layers([layer], site, keys, account)[0]
    columns = _columns(zone, layer, key)
    if not columns.keys() - {"name"} and not any(zone.limits.values()):
        raise ValueError(
            f"no attribute is known as a limit; it has {listed(sorted(layer.fields)) or 'none'}. "
            f"Name them in {key}.attributes, as in 'max_grz=GRZ_MAX', or give {key} limits"
        )
    shapes = shapely.make_valid(shapely.force_2d(layer.shapes), method="structure")
    return [
        (
            shapely.multipolygons(polygons_of(shapes[k])),
            _with_values(zone, f"{name} #{k + 1}", layer.tags[k], columns, k + 1),
        )
        for k in np.flatnonzero(shapely.intersects(site.boundary, shapes)).tolist()
    ]


def _layer(zone: ZoneParams, key: str) -> Layer:
    """The polygons of the layer that is named, or of the only one that has any."""
    layers = [own[shapely.get_dimensions(own.shapes) == 2] for own in read_layers(Path(zone.file))]
    layers = [own for own in layers if len(own)]
    if not layers:
        raise ValueError("it holds no polygons. Export the zones as closed areas")
    names = listed(own.name for own in layers)
    if zone.layer:
        layers = [own for own in layers if own.name.casefold() == zone.layer.strip().casefold()]
        if not layers:
            raise ValueError(f"it has no layer {zone.layer!r}. Set {key}.layer to one of {names}")
    if len({own.name for own in layers}) > 1:
        raise ValueError(f"it has several layers. Set {key}.layer to one of {names}")
    return layers[0].joined(layers[1:])


def _columns(zone: ZoneParams, layer: Layer, key: str) -> dict[str, str]:
    """By key, the attribute that holds it."""
    columns = {}
    for own, others in ATTRIBUTES.items():
        known = [name for name in (own, *others) if name in layer.fields]
        if own == "baunvo":  # its other names may mean anything
            known = [n for n in known if n == own or any(_kind(t.get(n)) for t in layer.tags)]
        if known:
            columns[own] = known[0]
    for pair in filter(str.strip, re.split("[,;]", zone.attributes)):
        own, _, name = (part.strip().lower() for part in pair.partition("="))
        if own not in ATTRIBUTES:
            raise InputError(
                f"{key}.attributes: {own!r} is not a limit. Did you mean "
                f"{nearest(own, ATTRIBUTES)!r}? Write it as in 'max_grz=GRZ_MAX'."
            )
        if name not in layer.fields:
            raise ValueError(
                f"it has no attribute {name!r}, only {listed(sorted(layer.fields))}. Mend "
                f"{key}.attributes"
            )
        columns[own] = name
    return columns


def _kind(value: object) -> str:
    """The kind of area in "WA", "wa 2" or "MI-1"; or "" if it is none of BauNVO's."""
    match = re.fullmatch(r"([A-Z]{2})[\s_-]*[0-9.]*", str(value).strip().upper())
    return match[1] if match and match[1] in BAUNVO else ""


def _with_values(
    zone: ZoneParams, name: str, tags: Tags, columns: dict[str, str], feature: int
) -> ZoneParams:
    values: dict[str, Any] = {"name": name}
    for key, column in columns.items():
        value, param = tags.get(column), describe(ZoneParams)[key]
        if str(value).strip().lower() in _BLANK:
            continue
        if key in ("name", "baunvo"):
            values[key] = str(value) if key == "name" else _kind(value) or zone.baunvo
            continue
        amount = metres(value) if param.unit else _number(value)
        whole = param.kind == "int" and amount is not None and amount.is_integer()
        try:
            values[key] = param.check(int(amount or 0) if whole else amount) or getattr(zone, key)
        except ValueError as error:
            raise ValueError(
                f"feature {feature} has {column} = {value!r} for {key}: {error}"
            ) from None
    return msgspec.structs.replace(zone, **values)


def _number(value: object) -> float:
    """Plans write floors in Roman numerals, and a range of them as "II-IV"."""
    if not (match := re.fullmatch(r"(?:[ivxl]+\s*[-–]\s*)?([ivxl]+)", str(value).strip().lower())):
        return number(value)
    digits = [_ROMAN[letter] for letter in match[1]]
    return float(sum(-a if a < b else a for a, b in zip(digits, [*digits[1:], 0], strict=True)))
