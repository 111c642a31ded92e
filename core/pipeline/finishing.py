"""The last step on each block: roofs, and standing level on the terrain."""

from __future__ import annotations

from dataclasses import replace

from ..geometry.arrays import Ints, Keys
from ..geometry.hashing import mixed
from ..massing.levelling import levelled
from ..massing.roofs import roofed
from ..model import Site
from ..model.built import Built
from ..stage.run import Run
from .settings import Assigned, Settings


def finished(run: Run, site: Site, assigned: Assigned, keys: Keys, built: Built) -> Built:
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
        return some.with_parts(levelled(parts, site))

    if not site.terrain and not any(map(roofs, assigned.settings)):
        return built
    done = run.by_block(
        "roofs",
        mixed(keys, built.digest),
        lambda new, _: assigned.collected(new, finish),
        saved="finished",
    )
    return replace(done, readings=built.readings)
