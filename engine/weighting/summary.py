"""A few numbers that describe a W (Anselin 1988, 3.2.2)."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csgraph

from ..numerics.arrays import Floats, divide_rows, reduce_rows
from ..numerics.operator import Operator


@dataclass(frozen=True, slots=True)
class Summary:
    links: int
    mean_neighbours: float
    effective_neighbours: float
    """The mean of `effective_neighbours` over all regions."""
    islands: int
    components: int
    """Groups of regions with no link, in either direction, to any other group."""
    mutual_share: float
    """The share of links that are returned."""
    is_symmetric: bool
    """Whether the weights themselves are the same in both directions."""

    def in_words(self) -> dict[str, str]:
        symmetry = "every link is returned, with another weight"
        if self.mutual_share < 1:
            symmetry = f"{min(self.mutual_share, 0.999):.1%} of links are returned"
        return {
            "Links": f"{self.links:,}, or {self.mean_neighbours:,.1f} a region",
            "Effective neighbours": f"{self.effective_neighbours:,.1f}",
            "Islands": f"{self.islands:,}",
            "Components": f"{self.components:,}",
            "Symmetric": "yes" if self.is_symmetric else f"no: {symmetry}",
        }


def effective_neighbours(w: Operator) -> Floats:
    """Compute (Σw)²/Σw² by row: how many equal neighbours would spread the weight as evenly."""
    shares = divide_rows(w.matrix, w.row_sums)
    shares.data **= 2
    squares = reduce_rows(np.add, shares)
    return np.asarray(np.divide(1, squares, out=np.zeros(w.n), where=squares > 0))


def summarise(w: Operator) -> Summary:
    links = int(w.matrix.nnz)
    return Summary(
        links=links,
        mean_neighbours=links / w.n,
        effective_neighbours=float(effective_neighbours(w).mean()),
        islands=int((np.diff(w.matrix.indptr) == 0).sum()),
        components=int(csgraph.connected_components(w.matrix, directed=False)[0]),
        mutual_share=w.returned_links / links if links else 1.0,
        is_symmetric=w.trace_wtw - w.trace_ww <= 1e-13 * w.trace_wtw,
    )
