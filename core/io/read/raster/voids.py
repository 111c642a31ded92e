"""Finding the voids that a file marks with a number but does not declare."""

from ....errors import Warn
from ....geometry.arrays import Floats, Mask
from ....lazy import np

MARKS = (-9999, -32767, -32768, -99999, -999999, 32767, 65535, 99999)  # that no ground has
NO_GROUND = 1e30
CLIFF = 5.0  # in the file's unit; a quay wall is lower, so a sea at 0 stays
DEEPEST, HIGHEST = -100, 255  # a whole number from here outwards could be a mark


def without_voids(values: Floats, nodata: str, heights: bool, warn: Warn) -> Floats:
    """A grid with NaN for its voids. `nodata` is `site.terrain_nodata`.

    Among `heights`, a patch of exactly 0 or of an extreme whole number is a void too, if a cliff
    runs all round it.
    """
    values = np.where(_marked(values, nodata, heights), np.nan, values)
    if nodata or not heights or np.isnan(values).all():
        return values
    for mark in dict.fromkeys((float(np.nanmin(values)), float(np.nanmax(values)), 0.0)):
        suspect = mark == 0 or (mark % 1 == 0 and not DEEPEST < mark < HIGHEST)
        if suspect and _is_cut_out(values, patch := values == mark):
            values[patch] = np.nan
            _warn(mark, warn)
    return values


def sound_points(heights: Floats, nodata: str, warn: Warn) -> Mask:
    """Which scattered heights are sound. Those at 0, far from all others, were never set."""
    sound: Mask = np.isfinite(heights) & ~_marked(heights, nodata, True)
    zero = heights == 0
    others = heights[sound & ~zero]
    if not nodata and zero.any() and len(others) > 2:
        levels = np.unique(others)
        if len(levels) > 2 and np.abs(levels).min() > max(CLIFF, 3 * np.diff(levels).max()):
            sound &= ~zero
            _warn(0, warn)
    return sound


def _marked(values: Floats, nodata: str, heights: bool) -> Mask:
    marks = [mark for mark in MARKS if heights or mark < 0]
    marked: Mask = np.isin(values, marks) | (np.abs(values) > NO_GROUND)
    if nodata and nodata != "none":
        marked |= np.isclose(values, float(nodata), rtol=1e-6, atol=0)
    return marked


def _is_cut_out(values: Floats, patch: Mask) -> bool:
    """Whether nine tenths of the patch's rim is a far greater step than any elsewhere."""
    rim, ground = [], []
    for own, mask in ((values, patch), (values.T, patch.T)):
        steps = np.abs(np.diff(own, axis=0))
        known = np.isfinite(steps)
        rim.append(steps[known & (mask[1:] != mask[:-1])])
        ground.append(steps[known & ~mask[1:] & ~mask[:-1]][::7])
    jumps, usual = np.concatenate(rim), np.concatenate(ground)
    if not (len(jumps) and len(usual)):
        return False
    return bool(np.quantile(jumps, 0.1) > max(CLIFF, 4 * np.quantile(usual, 0.99)))


def _warn(mark: float, warn: Warn) -> None:
    warn(
        f"has values of exactly {mark:g} far from all others, which are taken as no-data, "
        'unless you set site.terrain_nodata = "none"'
    )
