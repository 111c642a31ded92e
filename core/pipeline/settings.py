"""Which keys are in force on each block."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import msgspec

from ..edits.blocks import edit_numbers
from ..errors import Warn
from ..geometry.arrays import Ints, Mask
from ..geometry.tables import interleaved
from ..land.params import LandParams
from ..lazy import np
from ..massing import METHODS
from ..massing.keys import MassingParams
from ..model import Site
from ..model.blocks import Blocks
from ..model.built import Built
from ..recipe.structs import Field, Recipe
from ..stage.methods import MassingMethod


@dataclass(frozen=True)
class Settings:
    """The keys in force on a block: the site's, overruled by its field's and then by its own."""

    field: int
    land: LandParams
    massing: MassingParams
    floors: int = 0
    by_hand: bool = False  # so that no target changes it
    locked: bool = False

    @property
    def method(self) -> MassingMethod:
        return METHODS[self.massing.method]

    @classmethod
    def of_field(cls, recipe: Recipe, number: int) -> Settings:
        area = areas_of(recipe)[number]
        land, massing, least = area.land, area.massing, area.target.setback
        key = METHODS[massing.method].setback_key
        if key and least > getattr(massing, key):
            massing = msgspec.structs.replace(massing, **{key: least})
        return cls(number, msgspec.structs.replace(land, setback=max(land.setback, least)), massing)


def areas_of(recipe: Recipe) -> tuple[Recipe | Field, ...]:
    """What holds the keys of the land outside all fields, and of each field."""
    return (recipe, *recipe.fields)


@dataclass(frozen=True, eq=False)
class Assigned:
    """Blocks, and the settings that each is built with."""

    blocks: Blocks
    choice: Ints  # by block, an index into `settings`
    settings: Sequence[Settings]

    @classmethod
    def of(cls, recipe: Recipe, site: Site, blocks: Blocks, warn: Warn) -> Assigned:
        edit = np.where(blocks.lock < 0, edit_numbers(site, blocks, recipe.blocks, warn), -2)
        count = len(recipe.fields) + 1
        kinds, kind = np.unique(edit * count + blocks.field, return_inverse=True)
        settings = [
            _settings(recipe, number // count, number % count, warn) for number in kinds.tolist()
        ]
        distinct = list(dict.fromkeys(settings))
        return cls(blocks, np.array([distinct.index(s) for s in settings], int)[kind], distinct)

    @property
    def by_hand(self) -> Mask:
        """The blocks that are locked, or have a rule or floors of their own."""
        return np.array([settings.by_hand for settings in self.settings], bool)[self.choice]

    def groups(self, among: Ints | None = None) -> list[tuple[Settings, Ints]]:
        """Each of the settings with its blocks; or with their places `among` some."""
        choice = self.choice if among is None else self.choice[among]
        return [(self.settings[k], np.flatnonzero(choice == k)) for k in np.unique(choice)]

    def collected(self, among: Ints, build: Callable[[Settings, Ints], Built]) -> Built:
        """Build some of the blocks group by group."""
        groups = self.groups(among)
        tables = [build(settings, among[places]) for settings, places in groups]
        return interleaved(tables, [places for _, places in groups])


def _settings(recipe: Recipe, edit: int, field: int, warn: Warn) -> Settings:
    settings = Settings.of_field(recipe, field)
    if edit < 0:
        return settings if edit == -1 else replace(settings, by_hand=True, locked=True)
    massing, rule, key = settings.massing, recipe.blocks[edit].rule, settings.method.rule_key
    if rule and key:
        massing = msgspec.structs.replace(massing, **{key: rule, "rule_layer": ""})
    elif rule:
        warn(f"A block's rule has no effect with massing.method = {massing.method!r}.")
    return replace(settings, massing=massing, floors=recipe.blocks[edit].floors, by_hand=True)
