"""The swarm beside as many random moves, from the same start and by the studies."""

from unittest import mock

import numpy as np

import urban_massing
from urban_massing.core.massing.voxel import swarm
from urban_massing.core.massing.voxel.swarm.flock import nearby_stacks


def at_random(moves):
    """Stands in for the flight: top cells go to any stack that the swarm could carry them to."""

    def fly(stacks, _land, _agents, _steps, job):
        done, nearby = 0, nearby_stacks(stacks)
        while done < moves:
            source = job.rng.integers(len(stacks.height), size=min(moves - done, 20))
            target = nearby[source, job.rng.integers(nearby.shape[1], size=len(source))]
            done += len(stacks.move(source, target)[0])
        return np.array([done])

    return fly


def trial(seed, overrides=None):
    """`tromso` at the start, after random moves, and after the flight."""
    keys = {"seed": seed, **(overrides or {})}
    start = urban_massing.generate("tromso", keys | {"massing.flight": 0})
    flown = urban_massing.generate("tromso", keys)
    with mock.patch.object(swarm, "fly", at_random(flown.figures["swarm"]["moves"])):
        return start, urban_massing.generate("tromso", keys), flown


def studied(model):
    """Hours of sun on housing and on all facades; shelter beside transport and on the streets."""
    sun, shelter = urban_massing.analyse(model, "sun", "shelter").values()
    housing, transport = sun["hours_by_use"]["housing"], shelter["by_use"]["transport"]
    return housing, sun["facade_hours"], transport, shelter["streets"]


def figures(seeds, overrides=None):
    """By seed, then start, chance and swarm, then as `studied`."""
    return np.array([[studied(model) for model in trial(seed, overrides)] for seed in seeds])
