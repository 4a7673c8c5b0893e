"""Every kind of figure of every public result draws in both backends, and is documented."""

import inspect
import logging
from functools import cache
from pathlib import Path

import holoviews as hv
import param
import pytest
from support import grid_frame

import whichw as ww
from whichw.plotting.dispatch import kinds_of
from whichw.plotting.static import to_matplotlib

REGIONS = ww.load(grid_frame(5))
GIVEN = REGIONS, "y ~ x"
RIVALS = ["queen", "rook", "knn(k=3)"]
RESULTS = {
    "Regions": lambda: REGIONS,
    "Weights": lambda: ww.weights(REGIONS, "kernel(h=2)"),
    "Fit": lambda: ww.fit(*GIVEN),
    "Comparison": lambda: ww.compare(*GIVEN, RIVALS),
    "Diagnosis": lambda: ww.diagnose(*GIVEN, candidates=RIVALS),
    "Refinement": lambda: ww.refine(faults := ww.example("hidden_faults"), faults.formula),
    "NonNested": lambda: ww.nonnested(*GIVEN, "queen", "knn(k=3)", draws=19),
    "Search": lambda: ww.search(*GIVEN, "inverse", bootstrap=19),
    "GWR": lambda: ww.gwr(*GIVEN),
    "Neighbourhoods": lambda: ww.neighbourhoods(ww.example("columbus"), "CRIME ~ INC"),
    "Adjustment": lambda: ww.update_weights(*GIVEN, "mix(queen, rook, eta=0.5)"),
    "Spillovers": lambda: ww.spillovers(*GIVEN),
    "Dataset": lambda: ww.simulate(
        ww.Design.from_fit(ww.fit(*GIVEN), reps=3, sweep={"eta": [0, 1], "rho": [0.2, 0.5]}),
        workers=1,
    ),
}
# The kinds that only some models have.
SPECIAL = {
    ("Fit", "by_region"): lambda: ww.fit(*GIVEN, model="regimes"),
    ("Fit", "cutoff"): lambda: ww.fit(*GIVEN, covariance="conley", cutoff=2),
    ("Fit", "slopes"): lambda: ww.fit(*GIVEN, model="expansion"),
    ("Fit", "densities"): lambda: ww.fit(*GIVEN, method="bayes"),
    ("Fit", "paths"): lambda: ww.fit(ohio := ww.example("ohio"), ohio.formula, model="sur"),
}
OPTIONS = {
    ("Weights", "row"): {"region": REGIONS.ids[0]},
    ("Dataset", "errors"): {"at": {"eta": 1}},
    ("Weights", "lag"): {"column": "x"},
    ("Weights", "moran"): {"column": "x"},
}
NOT_RESULTS = {"RegressionTable", "Cancelled", "InputError", "Design", "Report", "Study"}


@cache
def manual():
    return (Path(__file__).parents[3] / "docs" / "reference" / "figures.md").read_text("utf-8")


def test_every_public_result_has_a_plot_method():
    classes = {name for name in ww.__all__ if inspect.isclass(getattr(ww, name))} - NOT_RESULTS
    assert classes == RESULTS.keys() - {"Dataset"}
    assert all(callable(getattr(ww, name).plot) for name in classes)


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("name", RESULTS)
def test_every_kind_draws_in_both_backends(name, caplog):
    result = RESULTS[name]()
    logger = param.parameterized.get_logger()  # where HoloViews reports what it ignores
    logger.addHandler(caplog.handler)
    try:
        for kind in kinds_of(result):
            own = SPECIAL.get((name, kind), lambda: result)()
            figure = ww.plot(own, kind, **OPTIONS.get((name, kind), {}))
            assert hv.render(figure, backend="bokeh").references()
            page = to_matplotlib(figure)
            assert all(axes.has_data() for axes in page.axes), kind
            assert page.get_suptitle() or all(axes.get_title() for axes in page.axes[:1]), kind
            assert f'`"{kind}"`' in manual().split(f"## {name}")[1].split("\n## ")[0], kind
    finally:
        logger.removeHandler(caplog.handler)
    assert not [record.message for record in caplog.records if record.levelno >= logging.WARNING]
