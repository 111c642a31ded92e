"""Picking a site's shapes out of a vector file."""

from pathlib import Path

from ...errors import InputError, Warn
from ...lazy import shapely
from .features import Layer
from .vector.formats import read_layers

LIKELY_NAMES = ("site", "boundary", "outline")


def read_outline(path: Path, wanted: str, feature: str, warn: Warn) -> Layer:
    """The chosen layer, with the chosen features only."""
    layers = read_layers(path)
    if not layers:
        raise InputError(f"{path}: it holds no polygon. Draw the site as a closed polygon.")
    if wanted:
        names = [layer.name for layer in layers]
        layers = [layer for layer in layers if layer.name.casefold() == wanted.strip().casefold()]
        if not layers:
            raise InputError(
                f"{path}: it has no layer {wanted!r}. Set site.layer to one of {_listed(names)}."
            )
    if feature:
        layers = _with_feature(path, layers, feature.strip())
    elif layers[0].name == "osm" and len(layers[0].shapes) > 1:
        raise InputError(
            f"{path}: this is a map, not one outline. Give it as the context, or set "
            "site.feature to the name or id of the area to plan."
        )
    likely = [layer for layer in layers if layer.name.casefold() == LIKELY_NAMES[0]]
    likely = likely or [
        own for own in layers if any(n in own.name.casefold() for n in LIKELY_NAMES)
    ]
    likely = likely or [own for own in layers if shapely.area(own.shapes).any()] or layers
    if len(likely) > 1:
        names = [layer.name for layer in likely]
        warn(f"has layers {_listed(names)}; the first is used, unless you set site.layer")
    return likely[0]


def _with_feature(path: Path, layers: list[Layer], feature: str) -> list[Layer]:
    chosen = [layer[layer.matching(feature)] for layer in layers]
    if not any(len(layer.shapes) for layer in chosen):
        names = [str(tags["name"]) for layer in layers for tags in layer.tags if "name" in tags]
        hint = f" Its names are {_listed(names)}." if names else ""
        raise InputError(
            f"{path}: no feature matches {feature!r}. Set site.feature to an attribute's value, "
            f"to key=value, or to a number such as #1.{hint}"
        )
    return [layer for layer in chosen if len(layer.shapes)]


def _listed(names: list[str]) -> str:
    return ", ".join(names[:12]) + ", ..." * (len(names) > 12)
