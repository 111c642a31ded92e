"""What stands on each plot, measured from the finished buildings and from those that stay."""

from __future__ import annotations

from dataclasses import dataclass

from ....geometry.arrays import Floats, Ints, Mask, Shapes, as_complex
from ....geometry.polygons import merged_by
from ....geometry.tables import ByBlock, Rows
from ....lazy import np, shapely
from ....model.buildings import Buildings
from ....model.built import Built
from ....model.roofs import counted_heights, roof_corners
from ....model.zoning import Zoning
from ....site.kept_buildings import kept_within
from .distance_areas import Prisms, distance_areas


@dataclass(frozen=True, eq=False)
class PlotValues(Rows):
    """One row for each plot. From `floors` on, NaN where nothing stands or no limit asks."""

    footprint: Floats  # m²
    floor_area: Floats
    volume: Floats  # m³
    floors: Floats
    height: Floats  # metres, as are the next three
    setback: Floats
    side_setback: Floats
    over_sky_plane: Floats  # negative under it
    misplaced: Floats  # m² of distance areas


@dataclass(frozen=True, eq=False)
class DistanceAreas(Rows):
    """The rectangles before the walls."""

    shape: Shapes
    plot: Ints  # within the block
    depth: Floats
    passed: Mask


@dataclass(frozen=True, eq=False)
class Measured(ByBlock):
    """Each block's values depend on that block alone, so they are cached by block."""

    count: Ints  # of plots
    plots: PlotValues
    areas: DistanceAreas


def measured(built: Built, zoning: Zoning) -> Measured:
    """`built` has the finished buildings on the blocks of `zoning`."""
    parts, count, site = built.buildings, len(zoning.plots), zoning.site
    if parts.shelled.any():
        cells = parts.shelled
        parts = Buildings.stacked([parts.subset(cells).dissolved(), parts.subset(~cells)])
    standing, kept = zoning.standing, kept_within(site, zoning.plots.shape)
    areas, footprint = shapely.area(parts.polygons), np.zeros(count)
    footprint[np.unique(parts.plot)] = shapely.area(merged_by(parts.polygons, parts.plot))
    floor_area = np.bincount(parts.plot, areas * parts.floors, count)
    volume = np.bincount(
        parts.plot, areas * (parts.height - parts.plinth) + parts.roof_volume, count
    )

    plot, shapes = np.append(parts.plot, standing.plot), np.append(parts.polygons, standing.shape)
    eaves = parts.base + parts.height - parts.levels()[1][parts.building]

    def worst(values: Floats, of: Ints = plot, how: np.ufunc = np.fmax) -> Floats:
        found = np.full(count, np.nan)
        how.at(found, of, np.where(np.isfinite(values), values, np.nan))
        return found

    def distances(lines: Shapes, asked: Floats) -> Floats:
        return np.asarray(
            shapely.distance(shapes, np.where(asked[plot] > 0, lines, np.array(None)))
        )

    def over_plane(heights: Floats, away: Floats, of: Ints) -> Floats:
        plane = zoning["sky_height"][of] + zoning["sky_slope"][of] * np.minimum(away, 1e9)
        return worst(
            np.where((zoning["sky_height"][of] > 0) & (away < 1e9), heights - plane, np.nan), of
        )

    block = zoning.plots.block
    to_street = distances(
        zoning.street_lines[block[plot]], zoning["setback"] + zoning["sky_height"]
    )
    sky = over_plane(np.append(eaves + parts.parapet, standing.height), to_street, plot)
    if zoning["sky_height"].any():
        corners, part = roof_corners(parts)
        away = zoning.to_street(as_complex(corners[:, :2]), parts.block[part])
        sky = np.fmax(sky, over_plane(eaves[part] + corners[:, 2], away, parts.plot[part]))
    boundaries = np.full(count, None)
    if zoning["side_setback"].any() and len((sides := zoning.boundaries).owner):
        shapely.multilinestrings(sides.shapes, indices=sides.owner, out=boundaries)

    prisms = Prisms(
        shapes,
        plot,
        np.append(parts.building, -1 - standing.building),
        np.append(parts.base + parts.height, standing.height),
        np.append(counted_heights(parts), 0 * standing.height),
    )
    outlines, owner, depth, misplaced = distance_areas(prisms, zoning)
    values = PlotValues(
        block,
        footprint + kept.footprint,
        floor_area + kept.floor_area,
        volume + kept.volume,
        worst(np.append(parts.first_floor + parts.floors, standing.floors)),
        worst(np.append(eaves, standing.height)),
        worst(to_street, how=np.fmin),
        worst(distances(boundaries[plot], zoning["side_setback"]), how=np.fmin),
        sky,
        worst(0.0 * plot) + np.bincount(owner, misplaced, count),
    )
    drawn = DistanceAreas(
        block[owner], outlines, zoning.plots.place()[owner], depth, misplaced == 0
    )
    return Measured(np.bincount(block, minlength=len(built)), values, drawn.sorted())
