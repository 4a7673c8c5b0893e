"""whichw beside libpysal, spreg, spatialreg and mgwr. See docs/validation/performance.md.

Name some of the jobs to run only those, and any sizes, as in `peers.py kernel 3100`.
It needs Linux, where a process can read its peak memory.
"""

import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import whichw as ww

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
import large
from timing import in_turns

SIDES = Path(__file__).parent / "sides"
SIZES = 49, 1_000, 3_100, 25_000, 100_000
MOST_SECONDS, MOST_BYTES = 120, 6 * 10**9
# From 3,100 regions on, a method goes no further once it is this many times slower than the peer's
# best, or takes a quarter of the cap: the next map is at least four times as large.
FAR_BEHIND = 3
ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
OUT_OF_MEMORY = "MemoryError", "cannot allocate", "MALLOC fail"  # in Python, R and SuperLU
FOLDER = tempfile.TemporaryDirectory()


class Peer(NamedTuple):
    name: str
    methods: tuple[str, ...]
    targets: dict[int, int]
    """The least ratio, by size."""
    values: float = 1e-5
    errors: float = 1e-3
    """How far the estimates may differ, and their standard errors relatively."""
    sizes: tuple[int, ...] = SIZES


SPARSE_TARGETS = dict.fromkeys(SIZES[2:], 5)
ML_PEERS = (
    Peer("spreg", ("full", "ord", "LU"), {49: 1, 1_000: 20, 3_100: 100}),
    # Above 1,500 regions its errors come from a numerical Hessian, and not from the information.
    Peer("spatialreg", ("Matrix", "Matrix_J", "LU"), SPARSE_TARGETS, errors=0.05),
    Peer("spatialreg", ("Chebyshev", "MC"), SPARSE_TARGETS, values=0.05, errors=0.2),
)
MGWR = Peer("mgwr", ("",), {3_100: 50, 25_000: 50}, 1e-6, 1e-6)
JOBS = {
    "lag": ("ML lag", *ML_PEERS),
    "error": ("ML error", *ML_PEERS),
    "kernel": (
        "Kernel W, after a step",
        Peer("libpysal", ("band", "nearest"), dict.fromkeys(SIZES[2:], 50), values=5e-3),
    ),
    "contiguity": (
        "Contiguity",
        Peer("libpysal", ("Queen", "Graph", "fuzzy"), dict.fromkeys(SIZES, 1), values=1e-12),
    ),
    "gwr": ("GWR fit", MGWR),
    "search": ("GWR search", MGWR),
    "flat": ("GWR search, with nothing local to find", MGWR._replace(targets={}, sizes=(3_100,))),
}


class Run(NamedTuple):
    seconds: float
    memory: float = np.nan
    answer: dict | None = None
    """None if it passed a cap: that on time if ``seconds`` is finite, else that on memory."""

    def __str__(self):
        if self.answer is None:
            return f"over {MOST_SECONDS} s" if np.isfinite(self.seconds) else "out of memory"
        return f"{duration(self.seconds)}, {self.memory / 1e6:,.0f} MB"


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


@cache
def write_map(size):
    frame, stem = large.cells(size), f"{FOLDER.name}/{size}"
    frame.to_parquet(f"{stem}.parquet")
    frame[["y", "x1", "x2"]].to_csv(f"{stem}.csv", index=False)
    links = np.transpose(ww.weights(ww.load(frame, id="id"), "queen").sparse.nonzero()) + 1
    pd.DataFrame(links, columns=["from", "to"]).to_csv(f"{stem}-links.csv", index=False)


def measure(size, job, side="whichw", method="", python=sys.executable):
    """Run one side of a job in a process of its own."""
    write_map(400)
    write_map(size)
    in_python, in_r = (python, SIDES / "python_side.py"), ("Rscript", SIDES / "spatialreg.R")
    command = in_r if side == "spatialreg" else in_python
    try:
        done = subprocess.run(
            [*command, FOLDER.name, str(size), job, side, method],
            capture_output=True,
            text=True,
            env=os.environ | ONE_THREAD,
            timeout=MOST_SECONDS + 20,  # with the set-up
            preexec_fn=partial(resource.setrlimit, resource.RLIMIT_DATA, (MOST_BYTES, MOST_BYTES)),
        )
    except subprocess.TimeoutExpired:
        return Run(MOST_SECONDS)
    if done.returncode and any(sign in done.stderr for sign in OUT_OF_MEMORY):
        return Run(np.inf)
    if done.returncode:
        sys.exit(f"{side} failed at {job} on {size:,} regions:\n{done.stderr}")
    return Run(**json.loads(done.stdout.splitlines()[-1]))


run = cache(measure)


def check_agreement(ours, theirs, peer):
    if "values" in theirs:
        np.testing.assert_allclose(ours["values"], theirs["values"], peer.values, peer.values)
    if "errors" in theirs:
        np.testing.assert_allclose(ours["errors"], theirs["errors"], peer.errors)
    if "aicc" in theirs:  # a search may find a better bandwidth, but no worse one
        assert ours["aicc"][0] <= theirs["aicc"][0] + 1e-7 * abs(theirs["aicc"][0])


def row(*cells, target="", is_met=True):
    print(f"| {' | '.join(cells)} | {target}{'' if is_met else ', missed'} |", flush=True)
    return is_met


def beside(job, title, peer, sizes):
    """One row for each size, with the peer's fastest method."""
    methods = peer.methods
    for size in (size for size in peer.sizes if size in sizes):
        ours, target = run(size, job), peer.targets.get(size, "")
        runs = {method: run(size, job, peer.name, method) for method in methods}
        finished = {method: each for method, each in runs.items() if each.answer}
        start = title, f"{size:,}", str(ours)
        if not ours.answer or not runs:
            yield row(*start, f"{peer.name}: not run", "", is_met=bool(ours.answer))
            continue
        for each in finished.values():
            check_agreement(ours.answer, each.answer, peer)
        method, best = min((finished or runs).items(), key=lambda pair: pair[1].seconds)
        ratio = best.seconds / ours.seconds
        shown = f"{'' if finished else 'over '}{ratio:,.{int(ratio < 20)}f}".replace("over inf", "")
        name = f"{peer.name} {method}".strip()
        yield row(*start, f"{name}: {best}", shown, target=target, is_met=ratio >= (target or 0))
        methods = [
            method
            for method, each in finished.items()
            if size < 3_000 or each.seconds < min(FAR_BEHIND * best.seconds, MOST_SECONDS / 4)
        ]


def growth():
    for job in ("contiguity", "lag", "error", "gwr"):
        small, big = run(10_000, job), run(100_000, job)
        time, memory = big.seconds / small.seconds, big.memory / small.memory
        cells = f"{JOBS[job][0]}, growth", "100,000", str(big), f"ours at 10,000: {small}"
        is_met = time <= 20 and memory <= 12
        yield row(*cells, f"{time:.1f}, {memory:.1f}", target="at most 20, 12", is_met=is_met)


def start_up():
    commands = {
        "`import geopandas`": [sys.executable, "-c", "import geopandas"],
        "`import whichw`": [sys.executable, "-c", "import whichw"],
        "`whichw --help`": [Path(sys.executable).with_name("whichw"), "--help"],
    }
    starts = {
        name: lambda command=command: partial(subprocess.check_output, command)
        for name, command in commands.items()
    }
    (yardstick, theirs), *ours = in_turns(starts, budget=8)[0].items()
    for (name, seconds), most in zip(ours, (1.5, 0.5), strict=True):
        cells = name, "", duration(seconds), f"{yardstick}: {duration(theirs)}"
        share = seconds / theirs
        yield row(*cells, f"{share:.2f} of it", target=f"at most {most}", is_met=share <= most)


def main(arguments):
    names = [each for each in arguments if not each.isdigit()]
    sizes = [int(each) for each in arguments if each.isdigit()] or SIZES
    if not set(sizes) <= set(SIZES):
        sys.exit(f"The sizes are {', '.join(map(str, SIZES))}.")
    others = {"growth": growth, "start": start_up}
    if unknown := set(names) - {*JOBS, *others}:
        sys.exit(f"There is no job {min(unknown)}. The jobs are {', '.join([*JOBS, *others])}.")
    ask = ["Rscript", "-e", 'cat(format(packageVersion("spatialreg")))']
    in_r = shutil.which("Rscript") and subprocess.run(ask, capture_output=True, text=True).stdout
    peers = (f"{name} {version(name)}" for name in ("libpysal", "spreg", "mgwr"))
    print(*peers, f"spatialreg {in_r or 'is missing: install r-cran-spatialreg'}", sep=", ")
    print("\n| Job | Regions | whichw | Peer | Ratio | Target |\n|---|---|---|---|---|---|")
    met = []
    for name in names or [*JOBS, *others]:
        title, *peers = JOBS.get(name, [name])
        met += others[name]() if name in others else []
        for peer in peers:
            met += (
                beside(name, title, peer, sizes) if in_r or peer.name != "spatialreg" else [False]
            )
    return all(met)


if __name__ == "__main__":
    sys.exit(0 if main(sys.argv[1:]) else 1)
