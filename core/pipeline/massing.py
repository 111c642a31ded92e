"""Plots and massing, block by block. Each stage runs once, over the blocks that are new to it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import msgspec

from ..edits.blocks import edit_numbers, raised
from ..edits.locks import Locks
from ..errors import InputError, Warn
from ..geometry.arrays import Ints, Keys, Mask
from ..geometry.hashing import mixed
from ..geometry.tables import interleaved
from ..land.params import LandParams
from ..land.plots import LatticeKind, subdivide
from ..lazy import np
from ..limits import check_lattice
from ..massing import METHODS
from ..massing.keys import MassingParams
from ..massing.levelling import levelled
from ..massing.roofs import roofed
from ..massing.voxel.parts import built_of
from ..model import Site
from ..model.blocks import Blocks
from ..model.built import Built
from ..model.city import CityVariables
from ..model.grids import Information
from ..model.land import BuildingLand
from ..model.lattice import Mass
from ..model.site import Kept
from ..model.weather import Weather
from ..recipe.structs import Field, Recipe
from ..stage.job import Job
from ..stage.methods import MassingMethod, layers_read
from ..stage.run import Run
from .kept_buildings import kept_on

STREETS = 25.0  # metres round a city's block whose demand it may take on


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


@dataclass(frozen=True)
class Builder:
    """Builds on any choice of blocks, with all that is the same for the whole site."""

    run: Run
    recipe: Recipe
    site: Site
    layers: Information
    weather: Weather
    cities: Sequence[CityVariables | None]  # by field
    locks: Locks | None

    def kept(self, blocks: Blocks) -> Kept:
        """What stays on each block. It is measured again only when the blocks' outlines change."""
        return self.run.stage("metrics", kept_on, self.site, blocks, seeded=False)

    def surroundings(self, assigned: Assigned) -> Keys:
        """For each block, a hash of its lots and fronts, and of the rasters that it reads there."""
        blocks, keys = assigned.blocks, assigned.blocks.key.copy()
        for settings, mine in assigned.groups():
            bounds, city = blocks.bounds[mine], self.cities[settings.field]
            names = () if settings.locked else layers_read(settings.massing)
            read = [self.layers.layers[name]().keys_within(bounds) for name in names]
            if city and not settings.locked:
                read.append(
                    city.keys_within(bounds + STREETS * np.array([-1, -1, 1, 1]), "volume", "jobs")
                )
            keys[mine] = mixed(keys[mine], *read)
        return keys

    def keys(self, assigned: Assigned, surroundings: Keys) -> Keys:
        """For each block, a hash of all that its plots and buildings depend on."""
        tokens = np.array([self._token(settings) for settings in assigned.settings], np.uint64)
        return mixed(surroundings, tokens[assigned.choice])

    def _token(self, settings: Settings) -> int:
        if settings.locked:
            return self.run.cache.token(self.site, self.locks)
        reads = settings.method.reads
        return self.run.cache.token(
            self._plots_token(settings),
            settings.massing,
            settings.floors,
            self.weather if "climate" in reads else None,
            self.recipe.uses if "uses" in reads else None,
        )

    def _plots_token(self, settings: Settings) -> int:
        land = msgspec.structs.replace(settings.land, parks=0.0)
        shared = self.site, self.run.seed, self.recipe.site.cell_size, land, _lattice(settings)
        return self.run.cache.token(*shared, self.cities[settings.field] is None)

    def land(self, blocks: Blocks, settings: Settings) -> BuildingLand:
        """The blocks as their massing method finds them, with the plots and cells that it needs."""
        method, city, keys = settings.method, self.cities[settings.field], settings.land
        size, lattice = self.recipe.site.cell_size, _lattice(settings)
        weather = self.weather if "climate" in method.reads else None
        uses = self.recipe.uses if "uses" in method.reads else None
        land = BuildingLand(
            blocks,
            self.site,
            self.layers,
            keys.setback,
            keys.side_gap,
            size,
            city,
            None,
            weather,
            uses,
        )
        if method.needs == "lots":
            return land
        if lattice:
            check_lattice(blocks.area.sum() / size**2, size)
        demand = [city.keys_within(blocks.bounds, "volume")] if city and not lattice else []
        subdivision = self.run.by_block(
            "lattice",
            mixed(blocks.key, *demand, self._plots_token(settings)),
            lambda new, job: subdivide(
                replace(land, blocks=blocks.of_blocks(new)), keys, lattice, job
            ),
        )
        return replace(land, subdivision=subdivision)

    def massed(
        self, assigned: Assigned, keys: Keys, part: str | None = None, saved: str = ""
    ) -> Built:
        """What stands on each block, at height 0 and with no roofs on voxels."""

        def build(new: Ints, job: Job) -> Built:
            return assigned.collected(
                new,
                lambda settings, mine: self._massed(assigned.blocks.of_blocks(mine), settings, job),
            )

        return self.run.by_block("massing", keys, build, part, saved)

    def _massed(self, blocks: Blocks, settings: Settings, job: Job) -> Built:
        if settings.locked:
            assert self.locks is not None
            return self.locks.built.of_blocks(blocks.lock)
        land, method, params = self.land(blocks, settings), settings.method, settings.massing
        if method.gives == "prisms":
            built: Built = method.run(land, params, job)
        else:
            nothing = np.zeros((1, *land.cells.lattice.shape), bool)
            mass = (
                method.run(land, params, job)
                if len(land.cells)
                else Mass(land.cells, nothing, nothing[0])
            )
            built = built_of(mass, len(blocks), land.plots, params.floor_height)
        return raised(built, settings.floors, params.floor_height) if settings.floors else built

    def finished(self, assigned: Assigned, keys: Keys, built: Built) -> Built:
        """With roofs on the voxels that are to have them, and standing level on the terrain."""

        def roofs(settings: Settings) -> bool:
            voxels = settings.method.gives == "voxels" and not settings.locked
            return voxels and settings.massing.roof != "flat"

        def finish(settings: Settings, mine: Ints) -> Built:
            some = built.of_blocks(mine)
            parts = (
                roofed(some.parts, settings.massing)
                if roofs(settings) and len(some.parts)
                else some.parts
            )
            return some.with_parts(levelled(parts, self.site))

        if not self.site.terrain and not any(map(roofs, assigned.settings)):
            return built
        done = self.run.by_block(
            "roofs",
            mixed(keys, built.digest),
            lambda new, _: assigned.collected(new, finish),
            saved="finished",
        )
        return replace(done, readings=built.readings)

    def check(self, assigned: Assigned, built: Built) -> None:
        """Say which fields are left empty, and why."""
        cells = np.bincount(built.room.block, minlength=len(built))
        groups = [group for group in assigned.groups() if not group[0].by_hand]
        lattices = [mine for settings, mine in groups if settings.method.needs == "lattice"]
        if len(lattices) == len(assigned.settings) and not cells.any():
            raise InputError(
                f"No cell of {self.recipe.site.cell_size:g} m fits into any block. "
                "Lower site.cell_size or land.setback, or enlarge the blocks."
            )
        # What stands on the site may be the cause, which is looked into once the model is whole.
        crowded_out = not built.count.any() and self.site.obstacles.intersects(self.site.boundary)
        for settings, mine in groups:
            job, method = (
                Job("massing", warnings=self.run.warnings, number=settings.field),
                settings.method,
            )
            if method.check:
                method.check(self.weather, job.warn)
            room = method.needs != "lattice" or cells[mine].any()
            if not built.count[mine].any() and room and not crowded_out:
                job.warn(method.if_empty.format(**msgspec.structs.asdict(settings.massing)))


def _lattice(settings: Settings) -> LatticeKind | None:
    return (
        getattr(settings.massing, "lattice", "fitted")
        if settings.method.needs == "lattice"
        else None
    )
