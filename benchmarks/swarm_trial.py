"""The swarm beside as many random moves, from the same start."""

from unittest import mock

import numpy as np

import urban_massing
from urban_massing.core.massing.voxel import swarm


def at_random(moves):
    """Stands in for the flight: top cells go to any stack beside theirs."""

    def fly(stacks, _exposure, _count, _steps, job):
        done = 0
        while done < moves:
            source = job.rng.integers(len(stacks.height), size=min(moves - done, 20))
            target = stacks.neighbours[source, job.rng.integers(4, size=len(source))]
            done += len(stacks.move(source, target)[0])
        return np.array([done])

    return fly


def trial(seed, overrides=None):
    """The models that the swarm and chance make of `tromso`."""
    keys = {"seed": seed, **(overrides or {})}
    flown = urban_massing.generate("tromso", keys)
    with mock.patch.object(swarm, "fly", at_random(flown.metrics["swarm"]["moves"])):
        return flown, urban_massing.generate("tromso", keys)


def figures(seeds, overrides=None):
    """By seed, then start, chance and swarm, then sun and shelter."""
    rows = []
    for seed in seeds:
        flown, chance = (model.metrics["swarm"] for model in trial(seed, overrides))
        start = flown["sun_before"], flown["shelter_before"]
        rows.append([start, *((own["sun"], own["shelter"]) for own in (chance, flown))])
    return np.array(rows)
