"""How loading grows with the rows, beside a bare read. See docs/validation/performance.md."""

import json
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import geopandas as gpd
import pandas as pd
import psutil

import whichw as ww

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from support import grid_frame

SIDES = (10, 140, 443)  # a warm-up, and then 19,600 and 196,249 rows
MOST_GROWTH = 13
EUROPEAN = {"sep": ";", "decimal": ","}
JOBS = {
    "GeoPackage": (lambda f: ww.load(f / "map.gpkg"), lambda f: gpd.read_file(f / "map.gpkg")),
    "GeoJSON": (lambda f: ww.load(f / "map.json"), lambda f: gpd.read_file(f / "map.json")),
    "CSV of points": (
        lambda f: ww.load(f / "points.csv"),
        lambda f: pd.read_csv(f / "points.csv", **EUROPEAN),
    ),
    "GeoPackage joined to a CSV": (
        lambda f: ww.load(f / "map.gpkg", table=f / "points.csv"),
        lambda f: gpd.read_file(f / "map.gpkg").merge(
            pd.read_csv(f / "points.csv", **EUROPEAN), on="id"
        ),
    ),
}


def write_files(folder, side):
    frame = grid_frame(side)
    folder.mkdir()
    frame.to_file(folder / "map.gpkg")
    frame.to_file(folder / "map.json", driver="GeoJSON")
    points = frame.drop(columns="geometry")
    points = points.assign(easting=frame.centroid.x, northing=frame.centroid.y)
    points.sample(frac=1, random_state=0).to_csv(folder / "points.csv", index=False, **EUROPEAN)


def measure(work, root, side):
    """Seconds, and the peak of memory above that before the load."""
    work(root / str(SIDES[0]))
    process, is_done = psutil.Process(), threading.Event()
    sizes = [process.memory_info().rss]

    def watch():
        while not is_done.wait(0.005):
            sizes.append(process.memory_info().rss)

    threading.Thread(target=watch).start()
    start = time.perf_counter()
    assert len(work(root / str(side))) == side * side
    seconds = time.perf_counter() - start
    is_done.set()
    return seconds, max(sizes) - sizes[0]


def in_new_process(*arguments):
    line = [sys.executable, __file__, *map(str, arguments)]
    return min(json.loads(subprocess.check_output(line)) for _ in range(2))


def main():
    print("| Source | Time | Memory | Time grows | Memory grows | Beside a bare read |")
    print("|---|---|---|---|---|---|")
    growths = []
    with tempfile.TemporaryDirectory() as root:
        for side in SIDES:
            write_files(Path(root, str(side)), side)
        for job in JOBS:
            small, (seconds, size) = (in_new_process(job, 0, root, side) for side in SIDES[1:])
            bare = in_new_process(job, 1, root, SIDES[-1])[0]
            growths += [seconds / small[0], size / small[1]]
            ratios = " | ".join(f"{ratio:.1f}×" for ratio in (*growths[-2:], seconds / bare))
            print(f"| {job} | {seconds:.1f} s | {size / 1e6:.0f} MB | {ratios} |", flush=True)
    return int(max(growths) > MOST_GROWTH)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        sys.exit(main())
    job, reader, root, side = sys.argv[1:]
    print(json.dumps(measure(JOBS[job][int(reader)], Path(root), int(side))))
