"""How a W's weight is spread, and how far apart it leaves regions (Anselin 1988, 3.2.2)."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph
from scipy.sparse import linalg as sparse_linalg

from ..numerics.arrays import Floats, Ints, Sparse, reduce_rows, with_values
from ..numerics.operator import Operator
from .links import row_standardised

_LINKS_WALKED = 2_000_000  # in all, over the regions from which steps are counted


@dataclass(frozen=True, slots=True)
class Structure:
    density: float
    """The share of all ordered pairs that are linked."""
    neighbours: tuple[int, int]
    row_sums: tuple[float, float]
    column_sums: tuple[float, float]
    """Each is the least and the greatest."""
    entropy: float
    """The mean over regions of −Σ p·ln p, where p is a neighbour's share of the row."""
    eigenvalue: float | None
    """The largest of the 0/1 matrix of links; None if the search for it failed."""
    mean_steps: float | None
    most_steps: int
    """Over the pairs that some chain of links joins: Yan and Ames's order matrix."""
    steps_are_sampled: bool

    def in_words(self) -> dict[str, str]:
        steps = "none"
        if self.mean_steps is not None:
            steps = f"{self.mean_steps:.1f} on average, {self.most_steps:,} at most"
        eigenvalue = "not found" if self.eigenvalue is None else f"{self.eigenvalue:.4g}"
        return {
            "Pairs linked": f"{100 * self.density:.3g}%",
            "Neighbours": _between(*self.neighbours, "{:,}"),
            "Row sums": _between(*self.row_sums, "{:.4g}"),
            "Column sums": _between(*self.column_sums, "{:.4g}"),
            "Entropy of a row": f"{self.entropy:.3f}",
            "Leading eigenvalue": eigenvalue,
            "Steps between pairs": f"{steps} (in a sample)" if self.steps_are_sampled else steps,
        }


def _between(low: float, high: float, form: str) -> str:
    return " to ".join(dict.fromkeys([form.format(low), form.format(high)]))


def _pattern(w: Operator) -> Sparse:
    return with_values(w.matrix, np.ones(w.matrix.nnz))


def column_sums(w: Operator) -> Floats:
    return np.bincount(w.matrix.indices, w.matrix.data, w.n).astype(float)


def entropies(w: Operator) -> Floats:
    shares = row_standardised(w.matrix).data
    terms = -shares * np.log(shares, out=np.zeros_like(shares), where=shares > 0)
    return reduce_rows(np.add, with_values(w.matrix, terms))


def steps_from(w: Operator, places: Ints) -> Floats:
    """Count the fewest links from each place to every region; infinite where no chain leads."""
    return csgraph.dijkstra(w.matrix, unweighted=True, indices=places)


def leading_pair(w: Operator) -> tuple[float | None, Floats]:
    """Find the top eigenvalue of the 0/1 links, and its left vector, scaled to a peak of 1."""
    incoming = _pattern(w).T
    if not w.has_cycles:
        return 0.0, np.full(w.n, np.nan)
    if w.n <= 20:
        values, vectors = np.linalg.eig(incoming.toarray())
    else:
        try:
            values, vectors = sparse_linalg.eigs(
                incoming, 1, which="LR", v0=np.ones(w.n), tol=1e-7, maxiter=100, ncv=20
            )
        except sparse_linalg.ArpackError:
            return None, np.full(w.n, np.nan)
    vector = np.abs(vectors[:, values.real.argmax()])
    return float(values.real.max()), vector / vector.max()


def describe(w: Operator, eigenvalue: float | None) -> Structure:
    links, counts, received = w.matrix.nnz, np.diff(w.matrix.indptr), column_sums(w)
    starts = int(np.clip(_LINKS_WALKED // (links + 10 * w.n), 3, w.n))
    steps = steps_from(w, np.linspace(0, w.n, 2 * starts + 1)[1::2].astype(int))
    steps = steps[(steps > 0) & np.isfinite(steps)]
    return Structure(
        density=links / max(w.n * (w.n - 1), 1),
        neighbours=(int(counts.min()), int(counts.max())),
        row_sums=(float(w.row_sums.min()), float(w.row_sums.max())),
        column_sums=(float(received.min()), float(received.max())),
        entropy=float(entropies(w).mean()),
        eigenvalue=eigenvalue,
        mean_steps=float(steps.mean()) if len(steps) else None,
        most_steps=int(steps.max(initial=0)),
        steps_are_sampled=starts < w.n,
    )
