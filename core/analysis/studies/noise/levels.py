"""Summing the paths to all receivers, and after an edit only those that it lies on."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ....geometry.arrays import Floats, Ints, runs
from ....geometry.hashing import found_in, mixed, summed
from ....lazy import np
from ...changes import Change, Memo, in_parallel, memos
from ...study import Study
from .clusters import Clusters
from .paths import Columns, Heard, Propagation

BATCH = 200  # columns of receivers at a time, whose arrays stay in the processor's cache
ROWS = 200_000  # of earlier results at a time, of which an edit changes a few


def levels_at(study: Study, clusters: Clusters, points: Floats, ground: Floats) -> Floats:
    """The level in dB(A) at `points` (n, 3) in the open, whose ground is at these heights."""
    columns = Columns.of(points, ground, study.obstacles)
    column, rank = runs(columns.count)
    stacks = summed(mixed(*points[columns.order].T), column, len(columns.count))
    keys = mixed(stacks[column], rank)  # so that a column is known whole or not at all
    propagation, new = Propagation(study, clusters, columns), np.arange(len(stacks))
    kept = memos(study.job, "noise", (clusters, study.model.analysis.soft_ground))
    tasks: list[Callable[[], Heard]] = []
    if kept:
        place, change = (
            found_in(kept[0].samples, keys),
            study.change(kept[0].obstacles, study.obstacles),
        )
        now = np.full(len(kept[0].samples), -1, np.int32)
        now[place[place >= 0]] = np.flatnonzero(place >= 0)
        new, update = np.flatnonzero(place[columns.first] < 0), _updater(propagation, change, now)
        known = kept[0].found
        group = np.cumsum([len(own.energy) for own in known]) // ROWS
        for members in np.split(np.arange(len(known)), np.flatnonzero(np.diff(group)) + 1):
            tasks += [partial(update, [known[k] for k in members])] * bool(len(members))

    def hear(some: Ints) -> Heard:
        point, cluster = clusters.heard_at(columns.plan[some])
        return propagation.heard(some[point], cluster)

    new = new[np.lexsort((columns.plan[new] // 32).T)]  # neighbours' rays meet the same edges
    tasks += [partial(hear, new[k : k + BATCH]) for k in range(0, len(new), BATCH)]
    found = [own for own in in_parallel(lambda task: task(), tasks, study.job) if len(own.energy)]
    kept[:] = [Memo(study.obstacles, keys, found)]
    energy = np.zeros(len(points))
    energy[columns.order] = sum(np.bincount(h.receiver, h.energy, len(points)) for h in found)
    return np.asarray(10 * np.log10(energy.clip(1)))


def _updater(propagation: Propagation, change: Change, now: Ints) -> Callable[[list[Heard]], Heard]:
    """`now` has today's number of each former receiver, or -1."""
    columns, sources = propagation.columns, propagation.clusters.places[:, :2]
    column, rank = runs(columns.count)
    plan = columns.plan[column]
    # A path whose ends lie beyond the same side of the box cannot cross it.
    source_sides, receiver_sides = (
        np.packbits(np.c_[own < change.low[:2], own > change.high[:2]], axis=1).ravel()
        for own in (sources, plan)
    )

    def update(batches: list[Heard]) -> Heard:
        receiver = now.take(np.concatenate([own.receiver for own in batches]))
        stays = receiver >= 0
        receiver = receiver[stays]
        cluster = np.concatenate([own.cluster for own in batches])[stays]
        energy = np.concatenate([own.energy for own in batches])[stays]
        rows = np.flatnonzero((source_sides.take(cluster) & receiver_sides.take(receiver)) == 0)
        start = sources.take(cluster[rows], axis=0)
        enter, leave = change.crossing(*start.T, *(plan.take(receiver[rows], axis=0) - start).T)
        unseen = np.concatenate([own.unseen for own in batches]).compress(stays, axis=0)
        low, high = unseen.take(rows, axis=0).T / 255
        rows = rows[(enter <= leave) & ((enter <= low) | (leave >= high))]
        if len(lowest := rows[rank[receiver[rows]] == 0]):
            again = propagation.heard(column[receiver[lowest]], cluster[lowest])
            energy[rows], unseen[rows] = again.energy, again.unseen
        return Heard(receiver, cluster, energy, unseen)

    return update
