"""Array types, and the small array routines that several stages share."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, TypeAlias

from ..lazy import np, scipy, shapely

if TYPE_CHECKING:
    from numpy.typing import NDArray

    Array: TypeAlias = NDArray[Any]
    Floats: TypeAlias = NDArray[np.floating[Any]]
    Ints: TypeAlias = NDArray[np.integer[Any]]
    Counts: TypeAlias = NDArray[np.uint8]
    Keys: TypeAlias = NDArray[np.uint64]  # hashes
    Mask: TypeAlias = NDArray[np.bool_]
    Texts: TypeAlias = NDArray[np.str_]
    Shapes: TypeAlias = NDArray[np.object_]  # of shapely geometries
    Complex: TypeAlias = NDArray[np.complexfloating[Any, Any]]  # points as x + iy
else:
    Array = Floats = Ints = Mask = Texts = Shapes = Complex = Counts = Keys = Any


class ReadOnly:
    """Base of stage results: locks their arrays, since a cache hands them to many models."""

    def __post_init__(self) -> None:
        for value in vars(self).values():
            # Shapely cannot take locked arrays of geometries.
            if isinstance(value, np.ndarray) and value.dtype != object:
                value.flags.writeable = False


def unit(vectors: Floats) -> Floats:
    """Scale vectors along the last axis to length 1; zero vectors stay zero."""
    scaled: Floats = vectors / np.linalg.norm(vectors, axis=-1, keepdims=True).clip(1e-12)
    return scaled


def left_of(vectors: Floats) -> Floats:
    """Turn plane vectors a quarter turn anticlockwise."""
    return np.stack([-vectors[..., 1], vectors[..., 0]], axis=-1)


def cross(a: Floats, b: Floats) -> Floats:
    """Signed area spanned by pairs of plane vectors."""
    return a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]


def axes(angle: float) -> Floats:
    """Rows are the x and y axes of a frame turned by `angle` radians."""
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def components(count: int, links: Ints) -> Ints:
    """Label `count` items so that those joined by the (n, 2) `links` share a label."""
    graph = scipy.sparse.coo_matrix((np.ones(len(links)), tuple(links.T)), shape=(count, count))
    labels: Ints = scipy.sparse.csgraph.connected_components(graph, directed=False)[1]
    return labels


def runs(counts: Ints) -> tuple[Ints, Ints]:
    """For `counts[k]` items of each owner k, in a row: each item's owner, and its place there."""
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) - starts(counts)[owner]


def starts(counts: Ints) -> Ints:
    """Where each group begins, if groups of these sizes stand in a row."""
    return np.asarray(counts.cumsum() - counts)


def owned_by(asking: Ints, owner: Ints) -> tuple[Ints, Ints]:
    """Each of those `asking`, with every item that has it as its owner. `owner` must be sorted."""
    first, last = (np.searchsorted(owner, asking, side) for side in ("left", "right"))
    pair, place = runs(last - first)
    return pair, first[pair] + place


def extremes(values: Floats, owner: Ints, count: int) -> tuple[Floats, Floats]:
    """The lowest and the highest of each of `count` owners' values."""
    low, high = np.full(count, np.inf), np.full(count, -np.inf)
    np.minimum.at(low, owner, values)
    np.maximum.at(high, owner, values)
    return low, high


def side_neighbours(grid: NDArray[Any], outside: float = 0) -> Iterator[NDArray[Any]]:
    """Yield the grid as seen to the south, north, west and east of each cell."""
    margin = [(0, 0)] * (grid.ndim - 2) + [(1, 1), (1, 1)]
    padded = np.pad(grid, margin, constant_values=outside)
    yield from (padded[..., :-2, 1:-1], padded[..., 2:, 1:-1])
    yield from (padded[..., 1:-1, :-2], padded[..., 1:-1, 2:])


def beside(cells: Mask) -> Mask:
    """Cells that share a side with one of `cells`."""
    south, north, west, east = side_neighbours(cells)
    touching: Mask = south | north | west | east
    return touching


def transformed(points: Floats, matrix: Floats) -> Floats:
    """Points in space, moved by a 4 by 4 matrix."""
    moved: Floats = points @ matrix[:3, :3].T + matrix[:3, 3]
    return moved


def no_area() -> shapely.Polygon:
    return shapely.Polygon()


def as_complex(points: Floats) -> Complex:
    """Points of shape (..., 2) as x + iy."""
    return np.asarray(points @ [1, 1j])


def xy(points: Complex) -> Floats:
    """The inverse of `as_complex`."""
    return np.stack([points.real, points.imag], axis=-1)
