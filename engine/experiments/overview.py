"""A simulation's results as the command line and the dashboard tell them."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..fitting.reports import Reporting, plain
from ..formatting import counted, listing, number
from . import presets, quantities
from .design import Design
from .geography import truths_of
from .notes import failure_notes, notes_of
from .registry import AXES, MEASURES, label_of
from .summaries import COLUMNS, summarise

Point = tuple[Any, ...]
"""A value on each axis."""
_RATES = ("coverage", "rejection")
_LEADING = ("picks_truth", "s_error", "kernel_h")
_design_in = lru_cache(8)(Design.from_text)  # a run is told of many times as it goes


def is_share(quantity: str, measure: str) -> bool:
    return measure in _RATES or quantity in quantities.SHARES


def in_words(value: float, quantity: str, measure: str, blank: str = "unknown") -> str:
    if np.isnan(value):
        return blank
    return f"{value:.0%}" if is_share(quantity, measure) else number(value)


def measure_label(quantity: str, measure: str) -> str:
    return "Share" if quantity in quantities.SHARES else MEASURES[measure]


def value_text(value: object) -> str:
    return value if isinstance(value, str) else f"{value:,g}".replace("-", "−")


class Overview(Reporting):
    def __init__(self, results: xr.Dataset) -> None:
        self.results, self.design = results, _design_in(results.attrs["design"])
        self.summary, self.axes = summarise(results), self.design._axes
        self.failures, self._remarks = failure_notes(results), notes_of(results, self.design)
        self.quantities: list[str] = results["quantity"].values.tolist()
        self.samples = int(results.done.sum())
        # A page reads these many times at each redraw, which pandas would make slow.
        gives = results.gives.values
        self._figures = np.full((*gives.shape, len(COLUMNS)), np.nan)
        self._figures[gives] = self.summary.to_numpy(float)
        self._is_given = gives.reshape(-1, *gives.shape[-2:]).any(axis=0)
        self.is_preset = presets.is_preset(self.design)

    @property
    def notes(self) -> tuple[str, ...]:
        return (*self.failures, *self._remarks, *self.differences)

    @property
    def differences(self) -> tuple[str, ...]:
        return presets.DIFFERENCES[self.design.name] if self.is_preset else ()

    @cached_property
    def failure_summary(self) -> str:
        failed = self.results.failure.values.swapaxes(-1, -2)[self.results.done.values] > 0
        pairs = zip(self.design.estimators, failed.sum(axis=0).tolist(), strict=True)
        parts = [f"{label_of(estimator)} in {count:,}" for estimator, count in pairs if count]
        return f"Some fits failed, of {self.samples:,} samples: {listing(parts, 4)}." * bool(parts)

    @cached_property
    def printed(self) -> pd.DataFrame | None:
        table = presets.beside_the_print(self.design, self.summary) if self.is_preset else []
        return table if len(table) else None

    @property
    def leading_quantity(self) -> str:
        """The first impact, unless the experiment is about something else."""
        first = self.quantities[0]
        if quantities.is_impact(first):
            return first
        return next((name for name in _LEADING if name in self.quantities), first)

    def of(self, quantity: str) -> pd.DataFrame:
        return self.summary.xs(quantity, level="quantity")

    def estimators_of(self, quantity: str) -> list[str]:
        given = self._is_given[:, self.quantities.index(quantity)]
        pairs = zip(self.design.estimators, given, strict=True)
        return [estimator for estimator, is_given in pairs if is_given]

    def measures_of(self, quantity: str) -> list[str]:
        """Those that apply, with the most telling first."""
        if quantity in quantities.SHARES:
            return ["mean"]
        found = [name for name in MEASURES if not np.isnan(self.grid(quantity, name)).all()]
        # An impact divides by 1 − ρ, so the few samples with ρ near 1 swamp its RMSE.
        has_tails = quantities.is_impact(quantity) and "rho" in self.quantities
        first = "median" if self.design.spillovers else "median_error" * has_tails
        return sorted(found or ["mean"], key=lambda name: name != first)

    def grid(self, quantity: str, column: str) -> Any:
        """One column of the summary, by the axes and then by `estimators_of`."""
        place = self.quantities.index(quantity)
        return self._figures[..., place, COLUMNS.index(column)][..., self._is_given[:, place]]

    def draws(self, quantity: str, estimator: str, place: tuple[int, ...]) -> Any:
        """The finished replications' estimates at one point."""
        at = *place, self.design.estimators.index(estimator), self.quantities.index(quantity)
        values = self.results.estimate.values[at][self.results.done.values[place]]
        return values[~np.isnan(values)]

    def where(self, place: tuple[int, ...], first: int = 0) -> str:
        """Such as "η = 0.4, N = 15"."""
        pairs = list(zip(self.axes.items(), place, strict=True))[first:]
        return ", ".join(
            values[at] if axis == "case" else f"{AXES[axis].symbol} = {value_text(values[at])}"
            for (axis, values), at in pairs
        )

    def sentence(self, quantity: str, measure: str, estimator: str, place: tuple[int, ...]) -> str:
        """What one estimator's curve says. ``place`` picks the value of the second axis."""
        column = self.estimators_of(quantity).index(estimator)

        def curve(name: str) -> Any:
            grid = self.grid(quantity, name)[..., column]
            return np.atleast_1d(grid[:, place[1]] if len(self.axes) == 2 else grid)

        values, subject = curve(measure), quantities.phrase_of(quantity, measure)
        known, name = np.flatnonzero(~np.isnan(values)), label_of(estimator)
        if not len(known):
            return f"There is no result with {name} here" + ("." if self.failures else " yet.")
        is_cases = next(iter(self.axes), "case") == "case"
        ends = [np.nanargmin(values), np.nanargmax(values)] if is_cases else known[[0, -1]]
        start, end = (in_words(values[at], quantity, measure) for at in ends)
        if len(known) == 1:
            return f"With {name}, {subject} is {start}."
        lead = f"For {self.where(place, 1)}, with" if len(self.axes) == 2 else "With"
        first, last = (self.where((int(at), *place[1:])[: len(self.axes)]) for at in ends)
        first, last = (text.removesuffix(f", {self.where(place, 1)}") for text in (first, last))
        design, covers = self.design, curve("coverage")[ends]
        if list(self.axes) == ["eta"] and (first, last) == ("η = 0", "η = 1"):
            first = "under the assumed W" if design.assumed else "under the true W"
            last = f"under {design.wrong}"
        else:
            first, last = f"at {first}", f"at {last}"
        text = f"{lead} {name}, {subject} goes from {start} {first} to {end} {last}."
        if measure not in _RATES and not np.isnan(covers).any():
            shares = " and ".join(f"{share:.0%}" for share in covers)
            text += f" Its 95% interval holds the truth in {shares} of samples."
        return text

    def _heading(self) -> str:
        design, quantity = self.design, self.leading_quantity
        truth = "" if "case" in self.axes else f" under {', '.join(truths_of(design))}"
        lines = [
            f"{design.name or 'Simulation'}: the model {design.model}{truth}, "
            f"{counted(design.reps, 'replication')} a point, seed {self.results.attrs['seed']}"
        ]
        view = quantity, self.measures_of(quantity)[0], self.estimators_of(quantity)[0]
        return "\n".join([*lines, self.sentence(*view, (0,) * len(self.axes))])

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {}
        for quantity in dict.fromkeys([self.leading_quantity, "rho", "lambda"]):
            if quantity in self.quantities:
                measures = self.measures_of(quantity)
                columns = ["count", "failed", *measures[:1], f"{measures[0]}_se", *measures[1:]]
                table = self.of(quantity).filter(columns).rename(index=label_of, level="estimator")
                tables[quantities.label_of(quantity)] = table
        if self.printed is not None:
            shown = self.printed.query("quantity == @self.leading_quantity")
            tables["Beside the paper"] = shown.rename(index=label_of, level="estimator")
        return tables

    def to_dict(self) -> dict[str, Any]:
        tables = {"summary": self.summary, "printed": self.printed}
        return {
            "design": self.design.to_text(),
            "seed": int(self.results.attrs["seed"]),
            **{n: plain(t.reset_index(), "records") for n, t in tables.items() if t is not None},
            "notes": list(self.notes),
        }
