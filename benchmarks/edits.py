"""Edits in the sidebar, each to the evaluated Blender mesh and beside the full build.

python tools/dev.py run benchmarks/edits.py [building] [blocks] [rule] [street] [city] [rebuilds]

With --worker, all is built in the second process, as it is when Blender has a window.
"""

import importlib
import itertools
import resource
import statistics
import sys
import time

import bpy
import numpy as np
import psutil
import shapely

import urban_massing
from urban_massing.core.worker.tasks import CACHE
from urban_massing.urban_addon.runtime import live, staging, worker
from urban_massing.urban_addon.runtime.saved import shown_by
from urban_massing.urban_addon.scene import state

ops = bpy.ops.urban_massing


def seconds(work, *arguments, **keys):
    start = time.perf_counter()
    work(*arguments, **keys)
    assert not live.is_busy()
    bpy.context.view_layer.update()
    return time.perf_counter() - start


def report(what, measured, aim):
    print(f"| {what} | {measured} | {aim} |", flush=True)


def clear():
    """The cache of whichever process builds."""
    CACHE.clear()
    if worker.has_window():
        worker.Work(forget_all).result()


def forget_all(_progress):
    importlib.import_module("urban_massing.core.worker.tasks").CACHE.clear()


def quarter(side):
    """`quarter` on a square site, in an empty scene."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    clear()
    settings = bpy.context.scene.urban_massing
    settings.site.size = side, side
    ops.generate()
    return settings


def full_build():
    clear()
    return seconds(ops.generate)


def middles(count):
    """Of blocks all over the site."""
    blocks = shown_by(state.active_model(bpy.context.scene)).land.blocks
    blocks = blocks[shapely.area(blocks) > 4000]
    chosen = np.random.default_rng(0).choice(blocks, count, replace=False)
    return np.c_[shapely.get_coordinates(shapely.centroid(chosen)), np.zeros(count)]


def path(*points):
    return [{"name": "", "co": point} for point in points]


def building():
    medians = []
    for side in (500, 1500):
        settings, times = quarter(side), []
        parts = shown_by(state.active_model(bpy.context.scene)).buildings
        chosen = np.random.default_rng(0).choice(parts.polygons[parts.first_floor == 0], 8)
        for x, y in shapely.get_coordinates(shapely.point_on_surface(chosen)):
            ops.pick_building(point=(x, y, 0))
            times += [seconds(setattr, settings.buildings, "floors", n) for n in (17, 1, 12)]
            times.append(seconds(setattr, settings.buildings, "use", "social"))
            times.append(seconds(ops.remove_building))
        medians.append(statistics.median(times))
    small, large = medians
    report("A building's floors, use or removal, 25 ha", f"{small * 1e3:.1f} ms", "16 ms")
    report("The same on 225 ha", f"{large / small:.2f} × that ({large * 1e3:.1f} ms)", "2 ×")


def building_of_a_type():
    for roof in ("flat", "mansard"):
        settings, times = quarter(500), []
        settings.massing.method, settings.massing.roof = "perimeter", roof
        parts = shown_by(state.active_model(bpy.context.scene)).buildings
        chosen = np.random.default_rng(0).choice(parts.polygons, 12)
        for x, y in shapely.get_coordinates(shapely.point_on_surface(chosen)):
            ops.pick_building(point=(x, y, 0))
            times += [seconds(setattr, settings.buildings, "floors", n) for n in (17, 1, 12)]
        what = f"A building's floors in `perimeter` with {roof} roofs, 25 ha"
        report(what, f"{statistics.median(times) * 1e3:.1f} ms", "16 ms")


def blocks():
    medians = []
    for side in (500, 1500):
        settings, times = quarter(side), []
        for point in middles(6):
            ops.pick_block(point=point)
            # Each is new to the cache.
            times += [seconds(setattr, settings.blocks, "floors", n) for n in (7, 8, 9)]
            settings.blocks.floors = 0
            times += [
                seconds(setattr, settings.blocks, "rule", r) for r in ("5012", "3011", "8114")
            ]
        medians.append(statistics.median(times))
    small, large = medians
    report("A block's floors or rule, 25 ha", f"{small * 1e3:.1f} ms", "16 ms")
    report("The same on 225 ha", f"{large / small:.2f} × that ({large * 1e3:.1f} ms)", "2 ×")


def rebuilds():
    settings, sizes = quarter(500), []
    for seed in range(1, 201):
        settings.seed = 100 + seed
        if seed in (20, 200):
            processes = psutil.Process(), *psutil.Process().children()
            sizes.append(sum(own.memory_info().rss for own in processes) / 1e6)
    report("Memory after 20 and 200 rebuilds, 25 ha", "{:.0f} and {:.0f} MB".format(*sizes), "flat")


def rule():
    settings = quarter(500)
    # More rules than the cache keeps, so that each is computed.
    rules = itertools.cycle(["8114", "5012", "3011", "4010", "3010", "7013"])
    times = [seconds(setattr, settings.massing, "rule", next(rules)) for _ in range(36)]
    assert state.metrics(state.active_model(bpy.context.scene))["seconds"]["massing"] > 0
    report("A rule for the whole site, 25 ha", f"{statistics.median(times) * 1e3:.1f} ms", "25 ms")


def street():
    quarter(1500)
    whole, times = statistics.median(full_build() for _ in range(3)), []
    for point in middles(7):
        times.append(
            seconds(ops.draw_street, points=path(point - (3, 30, 0), point + np.array([3, 30, 0])))
        )
        ops.restore_streets()
    edit = statistics.median(times)
    measured = f"{edit / whole:.3f} of the full build ({edit * 1e3:.0f} ms and {whole:.2f} s)"
    report("A street drawn through a block, 225 ha", measured, "0.1")


def city():
    bpy.ops.wm.read_factory_settings(use_empty=True)
    clear()
    whole = seconds(ops.load_preset, preset="metropolis")
    figures = state.metrics(state.active_model(bpy.context.scene))
    size = f"{figures['buildings']:,} buildings, {figures['street_length'] / 1e3:,.0f} km of road"
    report(f"`metropolis` from nothing: {size}", f"{whole:.1f} s", "7 s")
    places = (
        (4500, -2500, 0),
        (-3000, 1500, 0),
        (1500, 3500, 0),
        (-5500, -3000, 0),
        (5000, 2000, 0),
    )
    report("Peak memory of that Blender", f"{resource.getrusage(0).ru_maxrss / 1e6:.2f} GB", "1 GB")
    times, furthest = [], 0.0
    for place in places:
        before = shown_by(state.active_model(bpy.context.scene)).land.built.digest
        times.append(seconds(ops.stroke, variable="jobs", amount=0.05, points=path(place)))
        land = shown_by(state.active_model(bpy.context.scene)).land
        changed = land.blocks[~np.isin(land.built.digest, before)]
        furthest = max(furthest, shapely.distance(shapely.Point(place[:2]), changed).max())
    edit = statistics.median(times)
    report("A local stroke on it", f"{edit / whole:.3f} of that ({edit:.2f} s)", "0.1")
    report("The furthest block that one of five strokes changed", f"{furthest / 1e3:.1f} km", "")
    edit = seconds(ops.draw_street, points=path((2000, 1500, 0), (2150, 1620, 0)))
    report("A street drawn on it", f"{edit / whole:.3f} of that ({edit:.2f} s)", "")
    report("Peak memory after those edits", f"{resource.getrusage(0).ru_maxrss / 1e6:.2f} GB", "")
    for child in psutil.Process().children():
        report("The worker's memory beside that", f"{child.memory_info().rss / 1e9:.2f} GB", "")


if __name__ == "__main__":
    urban_massing.register()
    every = building, building_of_a_type, blocks, rule, street, city, rebuilds
    groups = {group.__name__: group for group in every}
    if "--worker" in sys.argv:
        sys.argv.remove("--worker")
        worker.has_window, live.PATIENCE, staging.AT_ONCE = (lambda: True), None, np.inf
    for name in sys.argv[1:] or groups:
        groups[name]()
