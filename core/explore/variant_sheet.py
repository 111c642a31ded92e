"""A few bred variants with their pictures, for someone to choose from."""

import base64
from collections.abc import Sequence
from typing import Any

from ..errors import InputError
from ..io.write.thumbnail import thumbnail
from ..lazy import np
from ..pipeline.generate import generate
from ..recipe.structs import Recipe
from ..stage.cache import Cache
from ..stage.job import Progress
from .breeding import GENES, offspring

ATTEMPTS = 4  # children tried for each variant that is wanted


def bred_variants(
    parents: Sequence[Recipe], count: int, generation: int, progress: Progress | None = None
) -> list[dict[str, Any]]:
    """Up to `count` children of the parents, each with its `genes`, base64 `picture` and `caption`.

    The same parents and `generation` give the same children. Those that cannot be built, build
    nothing or look like another are passed over; if all are, this raises `InputError`.
    """
    rng, cache = np.random.default_rng([parents[0].seed, generation]), Cache()
    children: list[dict[str, Any]] = []
    fault = "their rules build nothing."

    def report(_stage: str, _share: float) -> None:
        if progress:
            progress("variants", len(children) / count)

    for _ in range(ATTEMPTS * count):
        child = offspring(parents, rng)
        try:
            model = generate(child, progress=report, cache=cache)
        except InputError as error:
            fault = str(error)
            continue
        picture = base64.b64encode(thumbnail(model)).decode()
        if model.metrics["buildings"] and picture not in (other["picture"] for other in children):
            children.append(
                {
                    "genes": {key: child[key] for key in ("seed", *GENES)},
                    "picture": picture,
                    "caption": "GFZ {gfz_net:.2f}  GRZ {grz_net:.2f}".format(**model.metrics),
                }
            )
        if len(children) == count:
            break
    if not children:
        raise InputError(f"No variant could be built: {fault}")
    return children
