"""The studies by name, and a study as a coloured mesh over the model with its legend."""

import itertools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..geometry.arrays import Floats, Ints
from ..lazy import np, scipy
from ..mesh.arrays import Mesh
from ..mesh.palette import RAMP
from ..model import Model
from ..model.buildings import USES
from ..stage.job import Job
from .patches import Patches, surface_patches
from .study import Samples, Study

STUDIES = ("sun", "shelter", "footfall", "use")
BUSIEST = 4.0  # times the mean footfall, at the top of the legend
_LINES = {
    "sun": (
        ("Daylight", "daylight_hours", "{:.1f} h"),
        ("Sun on open ground", "ground_hours", "{:.1f} h"),
        ("Sun on roofs", "roof_hours", "{:.1f} h"),
        ("Sun on facades", "facade_hours", "{:.1f} h"),
        ("Facade with enough", "facade_share", "{:.0%}"),
        ("Neighbours shaded", "facade_area_losing", "{:,.0f} m²"),
        ("Of that, now short", "facade_area_fallen_short", "{:,.0f} m²"),
    ),
    "shelter": (
        ("Shelter on open ground", "mean", "{:.0%}"),
        ("Shelter on streets", "streets", "{:.0%}"),
        ("Ground sheltered", "sheltered_share", "{:.0%}"),
    ),
    "footfall": (
        ("Steps on streets", "street_share", "{:.0%}"),
        ("Ground reached", "reached_share", "{:.0%}"),
        ("Peak over mean", "peak", "{:.1f}"),
    ),
    "use": tuple((use.title(), use, "{:,.0f} m²") for use in USES),
}


@dataclass(frozen=True, eq=False)
class Colouring:
    """A study as it is shown: a mesh of patches, a legend, and the figures as text and numbers."""

    mesh: Mesh  # faces have a `key`, and vertices the `value`
    title: str
    legend: list[tuple[int, str]]  # keys and their labels, from the top
    lines: list[tuple[str, str]]
    figures: dict[str, Any]


def analyse(model: Model, *studies: str) -> dict[str, Any]:
    """Run the studies named, or else all four, and return each one's figures by its name.

    "sun" gives hours of direct sun in a day on ground, roofs and facades, and what the neighbours
    lose. "shelter" gives the share of the wind that is blocked at head height, from 0 to 1.
    "footfall" compares places by the steps of simulated walkers, where 1 is the mean. "use" gives
    m² of floor area by use. The recipe's `[climate]` and `[analysis]` set the dates, the wind and
    the spacing of samples; docs/climate.md lists every figure.

    Raises `InputError` for a name that is no study.
    """
    for name in set(studies) - set(STUDIES):
        raise InputError(f"{name!r} is not a study. Give {', '.join(STUDIES)}.")
    study = Study(model, Job("analysis"))
    return {name: study.figures(name) for name in studies or STUDIES}


def study_lines(name: str, figures: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """One study's figures as labels and formatted values, without those that it lacks."""
    flat = {**(figures.get("neighbours") or {}), **figures}
    for label, key, form in _LINES[name]:
        if flat.get(key) is not None:
            yield label, form.format(flat[key])


def coloured(model: Model, buildings: Mesh, job: Job) -> Colouring:
    """Run the study that `model.analysis.colour` names, given the model's Buildings mesh."""
    name, study = model.analysis.colour, Study(model, job, buildings)
    figures, steps = study.figures(name), len(RAMP)
    lines = list(study_lines(name, figures))
    if name == "use":
        patches = surface_patches(buildings, np.inf)
        use = buildings.face_data.get("use", np.empty(0, int))[patches.face]
        legend = [(steps + k, USES[k].title()) for k in np.unique(use).tolist()]
        return Colouring(
            _coloured_mesh([patches], use, steps + use, study), "Use", legend, lines, figures
        )
    if name == "sun":
        layers, title = [_filled(study.ground_sun), study.building_sun], "Hours of direct sun"
        # In whole or half hours.
        top = max(np.ceil(2 * figures["daylight_hours"] / steps - 0.2), 1) * steps / 2
    elif name == "shelter":
        layers, title, top = [_filled(study.shelter)], "Shelter (geometric)", 1.0
    else:
        layers, title, top = [study.footfall], "Footfall over the mean", BUSIEST
    values = np.concatenate([layer.values for layer in layers])
    keys = (values / top * steps + 1e-9).astype(int).clip(0, steps - 1)
    form = "{:.0%}" if name == "shelter" else "{:g}"
    ends = [form.format(end) for end in np.linspace(0, top, steps + 1)]
    labels = [*(f"{a} to {b}" for a, b in itertools.pairwise(ends[:-1])), f"{ends[-2]} or more"]
    mesh = _coloured_mesh([layer.patches for layer in layers], values, keys, study)
    return Colouring(mesh, title, list(enumerate(labels))[::-1], lines, figures)


def _filled(ground: Samples) -> Samples:
    """Patches that reach out from under a building show the nearest open ground's value."""
    points, values = ground.patches.points, ground.values.copy()
    if ground.exposed.any():
        nearest = scipy.spatial.KDTree(points[ground.exposed]).query(points[~ground.exposed])[1]
        values[~ground.exposed] = values[ground.exposed][nearest]
    return Samples(ground.patches, ground.exposed, values)


def _coloured_mesh(layers: list[Patches], values: Floats | Ints, keys: Ints, study: Study) -> Mesh:
    lift = 0.02 * max(study.spacing, 2)  # or a distant viewport would show the model through it
    corners = np.concatenate([layer.corners + lift * layer.normals[:, None] for layer in layers])
    return Mesh(
        corners.reshape(-1, 3),
        np.arange(4 * len(corners)),
        np.full(len(corners), 4),
        {"key": keys},
        {"value": np.repeat(values, 4).astype(float)},
    )
