"""Measuring the existing buildings that stay on the blocks."""

from ..geometry.polygons import merged_by
from ..lazy import np, shapely
from ..model.blocks import Blocks
from ..model.site import Kept, Site
from ..stage.job import Job


def kept_on(site: Site, blocks: Blocks, _job: Job) -> Kept:
    """For each block, the parts of the context's buildings that lie within its outline."""
    count, context = len(blocks), site.context
    if context is None:
        return Kept(*np.zeros((3, count)))
    block, prism = context.index.query(blocks.outline, "intersects")
    plans = shapely.intersection(context.buildings[prism], blocks.outline[block])
    areas, footprint = shapely.area(plans), np.zeros(count)
    footprint[np.unique(block)] = shapely.area(merged_by(plans, block))  # parts may be stacked
    floors, heights = context.floors[prism], (context.heights - context.bases)[prism]
    return Kept(
        footprint, *(np.bincount(block, areas * own, count) * 1.0 for own in (floors, heights))
    )
