"""Measuring the existing buildings that stay on the blocks."""

from ..geometry.arrays import Shapes
from ..geometry.polygons import merged_by
from ..lazy import np, shapely
from ..model.blocks import Blocks
from ..model.site import Kept, Site
from ..stage.job import Job


def kept_on(site: Site, blocks: Blocks, _job: Job) -> Kept:
    """For each block, the parts of the context's buildings that lie within its outline."""
    return kept_within(site, blocks.outline)


def kept_within(site: Site, outlines: Shapes) -> Kept:
    """The same for any areas, such as plots."""
    count, context = len(outlines), site.context
    if context is None:
        return Kept(*np.zeros((3, count)))
    block, prism = context.index.query(outlines, "intersects")
    plans = shapely.intersection(context.buildings[prism], outlines[block])
    areas, footprint = shapely.area(plans), np.zeros(count)
    footprint[np.unique(block)] = shapely.area(merged_by(plans, block))  # parts may be stacked
    floors, heights = context.floors[prism], (context.heights - context.bases)[prism]
    return Kept(
        footprint, *(np.bincount(block, areas * own, count) * 1.0 for own in (floors, heights))
    )
