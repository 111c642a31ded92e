"""The rest of a city's loop: what was built, and the streets drawn by hand, move its people.

The generated town is massed and measured. Where it holds less than was asked, that becomes a
ceiling, the city settles again, and is massed anew. Hand edits start from that result.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import msgspec

from ...model import Site
from ...model.layout import Generated, Layout
from ...recipe.structs import Recipe
from ...stage.run import Run
from ..settings import Settings
from .figures import city_figures
from .settling import Cities, Unedited, on_roads, with_cities
from .strokes import loop_without_strokes, with_strokes

__all__ = ["Unedited", "city_figures", "with_cities_settled"]


def with_cities_settled(
    run: Run,
    recipe: Recipe,
    site: Site,
    generated: Generated,
    layout: Layout,
    unedited: Callable[[Recipe], Unedited],
) -> tuple[Layout, Layout]:
    """The generated and the edited layout, with their cities settled."""
    first, blocks = generated.layout, generated.division.blocks
    if not any(first.cities) or not len(blocks):
        return first, layout
    plain = msgspec.structs.replace(recipe, blocks=())
    keys = (
        tuple(Settings.of_field(recipe, k) for k in range(len(first.cities))),
        recipe.site.cell_size,
    )

    loop = loop_without_strokes(run, plain, site, keys, unedited)

    def within_limits(*inputs: Any) -> Cities:
        return with_strokes(plain, loop, unedited, inputs[-1]) if loop else first.cities

    def on_edited_roads(*inputs: Any) -> Cities:
        return cities if run.given else on_roads(site, limited, layout, blocks, inputs[-1])

    inputs = generated, keys, loop
    cities = run.stage("massing", within_limits, *inputs, part="city", saved="city")
    limited = run.stage("streets", with_cities, first, cities, seeded=False)
    if layout.roads is not first.roads:
        cities = run.stage(
            "edits", on_edited_roads, limited, layout, part="city", saved="edited city"
        )
    return limited, run.stage("edits", with_cities, layout, cities, seeded=False)
