"""The value that holds a built W."""

import html
from functools import cached_property

import numpy as np
import pandas as pd

from ..errors import InputError
from ..numerics.arrays import Ints, Mask, Sparse, select
from ..phrases import counted, listing
from ..regions.loading import id_text
from ..regions.space import Space
from .links import Links, islands_of, scaled, with_islands_handled, without
from .recipe import Recipe
from .summary import Summary, summarise


class Weights:
    """A spatial weights matrix with the ids of its regions. Make one with `weights`.

    Attributes
    ----------
    recipe : str
        The text that builds this W again.
    notes : tuple of str
        Islands, ties, and whatever else a user of this W should know.
    """

    def __init__(self, space: Space, recipe: Recipe, links: Links) -> None:
        if recipe["scale"] != "row":
            links = Links(links.raw, links.notes, dropped=links.dropped)
            if not (links.matrix.data < 1e100).all():
                raise InputError(f'The weights of {recipe} overflow. Use scale="row".')
        links = with_islands_handled(links, space, str(recipe["islands"]))
        self._space, self._recipe, self._links = space, recipe, links
        self._rows: Ints = np.arange(space.n)
        """The places in map order that this W covers."""
        matrix = links.matrix
        if links.dropped is not None:
            self._rows = np.flatnonzero(~links.dropped)
            matrix = select(matrix, self._rows)
        if not len(self._rows):
            raise empty_error(str(recipe), links.notes)
        self._operator = scaled(matrix, str(recipe["scale"]))
        self.recipe = str(recipe)
        self.notes = links.notes
        if self.islands and matrix.nnz:
            self.notes += (
                f"Kept {counted(len(self.islands), 'island')} with no neighbours and a spatial lag "
                f'of 0: {listing(sorted(self.islands))}. Set islands to "drop" or "link" to '
                "change that.",
            )

    @cached_property
    def _file_order(self) -> Ints:
        """Puts this W's regions, given in map order, in the order of the file."""
        return np.argsort(self._space.order[self._rows])

    @cached_property
    def _index(self) -> pd.Index:
        return pd.Index(self._space.ids[self._rows], dtype=object, name="id")

    @cached_property
    def ids(self) -> tuple[str, ...]:
        """The regions of the rows and columns of `sparse`."""
        return tuple(self._index[self._file_order])

    @property
    def sparse(self) -> Sparse:
        """A copy of the matrix, as a SciPy CSR array in the order of `ids`."""
        return select(self._operator.matrix, self._file_order).sorted_indices()

    @cached_property
    def islands(self) -> tuple[str, ...]:
        """The regions that have no neighbours."""
        places = np.flatnonzero(islands_of(self._links))
        return tuple(self._space.ids[places[np.argsort(self._space.order[places])]])

    @cached_property
    def summary(self) -> Summary:
        """Links, effective neighbours, islands, components and symmetry."""
        return summarise(self._operator)

    def neighbours(self, id: object) -> dict[str, float]:
        """The neighbours of one region with their weights, the heaviest first."""
        if id_text(id) not in self._index:
            raise InputError(f"This W has no region {id}. Its ids are {listing(self.ids, most=4)}.")
        row = self._operator.matrix[[self._index.get_loc(id_text(id))]]
        order = np.lexsort((row.indices, -row.data))
        return dict(zip(self._index[row.indices[order]], row.data[order].tolist(), strict=True))

    def _restricted(self, keep: Mask) -> "Weights":
        """This W on the regions to ``keep``, in map order, scaled again."""
        if keep[self._rows].all():
            return self
        return Weights(self._space, self._recipe, without(self._links, ~keep))

    def __repr__(self) -> str:
        s = self.summary
        head = (
            f"<Weights {self.recipe}: {counted(len(self._rows), 'region')}, "
            f"{counted(s.links, 'link')}, {counted(s.islands, 'island')}, "
            f"{counted(s.components, 'component')}>"
        )
        return "\n".join([head, *self.notes])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def empty_error(recipe: str, notes: tuple[str, ...]) -> InputError:
    cure = " ".join(notes) or "Choose a W that reaches farther."
    return InputError(f"W is empty: under {recipe}, no region has a neighbour. {cure}")
