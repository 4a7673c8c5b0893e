"""The values behind the maps on show, with all their digits."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

import whichw as ww
from whichw._live.dataset import Dataset

from ..plots.base import exact


def values_behind(dataset: Dataset, maps: Iterable[tuple[str, Any]]) -> pd.DataFrame:
    """``maps`` pairs a title with a figure. Regions are its first glyphs, coloured by a column."""
    columns = []
    for title, figure in maps:
        if figure is None or figure.renderers[0].data_source.data["name"] != dataset.names:
            raise ww.InputError(
                "This map is not of the data in the sidebar, so it cannot be saved."
            )
        source, colour = figure.renderers[0].data_source, figure.renderers[0].glyph.fill_color
        values = pd.Series(exact(source, colour.field), dataset.ids, float, title)
        if levels := colour.transform.tags:
            values = values.map(dict(enumerate(levels)))
        columns.append(values)
        if np.any(styles := source.data.get(f"{colour.field}_style", ())):
            shown = np.array(["in full", "faint", "hatched"])[styles]
            columns.append(pd.Series(shown, dataset.ids, name=f"{title}, shown"))
    return pd.concat(columns, axis=1)
