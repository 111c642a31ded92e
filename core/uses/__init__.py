"""The uses stage: what each voxel or building is for."""

from collections.abc import Callable
from dataclasses import dataclass

from ..model.built import Built
from ..model.lattice import Mass
from . import genetic, vote


@dataclass(frozen=True)
class UseMethod:
    """Places uses on the voxels and prisms of any blocks, or allocates a site's programme."""

    on_voxels: Callable[..., Mass] | None = None
    on_prisms: Callable[..., Built] | None = None
    allocate: Callable[..., genetic.Allocated] | None = None

    @property
    def acts(self) -> bool:
        return bool(self.on_voxels or self.allocate)


METHODS = {
    "keep": UseMethod(),
    "vote": UseMethod(vote.vote_on_voxels, vote.vote_on_prisms),
    "genetic": UseMethod(allocate=genetic.allocate),
}
