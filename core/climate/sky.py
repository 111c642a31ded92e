"""The vertical sky component (VSC) of BRE 209: how much of an overcast sky's light reaches a wall.

The sky before a point is cut into upright slices. In each the skyline is found exactly, once for
all points that lie over one another, and the light above it follows from a formula.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from ..geometry.arrays import Floats, Ints, Mask, runs, starts, unit
from ..geometry.hashing import mixed
from ..geometry.polygons import segments_of
from ..geometry.ray_casting import Solids
from ..geometry.skylines import Curtains
from ..lazy import np, shapely
from ..model.buildings import Buildings

SLICES = 24  # keeps 95% of a quarter's samples within half a point of Radiance
GAP_RAYS = 8  # in a slice that may have sky under an overhang
UNOBSTRUCTED = 100 * (3 / 14 + 4 / (7 * math.pi))  # 39.6%
WINDOW_HEIGHT = 1.6  # metres over the floor, where BRE 209 takes a window whose place is unknown
CLEARANCE = 0.05  # metres from a wall to its samples
_OVERHEAD = 1e6  # the skyline's slope under a roof


@dataclass(frozen=True, eq=False)
class SkyView:
    """What points on walls see. Each array has a row for each point and a column for each slice."""

    light: Floats  # points of VSC
    slope: Floats  # of the skyline: its height above the point, over its distance in plan
    triangle: Ints  # the roof or terrain that makes the skyline, or -1
    gaps: Mask  # whether an overhang may let the sky show under the skyline

    @property
    def vsc(self) -> Floats:
        """For each point, in percent."""
        return np.asarray(self.light.sum(axis=1, dtype=float))

    @property
    def lost(self) -> Floats:
        """The points of VSC that the `triangle` hides, with all that lies under it."""
        return np.asarray(
            UNOBSTRUCTED * np.diff(_bounds(self.light.shape[1])) / 2 - self.light
        ).clip(0)


def _bounds(slices: int) -> Floats:
    """The sines of the slices' angles to the normal, in which light is evenly spread.

    Slices along the wall hold less, since in a narrow street the skyline changes fastest there.
    """
    even = np.linspace(-1, 1, slices + 1, dtype=np.float32)
    return np.asarray(1.3 * even - 0.3 * even**3)


def turns_of(slices: int = SLICES) -> Floats:
    """The cosine and sine (slices, 2) of the angle from a wall's normal to each slice's middle."""
    sine = (_bounds(slices)[1:] + _bounds(slices)[:-1]) / 2
    return np.stack([np.sqrt(1 - sine**2), sine], axis=1)


def headings_of(normals: Floats, slices: int = SLICES) -> Floats:
    """Unit vectors in plan (n, slices, 2) along the middle of each slice before each wall."""
    turns = (turns_of(slices) @ [1, 1j]).astype(np.complex64)
    facing = (unit(normals[:, :2]) @ [1, 1j]).astype(np.complex64)
    headings: Floats = np.multiply.outer(facing, turns).view(np.float32)
    return headings.reshape(len(normals), slices, 2)


def light_above(slope: Floats) -> Floats:
    """The VSC in percent if the skyline had this slope in every direction.

    The CIE overcast sky's luminance goes as 1 + 2 sin(altitude).
    """
    cos2 = 1 / (1 + slope * slope)
    even = math.pi / 2 - np.arctan(slope) - slope * cos2
    return np.asarray(100 / (7 * math.pi) * (3 * even + 4 * cos2 * np.sqrt(cos2))).clip(0)


class Sky:
    """The sky over closed solids and terrain: triangles (n, 3, 3) in metres, wound outwards."""

    def __init__(self, triangles: Floats, solids: Solids | None = None) -> None:
        self.solids = solids or Solids(triangles)
        self._roofs = np.flatnonzero(self.solids.plan_areas > 1e-6)
        self._skyline = Curtains(triangles[self._roofs])
        self._overhangs = Curtains(self.solids.overhangs[:, ::-1])

    def shaded(self, points: Floats, sun: Floats) -> Mask:
        """Whether something hides the direction `sun` from points in the open."""
        return (self.solids.faces if len(self._overhangs) else self._skyline).blocked(points, sun)

    def view(
        self,
        points: Floats,
        normals: Floats,
        slices: int = SLICES,
        wanted: Mask | None = None,
        roof: Ints | None = None,
    ) -> SkyView:
        """From `points` (n, 3) just before upright walls, whose outward `normals` are (n, 2 or 3).

        Of the (n, slices), only those `wanted` are looked at, and the others are left open. A point
        in a solid, as on a party wall, gets no light: `solids.contain` tells which those are.
        `roof` is `solids.overhead(points)`, if that is known already.
        """
        wanted = np.ones((len(points), slices), bool) if wanted is None else wanted
        slope, triangle = np.zeros(wanted.shape, np.float32), np.full(wanted.shape, -1, np.int32)
        doubtful = np.zeros(wanted.shape, bool)
        roof = self.solids.overhead(points) if roof is None else roof
        inside = self.solids.faces_up(roof)
        covered = wanted & (roof >= 0)[:, None]
        if (some := np.flatnonzero(wanted.any(axis=1) & (roof < 0))).size:
            found = self._skylines(points[some], normals[some], wanted[some])
            slope[some], triangle[some], doubtful[some] = found
        slope[covered], triangle[covered] = _OVERHEAD, roof[np.nonzero(covered)[0]]
        light = light_above(slope) * ~covered
        gaps = (doubtful | covered) & wanted & ~inside[:, None]
        point, part = np.nonzero(gaps)
        if len(point):
            headings = headings_of(normals, slices)[point, part]
            light[point, part] += self._gaps(points[point], headings, light[point, part], part)
        return SkyView(light * np.diff(_bounds(slices)) / 2, slope, triangle, gaps)

    def _skylines(self, points: Floats, normals: Floats, wanted: Mask) -> tuple[Floats, Ints, Mask]:
        """By point and slice: the skyline's slope and triangle, and whether sky may show under."""
        keys = mixed(*np.round(np.c_[points[:, :2], normals[:, :2]] * 1000 + 0.3183).T)
        order = np.lexsort((points[:, 2], keys))
        count, slices = np.unique(keys, return_counts=True)[1], wanted.shape[1]
        first, z = starts(count), points[order, 2].astype(np.float32)
        column, part = np.nonzero(np.logical_or.reduceat(wanted[order], first))
        feet, tops = points[order[first]][column], z[first + count - 1][column]
        headings = headings_of(normals[order[first]], slices)[column, part]
        first, count = first[column], count[column]

        def rising(ray: Ints, height: Floats) -> tuple[Ints, Ints, Floats]:
            """For each point on the rays' columns: its hit, its flat place, and the edge's rise."""
            hit, place = runs(count[ray])
            point = first[ray][hit] + place
            return hit, point * slices + part[ray][hit], height[hit] - z[point]

        slope, edges = np.zeros(wanted.size, np.float32), np.full(wanted.size, -1, np.int32)
        for ray, edge, distance, height in self._skyline.climb(feet, tops, headings):
            hit, place, rise = rising(ray, height)
            rise /= distance[hit]
            higher = np.flatnonzero(rise > slope[place])
            slope[place[higher]], edges[place[higher]] = rise[higher], edge[hit[higher]]
        doubtful = np.zeros(wanted.size, bool)
        if len(self._overhangs):
            for ray, _, _, height in self._overhangs.climb(feet, tops, headings):
                _, place, rise = rising(ray, height)
                doubtful[place[rise > 0]] = True
        triangle, back = np.append(self._roofs[self._skyline.face], -1)[edges], np.argsort(order)
        back = back[:, None] * slices + np.arange(slices)
        return slope[back], triangle[back], doubtful[back]

    def _gaps(self, points: Floats, headings: Floats, above: Floats, part: Ints) -> Floats:
        """The light from under the skyline, by rays that each stand for an equal share of it."""
        slopes = np.tan(np.linspace(math.pi / 2 - 1e-3, 0, 200))
        hidden, lights = UNOBSTRUCTED - above, light_above(slopes)
        offset = (part * 0.618034 + 0.5) % 1  # so that the slices' errors do not add up
        rays, seen = np.c_[headings, offset].astype(np.float32), np.zeros(len(points))
        for k in range(GAP_RAYS):
            rays[:, 2] = np.interp(above + hidden * (k + offset) / GAP_RAYS, lights, slopes)
            seen += ~self.solids.faces.blocked(points, rays)
        return np.asarray(hidden * seen / GAP_RAYS)


def vertical_sky_component(points: Floats, normals: Floats, triangles: Floats) -> Floats:
    """The VSC in percent, from 0 to 39.6, at `points` on walls with these outward `normals`."""
    return Sky(triangles).view(points, normals).vsc


def ground_floor_windows(parts: Buildings, spacing: float) -> tuple[Floats, Floats, Floats, Ints]:
    """Points about `spacing` metres apart on the ground floors' walls, at the height of a window.

    Returns them with their normals, the metres of wall that each stands for, and its part. Those on
    party walls are among them.
    """
    grounded = np.flatnonzero(parts.first_floor == 0)
    plans, source = shapely.get_parts(parts.polygons[grounded], return_index=True)
    rings, plan = shapely.get_rings(shapely.orient_polygons(plans), return_index=True)
    start, end, ring = segments_of(rings)
    lengths = np.linalg.norm(end - start, axis=1)
    count = np.round(lengths / spacing).clip(1).astype(int) * (lengths > 1e-3)
    side, place = runs(count)
    part, along = grounded[source[plan[ring[side]]]], (end - start)[side]
    normals = np.c_[unit(along)[:, ::-1] * [1, -1], np.zeros(len(side))]
    feet = start[side] + along * ((place + 0.5) / count[side])[:, None]
    points = np.c_[feet, (parts.base + parts.plinth)[part] + WINDOW_HEIGHT]
    return points + CLEARANCE * normals, normals, lengths[side] / count[side], part
