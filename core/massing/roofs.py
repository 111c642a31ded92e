"""Gable roofs: how high they rise, and where they go on voxels."""

import math
from dataclasses import replace

from ..geometry.arrays import Floats, Ints, Mask, Shapes, components
from ..geometry.polygons import extents_across, merged_by
from ..lazy import np, shapely
from ..model.buildings import Buildings
from ..model.lattice import corners_of
from .keys import MassingParams

TALLEST = 7.5  # metres; the roof of a deep building is flatter rather than taller
SMALLEST_LOAD = 0.5  # m²; an overlap of less comes from rounding
WIDEST_WING = 2  # cells under one roof


def roof_heights(polygons: Shapes, ridges: Floats, params: MassingParams) -> Floats:
    """From the eaves to the ridge, for ridges in degrees."""
    if params.roof == "flat":
        return np.zeros(len(polygons))
    low, high = extents_across(polygons, np.radians(ridges))
    return np.minimum((high - low) / 2 * math.tan(math.radians(params.roof_pitch)), TALLEST)


def with_roofs(parts: Buildings, params: MassingParams) -> Buildings:
    """Give each part the roof that it asks for, or else that of the keys.

    A part that carries another stays flat, and one that has its roof already keeps it.
    """
    form = np.where(parts.roof == "", params.roof, parts.roof)
    form[_carrying(parts)] = "flat"
    new = (form != "flat") & (parts.roof_height == 0)
    low, high = extents_across(parts.polygons[new], np.radians(parts.ridge[new]))
    rise = parts.roof_height * (form != "flat")
    rise[new] = np.minimum((high - low) / 2 * math.tan(math.radians(params.roof_pitch)), TALLEST)
    return replace(
        parts, roof=np.where(rise > 0, np.where(new, form, "gable"), "flat"), roof_height=rise
    )


def _carrying(parts: Buildings) -> Ints:
    """The parts that another stands on."""
    upper = np.flatnonzero(parts.first_floor > 0)
    if not len(upper):
        return upper
    own, lower = shapely.STRtree(parts.polygons).query(parts.polygons[upper])
    upper = upper[own]
    under = (parts.first_floor + parts.floors)[lower] == parts.first_floor[upper]
    upper, lower = upper[under], lower[under]
    shared = shapely.intersection(parts.polygons[upper], parts.polygons[lower])
    return np.asarray(lower[shapely.area(shared) > SMALLEST_LOAD])


def roofed(cells: Buildings, params: MassingParams) -> Buildings:
    """Gather one-cell parts into rectangular wings, each with a ridge along its length.

    Parts under others stay flat.
    """
    stacks = np.c_[cells.block, cells.cell]
    top, place = np.append(np.diff(stacks, axis=0).any(axis=1), True), cells.cell[:, 1:]
    kinds = np.c_[
        stacks[:, :2], cells.building, cells.first_floor, cells.floors, top, cells.use_number
    ]
    wing = _rectangles(place, np.unique(kinds, axis=0, return_inverse=True)[1].ravel())
    first = np.sort(np.unique(wing, return_index=True)[1])
    wing = np.argsort(wing[first])[wing]
    polygons = shapely.simplify(merged_by(cells.polygons, wing), 1e-6)

    quads = corners_of(cells.polygons) @ [1, 1j]
    sides = np.c_[quads[:, 1] + quads[:, 2], quads[:, 2] + quads[:, 3]]
    sides -= np.c_[quads[:, 0] + quads[:, 3], quads[:, 0] + quads[:, 1]]
    mean, spans = np.zeros((len(first), 2), complex), np.zeros((len(first), 2), int)
    np.add.at(mean, wing, sides)
    np.maximum.at(spans, wing, (place - place[first][wing])[:, ::-1] + 1)
    lengths = np.abs(mean) * spans
    ridges = np.degrees(np.angle(mean[np.arange(len(first)), lengths.argmax(axis=1)])) % 180
    rise = roof_heights(polygons, ridges, params) * top[first]
    return replace(
        cells.subset(first),
        polygons=polygons,
        roof=np.where(rise > 0, params.roof, "flat"),
        roof_height=rise,
        ridge=ridges,
        footprint=np.bincount(wing, cells.footprint) * 1.0,
        windows=np.ones(len(first), bool),
        cell=np.full((len(first), 3), -1, np.int32),
    )


def _rectangles(place: Ints, kind: Ints) -> Ints:
    """Label cells of one kind: runs along a row, then equal runs in rows that follow."""
    order = np.lexsort((place[:, 1], place[:, 0], kind))
    steps = np.diff(np.c_[kind, place][order], axis=0, prepend=[[-1, -1, -1]])
    starts: Mask = (steps != [0, 0, 1]).any(axis=1)
    run = np.empty(len(order), int)
    run[order] = starts.cumsum() - 1
    head, length = order[starts], np.bincount(run)
    # A row that is long itself makes a wing with only a few others.
    band = np.where(length > WIDEST_WING, place[head, 0] // WIDEST_WING, 0)
    keys = np.c_[kind[head], place[head, 1], length, band, place[head, 0]]
    order = np.lexsort(keys.T[::-1])
    follows = (np.diff(keys[order], axis=0) == [0, 0, 0, 0, 1]).all(axis=1)
    return components(len(head), np.c_[order[:-1], order[1:]][follows])[run]
