"""Bringing a recipe of an earlier format up to the current one."""

from collections.abc import Callable, Mapping

from ..errors import InputError, Warn
from .structs import FORMAT, Table, shown

# By street method: the key for what it has done since format 1.
_SINCE_1 = {"cluster": "straighten", "dla": "straighten", "vernetzer": "short_cuts"}


def migrated(table: Table, warn: Warn) -> Table:
    """Return the table in the current format, and tell `warn` what that changes in the model.

    A table with no `format` key counts as current. The table passed in is not changed.
    Raises `InputError` if the format is not one that this release reads.
    """
    for version in range(format_of(table), FORMAT):
        table = _STEPS[version](table, warn)
    return {**table, "format": FORMAT}


def format_of(table: Table) -> int:
    """The format that a table declares, from 1 to `FORMAT`, or an `InputError` with the fix."""
    version = table.get("format", FORMAT)
    if type(version) is int and 1 <= version <= FORMAT:
        return version
    if type(version) is int and version > FORMAT:
        fix = f"this release reads formats up to {FORMAT}. Update Urban Massing"
    elif isinstance(version, str) and version.strip().isdecimal():
        fix = f"write the number without quotes, as format = {version.strip()}"
    else:
        fix = f"give a whole number from 1 to {FORMAT}"
    raise InputError(f"format = {shown(version)} is not allowed: {fix}.")


def _from_1(table: Table, warn: Warn) -> Table:
    """Every key keeps its name and meaning; only the random choices within blocks differ.

    Hand edits and saved meshes belong to the streets, so what would move those is switched off.
    """
    switched: set[str] = set()

    def with_streets_kept(holder: Table, method: object) -> Table:
        streets = holder.get("streets", {})
        if not isinstance(streets, Mapping):  # checking the recipe will say so
            return holder
        key = _SINCE_1.get(str(streets.get("method", method)))
        if key is None or key in streets or key in top:
            return holder
        switched.add(f"streets.{key} = false")
        return {**holder, "streets": {**streets, key: False}}

    top = table["streets"] if isinstance(table.get("streets"), Mapping) else {}
    table = with_streets_kept(table, None)
    if isinstance(fields := table.get("fields"), list | tuple):
        kept = [
            with_streets_kept(f, top.get("method")) if isinstance(f, dict) else f for f in fields
        ]
        table = {**table, "fields": kept}
    keys = " and ".join(sorted(switched))
    holders = [table, *(fields if isinstance(fields, list | tuple) else ())]
    sections = [own.get("streets") for own in holders if isinstance(own, Mapping)]
    city = any(isinstance(own, Mapping) and own.get("method") == "city" for own in sections)
    streets = "A city's streets differ too" if city else "The streets stay"
    warn(
        "format = 1: for the same recipe and seed, this release lays out plots, parks and "
        f"buildings differently from the one that wrote it. {streets}. To accept that, "
        "save the recipe again, or set format = 2."
        + (f" With format = 2, the streets stay only if you also set {keys}." if keys else "")
    )
    return table


# By format: the step to the next one.
_STEPS: dict[int, Callable[[Table, Warn], Table]] = {1: _from_1}
