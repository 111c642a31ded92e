"""How the reading of a context grows with its size, and how it compares with another checkout.

python tools/dev.py run benchmarks/reading.py [--against FOLDER] [FORMAT ...]

FOLDER holds another `urban_massing`. Each figure is the best of three fresh processes, and all
are ratios within this run. Time is the processor's, for a model on a small site. Memory is the
growth of the peak resident size, as Linux reports it.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pyogrio
import shapely

FEW, MANY = 10_000, 100_000
REPEATS = 3
METRES_PER_DEGREE = np.array([71_700, 111_200])  # at 50° north
# A small context is read first, so that loading the libraries counts in neither figure.
CHILD = """
import json, re, sys, time, urban_massing
def read(context):
    keys = {"file": sys.argv[1], "context": context, "context_radius": 6000}
    start = time.process_time()
    site = urban_massing.generate({"site": keys, "streets": {"method": "none"}}).site
    seconds = time.process_time() - start
    peak = int(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
    return seconds, peak, len((getattr(site, "context", None) or site._context).buildings)
before, (seconds, peak, count) = read(sys.argv[2])[1], read(sys.argv[3])
print(json.dumps([seconds, peak - before, count]))
"""


def houses(count):
    """Corners in degrees, on a grid to the north-east of the site."""
    places = 25.0 * np.c_[np.divmod(np.arange(count), math.isqrt(count))] + 200
    rings = places[:, None] + [[0, 0], [14, 0], [14, 10], [0, 10], [0, 0]]
    return rings * min(1, 5500 / places.max()) / METRES_PER_DEGREE + [10, 50]


def write_osm(path, rings):
    nodes = (
        f'<node id="{k}" lon="{x:.7f}" lat="{y:.7f}"/>'
        for k, (x, y) in enumerate(rings[:, :4].reshape(-1, 2))
    )
    tags = '<tag k="building" v="yes"/><tag k="height" v="9"/>'
    refs = ("".join(f'<nd ref="{4 * k + n}"/>' for n in (0, 1, 2, 3, 0)) for k in range(len(rings)))
    ways = (f'<way id="{k}">{own}{tags}</way>' for k, own in enumerate(refs))
    path.write_text("\n".join(["<osm>", *nodes, *ways, "</osm>"]))


def write(path, rings):
    if path.suffix == ".osm":
        write_osm(path, rings)
    else:
        wkb, heights = shapely.to_wkb(shapely.polygons(rings)), np.full(len(rings), 9.0)
        pyogrio.raw.write(
            path, wkb, [heights], ["height"], crs="EPSG:4326", geometry_type="Polygon"
        )
    return path


def measure(files, count, folder=None):
    """Seconds and memory; with `folder`, of the package in there."""
    environment = os.environ | ({"PYTHONPATH": str(folder)} if folder else {})
    command = [sys.executable, "-P", "-c", CHILD, *files]
    runs = [json.loads(subprocess.check_output(command, env=environment)) for _ in range(REPEATS)]
    assert all(read == count for *_, read in runs), runs
    return np.min(runs, axis=0)[:2]


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("formats", nargs="*", default=["osm", "geojson", "gpkg"])
    parser.add_argument("--against", type=Path)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        outline = np.array([[[0, 0], [90, 0], [90, 90], [0, 90], [0, 0]]]) / METRES_PER_DEGREE
        site = write(Path(scratch, "site.gpkg"), np.add(outline, [10, 50]))
        for name in args.formats:
            first, few, many = (
                write(Path(scratch, f"buildings{n}.{name}"), houses(n)) for n in (4, FEW, MANY)
            )
            small = measure([site, first, few], FEW)
            if args.against:
                ratio = small[0] / measure([site, first, few], FEW, args.against)[0]
                print(f"{name}: {FEW:,} buildings take {ratio:.2f} of the other checkout's time")
            time, memory = measure([site, first, many], MANY) / small
            print(
                f"{name}: {MANY:,} take {time:.1f} times the time and {memory:.1f} times the memory"
            )


if __name__ == "__main__":
    main()
