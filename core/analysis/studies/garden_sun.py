"""BRE 209's test of gardens and courts: half of each should have two hours of sun on 21 March."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from ...climate import equinox_sun
from ...geometry.arrays import Array, Floats, Ints, Mask, Shapes, unit
from ...lazy import np, scipy, shapely
from ..changes import Memo, in_parallel, memos, places
from ..study import Study

HOURS, SHARE = 2.0, 0.5
INTERVAL = 20  # minutes between the sun's positions
NARROWEST = 5.0  # metres; a strip such as a front yard or a side gap is no garden


@dataclass(frozen=True, eq=False)
class Gardens:
    """Each enclosed court, and each plot's other open ground."""

    points: Floats  # (n, 3): samples on them
    garden: Ints  # of each sample
    plot: Ints  # of each sample
    hours: Floats  # of each sample
    areas: Floats  # m², by garden
    shares: Floats  # by garden: of its area, with enough sun


def _plot_grid(study: Study, shape: tuple[int, ...]) -> Ints:
    """The plot at the middle of each cell of the ground's grid, or -1."""
    from rasterio import Affine, features

    plots, (west, south, _, _) = study.model.land.plots, study.model.site.boundary.bounds
    place, step = (study.model.site, study.spacing), study.spacing

    def drawn() -> Ints:
        grid = np.full(shape, -1, np.int32)
        if len(plots):
            numbered = zip(plots, range(len(plots)), strict=True)
            features.rasterize(numbered, out=grid, transform=Affine(step, 0, west, 0, step, south))
        return grid

    key = shapely.get_coordinates(plots).tobytes()
    return study.job.cache.whole("plot grid", (*place, key), drawn, kept=1)


def _sun_hours(study: Study, points: Floats) -> Floats:
    """On 21 March. Only the rays that an edit may have met are cast again."""
    model, sky = study.model, study.obstacles.sky
    sun, hours = equinox_sun(model.site, model.weather, INTERVAL)
    kept, obstacles = memos(study.job, "gardens", sun.tobytes()), study.obstacles
    lit, wanted = np.zeros((len(sun), len(points)), bool), np.ones((len(sun), len(points)), bool)
    if kept and len(kept[0].samples) and len(sun):
        place, change = places(kept[0].samples, points), study.change(kept[0].obstacles, obstacles)
        slopes = (sun[:, 2] / np.hypot(*sun.T[:2]).clip(1e-9)).astype(np.float32)
        met = change.met(
            points, np.array([[1.0, 0]]).repeat(len(points), 0), unit(sun[:, :2]), slopes[None]
        )
        lit, wanted = kept[0].found.take(place, axis=1), met.T | (place < 0)

    def cast(k: int) -> None:
        some = np.flatnonzero(wanted[k])
        lit[k, some] = ~sky.shaded(points.take(some, axis=0), sun[k])

    in_parallel(cast, range(len(sun)), study.job)
    kept[:] = [Memo(obstacles, points, lit)]
    return np.asarray(lit.sum(axis=0) * hours)


def gardens(study: Study) -> Gardens:
    ground, cells = study.ground_samples(study.spacing)
    plot, outdoors = _plot_grid(study, cells.shape), ~cells
    outdoors[cells] = ground.exposed
    # A court is open ground from which no way leads off the plots.
    piece = scipy.ndimage.label(outdoors)[0]
    leads_off = np.bincount(piece[(plot < 0) | ~cells], minlength=piece.max() + 1) > 0
    leads_off[np.concatenate([piece[[0, -1]], piece[:, [0, -1]]], axis=None)] = True
    square = np.ones((max(round(NARROWEST / study.spacing + 0.01), 1),) * 2, bool)
    wide: Mask = scipy.ndimage.binary_opening(outdoors & cells & (plot >= 0), square)
    garden = np.unique(np.where(leads_off[piece], plot, -piece)[wide], return_inverse=True)[1]
    weights = ground.patches.areas[wide[cells]]
    # A corner of a neighbour's garden, or of a court, is none of its own.
    large = np.bincount(garden, weights)[garden] >= NARROWEST**2
    garden, weights = np.unique(garden[large], return_inverse=True)[1], weights[large]
    points = ground.patches.points[wide[cells]][large]
    hours, areas = _sun_hours(study, points), np.bincount(garden, weights) * 1.0
    shares = np.bincount(garden, weights * (hours >= HOURS - 1e-9)) / areas
    return Gardens(points, garden, plot[wide][large], hours, areas, shares)


def garden_figures(study: Study) -> dict[str, Any]:
    found = study.once(gardens)
    area = float(found.areas.sum())
    return {
        "gardens": len(found.areas),
        "sunny_gardens": int(np.count_nonzero(found.shares >= SHARE)),
        "garden_area": area,
        "garden_sun_share": float(found.areas @ found.shares) / area if area else None,
    }


def garden_layer(study: Study) -> tuple[Shapes, dict[str, Array]]:
    """Each garden's outline, as exact as the samples' spacing, and how it does."""
    from rasterio import Affine, features

    found, step = study.once(gardens), study.spacing
    corner = np.array(study.model.site.boundary.bounds[:2])
    column, row = ((found.points[:, :2] - corner) // step).astype(int).T
    grid = np.zeros((row.max(initial=0) + 1, column.max(initial=0) + 1), np.int32)
    grid[row, column] = found.garden + 1
    pieces: list[list[Any]] = [[] for _ in found.areas]
    frame = Affine(step, 0, corner[0], 0, step, corner[1])
    for outline, number in features.shapes(grid, grid > 0, transform=frame):
        pieces[int(number) - 1].append(shapely.geometry.shape(outline))
    shapes = np.array([shapely.MultiPolygon(own) for own in pieces], object)
    plot = found.plot[np.unique(found.garden, return_index=True)[1]]
    return shapes, {
        "plot": study.model.land.plot_ids[plot],
        "area": found.areas,
        "sunny_share": found.shares,
        "passed": found.shares >= SHARE,
    }
