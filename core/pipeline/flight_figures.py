"""What the swarm's flight has gained, by the studies of the model with it and without it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from msgspec.structs import replace

from ..analysis.study import Study
from ..edits.params import BlockEdit
from ..errors import InputError
from ..massing.voxel.swarm import METHOD, Swarm
from ..model import Model
from ..model.buildings import HOUSING, TRANSPORT
from ..recipe.structs import Field, Recipe
from ..stage.cache import Cache
from ..stage.job import Job
from ..stage.run import Run

Area = TypeVar("Area", Recipe, Field)

# The saved steps that come before any building.
_LAID_OUT = (
    *("site", "fields", "streets", "pieces", "land"),
    *("edited streets", "edited land", "parks", "weather"),
)


@dataclass(frozen=True)
class FlightFigures:
    """Gives the metric `swarm` when called with the model that `build` made of `recipe`."""

    recipe: Recipe
    build: Callable[[Recipe, Run], Model]

    def __call__(self, model: Model) -> dict[str, Any]:
        if not model.figures["swarm"]:
            return {}
        moves, after = model.figures["swarm"]["moves"], _studied(model)
        before = self._before(model.steps) if moves else after
        names = "sun_before", "shelter_before", "moves", "sun", "shelter"
        return {"swarm": dict(zip(names, (*before, moves, *after), strict=True))}

    def _before(self, steps: Mapping[str, Any]) -> tuple[float | None, float | None]:
        """On the model's own site and blocks. Not from its cache, which a build may be using."""
        recipe = self.recipe
        fields, blocks = map(_grounded, recipe.fields), map(_grounded_block, recipe.blocks)
        recipe = replace(_grounded(recipe), fields=tuple(fields), blocks=tuple(blocks))
        given = {name: step for name, step in steps.items() if name in _LAID_OUT}
        try:
            return _studied(self.build(recipe, Run(recipe.seed, Cache(), given=given)))
        except InputError:  # such as a layer's file that has gone since
            return None, None


def _studied(model: Model) -> tuple[float | None, float | None]:
    study = Study(model, Job("analysis"))
    return study.sun_on(HOUSING), study.shelter_beside(TRANSPORT)


def _grounded(area: Area) -> Area:
    if isinstance(area.massing, Swarm):
        return replace(area, massing=replace(area.massing, flight=0))
    return area


def _grounded_block(edit: BlockEdit) -> BlockEdit:
    own = dict(edit.massing)
    if "flight" in own or own.get("method") == METHOD.name:
        return replace(edit, massing=tuple((own | {"flight": 0}).items()))
    return edit
