"""Work frees its memory as it goes, with no help from the collector.

The collector counts objects and not bytes, and a server runs it seldom. A few cycles that hold
arrays can so take gigabytes.
"""

import gc
import time
from types import FrameType, FunctionType

import numpy as np
import pytest
from release.python import ANALYSTS
from scipy.sparse import coo_array, csgraph
from support import grid_frame

import whichw as ww
from whichw.dashboard.jobs import JobPool

FORMULA, MIX = "y ~ x + z", "mix(queen, kernel(h=1))"
RIVALS = ["rook", "knn(k=4)", "band(d=0.001)"]  # the last cannot be fitted


def name_of(value):
    if isinstance(value, FrameType):
        return f"{value.f_globals.get('__name__')}.{value.f_code.co_qualname}"
    kind = value if isinstance(value, FunctionType) else type(value)
    return f"{kind.__module__}.{kind.__qualname__}"


def cycles_left_by(work):
    """The names of whichw's own objects that lie on a cycle which nothing refers to."""
    gc.collect()
    gc.disable()
    try:
        work()
        gc.set_debug(gc.DEBUG_SAVEALL)
        gc.collect()
        garbage = gc.garbage[:]
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
        gc.enable()
    places = {id(each): place for place, each in enumerate(garbage)}
    pairs = [
        (place, places[id(held)])
        for place, each in enumerate(garbage)
        for held in gc.get_referents(each)
        if id(held) in places
    ]
    if not pairs:
        return set()
    graph = coo_array((np.ones(len(pairs)), np.transpose(pairs)), shape=(len(garbage),) * 2)
    groups = csgraph.connected_components(graph, connection="strong")[1]
    on_cycles = np.bincount(groups)[groups] > 1
    on_cycles[[one for one, other in pairs if one == other]] = True
    names = {name_of(garbage[place]) for place in np.flatnonzero(on_cycles)}
    return {name for name in names if name.startswith("whichw.")}


def simulate(regions):
    fit = ww.fit(regions, FORMULA)
    options = {"estimators": ANALYSTS.split(), "candidates": RIVALS[:2], "sweep": {}}
    ww.simulate(ww.Design.from_fit(fit, reps=1, **options), workers=1)


def stopped(regions):
    for work in (ww.compare, ww.search, ww.gwr, ww.update_weights):
        with pytest.raises(ww.Cancelled):
            work(regions, FORMULA, progress=lambda share: share < 0.2)


WORKS = {
    "fit": lambda regions: ww.fit(regions, FORMULA, MIX, model="durbin").to_dict(),
    "compare": lambda regions: ww.compare(regions, FORMULA, RIVALS).j_test(),
    "refine": lambda _: ww.refine(ww.example("hidden_faults"), "y ~ x").to_dict(),
    "diagnose": lambda regions: ww.diagnose(regions, FORMULA, candidates=RIVALS).to_dict(),
    "nonnested": lambda regions: ww.nonnested(regions, FORMULA, "rook", "knn", draws=19),
    "search": lambda regions: ww.search(regions, FORMULA, "inverse", bootstrap=19).to_dict(),
    "gwr": lambda regions: ww.gwr(regions, FORMULA).variation(19),
    "neighbourhoods": lambda regions: ww.neighbourhoods(regions, FORMULA).to_dict(),
    "update_weights": lambda regions: ww.update_weights(regions, FORMULA).tests(19),
    "spillovers": lambda regions: ww.spillovers(regions, FORMULA).tests(19),
    "simulate": simulate,
    "stopped": stopped,
}


@pytest.mark.parametrize("name", WORKS)
def test_it_leaves_no_cycle(name):
    assert not cycles_left_by(lambda: WORKS[name](ww.load(grid_frame(7), id="id")))


def test_an_exact_fit_of_a_large_map_leaves_none():
    assert not cycles_left_by(lambda: WORKS["fit"](ww.load(grid_frame(19), id="id")))


def test_a_cycle_is_found():
    def tie():
        regions = ww.load(grid_frame(3), id="id")
        regions.name = [regions]

    assert cycles_left_by(tie) == {name_of(ww.example("columbus"))}


def test_a_failed_job_leaves_none():
    def fail():
        jobs, regions = JobPool(), ww.load(grid_frame(7), id="id")
        job = jobs.start(lambda _: ww.spillovers(regions, FORMULA, error_support=0.01))
        while not job.has_ended:
            time.sleep(0.01)
        assert "Widen them" in str(job.error)
        jobs.close()

    assert not cycles_left_by(fail)
