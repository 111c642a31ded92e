"""Running studies by name, and a study as a coloured mesh over the model with its legend."""

from dataclasses import dataclass
from typing import Any

from ..errors import InputError
from ..lazy import np
from ..mesh.arrays import Mesh
from ..model import Model
from ..stage.job import Job
from .studies import KINDS, USUAL
from .studies.declaration import Shown
from .study import Study

STUDIES = tuple(KINDS)


@dataclass(frozen=True, eq=False)
class Colouring:
    """A study as it is shown: a mesh of patches, a legend, and the figures as text and numbers."""

    mesh: Mesh  # faces have a `key`, and vertices the `value`
    title: str
    legend: list[tuple[int, str]]  # keys and their labels, from the top
    lines: list[tuple[str, str]]
    figures: dict[str, Any]


def analyse(model: Model, *studies: str) -> dict[str, Any]:
    """Run the studies named, or else the first four below, and return each one's figures by name.

    "sun" gives hours of direct sun in a day on ground, roofs and facades, and what the neighbours
    lose. "shelter" gives the share of the wind that is blocked at head height, from 0 to 1.
    "footfall" compares places by the steps of simulated walkers, where 1 is the mean. "use" gives
    m² of floor area by use. "daylight" gives the vertical sky component in percent, and
    "noise" the Lden of road traffic in dB. The recipe's `[climate]` and `[analysis]` set the
    dates, the wind, the traffic and the spacing of samples; docs/climate.md and
    docs/studies.md list every figure.

    Raises `InputError` for a name that is no study.
    """
    for name in set(studies) - set(STUDIES):
        raise InputError(f"{name!r} is not a study. Give {', '.join(STUDIES)}.")
    study = Study(model, Job("analysis"))
    return {name: study.once(KINDS[name].figures) for name in studies or USUAL}


def coloured(model: Model, buildings: Mesh, job: Job) -> Colouring:
    """Run the study that `model.analysis.colour` names, given the model's Buildings mesh."""
    kind, study = KINDS[model.analysis.colour], Study(model, job, buildings)
    figures, shown = study.once(kind.figures), study.once(kind.shown)
    mesh = _coloured_mesh(shown, study.spacing)
    return Colouring(mesh, shown.title, shown.legend, list(kind.told(figures)), figures)


def _coloured_mesh(shown: Shown, spacing: float) -> Mesh:
    lift = 0.02 * max(spacing, 2)  # or a distant viewport would show the model through it
    layers = [samples.patches for samples in shown.samples]
    corners = np.concatenate([layer.corners + lift * layer.normals[:, None] for layer in layers])
    return Mesh(
        corners.reshape(-1, 3),
        np.arange(4 * len(corners)),
        np.full(len(corners), 4),
        {"key": shown.keys},
        {"value": np.repeat(shown.values, 4).astype(float)},
    )
