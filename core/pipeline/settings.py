"""Which keys are in force on each block."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import msgspec

from ..edits.blocks import entries_by_block
from ..edits.params import OwnKeys
from ..errors import InputError, Warn
from ..geometry.arrays import Ints, Mask
from ..geometry.tables import interleaved
from ..land.params import LandParams
from ..lazy import np
from ..massing import METHODS
from ..massing.keys import MassingParams
from ..model import Site
from ..model.blocks import Blocks, Division
from ..model.built import Built
from ..recipe.idle_keys import unread
from ..recipe.structs import Field, Recipe, Table, overruled
from ..stage.methods import MassingMethod
from ..targets.params import AMOUNTS, FIELD_LIMITS, FLOOR_KEYS, FOOTPRINT_KEYS, TargetParams


@dataclass(frozen=True)
class Settings:
    """The keys in force on a block: the site's, overruled by its field's and then by its own."""

    field: int
    land: LandParams
    massing: MassingParams
    floors: int = 0
    by_hand: bool = False  # so that no target changes it
    locked: bool = False
    # Of a block whose edits stand alone: the last of them, counting from 1, and its own target.
    entry: int = 0
    target: OwnKeys = ()

    @property
    def method(self) -> MassingMethod:
        return METHODS[self.massing.method]

    @classmethod
    def of_field(cls, recipe: Recipe, number: int) -> Settings:
        area = areas_of(recipe)[number]
        return cls(number, area.land, area.massing).set_back(
            area.target.setback * area.target.enforce
        )

    def set_back(self, least: float) -> Settings:
        """With no setback under `least` metres."""
        land, massing, key = self.land, self.massing, self.method.setback_key
        if key and least > getattr(massing, key):
            massing = msgspec.structs.replace(massing, **{key: least})
        land = msgspec.structs.replace(land, setback=max(land.setback, least))
        return replace(self, land=land, massing=massing)

    def limits(self, recipe: Recipe) -> TargetParams:
        """The block's own target, with its field's limits. Its own `floors` overrule those."""
        field = areas_of(recipe)[self.field].target
        if self.floors:
            field = msgspec.structs.replace(field, max_floors=self.floors, max_height=0, spacing=0)
        own: dict[str, Any] = dict.fromkeys(AMOUNTS, 0.0) | dict(self.target)
        return msgspec.structs.replace(field, **own)


def areas_of(recipe: Recipe) -> tuple[Recipe | Field, ...]:
    """What holds the keys of the land outside all fields, and of each field."""
    return (recipe, *recipe.fields)


def density_target(recipe: Recipe, target: TargetParams) -> TargetParams:
    """The amounts of a target, with the limits that the way to them must keep.

    Limits by plot are kept later, and so matter here only as far as they stop a density growing.
    """
    keys: dict[str, Any] = {key: getattr(target, key) for key in (*AMOUNTS, *FIELD_LIMITS)}
    keys["max_grz"] = target.limits["max_grz"]
    aims = any(own.given(AMOUNTS) for own in (target, *(area.target for area in areas_of(recipe))))
    if not target.enforce or (not aims and (target.by_plot or recipe.zones)):
        keys = {key: keys[key] for key in AMOUNTS}
    elif recipe.zones:  # which may allow more
        keys |= {"max_grz": 0.0, "max_floors": 0, "max_height": 0.0}
    elif target.per != "field":  # or plans would be cut twice
        keys["max_grz"] = 0.0
    return TargetParams(**keys)


@dataclass(frozen=True, eq=False)
class Assigned:
    """Blocks, and the settings that each is built with."""

    blocks: Blocks
    choice: Ints  # by block, an index into `settings`
    settings: Sequence[Settings]

    @classmethod
    def of(cls, recipe: Recipe, site: Site, division: Division, warn: Warn) -> Assigned:
        blocks, entries = division.blocks, entries_by_block(site, division, recipe.blocks, warn)
        # A kind of block is its edits, its field, and whether the street method made its plots.
        lists = {own: k for k, own in enumerate(dict.fromkeys([(), *entries.values()]))}
        edit, edits = np.where(blocks.lock < 0, 0, -1), list(lists)
        edit[list(entries)] = [lists[own] for own in entries.values()]
        number = (edit * (len(recipe.fields) + 1) + blocks.field) * 2 + blocks.claimed
        _, first, kind = np.unique(number, return_index=True, return_inverse=True)
        settings = []
        for block in first.tolist():
            own = Settings.of_field(recipe, int(blocks.field[block]))
            if edit[block] < 0:
                own = replace(own, by_hand=True, locked=True)
            elif edit[block]:
                own = _edited(recipe, own.field, edits[edit[block]], blocks.claimed[block], warn)
            settings.append(own)
        distinct = {own: k for k, own in enumerate(dict.fromkeys(settings))}
        return cls(blocks, np.array([distinct[s] for s in settings], int)[kind], list(distinct))

    def of_blocks(self, chosen: Ints) -> Assigned:
        """Some of the blocks, with only the settings that they use."""
        used, choice = np.unique(self.choice[chosen], return_inverse=True)
        return Assigned(self.blocks.of_blocks(chosen), choice, [self.settings[k] for k in used])

    @property
    def by_hand(self) -> Mask:
        """The blocks that are locked, or have keys of their own."""
        return np.array([settings.by_hand for settings in self.settings], bool)[self.choice]

    def groups(self, among: Ints | None = None) -> list[tuple[Settings, Ints]]:
        """Each of the settings with its blocks; or with their places `among` some."""
        choice = self.choice if among is None else self.choice[among]
        return [(self.settings[k], np.flatnonzero(choice == k)) for k in np.unique(choice)]

    def collected(self, among: Ints, build: Callable[[Settings, Ints], Built]) -> Built:
        """Build some of the blocks group by group."""
        groups = self.groups(among)
        tables = []
        for settings, places in groups:
            try:
                tables.append(build(settings, among[places]))
            except InputError as error:
                if not settings.entry:
                    raise
                raise InputError(f"blocks.{settings.entry}: {error}") from None
        return interleaved(tables, [places for _, places in groups])


def _edited(
    recipe: Recipe, field: int, entries: tuple[int, ...], claimed: bool, warn: Warn
) -> Settings:
    """A field's settings, overruled by each of a block's entries in turn."""
    area, rule, floors, alone = areas_of(recipe)[field], ("", 0), 0, 0
    land, massing, target = area.land, area.massing, dict[str, Any]()
    for number, edit in ((k + 1, recipe.blocks[k]) for k in entries):
        prefix, own = f"blocks.{number}.", dict(edit.massing)
        if own:
            massing = _with_floors_in_order(overruled("massing", massing, own, prefix, warn), own)
        land = msgspec.structs.replace(land, **dict(edit.land))
        for kind in (FLOOR_KEYS, FOOTPRINT_KEYS):
            if dict(edit.target).keys() & set(kind):
                target = {key: value for key, value in target.items() if key not in kind}
        target |= dict(edit.target)
        if METHODS[massing.method].rule_key in own:
            rule = "", 0
        rule, floors = (edit.rule, number) if edit.rule else rule, edit.floors or floors
        alone = number if edit.stands_alone else alone

    method = METHODS[massing.method]
    if rule[0] and method.rule_key:
        massing = msgspec.structs.replace(massing, **{method.rule_key: rule[0], "rule_layer": ""})
    elif rule[0]:
        warn(f"blocks.{rule[1]}.rule has no effect with massing.method = {massing.method!r}.")
    for number in entries:
        for key in dict(recipe.blocks[number].land):
            if cause := unread(None, method, claimed).get(f"land.{key}"):
                warn(f"blocks.{number + 1}.land.{key} has no effect, since {cause}.")
    if floors and (rivals := [key for key in FLOOR_KEYS if target.get(key)]):
        warn(f"blocks.{alone}: with target.{rivals[0]}, floors is only the most that are built.")
    own_target = tuple(sorted(target.items()))
    settings = Settings(field, land, massing, floors, True, entry=alone, target=own_target)
    limits = settings.limits(recipe)
    return settings.set_back(limits.setback * limits.enforce)


def _with_floors_in_order(massing: MassingParams, own: Table) -> MassingParams:
    """A block's own least floors win over the most that it inherits."""
    least = getattr(massing, "min_floors", 0) if "min_floors" in own else 0
    if "max_floors" in own or least <= getattr(massing, "max_floors", least):
        return massing
    return msgspec.structs.replace(massing, max_floors=least)
