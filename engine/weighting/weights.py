"""The value that holds a built W."""

import html
import os
from copy import copy
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..formatting import Note, counted, listing
from ..labels import Labels
from ..numerics.arrays import Floats, Ints, Mask, Sparse, reordered, select
from ..numerics.operator import Operator
from ..plottable import Plottable
from ..regions.by_id import ById
from ..regions.ids import id_text
from ..regions.regions import Regions
from ..saving import write_atomically
from .io.matching import MATCHED_BY_ID
from .io.matrix import row_numbers
from .io.writer import weights_text
from .links import Links, islands_of, scaled, with_islands_handled, without
from .recipe import Recipe, paths_to
from .structure import Structure, column_sums, describe, entropies, leading_pair, steps_from
from .summary import Summary, summarise
from .tuning import Tuning

_SCALED = {
    "row": 'W was scaled so that each row sums to 1. For the weights as given, use scale="none".',
    "spectral": "W was scaled so that its largest eigenvalue is 1.",
    "none": "W was not scaled: its weights are as given.",
}


class Weights(Plottable):
    """A spatial weights matrix with the ids of its regions. Make one with `weights`.

    Attributes
    ----------
    recipe : str
        The text that builds this W again.
    notes : tuple of str
        Islands, ties, and whatever else a user of this W should know.

    Examples
    --------
    >>> w = ww.weights(ww.example("small_grid"), "rook")
    >>> w.summary.links, w.islands, float(w.steps("A1")["E5"])
    (80, (), 8.0)
    """

    def __init__(
        self, regions: Regions, recipe: Recipe, links: Links, tuning: Tuning | None = None
    ) -> None:
        self.regions, self.tuning, space = regions, tuning, regions.space
        if recipe["scale"] != "row":
            links = Links(links.raw, links.notes, dropped=links.dropped)
            if not (links.matrix.data < 1e100).all():
                raise InputError(f'The weights of {recipe} overflow. Use scale="row".')
        links = with_islands_handled(links, space, str(recipe["islands"]))
        self.space, self.parsed_recipe, self.links = space, recipe, links
        self.rows: Ints = np.arange(space.n)
        """The places in map order that this W covers."""
        matrix, places = links.matrix, space.positions if space.has_map else None
        if not space.has_map and space.first_links is None and matrix.nnz:
            space.first_links = matrix
        if links.dropped is not None:
            self.rows = np.flatnonzero(~links.dropped)
            matrix, places = (
                select(matrix, self.rows),
                None if places is None else places[self.rows],
            )
        if not len(self.rows):
            raise empty_error(str(recipe), links.notes)
        sizes = links.row_sizes if matrix is links.symmetric else None
        self.operator = scaled(matrix, str(recipe["scale"]), places, sizes)
        self.recipe = str(recipe)
        self.notes = links.notes
        if matrix.nnz and not np.diff(matrix.indptr).all():
            text = (
                f"Kept {counted(len(self.islands), 'island')} with no neighbours and a spatial lag "
                f'of 0: {listing(sorted(self.islands))}. Set islands to "drop" or "link" to '
                "change that."
            )
            self.notes += (Note(text, self.islands),)
        if paths_to(recipe, "file") or MATCHED_BY_ID in links.notes:
            self.notes += (_SCALED[str(recipe["scale"])],)

    @cached_property
    def by_id(self) -> ById:
        return ById(self.space, self.rows)

    @cached_property
    def ids(self) -> tuple[str, ...]:
        """The regions of the rows and columns of `sparse`."""
        return tuple(self.by_id.index[self.by_id.order])

    @property
    def labels(self) -> Labels:
        """The labels of its regions' variables."""
        return self.regions.labels

    @property
    def sparse(self) -> Sparse:
        """A copy of the matrix, as a SciPy CSR array in the order of `ids`."""
        return reordered(self.operator.matrix, self.by_id.order)

    @cached_property
    def islands(self) -> tuple[str, ...]:
        """The regions that have no neighbours."""
        places = np.flatnonzero(islands_of(self.links))
        return tuple(self.space.ids[places[np.argsort(self.space.order[places])]])

    @cached_property
    def summary(self) -> Summary:
        """Links, effective neighbours, islands, components and symmetry."""
        return summarise(self.operator)

    @cached_property
    def leading_eigenpair(self) -> tuple[float | None, Floats]:
        return leading_pair(self.operator)

    @cached_property
    def structure(self) -> Structure:
        """Density, row and column sums, entropy, leading eigenvalue, and steps between pairs."""
        return describe(self.operator, self.leading_eigenpair[0])

    @property
    def by_region(self) -> pd.DataFrame:
        """Each region's neighbours, row and column sum, entropy and eigenvector centrality."""
        w = self.operator
        columns = {
            "neighbours": np.diff(w.matrix.indptr),
            "row_sum": w.row_sums,
            "column_sum": column_sums(w),
            "entropy": entropies(w),
            "centrality": self.leading_eigenpair[1],
        }
        return pd.DataFrame(columns, self.by_id.index).iloc[self.by_id.order]

    def _place_of(self, id: object) -> int:
        if id_text(id) not in self.by_id.index:
            raise InputError(f"This W has no region {id}. Its ids are {listing(self.ids, most=4)}.")
        return self.by_id.place_of(id)

    def steps(self, id: object) -> pd.Series:
        """Count the fewest links from one region to each; infinite where no chain leads."""
        steps = steps_from(self.operator, np.array([self._place_of(id)]))[0]
        return self.by_id.series(steps, "steps")

    def save(
        self, path: str | os.PathLike[str], format: str | None = None, *, short_header: bool = False
    ) -> None:
        """Write the weights as they are scaled, with their ids.

        Parameters
        ----------
        path : path
        format : {"gal", "gwt", "kwt", "mtx", "csv", "matrix"}, optional
            By default, the path's suffix. ``"csv"`` is a list of links, ``"matrix"`` a full CSV.
        short_header : bool
            For GAL, GWT and KWT: a header that is the number of regions alone, and row numbers of
            the data in place of ids, which is what GeoDa takes that header to mean.
        """
        text = self.to_text(format or Path(path).suffix.lower()[1:], short_header)
        write_atomically(path, text.encode())

    def to_text(self, format: str, short_header: bool = False) -> str:
        """Return the text that `save` writes in this format."""
        source = Path(self.regions.name).stem, self.regions.id_column or "id"
        if not (short_header and format in ("gal", "gwt", "kwt")):
            return weights_text(self.sparse, self.ids, format, source)
        # A dropped region keeps its row, as an island, so that the others keep their numbers.
        links, n = self.operator.matrix.tocoo(), self.space.n
        rows = self.space.order[self.rows]
        matrix = Sparse((links.data, (rows[links.row], rows[links.col])), shape=(n, n))
        return weights_text(matrix.sorted_indices(), row_numbers(n), format, None)

    def _as_lists(self) -> tuple[dict[str, list[str]], dict[str, list[float]]]:
        matrix, ids = self.sparse, np.array(self.ids, object)
        neighbours, weights = (
            dict(zip(self.ids, map(list, np.split(values, matrix.indptr[1:-1])), strict=True))
            for values in (ids[matrix.indices], matrix.data)
        )
        return neighbours, weights

    def to_libpysal(self) -> Any:
        """Convert to a ``libpysal.weights.W``, for spreg and esda."""
        from libpysal.weights import W

        return W(*self._as_lists(), id_order=list(self.ids), silence_warnings=True)

    def to_graph(self) -> Any:
        """Convert to a ``libpysal.graph.Graph``."""
        from libpysal.graph import Graph

        return Graph.from_dicts(*self._as_lists())

    def neighbours(self, id: object) -> dict[str, float]:
        """Return the neighbours of one region with their weights, the heaviest first."""
        row = self.operator.matrix[[self._place_of(id)]]
        order = np.lexsort((row.indices, -row.data))
        return dict(
            zip(self.by_id.index[row.indices[order]], row.data[order].tolist(), strict=True)
        )

    def restricted_to(self, keep: Mask) -> "Weights":
        """Restrict this W to the regions to ``keep``, in map order, and scale it again."""
        if keep[self.rows].all():
            return self
        return Weights(self.regions, self.parsed_recipe, without(self.links, ~keep), self.tuning)

    def cut_to(self, present: Mask) -> Operator:
        """Give the W of one period of a panel with gaps. No region that is present is dropped."""
        recipe = self.parsed_recipe
        if recipe["islands"] == "drop":
            recipe = recipe.changed(islands="keep")
        return Weights(self.regions, recipe, without(self.links, ~present)).operator

    def with_tuning(self, tuning: Tuning | None) -> "Weights":
        """Return this W with the record that it was fitted to an outcome, if there is one."""
        if tuning is None or self.tuning is not None:
            return self
        tuned = copy(self)
        tuned.tuning = tuning
        return tuned

    def report(self) -> str:
        """Write the summary, the structure and the notes, as text."""
        rows = [*self.summary.in_words().items(), *self.structure.in_words().items()]
        lines = [f"W = {self.recipe}", *(f"{name:<22}{value}" for name, value in rows)]
        return "\n".join([*lines, *(f"Note: {note}" for note in self.notes)])

    def __repr__(self) -> str:
        s = self.summary
        head = (
            f"<Weights {self.recipe}: {counted(len(self.rows), 'region')}, "
            f"{counted(s.links, 'link')}, {counted(s.islands, 'island')}, "
            f"{counted(s.components, 'component')}>"
        )
        return "\n".join([head, *self.notes])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def empty_error(recipe: str, notes: tuple[str, ...]) -> InputError:
    cure = " ".join(notes) or "Choose a W that reaches farther."
    return InputError(f"W is empty: under {recipe}, no region has a neighbour. {cure}")
