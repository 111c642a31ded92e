"""Sun, shelter and footfall of any model, sample by sample."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

from ..geometry.arrays import Floats, Mask, unit
from ..lazy import np, scipy, shapely
from ..mesh import building_mesh, context_mesh
from ..mesh.arrays import Mesh
from ..mesh.ground import draped
from ..model import Model
from ..model.buildings import USES
from ..model.weather import HEAD_HEIGHT, WAKES
from ..stage.job import Job
from .changes import Change, Memo, memos, places, shared_ends
from .footfall import footfall
from .patches import UPRIGHT, Patches, ground_patches, storeyed, surface_patches, wall_patches
from .rays import Obstacles

Result = TypeVar("Result")

MOST_SAMPLES = 1_000_000  # beyond about this many, the spacing widens
BESIDE = 4.0  # metres round a part of a building in which the ground counts for its use
SHELTERED = 0.5  # ground counts as sheltered where at least this share of the wind is blocked


@dataclass(frozen=True, eq=False)
class Samples:
    """A study's value on each patch."""

    patches: Patches
    exposed: Mask  # not inside a building or the ground
    values: Floats

    def mean(self, chosen: Mask | bool = True, of: Floats | Mask | None = None) -> float | None:
        """The mean by area of the values, or `of` others, over the chosen exposed patches."""
        weights = self.patches.areas * (self.exposed & chosen)
        values = self.values if of is None else of
        return float(weights @ values / weights.sum()) if weights.any() else None

    @property
    def upright(self) -> Mask:
        return np.abs(self.patches.normals[:, 2]) < UPRIGHT

    def __getitem__(self, chosen: Mask) -> "Samples":
        return Samples(self.patches[chosen], self.exposed[chosen], self.values[chosen])

    def filled(self) -> "Samples":
        """Patches that reach out from under a building show the nearest open ground's value."""
        points, values, exposed = self.patches.points, self.values.copy(), self.exposed
        if exposed.any():
            nearest = scipy.spatial.KDTree(points[exposed]).query(points[~exposed])[1]
            values[~exposed] = values[exposed][nearest]
        return replace(self, values=values)


class Study:
    """The sun, shelter and footfall of one model, each worked out when it is first asked for.

    Samples are `spacing` metres apart: the recipe's, but closer on a small site and wider past
    `MOST_SAMPLES`. Buildings, context and terrain are obstacles; trees are not.
    """

    def __init__(self, model: Model, job: Job, buildings: Mesh | None = None) -> None:
        self.model, self.job, site, parts = model, job, model.site, model.buildings
        self._given = buildings
        extent = np.ptp(np.reshape(site.boundary.bounds, (2, 2)), axis=0).prod()
        surface = extent + shapely.length(parts.polygons) @ parts.height / 2
        wanted = min(model.analysis.spacing, round(site.boundary.area**0.5 / 10, 1))
        self.spacing = max(wanted, round(float(surface / MOST_SAMPLES) ** 0.5, 1))
        self._results: dict[Callable[..., Any], Any] = {}
        self._changes: dict[tuple[Obstacles, Obstacles], Change] = {}

    def once(self, work: "Callable[[Study], Result]") -> Result:
        """`work(self)`, which figures, colours and files then share."""
        if work not in self._results:
            self._results[work] = work(self)
        result: Result = self._results[work]
        return result

    @cached_property
    def buildings(self) -> Mesh:
        return building_mesh(self.model.buildings) if self._given is None else self._given

    @cached_property
    def context(self) -> Mesh:
        site = self.model.site
        return self.job.cache.whole("study context", site, lambda: context_mesh(site), kept=1)

    @cached_property
    def terrain(self) -> list[Mesh]:
        site = self.model.site
        return self.job.cache.whole(
            "study terrain",
            site,
            lambda: [draped(site.extent, {}, site.ground_at)] if site.terrain else [],
            kept=1,
        )

    @cached_property
    def obstacles(self) -> Obstacles:
        return Obstacles([self.buildings, self.context, *self.terrain])

    @cached_property
    def _ground(self) -> tuple[Samples, Mask]:
        return self.ground_samples(self.spacing)

    def ground_samples(self, spacing: float) -> tuple[Samples, Mask]:
        """The site's ground, with values of 0; and which cells of its grid the patches are."""
        place = self.model.site, spacing
        patches, cells = self.job.cache.whole("ground patches", place, lambda: self._laid(spacing))
        exposed = self.in_the_open(("ground", spacing), patches.points)
        return Samples(patches, exposed, np.zeros(len(exposed))), cells

    def in_the_open(self, name: Hashable, points: Floats) -> Mask:
        """Which points are in no solid. Those last asked for by this `name` are known already."""
        exposed, unsure = np.ones((2, len(points)), bool)
        kept = memos(self.job, "in the open", name, 4)
        if kept and len(kept[0].samples):
            place = places(kept[0].samples, points)
            change = self.change(kept[0].obstacles, self.obstacles)
            exposed, unsure = kept[0].found[place], (place < 0) | (change.distance(points) == 0)
        exposed[unsure] = ~self.obstacles.contain(points[unsure])
        kept[:] = [Memo(self.obstacles, points, exposed)]
        return np.asarray(exposed)

    def walls(self, spacing: float) -> Patches:
        """The new buildings' walls. After an edit, only its own faces are cut again."""
        faces = storeyed(self.buildings)
        kept: list[tuple[Floats, Patches]] = self.job.cache.whole("wall patches", spacing, list)
        known, old = kept[0] if kept else (faces.corners[:0], faces[:0])
        head, tail = shared_ends(known, faces.corners)
        # Here a patch's `face` is its place among the `faces`.
        middle = Patches(faces.corners, np.arange(len(faces.face)))[head : len(faces.face) - tail]
        first, last = np.searchsorted(old.face, [head, len(known) - tail])
        parts = old[:first], wall_patches(middle, spacing), old[last:]
        numbers = parts[0].face, parts[1].face, parts[2].face + len(faces.face) - len(known)
        walls = Patches.joined(parts, np.concatenate(numbers))
        kept[:] = [(faces.corners, walls)]
        return walls.on(faces.face[walls.face])

    def change(self, old: Obstacles, new: Obstacles) -> Change:
        """Between the obstacles of an earlier study and of this one."""
        if (old, new) not in self._changes:
            self._changes[old, new] = Change.between(old, new)
        return self._changes[old, new]

    def _laid(self, spacing: float) -> tuple[Patches, Mask]:
        site = self.model.site
        patches, cells = ground_patches(site.boundary, spacing)
        if site.terrain:
            plan, ceiling = patches.corners[..., :2].reshape(-1, 2), site.terrain.values.max() + 9
            heights = Obstacles(self.terrain).heights(plan, ceiling)
            heights = np.where(np.isnan(heights), site.ground_at(plan), heights)
            # Clear of the creases in the terrain's facets.
            patches.corners[..., 2] = heights.reshape(-1, 4) + 0.05 * spacing
        return patches, cells

    def _samples(self, patches: Patches, obstacles: Obstacles) -> Samples:
        return Samples(patches, ~obstacles.contain(patches.points), np.zeros(len(patches.face)))

    def _sunlit(self, samples: Samples, obstacles: Obstacles) -> Samples:
        weather, patches, hours = (
            self.model.weather,
            samples.patches,
            np.zeros(len(samples.values)),
        )
        weights = np.full(len(weather.sun), weather.hours)
        points, normals = patches.points[samples.exposed], patches.normals[samples.exposed]
        hours[samples.exposed] = obstacles.open_to(points, normals, weather.sun, weights, self.job)
        return replace(samples, values=hours)

    @cached_property
    def ground_sun(self) -> Samples:
        """Hours of direct sun in a mean day, on the site's ground."""
        return self._sunlit(self._ground[0], self.obstacles)

    @cached_property
    def building_sun(self) -> Samples:
        """Hours of direct sun in a mean day, on the new walls and roofs."""
        patches = surface_patches(self.buildings, self.spacing)
        return self._sunlit(self._samples(patches, self.obstacles), self.obstacles)

    def sun_on(self, use: int) -> float | None:
        """One figure of `hours_by_use`, without the rays that the others need."""
        patches = surface_patches(self.buildings, self.spacing)
        patches = patches[self.buildings.face_data.get("use", np.empty(0))[patches.face] == use]
        return self._sunlit(self._samples(patches, self.obstacles), self.obstacles).mean()

    @cached_property
    def neighbours_sun(self) -> tuple[Samples, Samples]:
        """Hours of direct sun on the context's facades: without the proposal, and with it."""
        without = Obstacles([self.context, *self.terrain])
        spacing = max(self.spacing, (self.model.site.extent.area / MOST_SAMPLES) ** 0.5 * 2)
        patches = surface_patches(self.context, spacing)
        samples = self._samples(patches[patches.normals[:, 2] < 0.5], without)
        return self._sunlit(samples, without), self._sunlit(samples, self.obstacles)

    @cached_property
    def shelter(self) -> Samples:
        """The share of the wind that has an obstacle close enough upwind of someone standing.

        It runs from 0 to 1, and is geometric: no airflow is simulated.
        """
        return self._sheltered(self._ground[0])

    def shelter_beside(self, use: int) -> float | None:
        """One figure of the shelter's `by_use`, without the rays that the others need."""
        ground = self._ground[0]
        near = self._beside[use] & ground.exposed
        return self._sheltered(ground[near]).mean()

    @cached_property
    def _beside(self) -> Mask:
        """By use and patch of ground: whether it lies beside a part of that use, on any floor."""
        ground, parts = self._ground[0], self.model.buildings
        outdoors = np.flatnonzero(ground.exposed)
        tree = shapely.STRtree(shapely.points(ground.patches.points[outdoors, :2]))
        part, patch = tree.query(parts.polygons, "dwithin", distance=max(BESIDE, self.spacing))
        beside = np.zeros((len(USES), len(ground.exposed)), bool)
        beside[parts.use_number[part], outdoors[patch]] = True
        return beside

    def _sheltered(self, ground: Samples) -> Samples:
        weather = self.model.weather
        rays = np.vstack(
            [np.c_[weather.upwind * wake, np.ones(len(weather.upwind))] for wake in WAKES]
        )
        weights = np.tile(weather.wind_shares, len(WAKES)) / len(WAKES)
        heads = ground.patches.points + np.array([0, 0, HEAD_HEIGHT])
        upward = np.tile([0, 0, 1.0], (len(heads), 1))
        blown = self.obstacles.open_to(heads, upward, unit(rays), weights, self.job)
        return replace(ground, values=(1 - blown).clip(0, 1))

    @cached_property
    def _on_street(self) -> Mask:
        streets = self.model.land.street_space
        shapely.prepare(streets)
        return np.asarray(shapely.contains_xy(streets, *self._ground[0].patches.points.T[:2]))

    @cached_property
    def footfall(self) -> Samples:
        """Steps on each patch, where 1 is the mean of the ground that is walked on."""
        (ground, cells), site = self._ground, self.model.site
        water = shapely.MultiPolygon(list(site.water))
        shapely.prepare(water)
        dry = self._on_street | ~shapely.contains_xy(water, *ground.patches.points.T[:2])
        walkable, street = np.zeros((2, *cells.shape), bool)
        walkable[cells], street[cells] = ground.exposed & dry, self._on_street
        visits = footfall(walkable, street, self.job)
        # Smoothed over open ground only, or walls would look shunned.
        visits, weights = (scipy.ndimage.gaussian_filter(a * 1.0, 1) for a in (visits, walkable))
        values = (walkable * visits / weights.clip(1e-6))[cells]
        return replace(ground, values=values / (values[values > 0].mean() if values.any() else 1))

    def figures(self, name: str) -> dict[str, Any]:
        """The figures of "sun", "shelter", "footfall" or "use", as docs/climate.md lists them."""
        if name == "use":
            return dict(self.model.metrics["floor_area_by_use"])
        found: dict[str, Any] = getattr(self, f"_{name}_figures")()
        return found | {"spacing": self.spacing}

    def _sun_figures(self) -> dict[str, Any]:
        weather, wanted = self.model.weather, self.model.analysis.sun_threshold - 1e-9
        ground, built = self.ground_sun, self.building_sun
        use = self.buildings.face_data.get("use", np.empty(0))[built.patches.face]
        return {
            "latitude": weather.latitude,
            "longitude": weather.longitude,
            "daylight_hours": len(weather.sun) * weather.hours,
            "ground_hours": ground.mean(),
            "roof_hours": built.mean(~built.upright),
            "facade_hours": built.mean(built.upright),
            "facade_share": built.mean(built.upright, built.values >= wanted),
            "ground_share": ground.mean(of=ground.values >= wanted),
            "hours_by_use": {USES[k]: built.mean(use == k) for k in np.unique(use)},
            "neighbours": self._neighbours(wanted) if len(self.context.sizes) else None,
        }

    def _neighbours(self, wanted: float) -> dict[str, Any]:
        before, after = self.neighbours_sun
        lost, areas = before.values - after.values, before.patches.areas
        fallen = (before.values >= wanted) & (after.values < wanted)
        return {
            "facade_hours_before": before.mean(),
            "facade_hours": after.mean(),
            "facade_area_losing": float(areas[lost > 1e-9].sum()),
            "facade_area_fallen_short": float(areas[fallen].sum()),
            "most_hours_lost": float(lost.max(initial=0)),
        }

    def _shelter_figures(self) -> dict[str, Any]:
        shelter, uses = self.shelter, np.unique(self.model.buildings.use_number)
        return {
            "mean": shelter.mean(),
            "streets": shelter.mean(self._on_street),
            "sheltered_share": shelter.mean(of=shelter.values >= SHELTERED),
            "by_use": {USES[k]: shelter.mean(self._beside[k]) for k in uses},
        }

    def _footfall_figures(self) -> dict[str, Any]:
        steps = self.footfall
        busiest = steps.patches.points[steps.values.argmax(), :2] + self.model.site.origin
        return {
            "street_share": float(steps.values[self._on_street].sum() / max(steps.values.sum(), 1)),
            "reached_share": steps.mean(of=steps.values > 0),
            "peak": float(steps.values.max()),
            "busiest": busiest.round(1).tolist(),
        }
