"""Every estimator, and the analyses around them, on one large map: `sizes [REGIONS] [NAME ...]`.

Each runs in a forked process. It fails if one neither ends nor is refused, or takes over 4 GB.
"""

import os
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from large import FORMULA, points

import whichw as ww
from whichw.fitting.registry import ESTIMATORS, MODELS

RECIPE, RIVAL = os.environ.get("WHICHW_RECIPE", "queen"), "knn(k=4)"
MOST_MB = 4000


def panel_of(regions):
    """Three periods, with an effect for each region."""
    frame, rng = regions.frame, np.random.default_rng(0)
    effects, periods = rng.normal(size=len(frame)), []
    for period in "123":
        one, two, noise = rng.normal(size=(3, len(frame)))
        y = frame.y + one - two / 2 + noise + effects
        periods.append(frame.assign(t=period, x1=frame.x1 + one, x2=frame.x2 + two, y=y))
    long = pd.concat(periods)
    return ww.Regions(long, (), name="panel", id_column="id", time="t", space=regions.space)


def fit(regions, **options):
    if MODELS[options["model"]].data == "panel":
        regions = panel_of(regions)
    return ww.fit(regions, FORMULA, RECIPE, **options).report()


def simulate(regions):
    design = ww.Design.from_fit(ww.fit(regions, FORMULA, RECIPE), sweep={"eta": [0, 1]})
    return ww.simulate(design, 10, workers=1)


def study(regions):
    with tempfile.TemporaryDirectory() as folder:
        ww.save_study(path := Path(folder, "s.whichw"), regions, ww.fit(regions, FORMULA, RECIPE))
        return ww.open_study(path).fit


JOBS = {f"{e.model}/{e.method}": partial(fit, model=e.model, method=e.method) for e in ESTIMATORS}
JOBS |= {
    "all_tests": partial(fit, model="ols", all_tests=True),
    "update": lambda regions: ww.update_weights(regions, FORMULA, RECIPE).report(),
    "spillovers": lambda regions: ww.spillovers(regions, FORMULA, RECIPE).report(),
    "nonnested": lambda regions: ww.nonnested(regions, FORMULA, RECIPE, RIVAL, draws=0).report(),
    "report": lambda regions: ww.report(regions, FORMULA, RECIPE, candidates=[RIVAL]).html,
    "simulate": simulate,
    "study": study,
}


def is_sound(name, regions):
    start = time.perf_counter()
    if not (child := os.fork()):
        try:
            JOBS[name](regions)
        except ww.InputError as error:
            print(f"{name} is refused. {error}", flush=True)
        sys.exit()
    _, status, usage = os.wait4(child, 0)
    megabytes = usage.ru_maxrss / 1000
    print(f"| {name} | {time.perf_counter() - start:.1f} s | {megabytes:,.0f} MB |", flush=True)
    return status == 0 and megabytes < MOST_MB


def main(count="25000", *names):
    if unknown := set(names) - set(JOBS):
        sys.exit(f"There is no job {min(unknown)}. The choices are {', '.join(JOBS)}.")
    regions = ww.load(points(int(count)), id="id")
    ww.fit(regions, FORMULA, RECIPE, model="ols")  # builds W, which the jobs then share
    outcomes = [is_sound(name, regions) for name in names or JOBS]
    return 0 if all(outcomes) else 1


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
