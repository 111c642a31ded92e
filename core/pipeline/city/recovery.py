"""The streets and blocks of a city that was saved as meshes alone, as format 1 was.

Its recipe would give other streets today, so they are read from the gaps between its blocks.
"""

from __future__ import annotations

from dataclasses import replace

from ...errors import InputError
from ...geometry.arrays import Shapes, as_complex, xy
from ...geometry.polygons import (
    HAIRLINE,
    along,
    containing,
    inset,
    lines_of,
    segments_between,
)
from ...geometry.tessellation import borders
from ...land.pieces import Cut, with_fronts
from ...lazy import np, scipy, shapely
from ...limits import MAX_LOCKS, refuse_over
from ...mesh.buildings.recovery import Ground
from ...model import Site
from ...model.layout import Layout
from ...model.roads import RoadGraph, loose_ends
from ...streets.keys import StreetParams

MARK_SPACING = 2.5  # metres along the blocks' edges


def with_saved_streets(layout: Layout, site: Site, ground: Ground) -> Layout:
    """Today's layout of a saved recipe, with the streets and blocks that its `ground` shows."""
    if layout.pieces is None:
        raise InputError("Its city's streets cannot be read back from the meshes. Click Rebuild.")
    blocks = np.append(ground.plots, ground.paved)
    refuse_over(len(blocks), MAX_LOCKS, "The saved model has {} blocks", "Click Rebuild.")
    shapes = np.concatenate([blocks, ground.parks, ground.water])
    params = layout.methods[0]
    assert isinstance(params, StreetParams)
    roads = _between(shapes, site, params)
    cut = Cut.of(shapes, np.arange(len(shapes)) >= len(blocks))
    return replace(layout, roads=roads, pieces=with_fronts(cut, site, roads, site.reserves))


def _between(pieces: Shapes, site: Site, params: StreetParams) -> RoadGraph:
    """The lines that are equally far from two pieces, each as wide as the class that fits."""
    marks, piece = shapely.get_coordinates(
        shapely.segmentize(pieces, MARK_SPACING), return_index=True
    )
    ends = borders(as_complex(marks), piece, as_complex(np.reshape(site.boundary.bounds, (2, 2))))
    tree = scipy.spatial.KDTree(marks)
    clear = containing(inset(pieces, -HAIRLINE), xy(ends.mean(axis=1))) < 0
    axes = shapely.multilinestrings(segments_between(*xy(ends[clear]).swapaxes(0, 1)))
    lines = shapely.simplify(lines_of(shapely.line_merge(axes & site.boundary)), 0.5)
    # Where a street ends at a bank, the lines fork into its corners.
    street = loose_ends(lines)[0]
    lines = np.delete(lines, street[shapely.length(lines[street]) < params.width_main])
    gaps = 2 * tree.query(along(lines, 0.5)[0])[0]
    main = gaps > (params.width_main + params.width_local) / 2
    widths = np.where(main, params.width_main, params.width_local)
    return RoadGraph(lines, widths, np.where(main, "main", "local"), np.zeros(len(lines), bool))
