"""Arrays for Blender and for 3D files: of the whole model, or tile by tile."""

from __future__ import annotations

import functools
from dataclasses import dataclass, replace

from ..geometry.arrays import Ints, Mask, runs
from ..geometry.hashing import mixed
from ..lazy import np, shapely
from ..model import Model, Site
from ..model.blocks import Blocks
from ..model.built import Built
from ..stage.cache import Cache
from ..stage.job import Job, Progress
from ..stage.run import Run
from .arrays import Mesh, joined
from .buildings import building_mesh
from .buildings.by_block import BlockMeshes
from .cameras import focus_of
from .ground import Surfaces, ground_mesh
from .prisms import prisms
from .tiles import Tiling, role_of
from .trees import GardenTrees, garden_places, planted, public_trees

__all__ = ["Mesh", "Tiles", "building_mesh", "context_mesh", "model_meshes", "tile_meshes"]


@dataclass(frozen=True)
class Tiles:
    """Meshes by name. Each counts its buildings from 0, so that no other tile can alter it."""

    meshes: dict[str, Mesh]
    numbers: dict[str, Ints]  # by mesh of buildings: the model's number of each

    def whole(self, role: str) -> Mesh:
        """All tiles of one role, with the model's numbers."""
        meshes = [
            numbered(mesh, self.numbers.get(name))
            for name, mesh in self.meshes.items()
            if role_of(name) == role and len(mesh.vertices)
        ]
        return joined(meshes) if meshes else Mesh.empty()

    def wholes(self) -> dict[str, Mesh]:
        """One mesh for each role."""
        return {role: self.whole(role) for role in dict.fromkeys(map(role_of, self.meshes))}


def numbered(mesh: Mesh, numbers: Ints | None) -> Mesh:
    """With these `numbers` in place of its buildings' own."""
    if numbers is None:
        return mesh
    return replace(
        mesh, face_data={**mesh.face_data, "building": numbers[mesh.face_data["building"]]}
    )


def model_meshes(
    model: Model, cache: Cache | None = None, progress: Progress | None = None
) -> dict[str, Mesh]:
    """The meshes "buildings", "ground", "trees" and, if the site has one, "context"."""
    return tile_meshes(model, cache, progress, whole=True).wholes()


def tile_meshes(
    model: Model, cache: Cache | None = None, progress: Progress | None = None, whole: bool = False
) -> Tiles:
    """The same, tile by tile. With a `cache`, a tile that has not changed is the same object.

    Unless all is to be `whole`, a city's tiles beyond `analysis.detail_radius` are light.
    """
    run, site = Run(0, cache or Cache(), progress), model.site
    division, built = model.land.division, model.land.built
    blocks, tiling = division.blocks, Tiling.of(site, division.city_wide)
    far = np.zeros(len(tiling), bool)
    if (radius := model.analysis.detail_radius) and division.city_wide and not whole:
        windows = [tiling.window(k) for k in range(len(tiling))]
        far = ~shapely.dwithin(shapely.Point(focus_of(model)), windows, radius)
    surfaces = run.cache.whole(
        "surfaces",
        (
            model.land.division,
            model.streets,
            model.city,
            built.garden_digest.tobytes(),
            far.tobytes(),
        ),
        lambda: _surfaces(run, model, tiling, far),
    )
    tile, keys = tiling.holding(blocks.bounds), mixed(blocks.code, built.digest)
    order = np.argsort(tile, kind="stable")
    members = np.split(order, np.searchsorted(tile[order], np.arange(1, len(tiling))))
    planting = mixed(keys, blocks.key, run.cache.token(site))

    meshes: dict[str, Mesh] = {}
    numbers: dict[str, Ints] = {}
    for k, (mine, (ground, public)) in enumerate(zip(members, surfaces, strict=True)):
        if progress and k % 8 == 0:
            progress("mesh", k / len(tiling))
        houses, trees = run.cache.whole(
            ("tile", k),
            (planting[mine].tobytes(), public, far[k]),
            functools.partial(_tile, run, site, blocks, built, k, mine, public, bool(far[k])),
            kept=2,
        )
        for role, mesh in (("buildings", houses), ("ground", ground), ("trees", trees)):
            if len(mesh.vertices) or k == tiling.middle:
                meshes[tiling.name(role, k)] = mesh
        if len(houses.sizes):
            block, number = runs(built.count[mine])
            numbers[tiling.name("buildings", k)] = built.first_building[mine][block] + number
    context = {"context": run.stage("context", context_mesh, site)} if site.context else {}
    return Tiles(meshes | context, numbers)


def _surfaces(run: Run, model: Model, tiling: Tiling, far: Mask) -> list[tuple[Mesh, Mesh]]:
    """By tile, the ground and the trees in its parks and streets."""
    whole = Surfaces.of(model)
    keys, place = whole.keys(tiling).tolist(), (model.site, len(tiling))

    def meshes(tile: int) -> tuple[Mesh, Mesh]:
        def work(job: Job) -> tuple[Mesh, Mesh]:
            job.report(tile / len(tiling))
            near = replace(whole.near(tiling, tile), far=bool(far[tile]))
            return ground_mesh(near), public_trees(near)

        return run.timed("ground", work)

    return [
        run.cache.whole(("ground", k), (*place, key, far[k]), functools.partial(meshes, k), kept=2)
        for k, key in enumerate(keys)
    ]


def _tile(
    run: Run,
    site: Site,
    blocks: Blocks,
    built: Built,
    tile: int,
    mine: Ints,
    public: Mesh,
    far: bool,
) -> tuple[Mesh, Mesh]:
    """One tile's buildings, and all its trees; if it is `far`, as boxes and without gardens."""
    if not len(mine):
        return Mesh.empty(), public
    cache, token = run.cache, run.cache.token(site)
    keys, land = mixed(blocks.code[mine], built.digest[mine]), mixed(blocks.key[mine], token)

    @functools.cache
    def standing(chosen: bytes) -> Built:
        return built.of_blocks(np.frombuffer(chosen, mine.dtype))

    def houses(new: Ints) -> BlockMeshes:
        return BlockMeshes.of(standing(mine[new].tobytes()), blocks.code[mine[new]], far)

    def trees(new: Ints) -> GardenTrees:
        chosen = mine[new]
        places = cache.by_block(
            ("places", tile), land[new], lambda k: garden_places(site, blocks.outline[chosen[k]])
        )
        return planted(places, standing(chosen.tobytes()), blocks.area[chosen])

    mesh = cache.by_block(("buildings", tile, far), keys, houses, kept=2).mesh
    if far:
        return mesh, public
    gardens = cache.by_block(("trees", tile), keys ^ land, trees, kept=2)
    return mesh, joined([public, gardens.trees.mesh()])


def context_mesh(site: Site, _job: Job | None = None) -> Mesh:
    """The existing buildings, as prisms whose height counts from the middle of their ground."""
    if site.context is None or not len(site.context.buildings):
        return Mesh.empty()
    low, high = site.ground_under(site.context.buildings)
    tops = np.maximum((low + high) / 2 + site.context.heights, high + 1)
    bottoms = np.where(site.context.bases > 0, (low + high) / 2 + site.context.bases, low - 0.2)
    data = {"prism": np.arange(len(tops))} if site.context.adopted else {}
    return prisms(site.context.buildings, bottoms, tops, data)
