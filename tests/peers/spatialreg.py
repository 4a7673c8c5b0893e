"""The R snippet gives our numbers. Needs Rscript and spatialreg: `python run.py spdep`."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest

import whichw as ww
from whichw.study.spatialreg import r_files

DATA = Path(__file__).parent.parent / "data"
FORMULA, MIX = "log(CRIME) ~ INC + I(HOVAL / 10) + C(CP)", "mix(queen, kernel(h=0.5), eta=0.3)"
MODELS = ("ols", "slx", "lag", "error", "durbin", "durbin_error", "sac")
CASES = [
    *(("columbus", FORMULA, MIX, {"model": model}) for model in MODELS),
    ("columbus", FORMULA, "knn(k=4)", {"method": "iv"}),
    ("columbus", FORMULA, "knn(k=4)", {"method": "iv", "instruments": 1}),
    ("columbus", "CRIME ~ 0 + INC", 'queen(scale="spectral")', {"model": "durbin"}),
    ("islands.geojson", "y ~ x", "queen", {"model": "durbin"}),
    ("missing.geojson", "y ~ x", "rook", {}),
    ("us_counties", "log(turnout) ~ log(college)", "queen", {}),
]


@pytest.mark.parametrize(("data", "formula", "recipe", "options"), CASES)
def test_spatialreg_refits_the_model(tmp_path, data, formula, recipe, options):
    assert shutil.which("Rscript"), "Install R and spatialreg, on Debian r-cran-spatialreg."
    regions = ww.load(DATA / data) if "." in data else ww.example(data)
    fit = ww.fit(regions, formula, recipe, **options)
    for name, content in r_files(fit).items():
        (tmp_path / name).write_bytes(content)
    script = 'source("refit.R"); cat("\\nFOUND", sprintf("%.17g", coef(fit)))'
    script += '; cat("", sprintf("%.17g", logLik(fit)))' * (fit.loglik is not None)
    ended = subprocess.run(["Rscript", "-e", script], cwd=tmp_path, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    found = np.array(ended.stdout.partition("FOUND")[2].split(), float)
    if fit.loglik is not None:
        found, loglik = found[:-1], found[-1]
        assert loglik == pytest.approx(fit.loglik, abs=1e-6)
    # R lists them in another order, and its search for ρ stops sooner than ours.
    np.testing.assert_allclose(np.sort(found), np.sort(fit.coefficients.estimate), 1e-5, 1e-6)
