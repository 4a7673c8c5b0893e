"""The R snippet gives our numbers. Needs Rscript and spatialreg: `python run.py spdep`."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import grid_frame, with_lag_process

import whichw as ww
from whichw.study.spatialreg import r_files

DATA = Path(__file__).parents[3] / "tests" / "data"
FORMULA, MIX = "log(CRIME) ~ INC + I(HOVAL / 10) + C(CP)", "mix(queen, kernel(h=0.5), eta=0.3)"
MODELS = ("ols", "slx", "lag", "error", "durbin", "durbin_error", "sac")
SPECTRAL, BINARY = 'queen(scale="spectral")', 'queen(scale="none")'
CASES = [
    *(("columbus", FORMULA, MIX, {"model": model}) for model in MODELS),
    ("columbus", FORMULA, "knn(k=4)", {"method": "iv"}),
    ("columbus", FORMULA, "knn(k=4)", {"method": "iv", "instruments": 1}),
    ("columbus", "CRIME ~ INC + HOVAL", SPECTRAL, {"method": "iv"}),
    ("columbus", FORMULA, BINARY, {"method": "iv", "instruments": 1}),
    ("columbus", "CRIME ~ 0 + INC + HOVAL", BINARY, {"method": "iv"}),
    ("columbus", "CRIME ~ 0 + INC", SPECTRAL, {"model": "durbin"}),
    *(("columbus", FORMULA, BINARY, {"model": model}) for model in MODELS[1:]),
    ("islands.geojson", "y ~ x", "queen", {"method": "iv"}),
    ("islands.geojson", "y ~ x", "queen", {"model": "durbin"}),
    ("missing.geojson", "y ~ x", "rook", {}),
    ("us_counties", "log(turnout) ~ log(college)", "queen", {}),
    *(("us_counties", "log(turnout) ~ log(college)", BINARY, {"model": m}) for m in MODELS[2:]),
]


@pytest.mark.parametrize(("data", "formula", "recipe", "options"), CASES)
def test_spatialreg_refits_the_model(tmp_path, data, formula, recipe, options):
    regions = ww.load(DATA / data) if "." in data else ww.example(data)
    assert_refitted(ww.fit(regions, formula, recipe, **options), tmp_path)


@pytest.mark.parametrize(
    ("recipe", "share"), [("queen", -0.9), ('kernel(h=0.6, tol=0.001, scale="none")', 0.7)]
)
def test_on_a_large_map_it_searches_the_whole_range(tmp_path, recipe, share):
    fit = ww.fit(with_lag_process(grid_frame(33), recipe, share), "y ~ x + z", recipe)
    assert abs(fit.coefficients.estimate["rho"]) > 1
    assert_refitted(fit, tmp_path)


def assert_refitted(fit, tmp_path):
    assert shutil.which("Rscript"), "Install R and spatialreg, on Debian r-cran-spatialreg."
    for name, content in r_files(fit).items():
        (tmp_path / name).write_bytes(content)
    script = 'source("refit.R"); cat("\\nFOUND", sprintf("%.17g", coef(fit)))'
    if fit.loglik is not None:
        script += '; cat("", sprintf("%.17g", logLik(fit)))'
    ended = subprocess.run(["Rscript", "-e", script], cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    found = np.array(ended.stdout.partition("FOUND")[2].split(), float)
    if fit.loglik is not None:
        found, loglik = found[:-1], found[-1]
        assert loglik == pytest.approx(fit.loglik, abs=1e-6)
    # R lists them in another order, and its search for ρ stops sooner than ours.
    np.testing.assert_allclose(np.sort(found), np.sort(fit.coefficients.estimate), 1e-5, 1e-6)
