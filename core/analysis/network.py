"""Measures of a street network."""

import numpy as np

from ..model.roads import RoadGraph, route_lengths
from ..stages import Job


def detour(roads: RoadGraph, _job: Job) -> float:
    """The ways between junctions and ends, over their straight distances; 1 with no streets."""
    if len(roads.nodes) < 2:
        return 1.0
    direct, routed = route_lengths(roads)
    joined = np.isfinite(routed)
    return float(routed[joined].sum() / direct[joined].sum())
