"""The cards that show a simulation, and the part of it that the user has chosen to see."""

import json
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import whichw as ww
from whichw.experiments import AXES, ResultSlice, SimulationReport, estimator_label
from whichw.formatting import number
from whichw.tables import table_bytes

from ...components.figure import FigurePane
from ...components.headline import notes_list
from ...components.html import Live, join, tag, title
from ...components.layout import bar, card
from ...components.table import Column, Table
from ...components.view import Export, View
from ...components.widgets import menu, select
from ...export.buttons import DownloadButtons, File
from ...state.store import State

_MOST_COLUMNS, _MOST_ROWS = 6, 1_000_000
_SHORT = {
    "mae": "MAE",
    "median_error": "Median error",
    "coverage": "Covers",
    "rejection": "Rejects 0",
}
_FILES = {
    "simulation.nc": ("Every replication, as NetCDF", ""),
    "simulation.csv": ("Every replication, as CSV", ""),
    "summary.csv": ("The summary, as CSV", ""),
    "design.json": ("The design", ""),
}


def _chosen(state: State) -> dict[str, Any]:
    with suppress(ValueError, RecursionError):
        if isinstance(chosen := json.loads(state.settings.simulation_view), dict):
            return chosen
    return {}


def chosen_slice(state: State, report: SimulationReport) -> ResultSlice:
    """Read the setting ``simulation_view``, as far as these results have what it names."""
    chosen = _chosen(state)

    def among(name: str, offered: Any) -> Any:
        return next((each for each in offered if each == chosen.get(name)), None)

    quantity = among("quantity", report.quantities) or report.select().quantity
    places = {axis: among(f"at {axis}", range(len(v))) for axis, v in report.axes.items()}
    return report.select(
        quantity,
        among("measure", report.measures_of(quantity)),
        among("estimator", report.estimators_of(quantity)),
        {axis: report.axes[axis][place] for axis, place in places.items() if place is not None},
    )


class ResultCard(View):
    """A card that draws ``part`` of a ``report``. The page shows it only once it has them."""

    report: SimulationReport
    part: ResultSlice

    def update(self, report: SimulationReport, part: ResultSlice) -> None:
        """Draw this part of these results."""
        self.report, self.part = report, part
        self._at = {a: v[i] for (a, v), i in zip(report.axes.items(), part.place, strict=True)}
        self._draw()

    def _draw(self) -> None:
        raise NotImplementedError

    def _choose(self, *place: int, **changes: Any) -> None:
        """Change what is on show, and the position along the first axes."""
        changes |= {f"at {axis}": at for axis, at in zip(self.report.axes, place, strict=False)}
        self.state.change(simulation_view=json.dumps(_chosen(self.state) | changes))

    def _rows(self) -> pd.DataFrame:
        """Give the summary of the quantity on show, by point and estimator."""
        return self.report.summary.xs(self.part.quantity, level="quantity")


class ErrorCurveCard(ResultCard):
    """Each estimator's curve along the first axis of the sweep."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._quantity = select(
            "Show", "Impacts mean the same under every W, and ρ does not.",
            lambda name: self._choose(quantity=name),
        )  # fmt: skip
        self._measure = select(
            "Measure", "Half the samples miss by more than the median error.",
            lambda name: self._choose(measure=name),
        )  # fmt: skip
        self._figure, self._hint = FigurePane(self._pick, name="error plot"), Live()
        controls = bar(self._quantity.widget, self._measure.widget)
        self.layout = card(controls, self._figure, self._hint, basis=600)

    def _pick(self, x: float, y: float) -> None:
        dots = np.array([layer.array(["x", "y"]) for layer in self._figure.figure if layer.label])
        place = int(np.clip(round(x), 0, dots.shape[1] - 1))
        spans = dots.shape[1], np.ptp(np.nan_to_num(dots[..., 1])) or 1
        gaps = np.nan_to_num(np.square((dots[:, place] - (x, y)) / spans).sum(axis=1), nan=np.inf)
        estimators = list(self.report.estimators_of(self.part.quantity))
        self._choose(place, estimator=estimators[gaps.argmin()])

    def _draw(self) -> None:
        report, (quantity, measure, _, place) = self.report, self.part
        self._quantity.show(quantity, options=menu(report.quantities))
        self._measure.show(measure, options=menu(report.measures_of(quantity)))
        self._plot = partial(report.plot, "errors", quantity=quantity, measure=measure, at=self._at)
        self._figure.draw(self._plot())
        hint = f"For {report.where(place, 1)}. " if len(place) == 2 else ""
        if not np.isnan(report.curves(self.part, f"{measure}_se")).all():
            is_cases = next(iter(report.axes), "case") == "case"
            hint += f"{'Whiskers' if is_cases else 'Bands'}: 95% Monte Carlo error. "
        self._hint.draw(tag("div", tag("small", hint, "Click a point."), class_="legend"))

    def exports(self) -> list[Export]:
        return [Export("Error curves", self._rows().copy, self._plot)]


class HeatMapCard(ResultCard):
    """One estimator's measure over both axes of the sweep."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._title = Live()
        self._figure = FigurePane(lambda x, y: self._choose(round(x), round(y)), name="heat plot")
        self.layout = card(self._title, self._figure, basis=840)

    def _draw(self) -> None:
        quantity, measure, estimator, _ = self.part
        options = {"quantity": quantity, "measure": measure, "estimator": estimator}
        self._plot = partial(self.report.plot, "heat_map", **options, at=self._at)
        self._figure.draw(self._plot())
        heading = f"{self.report.quantities[quantity]}: {estimator_label(estimator)}"
        self._title.draw(title(heading, "Click a cell for its curves."))

    def exports(self) -> list[Export]:
        values = self._rows()[self.part.measure].xs(self.part.estimator, level="estimator")
        return [Export("Heat map", values.to_frame, self._plot)]


class DistributionCard(ResultCard):
    """The sampling distributions at one point of the sweep."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._estimator = select(
            "Samples of", "Whose estimates are filled in.", lambda e: self._choose(estimator=e)
        )
        self._place = select(
            "At", "A point of the sweep. A click on a curve picks one too.",
            lambda text: self._choose(*map(int, text.split())),
        )  # fmt: skip
        self._figure = FigurePane(height=280, name="distribution plot")
        self.layout = card(bar(self._estimator.widget, self._place.widget), self._figure, basis=350)

    def _draw(self) -> None:
        report, (quantity, _, estimator, place) = self.report, self.part
        self._estimator.show(estimator, options=menu(report.estimators_of(quantity)))
        points = np.ndindex(*map(len, report.axes.values()))
        places = {" ".join(map(str, at)): report.where(at) or "The one point" for at in points}
        self._place.show(" ".join(map(str, place)), options=menu(places))
        options = {"quantity": quantity, "estimator": estimator, "at": self._at}
        self._plot = partial(report.plot, "distribution", **options)
        self._figure.draw(self._plot())

    def exports(self) -> list[Export]:
        estimates = self.report.results.estimate.sel(self._at | {"quantity": self.part.quantity})
        given = estimates.sel(estimator=list(self.report.estimators_of(self.part.quantity)))
        return [Export("Sampling distributions", given.T.to_pandas, self._plot)]


def _with_error(part: ResultSlice, row: dict[str, Any]) -> object:
    shown, error = part.text(row[part.measure], "–"), row[f"{part.measure}_se"]
    if np.isnan(error):
        return shown
    margin = f"{error:.1%}" if part.is_share else number(error, 2)
    return join([shown, tag("small", f"± {margin}", class_="under")])


class PointTableCard(ResultCard):
    """Every measure at one point of the sweep, with its Monte Carlo error."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._title, self._table = Live(), Table("simulated")
        self.layout = card(self._title, self._table, basis=590)

    def _draw(self) -> None:
        report, part, rows = self.report, self.part, self._rows()
        rows = rows.xs(tuple(self._at.values())) if self._at else rows
        self._frame = rows.rename(index=estimator_label)
        measures = report.measures_of(part.quantity)
        if len(measures) > _MOST_COLUMNS:  # the bias says what these would
            for name in {"mean", "median"} - {part.measure}:
                del measures[name]
        columns = {"estimator": Column("", max_width=210)}
        for name, label in measures.items():
            cell = partial(_with_error, part._replace(measure=name))
            columns[name] = Column(_SHORT.get(name, label), cell=cell)
        columns |= {"count": Column("Samples"), "failed": Column("Failed")}
        self._table.draw(self._frame.reset_index(), columns)
        known = "" if np.isnan(truth := rows.truth.iloc[0]) else f"The truth is {number(truth)}. "
        label = report.quantities[part.quantity]
        self._heading = " at ".join(filter(None, [label, report.where(part.place)]))
        self._title.draw(title(self._heading, f"{known}± is the Monte Carlo standard error."))

    def exports(self) -> list[Export]:
        return [Export(self._heading, self._frame.copy)]


class PaperCard(ResultCard):
    """A preset's printed figures beside ours, for the last axis' value, and why they differ."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._title, self._table, self._reasons = Live(), Table("printed", max_height=420), Live()
        self.layout = card(self._title, self._table, self._reasons, basis=840)

    def _draw(self) -> None:
        report, quantity = self.report, self.part.quantity
        reasons = tag("ul", *(tag("li", text) for text in report.differences))
        if report.printed is None:
            self._title.draw(tag("h2", "About this experiment"), reasons)
            self._table.draw(None, {})
            self._reasons.draw()
            return
        printed, (*first, last) = report.printed.reset_index(), report.axes
        if quantity not in set(printed.quantity):
            quantity = printed.quantity.iloc[0]
        printed = printed[(printed.quantity == quantity) & (printed[last] == self._at[last])]
        wide = printed.pivot(index=["estimator", *first], columns="measure")
        frame = pd.DataFrame(index=wide.index)
        columns = {"estimator": Column("", estimator_label)}
        columns |= {axis: Column(AXES[axis].symbol, "{:g}".format) for axis in first}
        for measure in printed.measure.unique():
            label = _SHORT.get(measure) or report.measures_of(quantity).get(measure, measure)
            text = self.part._replace(quantity=quantity, measure=measure).text
            for whose in ("printed", "ours"):
                frame[f"{measure}_{whose}"] = wide[whose, measure]
                columns[f"{measure}_{whose}"] = Column(f"{label}, {whose}", text)
        self._frame, subject = frame, f"{report.quantities[quantity]}, for {self._at[last]}"
        self._title.draw(title("Beside the paper", subject))
        self._table.draw(frame.reset_index(), columns)
        self._reasons.draw(tag("p", tag("b", "Where and why they differ")), reasons)

    def exports(self) -> list[Export]:
        return [] if self.report.printed is None else [Export("Beside the paper", self._frame.copy)]


def _content_of(report: SimulationReport, name: str) -> bytes:
    if name == "design.json":
        return report.design.to_text().encode()
    if name == "simulation.nc":
        return report.to_netcdf()
    if name == "simulation.csv" and report.results.estimate.size > _MOST_ROWS:
        raise ww.InputError("That is too many rows for a spreadsheet. Save them as NetCDF.")
    return table_bytes(report.summary if name == "summary.csv" else report.replications(), "csv")


class SimulationNotesCard(ResultCard):
    """The notes, and the buttons that save the whole simulation."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._notes, files = Live(), DownloadButtons(state, "Save", _FILES, self._file)
        self.layout = card(self._notes, files.view, basis=840)

    def _file(self, name: str) -> File:
        return name, partial(_content_of, self.report, name)

    def _draw(self) -> None:
        notes = [note for note in self.report.notes if note not in self.report.differences]
        self._notes.draw(*notes_list(notes))
