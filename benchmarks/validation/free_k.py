"""The RMSE of a kernel's k̂ by likelihood, from NumPy and SciPy alone: a check on `kernel-free-k`.

`free_k.py MAPS` draws so many maps of that preset's design, at h = 0.015, k = 3 and ρ = 0.4. No
part of whichw is used, and each log-determinant is exact.
"""

import sys

import numpy as np
from scipy import sparse
from scipy.interpolate import RectBivariateSpline, make_interp_spline
from scipy.sparse.linalg import splu
from scipy.spatial.distance import cdist

N, H, K, RHO = 1000, 0.015, 3, 0.4
REPS, SHORT_RUN = 2500, 250
# The preset's range of k, and h to at least four of its RMSEs on each side.
LOG_HS, LOG_KS = np.log(np.geomspace(0.006, 0.034, 20)), np.log(np.geomspace(1.5, 16, 11))
RHOS = np.linspace(0.1, 0.7, 7)


def kernel(distances, h, k):
    exponents = (distances / h) ** k
    weights = np.exp(np.maximum(exponents.min(axis=1, keepdims=True) - exponents, -30))
    weights[weights < 1e-12] = 0
    return sparse.csr_array(weights / weights.sum(axis=1, keepdims=True))


def factored(w, rho):
    return splu((sparse.eye_array(N) - rho * w).tocsc())


def profile(w, basis, y):
    """Each column's log-likelihood at its best ρ, less a constant."""
    own, lagged = (each - basis @ (basis.T @ each) for each in (y, w @ y))
    a, b, c = (np.einsum("ij,ij->j", *pair) for pair in ((own, own), (own, lagged), (lagged,) * 2))
    log_dets = [np.log(np.abs(factored(w, rho).U.diagonal())).sum() for rho in RHOS]
    rhos = np.linspace(RHOS[0], RHOS[-1], 601)[:, None]
    squares = a - 2 * rhos * b + rhos**2 * c
    return (make_interp_spline(RHOS, log_dets, 5)(rhos) - N / 2 * np.log(squares)).max(axis=0)


def estimates_of_k(distances, x, y):
    basis = np.linalg.qr(x)[0]
    surfaces = [
        [profile(kernel(distances, h, k), basis, y) for k in np.exp(LOG_KS)] for h in np.exp(LOG_HS)
    ]
    fine_hs, fine_ks = (np.linspace(each[0], each[-1], 300) for each in (LOG_HS, LOG_KS))
    places = [
        RectBivariateSpline(LOG_HS, LOG_KS, surface)(fine_hs, fine_ks).max(axis=0).argmax()
        for surface in np.moveaxis(surfaces, -1, 0)
    ]
    return np.exp(fine_ks[places])


def on_a_new_map(seed):
    rng = np.random.default_rng(seed)
    points, x = rng.random((N, 2)), np.column_stack([np.ones(N), rng.uniform(-5, 5, N)])
    distances = cdist(points, points) + np.diag(np.full(N, np.inf))
    direct = x @ [[1], [0.5]] + rng.normal(size=(N, REPS))
    return estimates_of_k(distances, x, factored(kernel(distances, H, K), RHO).solve(direct))


def main(maps):
    print(f"| Map | Mean of k | RMSE | In runs of {SHORT_RUN} |\n|---|---|---|---|")
    found = []
    for seed in range(maps):
        ks = on_a_new_map(seed)
        found.append(squares := np.square(ks - K))
        short = np.sqrt(squares.reshape(-1, SHORT_RUN).mean(axis=1))
        cells = f"{ks.mean():.2f} | {squares.mean() ** 0.5:.2f}"
        print(f"| {seed} | {cells} | {short.min():.2f} to {short.max():.2f} |", flush=True)
    squares = np.concatenate(found)
    short = np.sqrt(squares.reshape(-1, SHORT_RUN).mean(axis=1))
    print(
        f"\nOver all maps the RMSE is {squares.mean() ** 0.5:.2f}. Of the runs of {SHORT_RUN}, "
        f"{np.mean(short < 0.85):.0%} round to 0.8 or less."
    )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 6)
