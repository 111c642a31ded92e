"""How sun, shelter, footfall and use are shown. `Study` itself works them out."""

import itertools
from operator import methodcaller

from ...lazy import np
from ...mesh.palette import RAMP
from ...model.buildings import USES
from ..patches import surface_patches
from ..study import Samples, Study
from .declaration import Shown, StudyKind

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


def _ramped(title: str, samples: list[Samples], top: float, form: str = "{:g}") -> Shown:
    """In even steps from 0 to `top`."""
    values, steps = np.concatenate([own.values for own in samples]), len(RAMP)
    keys = (values / top * steps + 1e-9).astype(int).clip(0, steps - 1)
    ends = [form.format(end) for end in np.linspace(0, top, steps + 1)]
    labels = [*(f"{a} to {b}" for a, b in itertools.pairwise(ends[:-1])), f"{ends[-2]} or more"]
    return Shown(title, samples, keys, list(enumerate(labels))[::-1])


def _sun(study: Study) -> Shown:
    weather, steps = study.model.weather, len(RAMP)
    # In whole or half hours.
    top = max(np.ceil(2 * len(weather.sun) * weather.hours / steps - 0.2), 1) * steps / 2
    return _ramped("Hours of direct sun", [study.ground_sun.filled(), study.building_sun], top)


def _shelter(study: Study) -> Shown:
    return _ramped("Shelter (geometric)", [study.shelter.filled()], 1.0, "{:.0%}")


def _footfall(study: Study) -> Shown:
    return _ramped("Footfall over the mean", [study.footfall], BUSIEST)


def _use(study: Study) -> Shown:
    patches = surface_patches(study.buildings, np.inf)
    use = study.buildings.face_data.get("use", np.empty(0, int))[patches.face]
    legend = [(len(RAMP) + k, USES[k].title()) for k in np.unique(use).tolist()]
    samples = Samples(patches, np.ones(len(use), bool), use.astype(float))
    return Shown("Use", [samples], len(RAMP) + use, legend, {"use": np.array(USES)[use]})


BASIC = {
    name: StudyKind(methodcaller("figures", name), shown, _LINES[name])
    for name, shown in {
        "sun": _sun,
        "shelter": _shelter,
        "footfall": _footfall,
        "use": _use,
    }.items()
}
