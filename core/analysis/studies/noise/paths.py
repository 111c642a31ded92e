"""The sound that reaches each receiver: directly, or over the roofs."""

from __future__ import annotations

from dataclasses import dataclass

from ....geometry.arrays import Counts, Floats, Ints, Mask, runs, starts
from ....geometry.hashing import mixed
from ....geometry.skylines import STEP, Curtains
from ....lazy import np
from ...rays import Obstacles
from ...study import Study
from .clusters import Clusters
from .cnossos import Profiles, open_gain, screened_gain, spread

SOURCE_HEIGHT = 0.05  # metres
RELIEF = 1.0  # metres by which terrain must rise through a path to screen it
SATURATED = 4.0  # metres of detour past which higher edges change the level by about 0.1 dB


@dataclass(frozen=True, eq=False)
class Columns:
    """Receivers, sorted so that those over one another stand in a row from the lowest up."""

    order: Ints  # of the receivers as they were given
    plan: Floats  # (n, 2)
    ground: Floats
    first: Ints
    count: Ints
    z: Floats  # by receiver
    covered: Mask  # by receiver: under an overhang

    @classmethod
    def of(cls, points: Floats, ground: Floats, obstacles: Obstacles) -> Columns:
        keys = mixed(*np.round(points.T[:2] * 1000 + 0.3183))
        order = np.lexsort((points[:, 2], keys))
        count, points = np.unique(keys, return_counts=True)[1], points[order].astype(np.float32)
        first, covered = starts(count), np.zeros(len(points), bool)
        if len(obstacles.overhangs):
            covered = obstacles.overhead(points) >= 0
        feet = ground[order[first]].astype(np.float32)
        return cls(order, points[first, :2], feet, first, count, points[:, 2].copy(), covered)


@dataclass(frozen=True, eq=False)
class Heard:
    """The energy that comes to receivers from clusters."""

    receiver: Ints
    cluster: Ints
    energy: Floats
    # (n, 2): the stretch, in 255ths from the source, that no ray has looked at. It lies between
    # screens so high that nothing there would matter.
    unseen: Counts


class Propagation:
    """Paths from clusters of sources to columns of receivers."""

    def __init__(self, study: Study, clusters: Clusters, columns: Columns) -> None:
        self.clusters, self.columns, self.solids = clusters, columns, study.obstacles
        self.soft = study.model.analysis.soft_ground
        faces = self.solids.corners.copy()
        terrain = sum(len(mesh.triangles[0]) for mesh in study.terrain)
        faces[len(faces) - terrain :, :, 2] -= RELIEF
        self.curtains = Curtains(faces[self.solids.plan_areas > 1e-6])

    def heard(self, column: Ints, cluster: Ints) -> Heard:
        """A row for each path, and each receiver of its column in turn."""
        columns, place = self.columns, self.clusters.places.take(cluster, axis=0)
        way = columns.plan.take(column, axis=0) - place[:, :2]
        length = np.hypot(*way.T).clip(0.01)
        way /= length[:, None]
        first, count, foot = columns.first[column], columns.count[column], place[:, 2]
        path, rank = runs(count)
        receiver = first[path] + rank
        z, span = columns.z[receiver] - foot[path], length[path]
        ends = columns.z[first] - foot, columns.z[first + count - 1] - foot
        near, steps, unseen = self._edges(place, way, length, *ends)

        # The string leaves the source over one edge for all, and comes to each over its own.
        first_x, first_z = near[0][path], near[1][path]
        hidden = (first_z - SOURCE_HEIGHT) * span > (z - SOURCE_HEIGHT) * first_x
        last_x, last_z, rows = first_x.copy(), first_z.copy(), starts(count)
        for some, x, top in steps:
            hit, rank = runs(count[some])
            row, x, top = rows[some][hit] + rank, x[hit], top[hit]
            steeper = (top - z[row]) * (span[row] - last_x[row]) > (last_z[row] - z[row]) * (
                span[row] - x
            )
            steeper &= x > first_x[row]
            last_x[row[steeper]], last_z[row[steeper]] = x[steeper], top[steeper]
        if len(under := np.flatnonzero(hidden & columns.covered[receiver])):
            start = place[path[under]] + np.array([0, 0, RELIEF])
            ahead = np.c_[way[path[under]] * span[under, None], z[under] - RELIEF]
            hidden[under] = self.solids.faces.distances(start, ahead) < 1

        unseen = unseen.take(path, axis=0)
        if (covered := columns.covered[receiver]).any():  # their rays go all the way
            unseen[np.isin(path, path[covered])] = 255, 0

        ground = (columns.ground[column] - foot)[path]
        profiles = Profiles(SOURCE_HEIGHT, span, ground, z, first_x, first_z, last_x, last_z)
        energy, soft, cluster = np.empty(len(z), np.float32), self.soft, cluster[path]
        for screened in (False, True):
            some = np.flatnonzero(hidden == screened)
            own = profiles[some]
            gain = screened_gain(own, soft, soft, 0) if screened else open_gain(own, soft, 0)
            energy[some] = (self.clusters.power.take(cluster[some], 1) * spread(own) * gain).sum(0)
        return Heard(receiver.astype(np.int32), cluster.astype(np.int32), energy, unseen)

    def _edges(
        self, place: Floats, way: Floats, length: Floats, low: Floats, high: Floats
    ) -> tuple[Floats, list[tuple[Ints, Floats, Floats]], Counts]:
        """Edges by x from the source and z over its foot; `low` and `high` are the columns' ends.

        Returns the steepest as seen from the source (2, n), which lies under the ground if none
        screens. Then those that may be steepest from a receiver: the paths that have one, x and z.
        Last, each path's `Heard.unseen`.
        """
        near = np.stack([length, np.full_like(length, -1e4)])
        origins, rays = place + np.array([0, 0, SOURCE_HEIGHT], np.float32), np.c_[way, length]
        rays[:, 2] = (low - SOURCE_HEIGHT) / length

        def shallow(some: Ints, x: Floats, top: Floats) -> Mask:
            """Whether the way over the steepest edge, and then this one, is little longer."""
            (first_x, first_z), d, z = near[:, some], length[some], high[some]
            over = np.hypot(first_x, first_z) + np.hypot(x - first_x, top - first_z)
            detour = over + np.hypot(d - x, top - z) - np.hypot(d, z)
            return np.asarray((detour < SATURATED) | (top < z))

        def aim_over(some: Ints, x: Floats, top: Floats) -> None:
            near[:, some] = x, top
            rays[some, 2] = np.maximum((top - SOURCE_HEIGHT) / x, rays[some, 2]) + STEP / x

        def from_source(some: Ints) -> Ints:
            """Aim over the edge that each meets, and return those that met one."""
            met, _, x, top = self.curtains.first_over(origins.take(some, 0), rays.take(some, 0))
            before = x < length[some[met]]
            some, x, top = some[met[before]], x[before], top[before] - place[some[met[before]], 2]
            aim_over(some, x, top)
            return some

        some = screened = from_source(np.arange(len(length)))
        unseen = np.stack([np.ceil(near[0] / length * 255), np.zeros_like(length)], axis=1)
        feet = np.c_[place[:, :2] + way * length[:, None], low + place[:, 2]]
        back, steps = np.c_[-way, (near[1] - low) / (length - near[0]).clip(STEP)], []
        back[:, 2] = back[:, 2].clip(max=0)
        run, unsettled = np.zeros_like(length), np.ones(len(length), bool)
        while len(some):
            met, _, x, top = self.curtains.first_over(feet.take(some, 0), back.take(some, 0))
            before = run[some[met]] + x < length[some[met]]
            some, x, top = some[met[before]], x[before], top[before]
            # As in `Curtains.climb`.
            distance, onward = run[some] + x, (x - STEP).clip(0)
            run[some] += onward
            feet[some, :2] += onward[:, None] * back[some, :2]
            feet[some, 2], top = np.maximum(top, feet[some, 2]) + STEP, top - place[some, 2]
            back[some, 2] = ((top - high[some]) / distance).clip(0)
            x = (length[some] - distance).clip(STEP)
            steps.append((some, x, top))
            steeper = top - SOURCE_HEIGHT > rays[some, 2] * x
            aim_over(some[steeper], x[steeper], top[steeper])
            unsettled[some] = shallow(some, x, top)
            unseen[some, 1] = np.floor(x / length[some] * 255) * ~unsettled[some]
            some = some[unsettled[some]]
        screened = screened[unsettled[screened]]
        while len(screened):
            screened = from_source(screened)
            screened = screened[shallow(screened, *near[:, screened])]
        return near, steps, unseen.astype(np.uint8)
