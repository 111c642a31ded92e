"""What the add-on has built: a model, on from a saved one if there is any, and its meshes."""

from __future__ import annotations

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..lazy import np
from ..mesh import Tiles, tile_meshes
from ..mesh.arrays import Mesh
from ..mesh.envelope import envelope_mesh
from ..mesh.facades import facade_points
from ..mesh.growth import growth_meshes
from ..mesh.marks import outline_mesh
from ..mesh.tiles import role_of
from ..model import Model
from ..recipe.files import load_recipe, read_recipe
from ..recipe.migrations import migrated
from ..recipe.structs import Recipe, Table
from ..recipe.tables import with_paths
from ..site.placing import to_local
from ..stage.cache import Cache
from ..stage.job import Progress, Recorder
from ..stage.run import Run

if TYPE_CHECKING:
    from ..analysis.colouring import Colouring
    from ..pipeline.saved import Saved

KEPT = (
    "An earlier release laid this model out, and its blocks stay as they were saved. Rebuild, or "
    "a key that shapes all blocks, lays them out anew, and the result will differ."
)
DIFFERS = "This model differs from the saved one"
CACHE = Cache()  # of this process


def resolved(folder: str, table: Table) -> Table:
    """With Blender's // paths made absolute, for a .blend file in `folder`."""
    return with_paths(table, lambda own: Path(folder, own[2:]) if own[:2] == "//" else Path(own))


@dataclass(eq=False)
class Stored:
    """A saved model as it was found. It is unpacked on first use, in whichever process builds."""

    resolve: Callable[[Table], Table]
    data: bytes | None = None
    # Of one that was saved as meshes alone:
    table: Table = field(default_factory=dict)
    meshes: tuple[Mesh, ...] = ()
    block_area: float = 0.0
    _opened: Saved | None = None

    def __reduce__(self) -> tuple[Any, ...]:
        """Each process unpacks it for itself, since no cache passes between them."""
        return Stored, (self.resolve, self.data, self.table, self.meshes, self.block_area)

    def opened(self, recipe: Recipe, progress: Progress | None) -> Saved | None:
        """None if nothing of it can stay in a model of this recipe."""
        from ..pipeline.recovered import Recovered, edits_alone, recover
        from ..pipeline.saved import Saved, from_bytes

        if self._opened is None and self.data is not None:
            self._opened = from_bytes(self.data, self.resolve)
        elif self._opened is None:
            first, cache = load_recipe(self.resolve(self.table)), Cache()
            if not edits_alone(first, recipe):
                return None
            run = Run(first.seed, cache, progress)
            locks = recover(first, self.meshes[0], self.meshes[1], self.block_area, run)
            self._opened = Saved(cache, "", Recovered(self.table, first, locks))
        recovered = self._opened.recovered
        return None if recovered and not edits_alone(recovered.recipe, recipe) else self._opened


@dataclass(frozen=True)
class Result:
    """A model, and the meshes that show it."""

    model: Model
    tiles: Tiles
    colouring: Colouring | None = None
    saved: Saved | None = None  # that it was built on from
    facades: Mesh | None = None  # the points of the details, if they were asked for

    @classmethod
    def of(
        cls, model: Model, cache: Cache | None = None, progress: Progress | None = None
    ) -> Result:
        # A study needs the true buildings, also far from a city's focus.
        tiles = tile_meshes(model, cache, progress, whole=model.analysis.colour != "none")
        if model.analysis.envelope:
            envelope = envelope_mesh(model, cache or Cache())
            tiles = replace(tiles, meshes=tiles.meshes | {"envelope": envelope})
        if model.analysis.colour == "none":
            return cls(model, tiles)
        from ..analysis.colouring import coloured

        standing = model.land.built.digest.tobytes(), model.land.division
        limits = model.analysis.colour == "compliance" and model.zoning.keys.tobytes()
        colouring = Run(0, cache or Cache(), progress).stage(
            "analysis",
            lambda *inputs: coloured(model, tiles.whole("buildings"), inputs[-1]),
            *(standing, model.weather, model.analysis),
            *(model.streets, model.recipe.uses, limits),
            part="colouring",
        )
        # Trees count in no study, and would hide its colours.
        hidden = () if model.analysis.colour in ("use", "yield") else ("trees",)
        meshes = {k: Mesh.empty() if role_of(k) in hidden else m for k, m in tiles.meshes.items()}
        return cls(model, replace(tiles, meshes=meshes | {"analysis": colouring.mesh}), colouring)

    def __reduce__(self) -> tuple[Any, ...]:
        """The worker finds the meshes' digests, for which Blender would hold its window."""
        for mesh in self.tiles.meshes.values():
            _ = mesh.digest
        return Result, tuple(getattr(self, own.name) for own in fields(self))

    def animated(self, record: Recorder, frames: int) -> Result:
        meshes = growth_meshes(self.model, self.tiles.wholes(), record, frames)
        return replace(self, tiles=Tiles(meshes, {}))


def built_on(
    table: Table, progress: Progress | None, stored: Stored | None, asked: bool
) -> tuple[Model, Recipe, Saved | None]:
    """Unless the user has `asked` for a build, a saved model that cannot be kept is an error."""
    from ..pipeline.generate import build

    warnings: list[str] = []
    # A saved model says for itself whether it is laid out as today's would be.
    recipe = read_recipe(migrated(table, lambda _: None) if stored else table, {}, warnings.append)
    try:
        saved = stored.opened(recipe, progress) if stored else None
    except InputError as error:
        if not asked or (stored and stored.data):
            raise
        saved = None
        warnings.append(f"{DIFFERS}, which cannot be kept. {error}")
    if saved and saved.files_changed:
        saved = None
        warnings.append(f"{DIFFERS}, since an input file has changed.")
    run = Run(recipe.seed, saved.cache if saved else CACHE, progress, warnings=warnings)
    if saved and saved.outdated:
        warnings.append(KEPT)
    if saved and saved.recovered:
        from ..pipeline.recovered import keeping

        return build(keeping(saved.recovered, recipe, run), run), recipe, saved
    return build(recipe, run), recipe, saved


def compute(
    recipe: Table,
    progress: Progress | None = None,
    stored: Stored | None = None,
    asked: bool = True,
) -> Result:
    """The model with its meshes, and with marks round the blocks that are edited by hand."""
    from ..edits.blocks import outlines_at

    model, checked, saved = built_on(recipe, progress, stored, asked)
    result, division = replace(Result.of(model, CACHE, progress), saved=saved), model.land.division
    if not (points := tuple(point for edit in checked.blocks for point in edit.at)):
        return result

    def marks() -> Mesh:
        outlines = outlines_at(division, to_local(np.array(points), model.site))
        return outline_mesh(model.site, np.array([*filter(None, dict.fromkeys(outlines))]))

    meshes = result.tiles.meshes | {"marks": CACHE.whole("marks", (division, points), marks)}
    return replace(result, tiles=replace(result.tiles, meshes=meshes))


def with_facades(task: Callable[[Progress | None], Result], progress: Progress | None) -> Result:
    """A model that can have none is refused when its details are written."""
    result = task(progress)
    with contextlib.suppress(InputError):
        return replace(result, facades=facade_points(result.model, CACHE))
    return result


def growing(recipe: Table, frames: int, progress: Progress | None = None) -> Result:
    """With no cache, since the methods must run to be recorded."""
    from ..pipeline.generate import generate

    record = Recorder(progress)
    return Result.of(generate(recipe, progress=record), progress=progress).animated(record, frames)


def model_of(table: Table, stored: Stored | None, progress: Progress | None) -> Model:
    """The model without its meshes."""
    return built_on(table, progress, stored, True)[0]
