"""Repeat well-known analyses, on data that whichw may not ship. It fails if a figure differs.

`replication.py FOLDER` needs two panels and their Ws, as square tables with ids:

- cigar.csv and cigar_W.csv: cigarette demand in 46 states (Baltagi and Li 2004), from Elhorst's
  replication files, with state, year, logc, logp, logy, latitude and longitude;
- produc.csv and usaww.csv: Munnell's (1990) states, as R's plm and splm have them.

The expected figures are those of plm 2.6-7, splm 1.6-5, spatialreg 1.4-3 and SDPDmod 0.0.5.
"""

import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import whichw as ww

SMOKING, OUTPUT = "logc ~ logp + logy", "log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp"
LM = ["lm_lag", "lm_error", "robust_lm_lag", "robust_lm_error"]


def on_plane(table, x, y):
    return ww.load(
        gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(x, y)), id="state", time="year"
    )


def fitter(regions, formula, path):
    matrix = pd.read_csv(path, index_col=0)
    w = ww.weights(regions, (matrix.to_numpy(float), list(matrix.index)), scale="row")
    return lambda model, **options: ww.fit(regions, formula, w, model=model, **options)


def cigarettes(folder):
    table = pd.read_csv(folder / "cigar.csv")
    planar = on_plane(table, 100 * table.longitude, 100 * table.latitude)
    fit, both = fitter(planar, SMOKING, folder / "cigar_W.csv"), {"effects": "both"}
    kinds = ("classic", "cluster", "driscoll_kraay")
    errors = [fit("panel", covariance=k, **both).coefficients.std_error["logp"] for k in kinds]
    yield "plm: the price's errors", errors, [0.04151906, 0.21656687, 0.0855053], 1e-7
    plain = {"corrected": False, **both}
    tests = fit("panel", **plain).tests.statistic[LM]
    yield "splm: LM tests", tests, [46.90052, 54.654807, 1.156332, 8.910619], 1e-5
    rho = fit("panel_durbin", **plain).spatial[1].estimate
    yield "lagsarlm with dummies: Durbin ρ", [rho], [0.22920025], 1e-6
    start = 'inverse(power=1, scale="spectral")'
    found = ww.search(planar, SMOKING, "inverse", model="panel_slx", start=start, **both)
    decay = found.parameters["power"], found.fit.loglik
    yield "Halleck Vega and Elhorst: γ, log-likelihood", decay, [2.94, 1812.9], 0.02
    before, after = (fit("panel_durbin", dynamic=True, corrected=c, **both) for c in (False, True))
    estimates = before.coefficients.estimate[["y_lag", "rho"]]
    yield "SDPDmod: y_lag and ρ, uncorrected", estimates, [0.82359864, 0.07663867], 1e-3
    yield "SDPDmod: y_lag, corrected", [after.coefficients.estimate["y_lag"]], [0.864412], 1e-3
    yield "SDPDmod: long-run direct impact", [after.long_run_impacts.direct["logp"]], [-1.928], 0.03
    # SDPDmod's corrected ρ is 0.162. docs/validation/against-r.md says why.
    yield "Ours: ρ, corrected", [after.spatial[1].estimate], [0.0763], 1e-4


def munnell(folder):
    table = pd.read_csv(folder / "produc.csv")
    regions = ww.load(table, id="state", time="year", geometry=False)
    fit = fitter(regions, OUTPUT, folder / "usaww.csv")
    tests = fit("panel", corrected=False).tests.statistic[LM]
    yield "splm: LM tests", tests, [163.69536746, 223.86840514, 34.7494979, 94.92253558], 1e-6
    yield "splm: lag", [fit("panel_lag").spatial[1].estimate], [0.27468871], 1e-6
    found = fit("panel_lag", spatial_error=True, corrected=False).coefficients.iloc[-2:, :2]
    expected = [0.08857602, 0.02631246, 0.45531162, 0.04253835]
    yield "splm: lag and error, with their errors", found.to_numpy().ravel(), expected, 1e-6


def main(folder):
    differs = False
    for analysis in (cigarettes, munnell):
        for name, found, expected, tolerance in analysis(Path(folder)):
            is_same = np.allclose(found, expected, 0, tolerance)
            differs |= not is_same
            print(
                f"{analysis.__name__}, {name}: {np.round(list(found), 6)}",
                "" if is_same else "DIFFERS",
            )
    return int(differs)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if len(sys.argv) == 2 else __doc__)
