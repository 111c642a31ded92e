"""A city's report: who was placed, and how much of their volume stands."""

from __future__ import annotations

from typing import Any

from ...lazy import np
from ...model.blocks import Blocks
from ...model.built import Built
from ...model.city import AGENTS, VOLUME_PER_JOB, VOLUME_PER_PERSON, volume_for
from ...recipe.structs import Recipe
from ...stage.job import Job
from ..settings import areas_of
from .settling import REPORTED, Cities, fields_of, following, wanted_volume


def city_figures(
    recipe: Recipe, cities: Cities, blocks: Blocks, built: Built, warnings: list[str]
) -> dict[str, Any] | None:
    """The first city's report, with the volume measured from its buildings; and all warnings."""
    reports = []
    for city, fields in fields_of(cities).items():
        say = Job("streets", warnings=warnings, number=fields[0] * (len(fields) < len(cities))).warn
        report, wanted = dict(city.report), wanted_volume(city)
        floor_height = areas_of(recipe)[fields[0]].massing.floor_height
        held = float(built.floor_area[np.isin(blocks.field, fields)].sum()) * floor_height
        people, jobs = (report[f"unplaced_{name}"] for name in AGENTS)
        homeless = volume_for(people, jobs)
        if not report["converged"]:
            say(
                "The city has not come to rest, so this is its calmest state. "
                "Set streets.mobility nearer to 0.3."
            )
        for count, what in ((people, "people"), (jobs, "jobs")):
            if count:
                area = count * (VOLUME_PER_JOB if what == "jobs" else VOLUME_PER_PERSON)
                say(
                    f"{count:,} {what} found no place, a loss of {area / floor_height:,.0f} m² of "
                    "floor area. Allow more floors, density or land."
                )
        missing = max(wanted - held, 0.0)
        if missing > REPORTED * wanted and following(recipe, blocks, fields).any():
            say(
                f"{missing / floor_height:,.0f} m² of floor area that the city's people and jobs "
                f"need is not built ({missing / wanted:.0%}), for limits, targets "
                "or edits."
            )
        volumes = {
            "volume": wanted + homeless,
            "built_volume": held,
            "unplaced_volume": missing + homeless,
        }
        reports.append(report | {name: round(value) for name, value in volumes.items()})
    return next(iter(reports), None)
