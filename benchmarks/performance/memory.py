"""The server's memory over a walk through every page on the US counties. Or name some pages."""

import sys
import threading
import time
from contextlib import suppress
from pathlib import Path

import psutil

from whichw.dashboard.pages.learn.lessons import lessons

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from driving import Dashboard, browsing, serving

LIMIT = 2e9  # bytes
PAGES = "Explore Compare Diagnose Search Local Neighbourhoods Entropy Spillovers Simulate Learn"
_PATIENCE = 900_000  # ms


class Gauge(threading.Thread):
    """Follows the memory of the server and its workers. Shared pages count once for each."""

    def __init__(self, pid):
        super().__init__(daemon=True)
        self._server, self.peak = psutil.Process(pid), 0

    def now(self):
        total = self._server.memory_info().rss
        for worker in self._server.children(recursive=True):
            with suppress(psutil.NoSuchProcess):
                total += worker.memory_info().rss
        self.peak = max(self.peak, total)
        return total

    def run(self):
        with suppress(psutil.NoSuchProcess):
            while True:
                self.now()
                time.sleep(0.1)


def visit(app, page):
    """Open a page with its defaults, and wait until all its work is done."""
    if page == "Explore":
        app.open(page, "exact")
        app.wait_for_curve()
        for label in ("Bandwidth h", "Sharpness k", "Mix η"):
            move = app.grab(label)
            for ticks in (1, 2, 3, 2, 1, 0):
                with app.refitting("preview"):
                    move(ticks)
            app.release()
            app.wait_for("exact")
            app.wait_for_curve()
        return
    if tab := {"Neighbourhoods": "Local", "Spillovers": "Entropy"}.get(page):
        app.open(tab, None)
    app.open(page, None)
    if page == "Simulate":
        app.control("button", "What if my W is wrong?").click()
    if page == "Learn":
        lesson = next(iter(lessons().values()))
        for label in (f"1. {lesson.title}", lesson.answers[0].text, lesson.button):
            app.control("button", label).click()
    ended = app.page.locator("[data-status=done], [data-status=problem]")
    ended.wait_for(state="attached", timeout=_PATIENCE)
    assert not app.alert.count(), app.alert.inner_text()


def main(*pages):
    print("| Page | Time | Peak | After |\n|---|---|---|---|")
    with serving("us_counties") as server, browsing() as browser:
        (gauge := Gauge(server.pid)).start()
        app, peaks = Dashboard(browser, server.url), []
        for page in pages or PAGES.split():
            start = time.monotonic()
            visit(app, page)
            after, seconds = gauge.now(), time.monotonic() - start
            peaks.append(gauge.peak)
            gauge.peak = 0
            sizes = f"{peaks[-1] / 1e9:.2f} GB | {after / 1e9:.2f} GB"
            print(f"| {page} | {seconds:.0f} s | {sizes} |", flush=True)
        assert app.faults == [] and "Traceback" not in server.log.read_text()
    print(f"\nThe peak is {max(peaks) / 1e9:.2f} GB, and the limit {LIMIT / 1e9:g} GB.")
    return max(peaks) < LIMIT


if __name__ == "__main__":
    sys.exit(0 if main(*sys.argv[1:]) else 1)
