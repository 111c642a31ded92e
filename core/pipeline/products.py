"""Gathering a model's lattice and grids, which is put off until they are asked for."""

from __future__ import annotations

import collections
import functools
from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from typing import Any

from ..lazy import np
from ..model.built import Built
from ..model.city import CityVariables
from ..model.grids import Information
from ..model.land import Land
from ..model.lattice import Cells
from ..model.products import Grids, SiteLattice
from ..stage.cache import Cache
from ..stage.run import Run
from .massing import Builder
from .settings import Assigned


def lattice_maker(
    builder: Builder, assigned: Assigned, built: Built, land: Land
) -> Callable[[], SiteLattice]:
    """`built` is as the massing methods left it. The result holds on to no cache and no caller."""
    inputs = {own.name: getattr(builder, own.name) for own in fields(builder) if own.name != "run"}
    return functools.partial(_lattice, builder.run.seed, inputs, assigned, built, land)


def _lattice(
    seed: int, inputs: dict[str, Any], assigned: Assigned, built: Built, land: Land
) -> SiteLattice:
    builder = Builder(Run(seed, Cache()), **inputs)
    found, lacking = [], collections.Counter[str]()
    for settings, mine in assigned.groups():
        if settings.locked:
            lacking["they are locked, and so keep their buildings alone"] += len(mine)
        elif settings.method.needs != "lattice":
            lacking[f"massing.method = {settings.method.name!r} uses no lattice"] += len(mine)
        else:
            blocks = assigned.blocks.of_blocks(mine)
            cells = builder.land(blocks, settings, built.of_blocks(mine)).cells
            lacking["none fits into them"] += len(mine) - len(np.unique(cells.block))
            found += [replace(cells, block=mine[cells.block])] if len(cells) else []
    total = len(assigned.choice)
    missing = tuple(
        f"{count} of {total} blocks have no cells: {cause}." for cause, count in (+lacking).items()
    )
    if not found:
        return SiteLattice.empty(missing)
    return SiteLattice.of(Cells.stacked(found), land.plot_block, land.built.buildings, missing)


def grids_of(layers: Information, cities: Sequence[CityVariables | None]) -> Grids:
    """A city's variables, and then the layers. `cities` are by field."""
    makers = {}
    for count, city in enumerate(filter(None, dict.fromkeys(cities))):
        prefix = f"fields.{cities.index(city)}." if count else ""
        for name in city.values:
            makers[prefix + name] = functools.partial(city.values.__getitem__, name)
    named = {"layers." * (name in makers) + name: make for name, make in layers.layers.items()}
    return Grids(makers | named)
