"""Finding a table's built-in map and matching it, beside loading the US counties twice."""

import sys
import tempfile
from functools import partial
from pathlib import Path

import whichw as ww
from whichw.regions import boundary_files, place_matching, place_names

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
import places
from timing import in_turns

CACHES = boundary_files.shapes_of, boundary_files.names_of, place_names.spellings_of
CACHES += (place_names.areas_of,)


def forget():
    for cached in CACHES:
        cached.cache_clear()


def load_twice():
    for _ in range(2):
        forget()
        ww.load(ww.boundaries("us_counties"))


def match(frame):
    name = place_matching.likely_map(frame).name
    rows = range(len(boundary_files.names_of(name)))
    best = place_matching.best_matchings(name, frame, None, None, set(rows))[0]
    return best.near_misses(best.rows)


def cold(frame):
    forget()
    return partial(match, frame)


def main():
    with tempfile.TemporaryDirectory() as folder:
        path = places.write_world_bank(Path(folder, "growth.csv"))
        bank = ww.load(path, geometry=False, id="Country Code").frame.reset_index(drop=True)
    tables = {
        "Countries, as the World Bank names them": bank,
        "German states by name": places.germany(),
        "Brazilian states by code": places.brazil(),
        "US counties by name and state": places.counties().reset_index(drop=True),
    }
    print("| Table | First | Later | Two loads | Ratio of the first |\n|---|---|---|---|---|")
    ratios = []
    for title, frame in tables.items():
        jobs = {
            0: partial(cold, frame),
            1: lambda frame=frame: partial(match, frame),
            2: lambda: load_twice,
        }
        first, later, loads = in_turns(jobs, 2)[0].values()
        ratios.append(first / loads)
        print(f"| {title} | {first:.2f} s | {later:.2f} s | {loads:.2f} s | {ratios[-1]:.2f} |")
    return int(max(ratios) > 1)


if __name__ == "__main__":
    sys.exit(main())
