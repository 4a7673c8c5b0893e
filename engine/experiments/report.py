"""A simulation's results in tables, sentences and notes, for the command, the page and plots."""

import json
from collections.abc import Iterator, Mapping
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import InputError
from ..fitting.reports import Reporting, plain
from ..formatting import counted, listing, number
from ..numerics.arrays import Floats
from ..options import require_one_of
from . import netcdf, presets
from .design import Design
from .geography import truths_of
from .quantities import SHARES, is_impact, phrase_of, quantity_label
from .registry import AXES, MEASURES, estimator_label
from .summaries import COLUMNS, reasons_of, summarise

_RATES = ("coverage", "rejection")
_LEADING = ("picks_truth", "s_error", "kernel_h")
_MOST_REASONS = 3
_design_in = lru_cache(8)(Design.from_text)  # a run is reported many times as it goes


def value_text(value: object) -> str:
    """Write a value on an axis of the sweep."""
    return value if isinstance(value, str) else f"{value:,g}".replace("-", "−")


class ResultSlice(NamedTuple):
    """The part of a simulation that a sentence, a table or a figure is about."""

    quantity: str
    measure: str
    estimator: str
    place: tuple[int, ...]
    """The position along each axis of the sweep."""

    @property
    def is_share(self) -> bool:
        """Whether the values are shares, which are shown as percentages."""
        return self.measure in _RATES or self.quantity in SHARES

    def text(self, value: float, blank: str = "unknown") -> str:
        """Write a value of the slice's measure."""
        if np.isnan(value):
            return blank
        return f"{value:.0%}" if self.is_share else number(value)


class SimulationReport(Reporting):
    """Describes the Dataset of `simulate`, which it summarises once and keeps as ``results``."""

    def __init__(self, results: xr.Dataset) -> None:
        if "design" not in results.attrs or not {"estimator", "quantity", "rep"} <= {*results.dims}:
            raise InputError("This needs the Dataset that simulate returns, with its dimensions.")
        self.results, self.design = results, _design_in(results.attrs["design"])
        self.summary = summarise(results)
        self.axes = {axis: results[axis].values.tolist() for axis in results.done.dims[:-1]}
        self.quantities = {name: quantity_label(name) for name in results.quantity.values.tolist()}
        """The label of each quantity."""
        self.samples, self.is_preset = int(results.done.sum()), presets.is_preset(self.design)
        self.differences = presets.DIFFERENCES[self.design.name] if self.is_preset else ()
        """For a preset, where and why our figures differ from the printed ones."""
        self._estimators: list[str] = results.estimator.values.tolist()
        self._failures = results.failure.values.swapaxes(-1, -2)[results.done.values].T
        # A page reads these many times at each redraw, which pandas would make slow.
        gives = results.gives.values
        self._figures = np.full((*gives.shape, len(COLUMNS)), np.nan)
        self._figures[gives] = self.summary.to_numpy(float)
        self._is_given = gives.reshape(-1, *gives.shape[-2:]).any(axis=0)

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """The failures, what the figures cannot show, and the differences from a paper."""
        return (*self.failures, *self._caveats(), *self.differences)

    @cached_property
    def failures(self) -> list[str]:
        """A note for each estimator that failed in some samples, with the commonest reasons."""
        reasons, notes = reasons_of(self.results), []
        for estimator, codes in zip(self._estimators, self._failures, strict=True):
            counts = np.bincount(codes, minlength=len(reasons))[1:]
            worst = [code for code in np.argsort(-counts, kind="stable") if counts[code]]
            causes = [f"{reasons[code + 1].rstrip('.')} ({counts[code]:,})" for code in worst]
            if len(causes) > _MOST_REASONS:
                causes[_MOST_REASONS:] = [counted(len(causes) - _MOST_REASONS, "other reason")]
            if causes:
                notes.append(
                    f"{estimator_label(estimator)} failed, in whole or in part, in "
                    f"{counts.sum():,} of {self.samples:,} samples, and its figures are over the "
                    f"rest. {'; '.join(causes)}."
                )
        return notes

    @cached_property
    def failure_summary(self) -> str:
        """One sentence that counts the failures, or nothing."""
        pairs = zip(self._estimators, np.count_nonzero(self._failures, axis=1), strict=True)
        parts = [f"{estimator_label(name)} in {count:,}" for name, count in pairs if count]
        lead = f"Some fits failed, of {self.samples:,} samples"
        return f"{lead}: {listing(parts, 4)}." if parts else ""

    def _caveats(self) -> Iterator[str]:
        results, design = self.results, self.design
        if "radius" in self.quantities:
            counts = (results.truth.sel(quantity="radius") >= 1).sum("rep")
            if (is_explosive := counts > results.done.sum("rep") / 2).any():
                is_by_case = list(self.axes) == ["case"]
                where = f" in {listing(results.case[is_explosive].values)}" if is_by_case else ""
                yield (
                    f"The true process is explosive in most draws{where}: the spectral radius of "
                    "S is above 1."
                )
        yield from json.loads(results.attrs["notes"])
        names = {text.partition(" ")[0].partition("_")[0] for text in self._estimators}
        if self.samples < results.done.size:
            yield f"Only {self.samples:,} of the {results.done.size:,} samples are finished."
        if "eta" in self.axes:
            yield "ρ means something else under each W, so impacts are the fairer measure."
        if design.impacts and "rho" in self.quantities and not design.spillovers:
            yield "A few samples with ρ near 1 can swamp an impact's RMSE, but not its median."
        if names & {"search", "pick"}:
            yield "After a search or a pick, intervals take the W that was found as known."
        if names & {"gce", "gme"}:
            yield "The entropy estimators have no intervals, and so no coverage."
        if design.redraw_every > 1:
            yield (
                f"Each {design.redraw_every} replications share a map and X, so the Monte Carlo "
                "errors are somewhat too small."
            )
        elif not design.redraw_every:
            yield "The figures hold for this one map and truth. The truth is assumed, not known."

    @cached_property
    def printed(self) -> pd.DataFrame | None:
        """For a preset whose paper prints figures, each of those beside ours."""
        table = presets.printed_figures(self.design, self.summary) if self.is_preset else []
        return table if len(table) else None

    def replications(self) -> pd.DataFrame:
        """Tabulate each quantity of each finished replication, with why it failed if it did."""
        table = self.results.to_dataframe(list(self.results.estimate.dims))
        table = table[table.done & table.gives].drop(columns=["done", "gives"])
        return table.assign(failure=pd.Series(reasons_of(self.results)).to_numpy()[table.failure])

    def to_netcdf(self) -> bytes:
        """Write every replication as the content of a NetCDF file."""
        return netcdf.netcdf_of(self.results)

    def estimators_of(self, quantity: str) -> dict[str, str]:
        """Give the label of each estimator that estimates a quantity."""
        given = self._is_given[:, list(self.quantities).index(quantity)]
        pairs = zip(self._estimators, given, strict=True)
        return {name: estimator_label(name) for name, is_given in pairs if is_given}

    def measures_of(self, quantity: str) -> dict[str, str]:
        """Give the label of each measure that applies to a quantity, the most telling first."""
        if quantity in SHARES:
            return {"mean": "Share"}
        found = [name for name in MEASURES if not np.isnan(self.grid(quantity, name)).all()]
        # An impact divides by 1 − ρ, so the few samples with ρ near 1 swamp its RMSE.
        first = "median_error" if is_impact(quantity) and "rho" in self.quantities else ""
        first = "median" if self.design.spillovers else first
        return {m: MEASURES[m] for m in sorted(found or ["mean"], key=lambda m: m != first)}

    def select(
        self,
        quantity: str | None = None,
        measure: str | None = None,
        estimator: str | None = None,
        at: Mapping[str, object] | None = None,
    ) -> ResultSlice:
        """Choose a part of the results. ``at`` gives a value on each axis of the sweep.

        The default is the first impact, unless the experiment is about something else, at the
        largest η and the first value of any other axis.
        """
        first = next(iter(self.quantities))
        leading = (name for name in _LEADING if name in self.quantities and not is_impact(first))
        require_one_of("quantity", quantity := quantity or next(leading, first), self.quantities)
        measures, estimators = self.measures_of(quantity), self.estimators_of(quantity)
        require_one_of("measure", measure := measure or next(iter(measures)), measures)
        require_one_of("estimator", estimator := estimator or next(iter(estimators)), estimators)
        place = {axis: len(v) - 1 if axis == "eta" else 0 for axis, v in self.axes.items()}
        if not isinstance(at := at or {}, Mapping):
            raise InputError(f'at must be a dict such as {{"eta": 0.5}}, not {at!r:.40}.')
        for axis, value in at.items():
            if value not in self.axes.get(axis, ()):
                raise InputError(f"The sweep has no {axis} = {value}. It is {self.axes!s:.300}.")
            place[axis] = self.axes[axis].index(value)
        return ResultSlice(quantity, measure, estimator, tuple(place.values()))

    def grid(self, quantity: str, column: str) -> Floats:
        """Give one column of the summary, by the axes and then by `estimators_of`."""
        place = list(self.quantities).index(quantity)
        return self._figures[..., place, COLUMNS.index(column)][..., self._is_given[:, place]]

    def curves(self, part: ResultSlice, column: str) -> Floats:
        """Give one column of the summary by the first axis and estimator, at the second's value."""
        grid = self.grid(part.quantity, column)
        return np.atleast_2d(grid[:, part.place[1]] if len(part.place) > 1 else grid)

    def draws(self, part: ResultSlice, estimator: str) -> Floats:
        """Give an estimator's estimates in the finished replications at the slice's point."""
        estimates = self.results.estimate.sel(quantity=part.quantity, estimator=estimator)
        values: Floats = estimates.values[part.place][self.results.done.values[part.place]]
        return values[~np.isnan(values)]

    def where(self, place: tuple[int, ...], first: int = 0) -> str:
        """Word a point of the sweep from the ``first`` axis on, as in "η = 0.4, n = 50"."""
        return ", ".join(
            values[at] if axis == "case" else f"{AXES[axis].symbol} = {value_text(values[at])}"
            for (axis, values), at in list(zip(self.axes.items(), place, strict=False))[first:]
        )

    def sentence(self, part: ResultSlice) -> str:
        """Say how one estimator's measure changes along the first axis."""
        column = list(self.estimators_of(part.quantity)).index(part.estimator)
        values, subject = self.curves(part, part.measure)[:, column], phrase_of(*part[:2])
        known, name = np.flatnonzero(~np.isnan(values)), estimator_label(part.estimator)
        if not len(known):
            return f"There is no result with {name} here" + ("." if self.failures else " yet.")
        is_cases = next(iter(self.axes), "case") == "case"
        ends = [np.nanargmin(values), np.nanargmax(values)] if is_cases else known[[0, -1]]
        start, end = (part.text(values[at]) for at in ends)
        if len(known) == 1:
            return f"With {name}, {subject} is {start}."
        lead = f"For {self.where(part.place, 1)}, with" if len(self.axes) == 2 else "With"
        first, last = (f"at {self.where((int(at),))}" for at in ends)
        if list(self.axes) == ["eta"] and (first, last) == ("at η = 0", "at η = 1"):
            first = "under the assumed W" if self.design.assumed else "under the true W"
            last = f"under {self.design.wrong}"
        text = f"{lead} {name}, {subject} goes from {start} {first} to {end} {last}."
        covers = self.curves(part, "coverage")[ends, column]
        if part.measure not in _RATES and not np.isnan(covers).any():
            shares = " and ".join(f"{share:.0%}" for share in covers)
            text += f" Its 95% interval holds the truth in {shares} of samples."
        return text

    def _heading(self) -> str:
        design = self.design
        truth = "" if "case" in self.axes else f" under {', '.join(truths_of(design))}"
        return (
            f"{design.name or 'Simulation'}: the model {design.model}{truth}, "
            f"{counted(design.reps, 'replication')} a point, seed {self.results.attrs['seed']}\n"
            + self.sentence(self.select()._replace(place=(0,) * len(self.axes)))
        )

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables, leading = {}, self.select().quantity
        for quantity in dict.fromkeys([leading, "rho", "lambda"]):
            if quantity in self.quantities:
                first, *others = self.measures_of(quantity)
                rows = self.summary.xs(quantity, level="quantity")
                columns = ["count", "failed", first, f"{first}_se", *others]
                tables[self.quantities[quantity]] = rows[columns]
        if self.printed is not None:
            tables["Beside the paper"] = self.printed.query("quantity == @leading")
        return {k: v.rename(index=estimator_label, level="estimator") for k, v in tables.items()}

    def to_dict(self) -> dict[str, Any]:
        """Give the design, the summary and the notes as JSON's own values."""
        tables = {"summary": self.summary, "printed": self.printed}
        return {
            "design": self.design.to_text(),
            "seed": int(self.results.attrs["seed"]),
            **{n: plain(t.reset_index(), "records") for n, t in tables.items() if t is not None},
            "notes": list(self.notes),
        }
