"""Road traffic noise after CNOSSOS-EU: Lden on facades and ground, and quiet sides."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

from ....geometry.arrays import Floats, Ints, Mask, extremes
from ....geometry.polygons import merged_by
from ....lazy import np, shapely
from ....limits import MAX_NOISE_RECEIVERS, refuse_over
from ....model import Model
from ....model.roads import CLASSES
from ....model.weather import HEAD_HEIGHT
from ...study import Samples, Study
from ..declaration import Layers, Shown, StudyKind
from .clusters import Clusters
from .levels import levels_at
from .traffic import DEN, NIGHT, TRAFFIC_KEYS, Traffic, traffic_of

COARSER = 2  # times the other studies' spacing, since sound changes more slowly than shade
MOST_SAMPLES = 80_000  # beyond about this many, the spacing widens to whole metres
QUIET_SIDE = 0.25  # of a building's facade: one side of four
LOUD = 65.0  # dB Lden, from which health suffers markedly
NIGHT_OFFSET = 10 * math.log10(NIGHT / DEN)  # from Lden to Lnight


@dataclass(frozen=True, eq=False)
class Noise:
    """Lden in dB; 0 where nothing is heard."""

    spacing: float
    traffic: Traffic
    ground: Samples
    facades: Samples
    building: Ints  # of each patch of facade
    # By building, and NaN if it has no outer wall: its loudest point, and what its quietest side
    # stays under.
    loudest: Floats
    quietest: Floats


def fewest_receivers(model: Model) -> int:
    """On walls, at any spacing: each floor of each wall has one. A voxel has about one wall."""
    parts = model.buildings
    sides = np.where(parts.shelled, 1, shapely.get_num_coordinates(parts.polygons) - 1)
    return int(sides @ parts.floors)


def noise(study: Study) -> Noise:
    model, site, parts = study.model, study.model.site, study.model.buildings
    advice = "Take a part of the model as a site of its own."
    refuse_over(fewest_receivers(model), MAX_NOISE_RECEIVERS, "Noise needs {} receivers", advice)
    surface = site.boundary.area + shapely.length(parts.polygons) @ parts.height / 2
    spacing = max(COARSER * study.spacing, float(round((surface / MOST_SAMPLES) ** 0.5)))
    walls = study.walls(spacing)
    walls = walls[study.in_the_open("noise walls", walls.points)]
    facades = Samples(walls, np.ones(len(walls.face), bool), np.zeros(len(walls.face)))
    ground = study.ground_samples(spacing)[0]
    keys = (getattr(model.analysis, key) for key in TRAFFIC_KEYS)
    settings = site, model.streets.keys.tobytes(), *keys
    traffic, clusters = study.job.cache.whole("traffic", settings, lambda: _sources(study), kept=1)
    if clusters is None:
        study.job.warn("No street carries traffic, so there is no noise. Add streets or a context.")
    elif ground.exposed.any() or facades.exposed.any():
        feet, on_walls = ground.patches.points[ground.exposed], walls.points
        under = site.ground_at(np.vstack([feet, on_walls])[:, :2])
        heads = np.c_[feet[:, :2], under[: len(feet)] + HEAD_HEIGHT]
        levels = levels_at(study, clusters, np.vstack([heads, on_walls]), under)
        ground.values[ground.exposed] = levels[: len(feet)]
        facades.values[:] = levels[len(feet) :]
    building = study.buildings.face_data.get("building", np.empty(0, int))[walls.face]
    sides = _sides(facades, building, len(model.building_ids))
    return Noise(spacing, traffic, ground, facades, building, *sides)


def _sources(study: Study) -> tuple[Traffic, Clusters | None]:
    traffic = traffic_of(study.model)
    plan, power = traffic.sources()
    return traffic, Clusters(plan, power, study.model.site.ground_at) if len(plan) else None


def _sides(facades: Samples, building: Ints, count: int) -> tuple[Floats, Floats]:
    order = np.lexsort((facades.values, building))
    values, areas, building = facades.values[order], facades.patches.areas[order], building[order]
    totals = np.bincount(building, areas, count)
    past = (
        areas.cumsum() - (totals.cumsum() - totals)[building]
        > (QUIET_SIDE - 1e-6) * totals[building]
    )
    quietest, loudest = extremes(values[past], building[past], count)
    return np.where(totals > 0, loudest, np.nan), np.where(totals > 0, quietest, np.nan)


def _verdicts(study: Study) -> tuple[Mask, Mask]:
    """By building: whether any of it is over the threshold, and whether it has a quiet side."""
    found, threshold = study.once(noise), study.model.analysis.noise_threshold
    return found.loudest > threshold, found.quietest <= threshold


def _figures(study: Study) -> dict[str, Any]:
    found, threshold = study.once(noise), study.model.analysis.noise_threshold
    walls, ground, (exposed, quiet_side) = found.facades, found.ground, _verdicts(study)
    loudest = float(walls.values.max(initial=0)) or None
    return {
        "threshold": threshold,
        "facade_lden": walls.mean() or None,
        "loudest_lden": loudest,
        "loudest_lnight": loudest and loudest + NIGHT_OFFSET,
        "quiet_facade_share": walls.mean(of=walls.values <= threshold),
        "loud_facade_share": walls.mean(of=walls.values >= LOUD),
        "ground_lden": ground.mean() or None,
        "quiet_ground_share": ground.mean(of=ground.values <= threshold),
        "exposed_buildings": int(exposed.sum()),
        "without_quiet_side": int((exposed & ~quiet_side).sum()),
        "existing_street_length": found.traffic.existing_length,
        "spacing": found.spacing,
    }


def _shown(study: Study) -> Shown:
    found = study.once(noise)
    samples = [found.ground.filled(), found.facades]
    ids = np.append(study.model.building_ids, "")
    fields = {
        "lnight": (np.append(samples[0].values, samples[1].values) + NIGHT_OFFSET).clip(0),
        "building": ids[np.append(np.full(len(found.ground.values), -1), found.building)],
    }
    return Shown.banded("Road noise Lden, dB", samples, range(40, 75, 5), range(8), fields)


def _layers(study: Study) -> Layers:
    found, parts, traffic = study.once(noise), study.model.buildings, study.once(noise).traffic
    buildings = {"id": study.model.building_ids, "loudest": found.loudest}
    buildings |= {"quietest_side": found.quietest, "quiet_side": _verdicts(study)[1]}
    streets = {"class": np.array(CLASSES)[traffic.classes], "vehicles": traffic.vehicles}
    streets |= {"speed": traffic.speed, "heavy_share": traffic.heavy}
    return {
        "noise_buildings": (merged_by(parts.polygons, parts.building), buildings),
        "noise_traffic": (traffic.lines, streets),
    }


STUDY = StudyKind(
    _figures,
    _shown,
    (
        ("Mean on facades", "facade_lden", "{:.1f} dB"),
        ("Loudest facade", "loudest_lden", "{:.1f} dB"),
        ("The same at night", "loudest_lnight", "{:.1f} dB"),
        ("Quiet is up to", "threshold", "{:g} dB"),
        ("Facade that is quiet", "quiet_facade_share", "{:.0%}"),
        ("Facade at 65 dB or more", "loud_facade_share", "{:.0%}"),
        ("Ground that is quiet", "quiet_ground_share", "{:.0%}"),
        ("Buildings in noise", "exposed_buildings", "{:,}"),
        ("Of those, no quiet side", "without_quiet_side", "{:,}"),
        ("Existing streets heard", "existing_street_length", "{:,.0f} m"),
    ),
    _layers,
)
