"""The `plot` method of regions, weights and results."""

from typing import Any

from .options import resolve


class Plottable:
    """Gives a class its ``plot`` method. HoloViews is imported on the first call."""

    def plot(self, kind: str | None = None, **options: Any) -> Any:
        """Draw this as a HoloViews figure. The manual lists the kinds and their options."""
        return resolve("plotting.dispatch:plot")(self, kind, **options)
