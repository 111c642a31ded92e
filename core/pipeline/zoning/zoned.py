"""A town's blocks with their limits, in the groups that are brought within them together."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from dataclasses import dataclass

from ...geometry.arrays import Floats, Ints, Mask
from ...model.built import Built
from ...model.zoning import Zoning
from ...stage.job import Job
from ...targets.zoning import complying
from ...targets.zoning.plots import Plots
from ..across_blocks import replaced
from ..finishing import finished_parts
from ..massing import Builder
from ..settings import Assigned, Settings
from .plot_limits import enforced, target_of

# What the user has given a block floors of its own against.
_OF_HEIGHT = ("max_gfz", "max_bmz", "max_floors", "max_height", "sky_height", "distance_factor")


@dataclass(frozen=True, eq=False)
class Zoned:
    """A town's blocks with their limits."""

    builder: Builder
    assigned: Assigned
    zoning: Zoning

    def groups(self, chosen: Mask) -> Iterator[tuple[Settings, Ints, Plots]]:
        """The chosen blocks on which limits are kept, by their settings."""
        builder = self.builder
        for settings, mine in self.assigned.groups():
            if len(mine := mine[chosen[mine]]) and enforced(builder.recipe, settings):
                zoning, params = self.zoning.of_blocks(mine), settings.massing
                if settings.floors:
                    zoning = zoning.having(**dict.fromkeys(_OF_HEIGHT, 0.0))
                finish = functools.partial(
                    finished_parts, builder.site, settings, builder.run.cache
                )
                yield (
                    settings,
                    mine,
                    Plots(zoning, params, settings.method.gives == "prisms", finish),
                )

    def complying(self, built: Built, chosen: Mask, wanted: Floats, job: Job) -> Built:
        """With the chosen blocks within their limits, and as near as may be to the m² `wanted`."""
        tables, places = [], []
        for settings, mine, plots in self.groups(chosen):
            adds = target_of(self.builder.recipe, settings).make_up and not settings.floors
            most = getattr(settings.massing, "max_floors", 0)
            tables.append(complying(built.of_blocks(mine), plots, wanted[mine] * adds, most, job))
            places.append(mine)
        return replaced(built, tables, places)
