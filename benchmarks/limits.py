"""Generating to comply and the compliance study on 25 ha, and `min_daylight` against Radiance."""

import sys
import time
from pathlib import Path

import numpy as np

from urban_massing import Cache, generate
from urban_massing.core.analysis.studies.compliance import compliance
from urban_massing.core.analysis.study import Study
from urban_massing.core.climate.sky import Sky, ground_floor_windows
from urban_massing.core.stage.job import Job

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from radiance import radiance_vsc, triangles_of

SITE = {"site.outline": [[0, 0], [500, 0], [500, 500], [0, 500]]}
RATIOS = {"per": "plot", "max_grz": 0.4, "max_gfz": 1.2}
ALL = RATIOS | {"distance_factor": 0.4, "sky_height": 12, "min_daylight": 15}
EDITED = ([130, 130], [250, 260], [390, 330])  # near each, one block gets other floors
WINDOWS = 1000  # that Radiance looks from, drawn by the length of wall


def timed(work):
    """The result, and the seconds of processor time on all cores together."""
    start = time.process_time()
    return work(), time.process_time() - start


def study(model, cache):
    figures, seconds = timed(
        lambda: compliance(Study(model, Job("analysis", cache=cache))).figures()
    )
    return figures["failed"], seconds


def complying(preset):
    """Each build is from nothing: streets, plots, massing, limits and roofs."""
    free = generate(preset, SITE).figures["floor_area"]
    cells = []
    for target in (RATIOS, ALL):
        model, seconds = timed(lambda own=target: generate(preset, SITE | {"target": own}))
        cells += [f"{seconds:.2f} s, {model.figures['floor_area'] / free:.0%}"]
    failed = study(model, Cache())[0]

    keys, cache = SITE | {"target": ALL | {"min_daylight": 0}}, Cache()
    # A cache of its own, since a build measures the edited blocks too.
    model, measured = generate(preset, keys, cache=cache), Cache()
    full, blocks, times = study(model, measured)[1], [], []
    middles = np.array([block.point_on_surface().coords[0] for block in model.land.blocks])
    middles += model.site.anchor
    for place in EDITED:
        at = middles[np.linalg.norm(middles - place, axis=1).argmin()]
        blocks.append({"at": [at.tolist()], "floors": 2})
        edited = generate(preset, keys | {"blocks": blocks}, cache=cache)
        times.append(study(edited, measured)[1])
    share = np.median(times) / full
    print(f"| `{preset}` | {' | '.join(cells)} | {failed} | {full:.2f} s | {share:.0%} |")


def daylight(least):
    free, model = (generate("quarter", {"target.min_daylight": own}) for own in (0, least))
    shares = []
    for own in (free, model):
        triangles = triangles_of(own)
        points, normals, lengths, _ = ground_floor_windows(own.buildings, 0.7)
        lengths = lengths * ~Sky(triangles).solids.contain(points)
        ends = lengths.cumsum()
        some = np.searchsorted(ends, (np.arange(WINDOWS) + 0.5) / WINDOWS * ends[-1])
        shares.append((radiance_vsc(points[some], normals[some], triangles, 1024) >= least).mean())
    kept = model.figures["floor_area"] / free.figures["floor_area"]
    print(f"| {least} | {shares[0]:.1%} | {shares[1]:.1%} | {kept:.0%} |")


if __name__ == "__main__":
    study(generate({"site": {"size": [200, 160]}, "target": ALL}), Cache())  # loads the libraries
    print("| Preset | Ratios | All limits | Checks failed | Study | After a block edit |")
    print("|---|---|---|---|---|---|")
    for name in ("quarter", "perimeter", "tower", "townscape", "mixed"):
        complying(name)
    print("\n| `min_daylight` | Walls that have it, without | With | Floor area kept |")
    print("|---|---|---|---|")
    for value in (15, 22):
        daylight(value)
