"""Which observations' errors may be correlated, for standard errors that allow for it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..errors import InputError
from ..formatting import counted, number, rounded
from ..numerics.arrays import Floats, Ints, Sparse, row_of_entries, select, with_values
from ..regions.regions import Regions
from ..regions.space import Space
from .source import Source

_ENOUGH = 20  # independent parts, as a rule of thumb


@dataclass(frozen=True, eq=False)
class Dependence:
    """Clusters of observations, and how much the products between two clusters count."""

    kind: str
    codes: Ints
    """Each observation's cluster."""
    words: str
    """To follow "The standard errors are"."""
    kernel: Sparse | None = None
    """Among the clusters, with ones on its diagonal. None makes them independent."""
    warnings: tuple[str, ...] = ()

    @cached_property
    def count(self) -> int:
        return int(self.codes.max()) + 1

    @cached_property
    def members(self) -> sparse.csc_array:
        """A row for each cluster, which sums its observations."""
        n = len(self.codes)
        return sparse.csc_array((np.ones(n), self.codes, np.arange(n + 1)), (self.count, n))

    @cached_property
    def _is_each_alone(self) -> bool:
        return np.array_equal(self.codes, np.arange(len(self.codes)))

    def summed(self, values: Floats) -> Floats:
        """Sum values within each cluster."""
        return values if self._is_each_alone else self.members @ values

    @cached_property
    def squared_kernel(self) -> Sparse | None:
        return None if self.kernel is None else with_values(self.kernel, self.kernel.data**2)

    def on_grid(self, source: Source) -> "Dependence":
        """Lay the clusters out for values by period and region, which are 0 in any gaps."""
        return replace(self, codes=source.by_period(self.codes * 1.0).astype(np.int32).ravel())

    def spread(self, sums: Floats) -> Floats:
        """Multiply values by cluster with the kernel."""
        return sums if self.kernel is None else self.kernel @ sums

    def covariance(self, scores: Floats) -> Floats:
        """Estimate the covariance of the sums of some columns."""
        sums = self.summed(scores)
        found = sums.T @ self.spread(sums)
        return (found + found.T) / 2

    def share_of(self, w: Sparse) -> float:
        """Find the share of W's squared weights that joins errors which may be correlated."""
        if self.kind == "robust":
            return 0.0
        pairs = self.codes[row_of_entries(w)], self.codes[w.indices]
        among = Sparse((w.data**2, pairs), shape=(self.count, self.count))
        inside = among.diagonal().sum() if self.kernel is None else (among * self.kernel).sum()
        return float(inside / among.sum())


def usual_cutoff(regions: Regions) -> float:
    """Suggest a cut-off for Conley's errors: the distance that holds about 2√n other regions."""
    regions.space.require_map("Conley's covariance")
    count = min(round(2 * len(regions) ** 0.5), len(regions) // 5, 200)
    return rounded(regions.space.nearby.typical_distance(max(count, 1)), 2)


def _too_few(subject: str, cure: str) -> tuple[str, ...]:
    return (f"{subject}, so the standard errors are rough and the intervals wide. {cure}",)


def _clustered(source: Source, cluster: str | None) -> Dependence:
    if cluster is None and not source.regions.periods:
        raise InputError(
            "Clustered standard errors need the option cluster: the column that names each "
            "region's group."
        )
    codes = source.region_codes if cluster is None else source.groups(cluster)
    count, by = int(codes.max()) + 1, cluster or "region"
    if count < 2:
        raise InputError(f"Too few clusters: {by} has one value. Cluster by another column.")
    warnings: tuple[str, ...] = ()
    if count < _ENOUGH:
        cure = "Conley's errors, or smaller clusters, use the data better."
        warnings = _too_few(f"Too few clusters: {by} has only {count}", cure)
    return Dependence("cluster", codes, f"clustered by {by} ({count:,} clusters)", None, warnings)


def distances_within(space: Space, rows: Ints, cutoff: float) -> Sparse:
    """Give the distances up to a cut-off among some rows of the map. Zeros are stored."""
    space.require_map("Conley's covariance")
    try:
        found = space.nearby.within(np.full(space.n, cutoff))
    except InputError as error:
        reason = str(error).replace("This W", "It").replace("Shorten its reach", "Shorten it")
        raise InputError(f"Conley's cut-off is too long for so large a map. {reason}") from None
    return found if len(rows) == space.n else select(found, rows)


def conley_kernel(distances: Sparse, cutoff: float, kernel: str) -> Sparse:
    shares = distances.data / cutoff
    values = np.maximum(1 - shares, 0) if kernel == "bartlett" else (shares <= 1 + 1e-9) * 1.0
    return Sparse(with_values(distances, values) + sparse.eye_array(distances.shape[0]))


def _conley(source: Source, cutoff: float | None, kernel: str) -> Dependence:
    regions, rows = source.regions, source.rows
    if cutoff is None:
        raise InputError(
            "Conley's standard errors need the option cutoff: the distance past which errors are "
            f"taken as independent. On this map, try {usual_cutoff(regions):g} ({regions.unit})."
        )
    weights: Sparse = regions.cache.get(
        ("conley", rows.tobytes(), cutoff, kernel),
        lambda: conley_kernel(distances_within(regions.space, rows, cutoff), cutoff, kernel),
    )
    words, warnings = f"Conley's, to {cutoff:g} {regions.unit}", tuple[str, ...]()
    if (parts := len(rows) ** 2 / weights.sum()) < _ENOUGH / 2:
        subject = f"The cut-off leaves only about {number(parts, 2)} independent parts of the map"
        warnings = _too_few(subject, "Shorten it.")
    elif weights.nnz == len(rows):
        warnings = ("No two regions are within the cut-off, so it allows for no spatial pattern.",)
    return Dependence("conley", source.region_codes, words, weights, warnings)


def _driscoll_kraay(source: Source, lags: int | None) -> Dependence:
    periods, codes = np.unique(source.used // len(source.regions), return_inverse=True)
    if len(periods) < 3:
        raise InputError(
            "Driscoll-Kraay errors need a panel of many periods, and these data have "
            f"{counted(len(periods), 'period')}. Use clustered or Conley's errors."
        )
    lags = int(len(periods) ** 0.25) if lags is None else lags
    if lags >= len(periods) - 1:
        raise InputError(f"With {len(periods)} periods, lags must be below {len(periods) - 1}.")
    kernel = np.maximum(1 - np.abs(np.subtract.outer(periods, periods)) / (lags + 1), 0)
    warnings: tuple[str, ...] = ()
    if len(periods) < _ENOUGH:
        subject = f"Driscoll-Kraay errors rest on the periods alone, and there are {len(periods)}"
        warnings = _too_few(subject, "Clustered or Conley's errors suit a short panel.")
    words = f"Driscoll-Kraay, with {counted(lags, 'lag')}"
    return Dependence("driscoll_kraay", codes, words, Sparse(kernel), warnings)


def dependence_of(
    source: Source,
    covariance: str = "classic",
    cluster: str | None = None,
    cutoff: float | None = None,
    kernel: str = "bartlett",
    lags: int | None = None,
) -> Dependence | None:
    """Work out what a kind of standard error allows for. The other kinds have none."""
    if covariance == "robust":
        return Dependence("robust", np.arange(len(source.used)), "robust to unequal variances")
    if covariance == "cluster":
        return _clustered(source, cluster)
    if covariance == "conley":
        return _conley(source, cutoff, kernel)
    return _driscoll_kraay(source, lags) if covariance == "driscoll_kraay" else None
