"""The Explore page on large maps, in Chromium: bytes, waits and the server's memory.

`python run.py benchmark maps`; add `25000`, `100000` or `250000` for one map. `sizes` instead
draws small maps both as shapes and as pixels, which is how the switch between them was chosen.
"""

import re
import statistics
import sys
import tempfile
import threading
import time
from pathlib import Path

import psutil
from playwright.sync_api import expect

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
import large
from driving import Dashboard, browsing, serving

MAPS = {25_000: large.cells, 100_000: large.cells, 250_000: large.points}
STEPS = (1, 2, 3, 2, 1)  # ticks of the bandwidth's slider
TARGETS = {"First load, kB": 3000, "Step, kB": 100, "Peak memory, MB": 4000}
PATIENCE = 300_000  # ms
_SWITCHED = (
    "import whichw.dashboard.plots.outlines as outlines; outlines.MOST_SHAPES = {};"
    "from whichw.dashboard.cli import main; main()"
)


def follow_memory(pid, found):
    try:
        while True:
            used = psutil.Process(pid).memory_info().rss / 1e6
            found["Peak memory, MB"] = max(found.get("Peak memory, MB", 0), used)
            time.sleep(0.05)
    except psutil.Error:
        return


def measure(browser, path, **how):
    """Each wait but the first is counted from the request for the page."""
    memory, started = {}, time.perf_counter()
    with serving(path, "--id", "id", **how) as server:
        threading.Thread(target=follow_memory, args=(server.pid, memory), daemon=True).start()
        found, started = {"Start, s": time.perf_counter() - started}, time.perf_counter()
        app = Dashboard(browser, server.url, status=None)
        for name, status in (("Preview", "preview|exact"), ("Exact", "exact")):
            badge = app.page.locator("[data-status]")
            expect(badge).to_have_attribute("data-status", re.compile(status), timeout=PATIENCE)
            found[f"{name}, s"] = time.perf_counter() - started
        app.settle()
        found["First load, kB"] = app.received / 1000
        move, waits, sizes = app.grab("Bandwidth h"), [], []
        figure = app.page.locator("[data-figure=loglik]")  # in the row that follows every step
        for ticks in STEPS:
            started, received = time.perf_counter(), app.received
            shown = figure.inner_text()
            move(ticks)
            while figure.inner_text() == shown:
                assert time.perf_counter() - started < PATIENCE / 1000
                app.page.wait_for_timeout(20)
            app.page.evaluate("new Promise(done => requestAnimationFrame(() => setTimeout(done)))")
            waits.append(time.perf_counter() - started)
            app.settle()
            sizes.append((app.received - received) / 1000)
        app.release()
        for mark, end in (("data-status", "exact"), ("data-curve", "100%")):  # for the memory
            expect(app.page.locator(f"[{mark}]")).to_have_attribute(mark, end, timeout=PATIENCE)
        app.page.close()
        assert not app.faults and "Traceback" not in server.log.read_text(), app.faults
    return found | {"Step, s": statistics.median(waits), "Step, kB": max(sizes)} | memory


def runs(names):
    if names == ["sizes"]:
        for n in (2000, 4000, 8000):
            for kind, most in (("shapes", n), ("pixels", 0)):
                command = sys.executable, "-c", _SWITCHED.format(most)
                yield f"{n:,} as {kind}", large.cells(n), {"command": command}
        return
    for n in map(int, names or MAPS):
        yield f"{n:,} {MAPS[n].__name__}", MAPS[n](n), {}


def main():
    misses = []
    with tempfile.TemporaryDirectory() as folder, browsing() as browser:
        for row, (name, frame, how) in enumerate(runs(sys.argv[1:])):
            frame.to_file(path := Path(folder, f"{row}.gpkg"))
            found = measure(browser, path, **how)
            if not row:
                print("| Map |", " | ".join(found), "|\n" + "|---" * (len(found) + 1) + "|")
            cells = (f"{v:,.{2 if key.endswith(', s') else 0}f}" for key, v in found.items())
            print(f"| {name} |", " | ".join(cells), "|", flush=True)
            if not how:
                misses += [f"{name}: {key}" for key, most in TARGETS.items() if found[key] >= most]
    if misses:
        sys.exit(f"Missed targets: {'; '.join(misses)}")


if __name__ == "__main__":
    main()
