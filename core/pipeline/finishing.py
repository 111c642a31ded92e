"""The last step on each block: roofs, and standing level on the terrain."""

from __future__ import annotations

from dataclasses import replace

from ..geometry.arrays import Ints, Keys
from ..geometry.hashing import mixed
from ..massing.levelling import levelled
from ..massing.roofs import roofed, with_roofs
from ..model import Site
from ..model.built import Built
from ..stage.run import Run
from .settings import Assigned, Settings


def finished(run: Run, site: Site, assigned: Assigned, keys: Keys, built: Built) -> Built:
    """With their roofs, and standing level on the terrain."""

    def finish(settings: Settings, mine: Ints) -> Built:
        some, params = built.of_blocks(mine), settings.massing
        parts = some.parts
        if settings.locked or not len(parts):
            pass
        elif settings.method.gives == "prisms":
            parts = with_roofs(parts, params)
        elif params.roof != "flat":
            parts = roofed(parts, params)
        return some.with_parts(levelled(parts, site))

    def changes(settings: Settings) -> bool:
        return settings.method.gives == "prisms" or settings.massing.roof != "flat"

    if not site.terrain and not any(map(changes, assigned.settings)):
        return built
    done = run.by_block(
        "roofs",
        mixed(keys, built.digest),
        lambda new, _: assigned.collected(new, finish),
        saved="finished",
    )
    return replace(done, readings=built.readings)
