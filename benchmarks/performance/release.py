"""This checkout beside an earlier commit: a page load, a slider step and the peers' jobs.

The commit is installed in a temporary environment. It shares the libraries of this one wherever
its own bounds allow, so that the two differ only in whichw and in what whichw pins.
"""

import argparse
import statistics
import subprocess
import sys
import sysconfig
import tempfile
import time
import venv
from collections import defaultdict
from contextlib import ExitStack
from pathlib import Path

import psutil

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
import peers
from driving import Dashboard, browsing, serving

ROOT = Path(__file__).parents[2]
# That commit sets no upper bound on these, and does not run on later ones.
BOUNDS = {"258f85f": ["bokeh<3.10", "panel<1.10"]}
NOISE = 1.1  # a ratio above this counts as slower
TICKS = (-1, 0, -1, -2)  # a drag goes to and fro over these
_PAINTED = """([element, before]) => (!element.isConnected || element.textContent != before)
  && new Promise(done => requestAnimationFrame(() => setTimeout(done, 0, true)))"""


def install(commit, folder):
    """Install a commit in an environment under ``folder``, if it is not there. Give its Python."""
    line = ["git", "rev-parse", "--short=7", commit]
    name = subprocess.check_output(line, cwd=ROOT, text=True).strip()
    source, home = folder / f"{name}-source", folder / f"{name}-environment"
    python = home / "bin" / "python"
    if not python.with_name("whichw").exists():
        source.mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=source, check=True)
        venv.create(home, with_pip=True, symlinks=True)
        packages = Path(sysconfig.get_path("purelib", "venv", {"base": home}))
        shared = [path for path in sys.path if path.endswith("site-packages")]
        (packages / "shared.pth").write_text("\n".join(shared))
        wanted = [source, *BOUNDS.get(name, [])]
        subprocess.check_call([python, "-m", "pip", "install", "-q", "--no-compile", *wanted])
    return python


def cpu_seconds(server):
    return sum(psutil.Process(server.pid).cpu_times()[:2])


def page_load(browser, server, _):
    """Time a new user's first page on Columbus, up to its exact fit."""
    before = cpu_seconds(server)
    app = Dashboard(browser, server.url)
    app.wait_for_curve()
    used = cpu_seconds(server) - before
    app.page.close()
    return {"Page load, to the exact fit": app.load_seconds, "Page load, server's CPU": used}


def slider_step(browser, server, steps):
    """Time one step of a drag of h on the counties."""
    app = Dashboard(browser, server.url, "?data=us_counties")
    app.wait_for_curve()
    move = app.grab("Bandwidth h")

    def step(tick):
        figure = app.page.locator("[data-figure=loglik]")
        shown = [figure.element_handle(), figure.text_content()]
        start = time.perf_counter()
        move(tick)
        app.page.wait_for_function(_PAINTED, arg=shown)
        return time.perf_counter() - start

    step(-2)
    before = cpu_seconds(server)
    waits = [step(TICKS[count % len(TICKS)]) for count in range(steps)]
    used = (cpu_seconds(server) - before) / steps
    app.page.close()
    return {"Slider step, to paint": statistics.median(waits), "Slider step, server's CPU": used}


def in_rounds(measure, sides, rounds):
    """Give each figure's median on each side. The sides take turns, and swap places each round."""
    found = defaultdict(lambda: [[] for _ in sides])
    for count in range(rounds):
        for place in (1, 0) if count % 2 else (0, 1):
            for name, seconds in measure(sides[place]).items():
                found[name][place].append(seconds)
    return [(name, *map(statistics.median, each)) for name, each in found.items()]


def dashboard_rows(pythons, measures, options):
    with ExitStack() as stack:
        browser = stack.enter_context(browsing())
        commands = [[str(Path(python).with_name("whichw"))] for python in pythons]
        servers = [stack.enter_context(serving(command=command)) for command in commands]
        for server in servers:  # compiles the loops, and fills the browser's cache
            app = Dashboard(browser, server.url, "?data=us_counties")
            app.wait_for_curve()
            app.page.close()
        for measure in measures:
            yield from in_rounds(
                lambda server, measure=measure: measure(browser, server, options.steps),
                servers,
                options.rounds,
            )


def peer_rows(pythons, job, options):
    """Time our side of one of the peers' jobs. The two commits must give the same answers."""
    for size in options.sizes:
        name, answers = f"{peers.JOBS[job][0]}, {size:,} regions", {}

        def measure(python, size=size, name=name, answers=answers):
            run = peers.measure(size, job, python=python)
            answers[python] = run.answer
            return {name: run.seconds}

        yield from in_rounds(measure, pythons, options.rounds)
        peers.check_agreement(*answers.values(), peers.MGWR)


def main():
    in_browser = {"load": page_load, "step": slider_step}
    jobs = [*in_browser, *(job for job in peers.JOBS if job != "flat")]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", metavar="JOB", help=f"some of {', '.join(jobs)}")
    parser.add_argument("--commit", default="258f85f")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--steps", type=int, default=20, help="in each drag")
    parser.add_argument("--sizes", type=int, nargs="+", default=[49, 3_100, 25_000])
    parser.add_argument("--keep", type=Path, help="a folder in which to keep the environment")
    options = parser.parse_args()
    if unknown := set(options.jobs) - set(jobs):
        parser.error(f"There is no job {min(unknown)}.")
    jobs = options.jobs or jobs

    def rows(pythons):
        if measures := [in_browser[job] for job in jobs if job in in_browser]:
            yield from dashboard_rows(pythons, measures, options)
        for job in jobs:
            if job not in in_browser:
                yield from peer_rows(pythons, job, options)

    with tempfile.TemporaryDirectory() as folder:
        earlier = install(options.commit, (options.keep or Path(folder)).absolute())
        print(f"| Job | {options.commit} | This checkout | Ratio |\n|---|---|---|---|", flush=True)
        is_slower = []
        for name, before, now in rows([earlier, sys.executable]):
            is_slower.append(now > NOISE * before)
            ratio = f"{now / before:.2f}{', slower' if is_slower[-1] else ''}"
            cells = name, peers.duration(before), peers.duration(now), ratio
            print(f"| {' | '.join(cells)} |", flush=True)
    return not any(is_slower)


if __name__ == "__main__":
    sys.exit(0 if main() else 1)
