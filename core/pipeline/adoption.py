"""The stages for adopted buildings: existing ones join the site, proposed ones the hand edits."""

import msgspec

from ..edits.adopted import Adopted, adopted_buildings, entries_of, room_for, with_existing
from ..edits.params import EditParams, Lock
from ..model import Site
from ..model.layout import Generated
from ..recipe.structs import Recipe
from ..stage.run import Run


def adopted(run: Run, recipe: Recipe, site: Site, role: str) -> tuple[Adopted, ...]:
    """The recipe's buildings with this role."""
    if not (entries := entries_of(recipe.buildings, role)):
        return ()
    inputs = site, entries, recipe.massing.floor_height
    return run.stage("edits", adopted_buildings, *inputs, seeded=False, part=role)


def site_with_adopted(run: Run, recipe: Recipe, site: Site) -> Site:
    """With the existing ones, which all later stages then treat like those of a context file."""
    if not (buildings := adopted(run, recipe, site, "existing")):
        return site
    return run.stage("site", with_existing, site, buildings, seeded=False)


def edits_with_room(
    run: Run, recipe: Recipe, site: Site, generated: Generated
) -> tuple[EditParams, tuple[Lock, ...]]:
    """The recipe's street edits and locks, and those that make room for the proposed ones."""
    edits, locks = recipe.edits, tuple(lock for block in recipe.blocks for lock in block.locked)
    if not (buildings := adopted(run, recipe, site, "proposed")):
        return edits, locks
    removed, yards = run.stage("edits", room_for, site, generated, buildings, seeded=False)
    return msgspec.structs.replace(edits, removed=edits.removed + removed), locks + yards
