"""The curve of an estimate along one parameter of W."""

from typing import Any

import holoviews as hv
import pandas as pd

from .style import BLUE, chart, style


def interval_curve(table: pd.DataFrame, title: str, ylabel: str, **options: Any) -> Any:
    """Draw the column ``estimate`` against the index, in a band from ``lower`` to ``upper``.

    The index's name labels the x axis. ``options`` go to `chart`.
    """
    x, layers = table.index.to_numpy(float), []
    if (table.lower < table.upper).any():
        band = hv.Area((x, table.lower, table.upper), vdims=["y", "upper"], label="95% interval")
        layers.append(style(band, color=BLUE, alpha=0.2, line_width=0))
    layers.append(style(hv.Curve((x, table.estimate), label="Estimate"), color=BLUE, line_width=2))
    layers.append(style(hv.Scatter((x, table.estimate)), color=BLUE, size=5))
    return chart(layers, title, str(table.index.name), ylabel, **{"padding": 0.04} | options)
