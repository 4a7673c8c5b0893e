"""`summarise`: bias, errors, coverage and rejection rates, each with its Monte Carlo error."""

import json

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import InputError
from ..numerics.arrays import Floats, Mask
from .quantities import SHARES

_Z = 1.96
_MEASURES = ("mean", "median", "bias", "mae", "median_error", "rmse", "coverage", "rejection")
COLUMNS = ("count", "failed", "truth", *(c for m in _MEASURES for c in (m, f"{m}_se")))


def reasons_of(results: xr.Dataset) -> list[str]:
    """List the reason that each code of ``failure`` stands for. The first is empty."""
    return list(json.loads(results.attrs["failures"]))


def _mean(values: Floats) -> tuple[Floats, Floats]:
    """Average the known values along the last axis, and give the standard error too."""
    known = ~np.isnan(values)
    count = np.where(known.any(axis=-1), known.sum(axis=-1), np.nan)
    mean = np.where(known, values, 0).sum(axis=-1) / count
    squares = np.square(np.where(known, values - mean[..., None], 0)).sum(axis=-1)
    return mean, np.sqrt(squares / np.where(count > 1, count - 1, np.nan) / count)


def _rate(values: Floats) -> tuple[Floats, Floats]:
    """Average shares. For yes and no, the error is at least that of Wilson's interval at 0."""
    (mean, error), count = _mean(values), (~np.isnan(values)).sum(axis=-1)
    is_binary = ((values == 0) | (values == 1)).sum(axis=-1) == count
    return mean, np.maximum(error, is_binary * _Z / (count + _Z**2))


def _median(values: Floats) -> tuple[Floats, Floats]:
    """Take the median, with a standard error from the two ranks that bound a 95% interval."""
    ordered, count = np.sort(values), (~np.isnan(values)).sum(axis=-1, keepdims=True)
    middle, reach = (count - 1) / 2, _Z * np.sqrt(count) / 2
    ranks = [np.floor(middle), np.ceil(middle), np.round(middle - reach), np.round(middle + reach)]
    places = np.clip(np.concatenate(ranks, axis=-1), 0, np.maximum(count - 1, 0)).astype(int)
    below, above, low, high = np.moveaxis(np.take_along_axis(ordered, places, -1), -1, 0)
    return (below + above) / 2, np.where(count[..., 0] > 1, (high - low) / (2 * _Z), np.nan)


def _of_one_point(
    is_share: Mask, estimate: Floats, lower: Floats, upper: Floats, truth: Floats
) -> Floats:
    """Compute the ``COLUMNS``, along a last axis that takes the place of the replications'."""
    if not truth.shape[-1]:
        return np.where(np.arange(len(COLUMNS)) < 2, 0, np.full((*estimate.shape[:2], 1), np.nan))
    errors, count = estimate - truth, (~np.isnan(estimate)).sum(axis=-1)
    squares, of_squares = _mean(np.square(errors))
    rmse = np.sqrt(squares)
    covers = np.where(np.isnan(lower + truth), np.nan, (lower <= truth) & (truth <= upper))
    rejects = np.where(np.isnan(lower), np.nan, (lower > 0) | (upper < 0))
    means = np.where(is_share, _rate(estimate), _mean(estimate))
    columns = [
        *(count, truth.shape[-1] - count, _mean(truth)[0]),
        *(*means, *_median(estimate), *_mean(errors)),
        *(*_mean(np.abs(errors)), *_median(np.abs(errors))),
        *(rmse, of_squares / np.where(rmse > 0, 2 * rmse, 1), *_rate(covers), *_rate(rejects)),
    ]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def summarise(results: xr.Dataset) -> pd.DataFrame:
    """Tabulate the bias, errors, coverage and rejection rates of a simulation.

    Parameters
    ----------
    results : xarray.Dataset
        What `simulate` returned, or a selection from it.

    Returns
    -------
    DataFrame
        A row for each point of the sweep, estimator and quantity. ``count`` replications gave a
        value, and ``failed`` did not. The rest are over those that did: ``truth``, ``mean``,
        ``median``, ``bias``, ``mae``, ``median_error`` (absolute), ``rmse``, the ``coverage`` of
        95% intervals, and the ``rejection`` of zero at 5%. Each has its Monte Carlo standard error
        under its name with ``_se``. One that needs a true value, or an interval, is NaN without.

    Examples
    --------
    >>> results = ww.simulate(ww.Design(n=50, sweep={"eta": [0, 1]}), reps=20, workers=1)
    >>> ww.summarise(results).loc[(0, "ml", "rho"), ["count", "truth"]].tolist()
    [20.0, 0.5]
    """
    if not (isinstance(results, xr.Dataset) and {"estimate", "gives", "done"} <= set(results)):
        raise InputError("summarise takes the Dataset that simulate returns.")
    for name in ("estimator", "quantity"):  # a selection may have taken one away
        if name not in results.dims:
            names = ["estimate", "lower", "upper", "gives"]
            names += ["truth"] if name == "quantity" else []
            widened = {n: results[n].expand_dims(name) for n in names}
            results = results.drop_vars([*names, name]).assign(widened)
    results = results.transpose(..., "estimator", "quantity", "rep")
    arrays = [results[name].values for name in ("estimate", "lower", "upper", "truth")]
    done, gives = results.done.values, results.gives
    is_share = results.indexes["quantity"].isin(SHARES)
    points = [
        _of_one_point(is_share, *(array[point][..., done[point]] for array in arrays))
        for point in np.ndindex(done.shape[:-1])
    ]
    # With its levels in their given order, pandas counts the index as sorted, and can slice it.
    levels, codes = [results.indexes[dim] for dim in gives.dims], np.indices(gives.shape)
    index = pd.MultiIndex(levels, codes.reshape(gives.ndim, -1), names=gives.dims)
    table = pd.DataFrame(np.reshape(points, (-1, len(COLUMNS))), index, list(COLUMNS))
    return table[gives.values.ravel()].astype({"count": int, "failed": int})
