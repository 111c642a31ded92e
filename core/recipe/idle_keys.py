"""Keys that the chosen methods do not read. The sidebar hides them, and a warning names them."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import msgspec

from .. import massing, streets
from ..stage.methods import MassingMethod, StreetMethod
from ..stage.params import describe
from .structs import Field, Recipe

SECTIONS = ("streets", "land", "massing")


class Outcome(NamedTuple):
    """What came of the site or a field, as far as that decides which keys were read."""

    claimed: bool  # whether the street method made the plots
    classes: Collection[str]  # of its new streets
    flat_roofs: bool


def unread(street: StreetMethod | None, built: MassingMethod, claimed: bool) -> dict[str, str]:
    """By dotted key, why the two methods do not read it, whatever the other keys are."""
    by_massing = f"massing.method = {built.name!r} does not read it"
    causes = dict.fromkeys(built.ignores, by_massing)
    if built.needs != "lattice":
        causes["land.garden"] = by_massing
    if built.needs == "lots":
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
    causes = {
        f"streets.width_{name}": f"no new street is of the class {name!r}"
        for name in ("main", "local", "lane")
        if name not in outcome.classes
    }
    if not outcome.flat_roofs:
        causes["massing.parapet"] = "no roof is flat"
    for section in SECTIONS:
        values = msgspec.structs.asdict(getattr(area, section))
        for key, param in describe(type(getattr(area, section))).items():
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
    for number, (area, outcome) in enumerate(zip((recipe, *recipe.fields), outcomes, strict=True)):
        causes = _idle(area, outcome) if outcome else None
        for section in SECTIONS if causes is not None else ():
            own, top = getattr(area, section), getattr(recipe, section)
            for key, param in describe(type(own)).items():
                if (value := getattr(own, key)) == param.default:
                    continue
                inherited = getattr(top, key, None) == value
                name = f"{'' if inherited else f'fields.{number}.'}{section}.{key}"
                if causes and (cause := causes.get(f"{section}.{key}")):
                    idle.setdefault((name, value), cause)
                else:
                    read.add((name, value))
    return [f"{key[0]} has no effect, since {why}." for key, why in idle.items() if key not in read]
