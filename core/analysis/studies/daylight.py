"""Daylight on facades, after BRE 209."""

from typing import Any

from ...climate.sky import Sky
from ...lazy import np
from ..patches import surface_patches
from ..study import Samples, Study
from .declaration import Shown, StudyKind

GOOD, FAIR, POOR = 27.0, 15.0, 5.0  # VSC in %: enough; needs larger windows; hard to light at all


def facade_daylight(study: Study) -> Samples:
    """The vertical sky component on the new walls, in percent."""
    patches = surface_patches(study.buildings, study.spacing)
    patches = patches[np.abs(patches.normals[:, 2]) < 0.05]
    sky = Sky(study.obstacles.corners, study.obstacles)
    values = sky.view(patches.points, patches.normals).vsc
    return Samples(patches, ~study.obstacles.contain(patches.points), values)


def _figures(study: Study) -> dict[str, Any]:
    walls = study.once(facade_daylight)
    return {
        "facade_vsc": walls.mean(),
        "good_share": walls.mean(of=walls.values >= GOOD),
        "spacing": study.spacing,
    }


def _shown(study: Study) -> Shown:
    bounds = POOR, 10, FAIR, 21, GOOD, 33
    return Shown.banded("Sky component, %", [study.once(facade_daylight)], bounds, range(7))


STUDY = StudyKind(
    _figures,
    _shown,
    (
        ("Mean VSC on facades", "facade_vsc", "{:.1f}%"),
        ("Facade at 27% or more", "good_share", "{:.0%}"),
    ),
)
