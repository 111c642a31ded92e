"""Print the benchmark table: python tools/dev.py run benchmarks/run.py [GROUP ...]"""

import functools
import itertools
import mmap
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import bpy  # isort: skip (bmesh exists only once bpy is loaded)
import bmesh
import numpy as np
import scipy.ndimage
import shapely
from all_pairs import all_pairs
from literal_walk import literal_walk
from mathutils import Matrix
from mathutils.bvhtree import BVHTree
from swarm_trial import figures as swarm_figures

import urban_massing
from urban_massing.core import massing, streets
from urban_massing.core.analysis.study import Study
from urban_massing.core.massing.voxel.automaton import Automaton, grown
from urban_massing.core.massing.voxel.rules import CountingRule, Neighbourhood, step
from urban_massing.core.massing.voxel.rules.bit_rows import BitRows, stepped
from urban_massing.core.mesh.buildings.shells import voxel_shells
from urban_massing.core.stage.job import Job
from urban_massing.core.streets.growth.aggregation import aggregate
from urban_massing.core.streets.methods.adaptive import embryo
from urban_massing.core.streets.network.routes import Routes, Tract
from urban_massing.urban_addon.runtime.build import CACHE
from urban_massing.urban_addon.scene import objects
from urban_massing.urban_addon.scene.meshes import read_array, write_mesh

SIDE = 500  # metres, for 25 ha
MEMORY_PROBE = """
import re, sys, urban_massing
from urban_massing.core.mesh import model_meshes
def status(key):
    return int(re.search(key + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
def run(side):
    keys = {"site.size": [side, side], "streets.method": sys.argv[2]}
    model_meshes(urban_massing.generate("quarter", keys))
run(200)
before = status("VmRSS")
run(float(sys.argv[1]))
print((status("VmHWM") - before) / 1024)
"""


def median_seconds(work, repeats=7):
    work()  # loads libraries
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def report(what, measured, aim):
    print(f"| {what} | {measured} | {aim} |", flush=True)


def sidebar(side, method="plan"):
    settings = bpy.context.scene.urban_massing
    settings.live_update = False
    bpy.ops.urban_massing.load_preset(preset="quarter")
    settings.site.size, settings.streets.method = (side, side), method
    settings.live_update = True
    return settings


def full_run():
    CACHE.clear()
    bpy.ops.urban_massing.generate()
    bpy.context.view_layer.update()


def enabling():
    script = "import bpy, sys, time; t = time.perf_counter(); import urban_massing as own; "
    script += "own.register(); print(time.perf_counter() - t)"
    with tempfile.TemporaryDirectory() as folder:  # for byte code, which Blender keeps too
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": folder}
        runs = [subprocess.check_output([sys.executable, "-c", script], env=env) for _ in range(10)]
    seconds = statistics.median(map(float, runs[1:]))
    report("Importing and enabling the add-on", f"{seconds * 1e3:.0f} ms", "under 200 ms")


def regenerations():
    settings, sizes = sidebar(SIDE), []
    for seed in range(220):
        settings.seed = seed
        bpy.context.view_layer.update()
        sizes.append(int(Path("/proc/self/statm").read_text().split()[1]) * mmap.PAGESIZE / 1e6)
    first, last = statistics.median(sizes[10:20]), statistics.median(sizes[-10:])
    report("Resident memory over 200 regenerations, 25 ha", f"{first:.0f} to {last:.0f} MB", "flat")


def scaling():
    for method in ("plan", "vernetzer"):
        sides, seconds, megabytes = (SIDE, SIDE * 10**0.5), [], []
        for side in sides:
            sidebar(side, method)
            seconds.append(median_seconds(full_run, 5))
            probe = [sys.executable, "-c", MEMORY_PROBE, str(side), method]
            megabytes.append(float(subprocess.check_output(probe)))
        report(f"Full run to Blender mesh, 25 ha, `{method}`", f"{seconds[0]:.2f} s", "under 1 s")
        for name, (small, large), unit in (("Time", seconds, "s"), ("Memory", megabytes, "MB")):
            measured = f"{large / small:.1f} × ({small:.3g} to {large:.3g} {unit})"
            report(f"{name} for ten times the area, `{method}`", measured, "at most 12 ×")


def automaton():
    start = np.random.default_rng(0).random((2048, 2048)) < 0.5
    everywhere, cells = np.ones_like(start), np.arange(20, dtype=np.uint8)
    rule, votes, keys = CountingRule.of("7013"), Neighbourhood("moore"), Automaton(passes=5)
    # The centre's weight of 10 lets one look-up decide from both state and count.
    kernel = np.array([[1, 1, 1], [1, 10, 1], [1, 1, 1]], np.uint8)
    table, table_3d = (
        step(cells >= 10, cells % 10, own).view(np.uint8)
        for own in (rule, CountingRule.of(keys.rule_3d))
    )

    def ours():
        grid = BitRows(start.shape)
        built, room = grid.packed(start), grid.packed(everywhere)
        for _ in range(10):
            built = stepped(built, grid.count(built, votes), rule) & room
        return grid.unpacked(built)

    def peer():
        built = start.view(np.uint8)
        for _ in range(10):
            built = table[scipy.ndimage.convolve(built, kernel, mode="constant")]
        return built

    def ours_3d():
        return grown(grown(start, everywhere, keys), everywhere, keys)

    def peer_3d():
        floor = start.view(np.uint8)
        for _ in range(2):
            below, floor = floor, np.zeros_like(floor)
            for _ in range(keys.passes):
                floor = table_3d[scipy.ndimage.convolve(floor, kernel, mode="constant") + below]
        return floor

    against = "against `scipy.ndimage.convolve` and a look-up table, 2048²"
    for what, own, other, aim in (
        (f"2D automaton {against}, 10 steps", ours, peer, "30 ×"),
        (f"3D automaton {against}, 2 floors of 5 passes", ours_3d, peer_3d, ""),
    ):
        assert (own() == other()).all()
        report(what, f"{median_seconds(other, 3) / median_seconds(own):.0f} × as fast", aim)


def mesh():
    parts = urban_massing.generate("quarter", {"site.size": [SIDE, SIDE]}).buildings
    target = bpy.data.meshes.new("benchmark")
    centres = shapely.get_coordinates(shapely.centroid(parts.polygons))

    def cubes():
        made = bmesh.new()
        for (x, y), floors in zip(centres, parts.floors, strict=True):
            for floor in range(floors):
                bmesh.ops.create_cube(made, size=3, matrix=Matrix.Translation((x, y, 3 * floor)))
        made.to_mesh(target)
        made.free()

    ours = median_seconds(lambda: write_mesh(target, voxel_shells(parts)))
    what = f"Mesh against `bmesh.ops.create_cube` per voxel, {parts.floors.sum():,} voxels"
    report(what, f"{median_seconds(cubes, 1) / ours:.0f} × as fast", "50 ×")


def aggregation():
    seeds = np.zeros((200, 200), bool)
    seeds[100, 100] = True

    def ours(seed):
        walk = aggregate(np.ones_like(seeds), seeds, np.random.default_rng(seed))
        return list(itertools.takewhile(lambda cell: not set(cell) & {0, 199}, walk))

    fast = median_seconds(lambda: [ours(seed) for seed in range(3)], 3)
    start = time.perf_counter()
    for seed in range(3):
        literal_walk(200, 1.0, seed)
    ratio = (time.perf_counter() - start) / fast
    report(
        "Aggregation on 200² against the literal walk, 3 seeds", f"{ratio:.0f} × as fast", "20 ×"
    )


def feldtypen():
    for method in [
        name for name in streets.METHODS if name not in ("adaptive", "existing", "none")
    ]:
        recipe = {"site": {"size": [SIDE, SIDE]}, "streets": {"method": method}}
        seconds = median_seconds(functools.partial(urban_massing.generate, recipe), 5)
        report(
            f"Whole model of 25 ha with default keys, `{method}`", f"{seconds:.2f} s", "under 2 s"
        )


def townscape():
    settings = sidebar(SIDE)
    settings.massing.method, settings.site.size = "townscape", (820, 820)
    houses = len(
        set(read_array(parts()["buildings"].data.attributes["building"].data, "value", 1)[:, 0])
    )
    what = f"Full run to Blender mesh, `townscape`, {houses:,} houses with roofs"
    report(what, f"{median_seconds(full_run):.2f} s", "2,000 in under 1 s")


def parts():
    return objects.parts_of(bpy.context.scene.urban_massing.model)


def context():
    """A town of 10,000 houses with streets, as OpenStreetMap XML; the site is in its middle."""
    column, row = np.divmod(np.arange(10_000), 100)
    houses = np.c_[column * 22 + column // 5 * 14, row * 22 + row // 2 * 14][:, None] + [
        [0, 0],
        [14, 0],
        [14, 12],
        [0, 12],
    ]
    houses = houses + (houses[:, :1, :1] > 1230) * np.array([300, 0])
    roads = [[[-10, y], [2800, y]] for y in range(-11, 2900, 58)]
    ways = [(ring, 'k="building" v="yes"', 1) for ring in houses] + [
        (line, 'k="highway" v="residential"', 0) for line in roads
    ]
    nodes, lines = [], []
    for number, (points, tag, closed) in enumerate(ways):
        ids = list(range(len(nodes), len(nodes) + len(points)))
        nodes += [
            f'<node id="{k}" lon="{10 + x / 71_700:.7f}" lat="{50 + y / 111_200:.7f}"/>'
            for k, (x, y) in zip(ids, points, strict=True)
        ]
        refs = "".join(f'<nd ref="{k}"/>' for k in ids + ids[:closed])
        lines.append(f'<way id="{number}">{refs}<tag {tag}/></way>')
    settings = sidebar(250)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "town.osm")
        settings.live_update = False
        settings.site.context, settings.site.context_radius = str(path), 1700

        def from_file():
            path.write_text(
                "\n".join(["<osm>", *nodes, *lines, "</osm>"])
            )  # so that no cache has it
            full_run()

        seconds = median_seconds(from_file, 3)
    count = len(parts()["context"].data.vertices) // 8
    what = f"{count:,} context buildings from OpenStreetMap XML to Blender mesh, with the model"
    report(what, f"{seconds:.1f} s", "10,000 in under 5 s")


def adaptive():
    seconds = [
        urban_massing.generate("adaptive", {"seed": seed}).metrics["seconds"]["streets"]
        for seed in range(3)
    ]
    report(
        "`adaptive` converges on 25 ha, slowest of 3 seeds", f"{max(seconds):.1f} s", "under 20 s"
    )
    tract = Tract(
        shapely.box(0, 0, SIDE, SIDE), Routes.empty(), np.array([[SIDE / 2, 0]]), shapely.Polygon()
    )
    development = embryo(tract, urban_massing.load_recipe("adaptive").streets, Job("streets"))
    for _ in range(40):
        development.cycle()
    for move in (development.add_cell, development.link, development.cut):
        times, baseline = [], []
        while len(times) < 400:  # only moves that pass their verification are evaluated
            start = time.perf_counter()
            if passed := move():
                development.evaluate()
                times.append(time.perf_counter() - start)
            development.estate.roll_back()
            if passed and len(times) % 40 == 0:  # in turns, since the machine's speed drifts
                baseline.append(median_seconds(lambda: all_pairs(development.estate), 1))
        what = f"Making and evaluating the move `{move.__name__}`, against all pairs in networkx"
        ratio = statistics.mean(baseline) / statistics.mean(times)
        report(what, f"{ratio:.0f} × as fast", "50 ×")


def layouts():
    """Not a timing: the table in docs/adaptive.md."""
    keys = ("buildings", "straightness", "street_length_per_building")

    def figures(name, overrides):
        models = [
            urban_massing.generate("adaptive", {"seed": seed, **overrides}) for seed in range(10)
        ]
        table = np.array(
            [[shapely.area(m.land.plots).mean(), *map(m.metrics.get, keys)] for m in models]
        )
        cells = (
            f"{m:.{d}f} ± {s:.{d}f}"
            for m, s, d in zip(table.mean(0), table.std(0), (0, 0, 3, 1), strict=True)
        )
        print(f"| {name} | " + " | ".join(cells) + " |", flush=True)
        return table[:, 0].mean()

    side = figures("The preset", {}) ** 0.5
    figures("The paper's fitness", {"streets.straightness_weight": 1, "streets.length_weight": 0})
    grid = {"streets.method": "plan", "streets.main_every": 0, "land.plot_area": 0.94 * side**2}
    for lots in (3, 4, 6):
        figures(
            f"Grid, blocks of {lots} × 2 lots",
            {**grid, "streets.width_local": 9, "streets.block_size": [lots * side, 2 * side]},
        )


def sun():
    model = urban_massing.generate("quarter", {"site.size": [SIDE, SIDE]})
    ours = median_seconds(lambda: urban_massing.analyse(model, "sun"), 5)
    study = Study(model, Job(""))
    layers, mesh = (study.ground_sun, study.building_sun), study.buildings
    points = np.vstack([own.patches.points[own.exposed] for own in layers])
    normals = np.vstack([own.patches.normals[own.exposed] for own in layers])

    def peer():
        tree = BVHTree.FromPolygons(mesh.vertices.tolist(), mesh.triangles[0].tolist())
        for ray in model.weather.sun.tolist():
            for point in points[normals @ ray > 0].tolist():
                tree.ray_cast(point, ray)

    what = (
        f"A day's sun on 25 ha at 2 m: {len(points):,} samples, {len(model.weather.sun)} positions"
    )
    report(what, f"{ours:.2f} s", "under 2 s")
    ratio = median_seconds(peer, 1) / ours
    report(
        "That, against a loop over `BVHTree.ray_cast` for its rays",
        f"{ratio:.1f} × as fast",
        "10 ×",
    )
    seconds = median_seconds(lambda: urban_massing.generate("tromso"), 3)
    report("Preset `tromso`", f"{seconds:.1f} s", "under 10 s")


def briefs():
    for method in massing.METHODS:
        keys, cache = {"site.size": [SIDE, SIDE], "massing.method": method}, urban_massing.Cache()
        models = [
            urban_massing.generate("quarter", keys | {"target.gfz_net": ratio}, cache=cache)
            for ratio in (0.8, 1.5, 2.5)
        ]
        seconds = max(model.metrics["seconds"]["target"] for model in models)
        report(
            f"Meeting a GFZ of 0.8, 1.5 or 2.5 on 25 ha, `{method}`",
            f"{seconds:.2f} s at most",
            "under 1 s",
        )
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "urban_massing", "explore", "quarter", "--seeds", "100"]
        start = time.perf_counter()
        subprocess.run([*command, "-o", folder], check=True, capture_output=True)
        report(
            "The command that explores 100 variants of `quarter`",
            f"{time.perf_counter() - start:.0f} s",
            "under 30 s",
        )


def swarm():
    """Not a timing: the table in docs/climate.md."""
    table = swarm_figures(range(10))
    for name, own in zip(("Start", "Random moves", "Swarm"), table.transpose(1, 2, 0), strict=True):
        print(f"| {name} | " + " | ".join(f"{v.mean():.3f} ± {v.std():.3f}" for v in own) + " |")
    print("Least lead over chance:", (table[:, 2] - table[:, 1]).min(axis=0).round(3))
    starts = [urban_massing.generate("tromso", {"seed": k, "massing.flight": 0}) for k in range(10)]
    votes = np.array([list(model.metrics["vote"].values()) for model in starts])
    print("Satisfaction before and after the vote:", votes.mean(0).round(3), votes.std(0).round(3))


def edits():
    """In a fresh process, so that its peak memory is the city's."""
    subprocess.run([sys.executable, Path(__file__).with_name("edits.py")], check=True)


GROUPS = {
    group.__name__: group
    for group in (
        enabling,
        regenerations,
        scaling,
        automaton,
        mesh,
        aggregation,
        feldtypen,
        townscape,
        context,
        adaptive,
        sun,
        briefs,
        edits,
    )
}

if __name__ == "__main__":
    urban_massing.register()
    print("| What | Measured | Aim |\n|---|---|---|")
    for name in sys.argv[1:] or GROUPS:
        (GROUPS | {"layouts": layouts, "swarm": swarm})[name]()
    urban_massing.unregister()
