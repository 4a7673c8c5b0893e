"""What a search and a backfit keep between passes, against dense formulas and plain passes."""

import numpy as np
import pytest
import shapely
from awkward import on_sites
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from support import point_frame

import whichw as ww
from whichw.local import multiscale, sweeps
from whichw.local.windows import SILENT, Kernel, Windows

N = 400
FRAME = point_frame(N)
FRAME["y"] += np.sin(FRAME.geometry.x / 3) * FRAME.x
SHAPES = {
    "bisquare": lambda ratios: (1 - np.minimum(ratios, 1) ** 2) ** 2,
    "gaussian": lambda ratios: np.exp(-(ratios**2) / 2),
    "exponential": lambda ratios: np.exp(-ratios),
    "power": lambda ratios: np.exp(-(ratios**3)),
}


@pytest.mark.parametrize("width", [1, 19])
@pytest.mark.parametrize("adaptive", [True, False])
@pytest.mark.parametrize(("shape", "room"), [*((s, N * N) for s in SHAPES), ("bisquare", 60_000)])
def test_pass_after_pass_gives_the_dense_sums(shape, room, adaptive, width, monkeypatch):
    monkeypatch.setattr(sweeps, "_MOST_KEPT", room if shape == "bisquare" else 10**7)
    space, kernel = ww.load(FRAME, id="id").space, Kernel(shape, adaptive, 3)
    columns = np.random.default_rng(1).normal(size=(N, width))
    distances, unit = cdist(space.positions, space.positions), 1 if adaptive else 0.1
    sorted_distances = sweeps.SortedDistances(Windows(space, np.arange(N)), kernel)
    sweep = sweeps.sweep_within((5 * unit, N * unit), sorted_distances, columns, SILENT)
    assert sweep.is_exact == (shape == "bisquare")
    for counts in ([5, 9, 20], [30, 70], [90, 200, 300, 400], [310, 350], [320], [6, 7, 8, 9, 399]):
        bandwidths, found = np.array(counts, float) * unit, np.full((N, len(counts), width), np.nan)
        for rows, sums in sweep.along(bandwidths):
            found[rows] = sums
        for step, count in enumerate(counts):
            h = np.sort(distances)[:, [count - 1]] * kernel.stretch if adaptive else count * unit
            # Sorted distances keep 11 digits, and a series in the count gives each weight to 3e-8.
            error = 3e-8 * np.sqrt(N) if adaptive and not sweep.is_exact else 1e-9
            assert_allclose(found[:, step], SHAPES[shape](distances / h) @ columns, 0, error)


def with_a_far_dummy():
    return FRAME.assign(z=(FRAME.geometry.x > 17) * 1.0)


def on_the_globe():
    places = (FRAME.get_coordinates().to_numpy() / 10 - 1) * [170, 80]
    return FRAME.set_geometry(shapely.points(places), crs=4326)


@pytest.mark.parametrize(
    ("frame", "options"),
    [
        (FRAME, {"kernel": "gaussian"}),
        (FRAME, {"kernel": "exponential", "criterion": "cv"}),
        (FRAME, {"kernel": "gaussian", "adaptive": False}),
        (FRAME, {"kernel": "gaussian", "model": "lag"}),
        (FRAME, {"kernel": "power", "k": 0.25}),
        (FRAME, {"kernel": "power", "k": 50}),
        (with_a_far_dummy(), {"kernel": "gaussian"}),
        (on_the_globe(), {"kernel": "exponential"}),
        (on_sites(N, 40), {"kernel": "gaussian"}),
    ],
)
def test_a_search_by_series_is_that_by_single_passes(frame, options, monkeypatch):
    found = ww.gwr(ww.load(frame, id="id"), "y ~ x + z", **options)
    curve = found.curve
    monkeypatch.setattr(sweeps, "_FEWEST_FOR_A_SERIES", N)
    plain = ww.gwr(ww.load(frame, id="id"), "y ~ x + z", **options)
    assert found.bandwidth == plain.bandwidth
    assert_allclose(curve.reset_index(), plain.curve.reset_index(), rtol=1e-7)


@pytest.mark.parametrize("kernel", ["bisquare", "gaussian"])
def test_backfitting_is_the_same_if_its_smoothers_are_too_large_to_keep(kernel, monkeypatch):
    given = ww.load(FRAME[:150], id="id"), "y ~ x + z", {"Intercept": 150, "x": 20, "z": 70}, kernel
    kept = ww.gwr(*given)
    monkeypatch.setattr(multiscale, "_MOST_KEPT_BYTES", 0)
    plain = ww.gwr(*given)
    assert_allclose(kept.coefficients, plain.coefficients, atol=1e-11)
    assert_allclose(kept.std_errors, plain.std_errors, atol=1e-11)
