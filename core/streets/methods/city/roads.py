"""Arterials from the seeds, and streets until each block has no more demand than it can serve.

The paper grows each road step by step (5.2.3). Here a road runs straight until it meets another,
which cuts a convex face in two, so that a whole generation of streets is one array operation.
"""

from __future__ import annotations

from ....geometry.arrays import Complex, Floats, Ints
from ....geometry.convex import Convex, xy
from ....geometry.polygons import dominant_angle
from ....lazy import np, shapely
from ....model.city import CELL, CityVariables
from ....model.grids import Raster
from .params import City

SEED_ROOM = 170.0  # metres from an arterial within which a seed is already served
UNIT = 16.0  # metres; streets keep to multiples of this, so that they meet at crossroads
WIDEST_SPACING = 230.0  # where streets would lie further apart, the land stays open
MOST_GENERATIONS = 40
SPOKES = (6, 4)  # from a centre, and from a later seed, in the radial layout


def chances(points: Complex, salt: int) -> Floats:
    """A number from 0 to 1 for each place, so that a change elsewhere alters none."""
    x, y = (np.round(axis).astype(np.int64) for axis in (points.real, points.imag))
    bits = (x * 73_856_093 ^ y * 19_349_663).astype(np.uint64)
    bits += np.uint64(salt * 0x9E3779B97F4A7C15 % 2**64)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):  # SplitMix64
        bits = (bits ^ bits >> np.uint64(shift)) * np.uint64(factor)
    shares: Floats = (bits >> np.uint64(11)) / 2**53
    return shares


def arterials(
    area: shapely.Geometry, seeds: Complex, centres: int, params: City, salt: int
) -> tuple[Convex, Complex]:
    """The districts between the arterials, and the arterials' ends, shape (n, 2)."""
    west, south, east, north = area.buffer(CELL).bounds
    frame = np.array([[west + south * 1j, east + south * 1j, east + north * 1j, west + north * 1j]])
    faces, lines = Convex(frame, np.zeros((1, 4))), [np.empty((0, 2), complex)]
    grain, turns = dominant_angle(area), chances(seeds, salt)
    for k, seed in enumerate(seeds.tolist()):
        lengths = np.abs(faces.sides)
        depths = np.where(
            lengths > 1e-6,
            ((seed - faces.corners) * faces.sides.conj()).imag / lengths.clip(1e-6),
            np.inf,
        )
        home = int(depths.min(axis=1).argmax())
        if depths[home].min() < (SEED_ROOM if k else 1):
            continue
        count, first = 4, grain + params.crookedness * 0.3 * (turns[k] - 0.5) * (k > 0)
        if params.layout == "radial":
            nearest = seeds[np.abs(seeds[:centres] - seed).argmin()]
            count, first = (
                (SPOKES[0], turns[k]) if k < centres else (SPOKES[1], np.angle(seed - nearest))
            )
        sway = (
            params.crookedness
            * (chances(seed + 10 * np.arange(count), salt) - 0.5)
            * (params.layout == "radial")
        )
        spokes = np.exp(1j * (first + (np.arange(count) + 0.6 * sway) * 2 * np.pi / count))
        sectors = faces[np.full(count, home)]
        for normals in (-1j * spokes, 1j * np.roll(spokes, -1)):
            sectors, ends = sectors.cut(
                normals, (seed * normals.conj()).real, params.width_main / 2
            )
        lines.append(
            np.c_[np.full(count, seed), ends[np.arange(count), np.abs(ends - seed).argmax(axis=1)]]
        )
        faces = Convex.joined([faces[np.arange(len(faces)) != home], sectors])
    return faces, np.vstack(lines)


def sampled(raster: Raster, faces: Convex) -> Floats:
    """Values at each face's centre, and part of the way to its corners and sides; shape (n, k)."""
    rim = np.hstack([faces.corners, faces.corners + faces.sides / 2]) - faces.centres[:, None]
    points = faces.centres[:, None] + np.hstack([0 * rim[:, :1], 0.45 * rim, 0.9 * rim])
    return raster.at(xy(points.ravel())).reshape(points.shape)


def street_spacing(variables: CityVariables) -> Raster:
    """Of a square grid that has each cell's road length."""
    roads = variables.built["roads"]
    density = roads.values / variables.free.clip(0.05) / CELL**2
    return Raster(2 / density.clip(1e-3), roads.low, roads.high)


def streets(
    districts: Convex, variables: CityVariables, params: City, salt: int
) -> tuple[Convex, Ints, Complex, Ints]:
    """The faces between all roads and the streets' ends, each with their districts."""
    spacing, tortuosity = street_spacing(variables), variables.built["tortuosity"]
    faces, grain = districts, districts.along(districts.street_sides)
    district = np.arange(len(districts))
    done, lines, face_of, line_of = [], [np.empty((0, 2), complex)], [], [district[:0]]
    for _ in range(MOST_GENERATIONS):
        wanted = sampled(spacing, faces).min(axis=1)
        (low, high), (bottom, top) = faces.extents(grain), faces.extents(1j * grain)
        # Blocks are longer along the grain than across it.
        lengthwise = (high - low) > 1.45 * (top - bottom)
        normals = np.where(lengthwise, grain, 1j * grain)
        low, high = np.where(lengthwise, low, bottom), np.where(lengthwise, high, top)
        splits = (
            (wanted < WIDEST_SPACING) & (faces.areas > 1.45 * wanted**2) & (high - low > 5 * UNIT)
        )
        done.append(faces[~splits])
        face_of.append(district[~splits])
        if not splits.any():
            break
        faces, grain, normals = faces[splits], grain[splits], normals[splits]
        low, high = low[splits], high[splits]
        pitch = UNIT * 2 ** np.floor(np.log2((high - low) / (4 * UNIT)))
        middle = (faces.centres * normals.conj()).real
        through = faces.centres + normals * (np.round(middle / pitch) * pitch - middle)
        skew = 2.2 * (tortuosity.at(xy(faces.centres)) - 1) * (chances(faces.centres, salt) - 0.5)
        skew = np.exp(1j * np.where(np.abs(skew) > 0.12, skew, 0))
        normals, grain = normals * skew, grain * skew
        near, far, ends = faces.split(
            normals, (through * normals.conj()).real, params.width_local / 2
        )
        faces, grain = Convex.joined([near, far]), np.tile(grain, 2)
        lines.append(ends)
        line_of.append(district[splits])
        district = np.tile(district[splits], 2)
    return Convex.joined(done), np.concatenate(face_of), np.vstack(lines), np.concatenate(line_of)
