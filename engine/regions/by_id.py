"""Arrays in map order, as tables by id in the order of the file."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..errors import InputError
from ..formatting import listing
from ..numerics.arrays import Ints
from .ids import id_text
from .space import Space


class ById:
    def __init__(self, space: Space, rows: Ints) -> None:
        self.space, self.rows = space, rows

    @cached_property
    def index(self) -> pd.Index:
        """The ids of the rows, in map order."""
        return pd.Index(self.space.ids[self.rows], dtype=object, name="id")

    @cached_property
    def order(self) -> Ints:
        return np.argsort(self.space.order[self.rows])

    def series(self, values: Any, name: str) -> pd.Series:
        return pd.Series(np.asarray(values)[self.order], self.index[self.order], name=name)

    def frame(self, rows: Any, names: Sequence[str]) -> pd.DataFrame:
        """Make a table by id, with one of the ``rows`` as the column of each name."""
        return pd.DataFrame(np.asarray(rows).T[self.order], self.index[self.order], list(names))

    def place_of(self, id: object) -> int:
        if id_text(id) not in self.index:
            known = listing(self.index[self.order], most=4)
            raise InputError(f"The region {id} was not fitted. Those that were are {known}.")
        return int(self.index.get_loc(id_text(id)))

    def on_map(self, values: Any) -> Any:
        """Spread values over all the regions of the map, with NaN for those that were dropped."""
        result = np.full((*np.shape(values)[:-1], self.space.n), np.nan)
        result[..., self.rows] = values
        return result
