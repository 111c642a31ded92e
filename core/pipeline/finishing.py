"""The last step on each block: roofs, ground floors, and standing level on the terrain."""

from __future__ import annotations

from dataclasses import replace

from ..geometry.arrays import Ints, Keys
from ..geometry.hashing import mixed
from ..lazy import np
from ..massing.ground_floors import with_ground_floors
from ..massing.levelling import levelled
from ..massing.roofs import LEFT_FLAT, LEFT_HIPPED, with_roofs
from ..model import Site
from ..model.buildings import Buildings
from ..model.built import Built, Readings
from ..stage.cache import Cache
from ..stage.run import Run
from .settings import Assigned, Settings


def finished(run: Run, site: Site, assigned: Assigned, keys: Keys, built: Built) -> Built:
    """With their roofs and ground floors, and standing level on the terrain."""

    def finish(settings: Settings, mine: Ints) -> Built:
        some = built.of_blocks(mine)
        parts, notes = _finished(site, settings, run.cache, some.parts)
        return replace(some.with_parts(parts), readings=notes)

    def plain(settings: Settings) -> bool:
        params = settings.massing
        bare = params.roof == "flat" and not params.parapet and not params.ground_extra
        return bare and settings.method.gives == "voxels"

    if not site.terrain and all(map(plain, assigned.settings)) and built.parts.shelled.all():
        flat = np.broadcast_to(np.array("flat"), len(built.parts))
        return replace(built, parts=replace(built.parts, roof=flat))
    done = run.by_block(
        "roofs",
        mixed(keys, built.digest),
        lambda new, _: assigned.collected(new, finish),
        saved="finished",
    )
    for note in (LEFT_FLAT, LEFT_HIPPED):
        if count := int((done.readings.name == note).sum()):
            run.warnings.append(note.format(count=count))
    return replace(done, readings=built.readings)


def finished_parts(site: Site, settings: Settings, cache: Cache, parts: Buildings) -> Buildings:
    """As they will stand. The rows stay the same, unless they are voxels under pitched roofs."""
    return _finished(site, settings, cache, parts)[0]


def _finished(
    site: Site, settings: Settings, cache: Cache, parts: Buildings
) -> tuple[Buildings, Readings]:
    # A lock holds finished parts, but the user may have drawn another beside them.
    fresh, params = (parts.roof == "") | (not settings.locked), settings.massing
    parts, notes = with_roofs(parts, params, fresh & ~parts.adopted, cache)
    fresh = fresh if settings.locked else ~parts.adopted
    return levelled(with_ground_floors(parts, params.ground_extra, fresh), site), notes
