"""A model as bytes that a .blend file can hold, so that no later release changes a saved design.

The bytes hold the recipe and each stage's result. Opening them fills a cache for good: the same
recipe then builds nothing, and an edit builds only the blocks that it changes.
"""

from __future__ import annotations

import zlib
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import msgspec

from .. import streets
from ..edits.params import BlockEdit, Lock
from ..errors import InputError
from ..io.archive import packed, unpacked
from ..lazy import np
from ..model import Model, blocks, built, city, grids, layout
from ..model.buildings import Buildings
from ..model.roads import RoadGraph
from ..model.site import Context, Site
from ..model.weather import Weather
from ..recipe.files import load_recipe
from ..recipe.structs import FORMAT, Table
from ..recipe.tables import input_paths
from ..stage.cache import Cache
from ..stage.run import Run
from ..targets.params import ZoneParams
from ..targets.zones import Zones
from ..uses.genetic import Allocated
from .edition import EDITION
from .generate import build
from .recovered import Recovered

# Saved files name these classes and their fields, so a change to either needs a migration.
_CLASSES: dict[str, type] = {
    kind.__name__: kind
    for kind in (
        *(Site, Context, RoadGraph, Weather, grids.Raster, city.CityVariables),
        *(layout.Fields, layout.Layout, blocks.Division, blocks.Blocks, blocks.Lots, blocks.Fronts),
        *(built.Built, built.Areas, built.Flags, built.Readings, Buildings, Allocated),
        *(Lock, BlockEdit, Zones, ZoneParams),
    )
} | {f"streets.{name}": method.params for name, method in streets.METHODS.items()}
CHECKED_BYTES = 1 << 24  # of each input file


@dataclass(frozen=True)
class Saved:
    """What building on from a saved model needs."""

    cache: Cache
    edition: str  # of the release that laid it out
    recovered: Recovered | None = None
    files_changed: bool = False  # since it was saved, so that the cache is of no use

    @property
    def outdated(self) -> bool:
        """Whether building its recipe from nothing may give another model."""
        return self.edition != EDITION


def to_bytes(
    model: Model, table: Table, resolve: Callable[[Table], Table], saved: Saved | None
) -> bytes:
    """`table` is the model's recipe, whose paths `resolve` makes absolute.

    `saved` is what the model was built on from, if anything.
    """
    recovered = saved and saved.recovered
    document = {
        "format": FORMAT,
        "edition": saved.edition if saved else EDITION,
        "recipe": table,
        "files": _checksums(resolve(table)),
        "steps": {k: step for k, step in model.steps.items() if recovered or k != "block edits"},
        "recovered": [recovered.table, recovered.locks] if recovered else None,
    }
    return packed(document, _CLASSES)


def from_bytes(data: bytes, resolve: Callable[[Table], Table]) -> Saved:
    """Input files that are missing do no harm, unless they are layers."""
    try:
        document = unpacked(data, _CLASSES | {"Buildings": _migrated_parts})
        if document["format"] > FORMAT:
            raise ValueError("it comes from a newer release")
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"The model that this file holds cannot be read ({error}). Update Urban Massing, or "
            "click Rebuild to build it anew from its recipe."
        ) from None
    table, cache, edition = resolve(document["recipe"]), Cache(), document["edition"]
    pairs = zip(_checksums(table), document["files"], strict=False)
    if any(now is not None and now != then for now, then in pairs):
        return Saved(cache, EDITION, files_changed=True)
    recipe, recovered = load_recipe(table), None
    if document["recovered"]:
        first, locks = document["recovered"]
        recovered = Recovered(first, load_recipe(resolve(first)), locks)
        recipe = msgspec.structs.replace(recipe, blocks=document["steps"]["block edits"][0])
    build(recipe, Run(recipe.seed, cache, given=document["steps"]))
    cache.pin()
    return Saved(cache, edition, recovered)


def with_recipe_changed(data: bytes, change: Callable[[Table], Table]) -> bytes:
    """The same model, with the same recipe spelled otherwise. Bytes that cannot be read stay."""
    try:
        document = unpacked(data, _CLASSES | {"Buildings": _migrated_parts})
        document["recipe"] = change(document["recipe"])
        if recovered := document["recovered"]:
            recovered[0] = change(recovered[0])
    except (ValueError, KeyError, TypeError):
        return data
    return packed(document, _CLASSES)


def _migrated_parts(**columns: Any) -> Buildings:
    """Parts that were saved before a roof had a form had a gable, if any."""
    if "roof" not in columns:
        flat = np.where(columns["cell"][:, 0] < 0, "flat", "")
        columns["roof"] = np.where(columns["roof_height"] > 0, "gable", flat)
    return Buildings.of(**columns)


def _checksums(table: Table) -> list[int | None]:
    """Of the content, since copying a folder changes its files' dates. None for a missing file."""

    def checksum(path: Path) -> int | None:
        try:
            total = path.stat().st_size
            for file in (path, *(path.with_suffix(suffix) for suffix in (".prj", ".dbf"))):
                if file.is_file():
                    with file.open("rb") as stream:
                        total = zlib.crc32(stream.read(CHECKED_BYTES), total % 2**32)
        except (OSError, ValueError):
            return None
        return total

    return [checksum(Path(name)) for name in input_paths(table)]
