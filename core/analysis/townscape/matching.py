"""Reading real footprints, and fitting the townscape's dice and ranges to them."""

from pathlib import Path
from typing import Any

from ...errors import InputError, Warn, naming
from ...geometry.arrays import Floats
from ...geometry.polygons import largest_parts, merged_by
from ...io.read.account import Account
from ...io.read.classify_features import sort_features
from ...io.read.heights import HeightKeys, heights_of
from ...io.read.solids import flattened
from ...io.read.vector.formats import read_vector
from ...lazy import np, shapely
from ...massing.prism.dice import Dice, voss
from ...massing.prism.townscape import Townscape
from ...stage.chance import Chance
from ...stage.params import describe
from ..spectrum import SHORTEST, spectrum_slope
from .frontages import Footprints, Walk, walk_past

QUARTILES = (25, 50, 75)
# As (dice, faces, repetition): one die gives white noise, and more give slopes down to about −1.
CANDIDATES: list[Dice] = [(1, 20, 2), *((count, 6, 2) for count in (2, 3, 4, 6, 8))]
TRIALS, TRIAL_LENGTH = 40, 256  # sequences thrown to find a candidate's mean slope


def read_footprints(path: Path, warn: Warn) -> Footprints:
    """The buildings in any vector file, and its streets if it has them, in true metres.

    The parts in one of our own exports are merged into their buildings. Raises `InputError` if the
    file holds no buildings.
    """
    from ...io.crs import crs_of, drawing_unit, to_true_metres, unit_of

    account, file = Account(str(path), "footprints", warn), read_vector(path)
    account.opened(file)
    found = sort_features(file.layers, None, account)
    if "building" not in found:
        raise InputError(f"{path}: it holds no buildings. Export their footprints as polygons.")
    first = found["building"][0]
    buildings, streets = (
        first[np.zeros(len(first), bool)].joined(
            flattened(layer) for layer in found.get(kind, ()) if layer.crs == first.crs
        )
        for kind in ("building", "street")
    )
    tags, shapes = buildings.tags, np.append(buildings.shapes, streets.shapes)
    with naming(path):
        unit = unit_of(crs_of(first.crs)) if first.crs else 1.0
        if first.unit is not None and np.ptp(first.corners, axis=0).max() >= 1:
            drawn = drawing_unit(
                first.unit, first.crs, first.corners, "its header's unit", account.warn
            )
            shapes, unit = shapely.transform(shapes, lambda xy: xy * drawn / unit), drawn
        shapes, _ = to_true_metres(
            shapes, first.crs, (lambda _: None) if first.drawn else account.warn
        )
        heights = heights_of(buildings, HeightKeys(), unit, Account("", "")).tops
    polygons = shapely.make_valid(shapes[: len(tags)], method="structure")
    if all("first_floor" in row and "building" in row for row in tags):  # parts, as we write them
        number = np.unique([row["building"] for row in tags], return_inverse=True)[1]
        polygons, tallest = merged_by(polygons, number), np.zeros(number.max() + 1)
        np.fmax.at(tallest, number, heights)
        heights = tallest
    return Footprints(largest_parts(polygons), heights, shapely.get_parts(shapes[len(tags) :]))


def matching_keys(path: Path, warn: Warn) -> dict[str, Any]:
    """The keys of `[massing]` that make a townscape like the one in a file.

    Raises `InputError` if fewer than `SHORTEST` of its buildings stand in rows.
    """
    walk = walk_past(read_footprints(path, warn))
    if len(walk.building) < SHORTEST:
        raise InputError(
            f"{path}: only {len(walk.building)} of its buildings stand in rows, and a match needs "
            f"{SHORTEST}. Export a larger area."
        )
    return fitted_keys(walk)


def fitted_keys(walk: Walk) -> dict[str, Any]:
    """For each measure, the dice whose slope is nearest, and the range that gives its quartiles.

    Returns keys of `[massing]`, with ranges in metres or, for `buildings_per_block`, in houses. A
    measure with too few values is left out, and so keeps the recipe's keys.
    """
    trials = np.arange(TRIALS, dtype=np.uint64)
    throws = {dice: voss(dice, trials, TRIAL_LENGTH, Chance(0)) for dice in CANDIDATES}
    slopes = {
        dice: np.mean([spectrum_slope(run) or 0 for run in runs]) for dice, runs in throws.items()
    }
    keys: dict[str, Any] = {"method": "townscape", "sequence": "voss"}
    for name, values in walk.measures.items():
        if len(values) < (4 if name == "buildings_per_block" else SHORTEST):
            continue
        if name == "buildings_per_block":  # as a house finds it, or lone sheds would outvote
            values = np.repeat(values, values.astype(int))
            slope = 0.0
        else:
            slope = spectrum_slope(values) or 0.0
        dice = min(CANDIDATES, key=lambda dice: float(abs(slopes[dice] - slope)))
        keys |= {
            name: _range(name, values, throws[dice].ravel()),
            f"{name}_dice": list(dice),
        }
    return keys


def _range(name: str, values: Floats, throws: Floats) -> list[float]:
    wanted = np.percentile(values, QUARTILES)
    width, low = np.polyfit(np.percentile(throws, QUARTILES), wanted, 1, w=1 / wanted)
    # Where a limit cuts the range, it shrinks about its middle.
    param, middle = describe(Townscape)[name], low + width / 2
    assert param.low is not None and param.high is not None
    middle = np.clip(middle, param.low, param.high)
    half = min(width / 2, middle - param.low, param.high - middle)
    return [round(float(middle + side * half), 1) for side in (-1, 1)]
