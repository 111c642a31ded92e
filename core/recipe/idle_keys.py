"""Keys that the chosen methods do not read. The sidebar hides them, and a warning names them."""

from collections.abc import Sequence
from typing import NamedTuple

import msgspec

from .. import massing, streets, uses
from ..stage.methods import MassingMethod, StreetMethod
from ..stage.params import Params, describe
from .structs import Field, Recipe

METHOD_READ = ("streets", "land", "massing")  # the sections whose keys the methods read


class Outcome(NamedTuple):
    """What came of the site or a field, as far as that decides which keys were read."""

    claimed: bool  # whether the street method made the plots
    flat_roofs: bool


def unread(street: StreetMethod | None, built: MassingMethod, claimed: bool) -> dict[str, str]:
    """By dotted key, why the two methods do not read it, whatever the other keys are."""
    by_massing = f"massing.method = {built.name!r} does not read it"
    causes = dict.fromkeys(built.ignores, by_massing)
    if built.needs != "lattice":
        causes["land.garden"] = by_massing
    in_city = street and "variables" in street.gives and "city" in built.reads
    if built.needs == "lots" and not in_city:
        causes["land.plot_area"] = by_massing
    elif claimed and built.needs == "plots":
        causes["land.plot_area"] = "the street method makes the plots"
    if not claimed:
        cause = "it is for plots that the street method makes"
        causes |= dict.fromkeys(("land.side_gap", "land.garden"), cause)
    if street:
        causes |= dict.fromkeys(
            street.ignores, f"streets.method = {street.name!r} does not read it"
        )
    if street and "variables" in street.gives:
        causes |= dict.fromkeys(
            built.ignores_in_city, "a city's people and jobs size its buildings"
        )
    return causes


def _idle(area: Recipe | Field, outcome: Outcome) -> dict[str, str]:
    methods = streets.METHODS[area.streets.method], massing.METHODS[area.massing.method]
    causes = {} if outcome.flat_roofs else {"massing.parapet": "no roof is flat"}
    for section in METHOD_READ:
        own: Params = getattr(area, section)
        values = msgspec.structs.asdict(own)
        for key, param in describe(type(own)).items():
            if param.when and not param.matters(values):
                condition = param.condition(f"{section}.", values)
                causes[f"{section}.{key}"] = f"it is read only if {condition}"
    return causes | unread(*methods, outcome.claimed)


def idle_warnings(recipe: Recipe, outcomes: Sequence[Outcome | None]) -> list[str]:
    """One for each key that is not at its default, and idle wherever it has that value.

    `outcomes` are of the land outside all fields and of each field; None where there is no land.
    """
    idle: dict[tuple[str, object], str] = {}
    read: set[tuple[str, object]] = set()
    placed = uses.METHODS[recipe.uses.method].acts
    by_uses = {"massing.shops": "uses.method gives whole buildings their use"} if placed else {}
    areas: tuple[Recipe | Field, ...] = (recipe, *recipe.fields)
    for number, (area, outcome) in enumerate(zip(areas, outcomes, strict=True)):
        if outcome is None:
            continue
        causes = _idle(area, outcome) | by_uses
        for section in METHOD_READ:
            own: Params = getattr(area, section)
            top = getattr(recipe, section)
            for key, param in describe(type(own)).items():
                if (value := getattr(own, key)) == param.default:
                    continue
                inherited = getattr(top, key, None) == value
                name = f"{'' if inherited else f'fields.{number}.'}{section}.{key}"
                if cause := causes.get(f"{section}.{key}"):
                    idle.setdefault((name, value), cause)
                else:
                    read.add((name, value))
    return [f"{key[0]} has no effect, since {why}." for key, why in idle.items() if key not in read]
