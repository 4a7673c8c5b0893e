"""Maps and independent reference computations that several test files share."""

import contextlib
import io
import json
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely
from scipy.optimize import minimize_scalar

import whichw as ww

DATA = Path(__file__).parent.parent / "data"


def grid_frame(side, seed=0):
    """Squares of 1 km, with noise for y, x and z."""
    rows, columns = np.divmod(np.arange(side * side), side)
    west, south = 500_000 + 1000 * columns, 4_600_000 + 1000 * rows
    data = dict(zip("yxz", np.random.default_rng(seed).normal(size=(3, side * side)), strict=True))
    ids = [f"r{row}_{column}" for row, column in zip(rows, columns, strict=True)]
    cells = shapely.box(west, south, west + 1000, south + 1000)
    return gpd.GeoDataFrame({"id": ids, **data}, geometry=cells, crs=32631)


def point_frame(n, seed=0):
    """Uniform points, about one to a unit square, with noise for y, x and z."""
    rng = np.random.default_rng(seed)
    data = dict(zip("yxz", rng.normal(size=(3, n)), strict=True))
    points = shapely.points(rng.uniform(0, np.sqrt(n), (n, 2)))
    return gpd.GeoDataFrame({"id": [f"p{i}" for i in range(n)], **data}, geometry=points)


def with_lag_process(frame, recipe, share_of_bound):
    """Regions whose y follows a lag model, with ρ a share of its upper or (if < 0) lower bound."""
    w = ww.weights(ww.load(frame, id="id"), recipe).sparse.toarray()
    roots = np.linalg.eigvals(w).real
    rho = abs(share_of_bound) / (roots.max() if share_of_bound > 0 else roots.min())
    y = np.linalg.solve(np.eye(len(w)) - rho * w, 1 + frame.x - 0.5 * frame.z + frame.y)
    return ww.load(frame.assign(y=y), id="id")


def exact_case(name):
    """A case's points as regions, with its inputs and its outputs."""
    cases = json.loads((DATA / "selection_cases.json").read_text())["cases"]
    inputs, outputs = next((c["inputs"], c["outputs"]) for c in cases if c["name"] == name)
    n = len(inputs["coords"])
    data = {"id": range(n)} | {column: inputs.get(column, np.arange(n)) for column in "xy"}
    frame = gpd.GeoDataFrame(data, geometry=shapely.points(inputs["coords"]))
    return ww.load(frame, id="id"), inputs, outputs


def read_gal(path):
    """The matrix of a GAL file and its ids, in the file's order."""
    lines = [line.split() for line in path.read_text().splitlines()[1:]]
    ids = [line[0] for line in lines[::2]]
    return np.array([[float(other in line) for other in ids] for line in lines[1::2]]), ids


def figures(fit):
    return fit.n, *fit.coefficients.estimate[["rho", "x"]], fit.loglik


def dense_ml(y, x, w, error=False):
    """The lag or error model by the textbook's dense formulas: values, errors, log-likelihood."""
    n, k = x.shape
    roots = np.linalg.eigvals(w)

    def regress(rho):
        filtered = x - rho * w @ x if error else x
        beta = np.linalg.lstsq(filtered, y - rho * w @ y)[0]
        sigma2 = np.mean((y - rho * w @ y - filtered @ beta) ** 2)
        loglik = np.log(np.abs(1 - rho * roots)).sum() - n / 2 * (np.log(2 * np.pi * sigma2) + 1)
        return filtered, beta, sigma2, loglik

    bounds = 1 / roots.real.min(), 1 / roots.real.max()
    rho = minimize_scalar(lambda r: -regress(r)[3], bounds=bounds, options={"xatol": 1e-12}).x
    filtered, beta, sigma2, loglik = regress(rho)
    g = w @ np.linalg.inv(np.eye(n) - rho * w)
    slopes = np.column_stack([filtered, np.zeros(n) if error else g @ x @ beta, np.zeros(n)])
    information = slopes.T @ slopes / sigma2
    information[k, k] += np.sum(g * g.T) + np.sum(g * g)
    information[k, -1] = information[-1, k] = np.trace(g) / sigma2
    information[-1, -1] = n / (2 * sigma2**2)
    return np.append(beta, rho), np.sqrt(np.diag(np.linalg.inv(information)))[:-1], loglik


def example_arrays(regions, formula=None):
    """y and X (no constant) for an example's formula, read without the engine's parser."""
    frame = regions.frame

    def column(term):
        if term.startswith("log("):
            return np.log(frame[term[4:-1]].to_numpy(float))
        return frame[term].to_numpy(float)

    outcome, terms = (formula or regions.formula).split(" ~ ")
    return column(outcome)[:, None], np.column_stack([column(t) for t in terms.split(" + ")])


@contextlib.contextmanager
def quietly():
    """spreg and libpysal print and warn as they go."""
    with contextlib.redirect_stdout(io.StringIO()), warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield


def as_pysal(w):
    from libpysal.weights import WSP
    from scipy.sparse import csr_matrix

    with quietly():
        return WSP(csr_matrix(w.sparse)).to_W(silence_warnings=True)
