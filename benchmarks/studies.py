"""On 25 ha: daylight and noise in full and after a block edit; Radiance; the documents."""

import resource
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import numpy as np

from urban_massing import Cache, export, generate
from urban_massing.core.analysis.colouring import coloured
from urban_massing.core.analysis.studies.daylight import facade_daylight
from urban_massing.core.analysis.studies.noise import clusters, noise
from urban_massing.core.analysis.study import Study
from urban_massing.core.climate.sky import vertical_sky_component
from urban_massing.core.mesh import tile_meshes
from urban_massing.core.stage.job import Job

sys.path.insert(0, str(Path(__file__).resolve().parent.parent / "tests"))
from radiance import radiance_vsc, triangles_of

SITE = {"site.outline": [[0, 0], [500, 0], [500, 500], [0, 500]]}
EDITED = ([130, 130], [250, 260], [390, 330])  # near each, one block gets other floors


def timed(work):
    """The result, and the seconds of processor time on all cores together."""
    start = time.process_time()
    return work(), time.process_time() - start


def study(model, cache):
    """As the sidebar does it, which has the buildings' mesh already."""
    mesh = tile_meshes(model).whole("buildings")
    colouring, seconds = timed(lambda: coloured(model, mesh, Job("analysis", cache=cache)))
    return colouring.mesh.vertex_data["value"][::4], seconds


def edits(preset, name):
    keys, cache = SITE | {"analysis.colour": name}, Cache()
    model = generate(preset, keys, cache=cache)
    values, full = study(model, cache)
    middles = np.array([block.point_on_surface().coords[0] for block in model.land.blocks])
    blocks, times = [], []
    for place in EDITED:
        at = middles[np.linalg.norm(middles + model.site.anchor - place, axis=1).argmin()]
        floors = {"min_floors": 7, "max_floors": 9}
        blocks.append({"at": [(at + model.site.anchor).tolist()], "massing": floors})
        edited = generate(preset, keys | {"blocks": blocks}, cache=cache)
        values, seconds = study(edited, cache)
        times.append(seconds)
    fresh, again = study(edited, Cache())
    full, edit = min(full, again), np.mean(times)
    print(
        f"| `{preset}` | {name} | {len(values):,} | {full:.2f} s | {edit:.2f} s | "
        f"{edit / full:.2f} | {np.abs(values - fresh).max():.3f} |"
    )


def against_radiance(preset):
    model = generate(preset, SITE)
    walls, triangles = facade_daylight(Study(model, Job(""))), triangles_of(model)
    points, normals = walls.patches.points[walls.exposed], walls.patches.normals[walls.exposed]
    ours, seconds = timed(lambda: vertical_sky_component(points, normals, triangles))
    some = np.random.default_rng(0).choice(len(points), 500, replace=False)
    true = radiance_vsc(points[some], normals[some], triangles, 8192)

    def row(name, values, seconds):
        errors = np.abs(values - true)
        print(
            f"| {name} | {np.percentile(errors, 95):.2f} | {np.mean(errors < 1):.1%} | "
            f"{seconds:.2f} s |"
        )

    def radiance(chosen, rays):
        def spent():
            return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])

        start = spent()
        return radiance_vsc(points[chosen], normals[chosen], triangles, rays), spent() - start

    print(f"\n| VSC of {len(points):,} samples | 95% are within | Within 1 point | Time |")
    print("|---|---|---|---|")
    row("Urban Massing", ours[some], seconds)
    setup = radiance(some[:1], 16)[1]
    for rays in (256, 1024):
        values, seconds = radiance(np.resize(some, 2000), rays)
        row(f"Radiance, {rays} rays", values[:500], (seconds - setup) * len(points) / 2000)


def against_finer_sources(preset):
    model, levels = generate(preset, {"analysis.spacing": 5}), []
    for widest in (clusters.WIDEST, clusters.WIDEST / 10):
        with mock.patch.object(clusters, "WIDEST", widest):
            found = noise(Study(model, Job("")))
        levels.append(np.append(found.ground.values[found.ground.exposed], found.facades.values))
    errors = np.abs(levels[0] - levels[1])
    all_over, loud = (np.percentile(own, 95) for own in (errors, errors[levels[1] > 55]))
    print(
        f"\nAgainst sources ten times as fine, 95% of the noise levels are within {all_over:.1f} dB"
    )
    print(f"and 95% of those over 55 dB within {loud:.1f} dB.")


def documents(preset):
    model = generate(preset, SITE)
    print(f"\n| Document of {model.figures['buildings']} buildings | Time | Size |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for path in (Path(folder, f"model.{suffix}") for suffix in ("pdf", "xlsx", "ifc")):
            seconds = timed(lambda path=path: export(model, path))[1]
            print(f"| {path.suffix} | {seconds:.1f} s | {path.stat().st_size / 1e6:.1f} MB |")


if __name__ == "__main__":
    print("| Preset | Study | Samples | In full | After an edit | Ratio | Most off a fresh one |")
    print("|---|---|---|---|---|---|---|")
    study(generate("quarter", {"site.size": [90, 90], "analysis.colour": "daylight"}), Cache())
    for preset in ("quarter", "perimeter"):
        for name in sys.argv[1:] or ("daylight", "noise"):
            edits(preset, name)
    if not sys.argv[1:]:
        against_radiance("quarter")
        against_finer_sources("quarter")
        documents("quarter")
