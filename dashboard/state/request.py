"""What the sidebar asks the engine to fit: the data, the model and W."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import whichw as ww
from whichw.fitting import MODELS
from whichw.options import Value
from whichw.weighting import Tuning

from .dataset import Dataset

_MOST_LINKS_SENT = 2_000_000


@dataclass(frozen=True, slots=True)
class FitRequest:
    """Everything that a fit depends on."""

    dataset: Dataset
    formula: str
    recipe: str
    model: str
    method: str
    options: tuple[tuple[str, Value], ...]
    files: tuple[tuple[str, bytes], ...] = ()
    """The user's uploads by name: all that ``file`` can reach."""
    tunings: tuple[tuple[str, Tuning], ...] = ()
    """The recipes that a search has found, each with what it was fitted to."""
    left_out: tuple[str, ...] = ()

    @property
    def tuning(self) -> Tuning | None:
        """The record that the sidebar's W was fitted to an outcome, if it was."""
        return dict(self.tunings).get(self.recipe)

    def file(self, name: str) -> bytes:
        files = dict(self.files)
        if name not in files:
            raise ww.InputError(f"No uploaded W is called {name:.60}. Upload it first.")
        return files[name]

    @property
    def regions(self) -> ww.Regions:
        """The period on show or, for a panel model, all of them; with the uploaded Ws."""
        is_panel = MODELS[self.model].data == "panel"
        regions = self.dataset.whole if is_panel else self.dataset.regions
        if self.left_out:  # kept, so that each step of a drag finds the design ready
            key = regions, self.left_out
            regions = self.dataset.subsets.get(key, partial(regions.without, self.left_out))
        return regions.with_files(dict(self.files)) if self.files else regions

    def weights(self) -> ww.Weights:
        """Build the sidebar's W."""
        return self.other_weights(self.recipe)

    def other_weights(self, recipe: str) -> ww.Weights:
        """Build any W on these data, with its record if a search found it."""
        return ww.weights(self.regions, recipe).with_tuning(dict(self.tunings).get(recipe))

    def weights_text(self, format: str) -> str:
        """Write W on all the regions, so that the file suits any model of these data."""
        w = self.weights()
        size = len(w.ids) ** 2 / 10 if format == "matrix" else w.summary.links
        if size > _MOST_LINKS_SENT:
            raise ww.InputError(
                "This file is too large for a browser. Use: whichw weights --output"
            )
        return w.to_text(format)

    def fit(
        self,
        preview: bool = False,
        progress: Callable[[float], bool | None] | None = None,
        weights: ww.Weights | None = None,
    ) -> ww.Fit:
        """Call `whichw.fit`. ``weights`` saves building W again, if it is in hand."""
        return ww.fit(
            self.regions,
            self.formula,
            weights or self.weights(),
            model=self.model,
            method=self.method,
            seed=0,
            preview=preview,
            progress=progress,
            **dict(self.options),
        )
