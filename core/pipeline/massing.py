"""Plots and massing, block by block. Each stage runs once, over the blocks that are new to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import msgspec

from ..edits.blocks import raised
from ..edits.locks import Locks
from ..errors import InputError
from ..geometry.arrays import Ints, Keys
from ..geometry.hashing import mixed
from ..geometry.tables import interleaved
from ..land.plots import LatticeKind, subdivide
from ..lazy import np
from ..limits import check_lattice
from ..massing.voxel.keys import VoxelParams
from ..massing.voxel.notes import with_notes
from ..massing.voxel.parts import built_of, off_lattice
from ..model import Site
from ..model.blocks import Blocks
from ..model.built import Built
from ..model.city import CityVariables
from ..model.grids import Information
from ..model.land import BuildingLand
from ..model.lattice import Mass
from ..model.site import Kept
from ..model.weather import Weather
from ..recipe.structs import Recipe
from ..site.kept_buildings import kept_on
from ..stage.job import Job
from ..stage.methods import layers_read
from ..stage.run import Run
from .settings import Assigned, Settings

DEMAND = "volume", "jobs", "land_value"  # of a city's variables, those that shape a block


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
                read.append(city.keys_within(bounds, *DEMAND))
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
        return self.run.cache.token(
            *shared, _min_width(settings), self.cities[settings.field] is None
        )

    def land(self, blocks: Blocks, settings: Settings, built: Built | None = None) -> BuildingLand:
        """The blocks as their massing method finds them, with the plots and cells that it needs.

        With what is `built` on them, the cells are those that it stands on.
        """
        method, city, keys = settings.method, self.cities[settings.field], settings.land
        size, lattice = max(self.recipe.site.cell_size, _min_width(settings)), _lattice(settings)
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
            _min_width(settings),
            keys.plot_area,
        )
        if method.needs == "lots":
            return land
        if lattice:
            check_lattice(blocks.area.sum() / size**2, size)
        demand = [city.keys_within(blocks.bounds, *DEMAND)] if city and not lattice else []
        subdivision = self.run.by_block(
            "lattice",
            mixed(blocks.key, *demand, self._plots_token(settings)),
            lambda new, job: subdivide(
                replace(land, blocks=blocks.of_blocks(new)), keys, lattice, job
            ),
        )
        # A model that was saved before there were buildable cells stands on the raw ones.
        if built and land.min_width and len(old := off_lattice(built, subdivision.cells)):
            raw = msgspec.structs.replace(settings.massing, buildable=False)
            some = self.land(blocks.of_blocks(old), replace(settings, massing=raw)).subdivision
            assert some is not None
            subdivision = interleaved([subdivision, some], [np.arange(len(blocks)), old])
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
            assert isinstance(params, VoxelParams)
            mass = with_notes(mass, params)
            built = built_of(mass, len(blocks), land.plots, params.floor_height)
        return raised(built, settings.floors, params.floor_height) if settings.floors else built

    def check(self, assigned: Assigned, built: Built) -> None:
        """Say which fields are left empty, and why."""
        cells = np.bincount(built.room.block, minlength=len(built))
        groups = [group for group in assigned.groups() if not group[0].by_hand]
        lattices = [mine for settings, mine in groups if settings.method.needs == "lattice"]
        if len(lattices) == len(assigned.settings) and not cells.any():
            raise InputError(
                f"No cell of {self.recipe.site.cell_size:g} m fits into any block. "
                "Lower site.cell_size, massing.min_width or land.setback, or enlarge the blocks."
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
            if (least := _min_width(settings)) > self.recipe.site.cell_size:
                job.warn(
                    f"The cells are {least:g} m, since massing.min_width is more than "
                    f"site.cell_size = {self.recipe.site.cell_size:g}. For smaller ones, lower it "
                    "or set massing.buildable = false."
                )
            room = method.needs != "lattice" or cells[mine].any()
            if not built.count[mine].any() and room and not crowded_out:
                job.warn(method.if_empty.format(**msgspec.structs.asdict(settings.massing)))


def _min_width(settings: Settings) -> float:
    """0 unless the method fills a lattice, and is to make it buildable."""
    keys = settings.massing
    return keys.min_width if isinstance(keys, VoxelParams) and keys.buildable else 0.0


def _lattice(settings: Settings) -> LatticeKind | None:
    return (
        getattr(settings.massing, "lattice", "fitted")
        if settings.method.needs == "lattice"
        else None
    )
