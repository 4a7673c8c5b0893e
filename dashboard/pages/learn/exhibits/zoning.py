"""One process, estimated on the whole map, on a strip cut from it, and on merged zones."""

import warnings

import numpy as np
from scipy import sparse
from scipy.cluster.vq import kmeans2

from whichw.errors import InputError
from whichw.experiments.dgp import feedback
from whichw.experiments.estimators.vectorised import Columns
from whichw.formatting import fixed
from whichw.models.estimate import Problem
from whichw.numerics.arrays import Floats, Ints, Sparse, select
from whichw.numerics.operator import Operator
from whichw.parallel.progress import reporter
from whichw.regions.design import INTERCEPT, checked_design
from whichw.weighting.links import row_standardised, without_zeros

from ...simulate.work import histogram
from .display import Display, Map, Samples, Scene

_RHO, _SAMPLES, _FEWEST = 0.6, 200, 15


def _estimates(links: Sparse, places: Floats, x: Floats, y: Floats) -> Floats:
    """Of ρ, by ML, for each column of y."""
    if len(x) < _FEWEST or not links.nnz:
        raise InputError("Too few linked regions are left to fit. Keep more, or merge fewer.")
    data = checked_design("y", y[:, 0], (INTERCEPT, "x"), np.c_[np.ones(len(x)), x])
    problem = Problem(
        data, Operator(row_standardised(links), coordinates=places), {}, False, reporter(None)
    )
    fits = Columns(problem).lag_by_likelihood(np.ascontiguousarray(y))
    return fits.values[-1][fits.is_sound]


def _zones(positions: Floats, size: int) -> Ints:
    if size == 1:
        return np.arange(len(positions))
    seeds = positions[np.random.default_rng(0).permutation(len(positions))[::size]]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a zone that ends up empty does no harm
        return np.unique(kmeans2(positions, seeds, minit="matrix")[1], return_inverse=True)[1]


def zoning(scene: Scene) -> Display:
    scene.require_rows_of_one()
    links, n, space, rng = scene.w.matrix, scene.w.n, scene.dataset.space, scene.stream()
    x = rng.normal(size=n)
    y = feedback(_RHO * links).solve((1 + x)[:, None] + rng.normal(size=(n, _SAMPLES)))
    whole = scene.memory.get(
        ("whole", scene.question, scene.asked.draw),
        lambda: _estimates(links, space.positions, x, y),
    )
    scene.report(0.3)

    # Map order runs from west to east.
    kept = np.sort(np.argsort(np.abs(np.arange(n) - n / 2))[: round(n * scene.dials["kept"] / 100)])
    strip = select(links, kept)
    cut = whole if len(kept) == n else _estimates(strip, space.positions[kept], x[kept], y[kept])
    scene.report(0.6)

    zones = _zones(space.positions, int(scene.dials["merged"]))
    means = row_standardised(Sparse((np.ones(n), (zones, np.arange(n)))))
    among = Sparse(means @ links @ (means > 0).T)
    among = without_zeros(Sparse(among - sparse.diags_array(among.diagonal())))
    merged = (
        whole
        if means.shape[0] == n
        else _estimates(among, means @ space.positions, means @ x, means @ y)
    )

    found = {"whole": whole, "cut": cut, "merged": merged}
    facts = {f"{name}_mean": fixed(each.mean(), 2) for name, each in found.items()}
    facts |= {
        "rho": f"{_RHO:g}",
        "samples": str(_SAMPLES),
        "kept": f"{len(kept):,}",
        "at_edge": f"{np.mean(np.diff(strip.indptr) < np.diff(links.indptr)[kept]):.0%}",
        "zones": f"{means.shape[0]:,}",
    }
    one, span = y[:, 0], tuple(np.percentile(y[:, 0], [2, 98]))
    names, draws = ("Whole", "Strip", "Zones"), histogram(list(found.values()), _RHO)
    return Display(
        facts,
        [
            Map(
                "A strip of one sample",
                np.where(np.isin(np.arange(n), kept), one, np.nan),
                span=span,
            ),
            Map("Its means over zones", (means @ one)[zones], span=span),
            Samples(f"{_SAMPLES} samples", "Estimate of ρ", names, draws, ("Truth", _RHO)),
        ],
    )
