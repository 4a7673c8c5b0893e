"""What users wait for, beside the first release or a peer, in one run.

Name some jobs to run only those. It exits with 1 if a target is missed.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from peers import duration
from release import in_rounds, install

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from driving import browsing, grab, serving

SIDES = Path(__file__).parent / "sides"
DRAG = 4  # seconds
# Each job in the engine: its title, its script, its peer's job, and its target as a share of the
# time of that peer, or else of the release.
IN_ENGINE = {
    "search": ("A whole search on the counties", "selection", "spreg_fit", 2),
    "multiscale": ("Multiscale GWR on the counties", "local", "", 1 / 3),
    "entropy": ("Entropy with its tests, on the counties", "local", "", 1 / 3),
    "widest_fit": ("The bandwidth slider at its end, exact", "selection", "", 1 / 2),
    "gwr_flat": ("GWR search with nothing local to find", "local", "mgwr_flat", 1 / 40),
    "gwr_gaussian": ("GWR search, Gaussian kernel", "local", "mgwr_gaussian", 1 / 40),
    "gwr_exponential": ("GWR search, exponential kernel", "local", "mgwr_exponential", 1 / 40),
    "compare_large": ("Compare at 100,000 regions", "selection", "", 1 / 3),
}
MAPS = {"Columbus": "columbus", "the counties": "us_counties"}
_COUNT_RESULTS = """figure => {
  const root = figure.getRootNode()
  const read = () => root.querySelector("[data-figure=loglik]").textContent
  let last = read()
  window.results = 0
  const count = () => { window.results += read() != last; last = read() }
  new MutationObserver(count).observe(root, {subtree: true, childList: true, characterData: true})
}"""

# In the page, since Playwright's own waits look only twice a second, and slow the page as they do.
_UNTIL_USABLE = """new Promise((done, fail) => {
  const has = (root, wanted) => root.querySelector(wanted)
    || [...root.querySelectorAll("*")].some(each => each.shadowRoot && has(each.shadowRoot, wanted))
  const parts = ["[data-status=exact]", "input[type=range]", "canvas"]
  const look = () => {
    const isUncovered = document.getElementById("loader")?.style.display == "none"
    const isDrawn = window.Bokeh?.index.roots[0]?.is_idle
    if (isUncovered && isDrawn && parts.every(each => has(document, each))) done(performance.now())
    else if (performance.now() > 180000) fail(new Error("The page did not become usable."))
    else setTimeout(look, 20)
  }
  look()
})"""


def usable_page(browser, url):
    """Open a new user's page, and wait until it shows an exact fit, its map and its sliders."""
    browser.clear_cookies()
    page = browser.new_page()
    page.set_default_timeout(180_000)
    page.goto(url, wait_until="commit")
    return page, page.evaluate(_UNTIL_USABLE) / 1000


def finish(page):
    """Let the page's background work end, so that it slows nothing that is timed later."""
    page.locator("[data-curve='100%']").wait_for(state="attached")
    page.wait_for_timeout(500)


def start_up(browser, is_cold, command):
    """Cold, neither Python nor Numba has any compiled code, as after an install."""
    with tempfile.TemporaryDirectory() as folder:
        caches = dict.fromkeys(
            ("PYTHONPYCACHEPREFIX", "NUMBA_CACHE_DIR") if is_cold else (), folder
        )
        start = time.perf_counter()
        with serving(command=command, env=os.environ | caches) as server:
            page, _ = usable_page(browser, server.url)
            seconds = time.perf_counter() - start
            page.close()
    return {f"Command to a usable page, {'cold' if is_cold else 'warm'}": seconds}


def load_and_drag(browser, name, server):
    page, seconds = usable_page(browser, f"{server.url}?data={MAPS[name]}")
    finish(page)
    page.locator("[data-figure=loglik]").evaluate(_COUNT_RESULTS)
    move = grab(page.get_by_role("slider", name="Bandwidth h"))
    start = time.perf_counter()
    while (passed := time.perf_counter() - start) < DRAG:  # to and fro, at 30 ticks a second
        move(abs(30 * passed % 30 - 15) - 12)
        time.sleep(max(start + passed + 1 / 60 - time.perf_counter(), 0))  # a mouse at 60 Hz
    between = DRAG / max(page.evaluate("results"), 1)
    page.mouse.up()
    page.locator("[data-status=exact]").wait_for(state="attached")
    finish(page)
    page.close()
    return {
        f"Page load, {name}": seconds,
        f"From one result of a drag to the next, {name}": between,
    }


def browser_rows(pythons, jobs, rounds):
    commands = [[str(Path(python).with_name("whichw"))] for python in pythons]
    with ExitStack() as stack:
        browser = stack.enter_context(browsing())
        if "page" in jobs:
            with ExitStack() as running:
                servers = [running.enter_context(serving(command=each)) for each in commands]
                for server in servers:  # compiles the loops, and fills the browser's cache
                    page, _ = usable_page(browser, f"{server.url}?data=us_counties")
                    finish(page)
                    page.close()
                for name in MAPS:
                    yield from in_rounds(partial(load_and_drag, browser, name), servers, rounds)
        if "start" in jobs:
            yield from in_rounds(partial(start_up, browser, False), commands, rounds)
            yield from in_rounds(partial(start_up, browser, True), commands, 1)


def engine_seconds(python, script, job):
    line = [python, SIDES / f"{script}_jobs.py", job]
    return json.loads(subprocess.check_output(line, text=True).splitlines()[-1])["seconds"]


def main():
    known = ["start", "page", *IN_ENGINE]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"some of {', '.join(known)}")
    parser.add_argument("--commit", default="258f85f")
    parser.add_argument("--rounds", type=int, default=5, help="of the jobs in a browser")
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the environment")
    options = parser.parse_args()
    if unknown := set(options.jobs) - set(known):
        parser.error(f"There is no job {min(unknown)}.")
    jobs, are_met = options.jobs or known, []

    def show(title, beside, theirs, ours, target):
        are_met.append(ours <= target * theirs)
        ratios = f"{ours / theirs:.3g}", f"{target:.2g}{'' if are_met[-1] else ', missed'}"
        print(
            f"| {' | '.join([title, beside, duration(theirs), duration(ours), *ratios])} |",
            flush=True,
        )

    with tempfile.TemporaryDirectory() as folder:
        earlier = install(options.commit, (options.keep or Path(folder)).absolute())
        print("| Job | Beside | Its time | Ours | Ratio | Target |\n|---|---|---|---|---|---|")
        if {"start", "page"} & set(jobs):
            for title, *seconds in browser_rows([earlier, sys.executable], jobs, options.rounds):
                show(title, options.commit, *seconds, 1 / 2)
        for job in (each for each in IN_ENGINE if each in jobs):
            title, script, peer, target = IN_ENGINE[job]
            theirs = engine_seconds(sys.executable if peer else earlier, script, peer or job)
            beside = {"": options.commit, "spreg_fit": "one spreg fit"}.get(peer, "mgwr")
            show(title, beside, theirs, engine_seconds(sys.executable, script, job), target)
    return all(are_met)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
