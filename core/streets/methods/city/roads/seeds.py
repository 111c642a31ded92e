"""Where arterials meet (Vanegas et al., equation 11)."""

from __future__ import annotations

from .....geometry.arrays import Complex, Floats, xy
from .....lazy import np, scipy

ROUNDS = 8


def weighted_k_means(
    places: Complex, weights: Floats, count: int, rng: np.random.Generator
) -> Complex:
    """The centres of `count` clusters, the heaviest first."""
    places, weights = places[weights > 0], weights[weights > 0]
    count = min(count, len(places))
    if not count:
        return places[:0]
    centres: Complex = rng.choice(places, count, replace=False, p=weights / weights.sum())
    for _ in range(ROUNDS):
        cluster = scipy.spatial.KDTree(xy(centres)).query(xy(places))[1]
        mass, x, y = (
            np.bincount(cluster, weights * part, count) for part in (1, places.real, places.imag)
        )
        centres = np.where(mass > 0, (x + 1j * y) / mass.clip(1e-12), centres)
    return centres[np.argsort(-mass, kind="stable")]
