"""A ground floor that is taller or lower than the others."""

from dataclasses import replace

from ..geometry.arrays import Mask
from ..geometry.tables import across_blocks
from ..lazy import np
from ..model.buildings import Buildings
from .keys import LOWEST_GROUND_FLOOR


def with_ground_floors(parts: Buildings, extra: float, fresh: Mask) -> Buildings:
    """Make the ground floor of the `fresh` parts `extra` metres taller, and raise all above it.

    `parts` stand at height 0, and their buildings are numbered within their blocks.
    """
    if not extra:
        return parts
    building, grounded = across_blocks(parts.building, parts.block), parts.first_floor == 0
    # A townscape's floors may be low already.
    rise = np.full(building.max(initial=0) + 1, extra)
    np.maximum.at(rise, building, (LOWEST_GROUND_FLOOR - parts.storey).clip(max=0))
    own, under = (rise[building] * (fresh & chosen) for chosen in (grounded, ~grounded))
    return replace(
        parts,
        base=parts.base + under,
        height=parts.height + own,
        ground_extra=parts.ground_extra + own,
    )
