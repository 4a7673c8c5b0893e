"""The sortable table of all the fits, where Ws are added, removed and adopted."""

from functools import partial
from typing import Any

import pandas as pd
from markupsafe import Markup

import whichw as ww
from whichw.fitting import MODELS, FitSummary
from whichw.formatting import fixed, p_value
from whichw.options import Option
from whichw.selection import zero_matters
from whichw.tables import html_table, main_columns
from whichw.weighting import parse_recipe

from ...components.html import Live, action, join, tag
from ...components.layout import bar, card
from ...components.table import Column, Table
from ...components.view import Export, on_change
from ...components.widgets import OptionField, Typed
from ...state.store import State
from .card import CompareCard
from .choices import act, add, chosen_term, is_unranked, use_button
from .request import CompareRequest

_ONE_PLACE, _THREE_PLACES = partial(fixed, decimals=1), partial(fixed, decimals=3)


_GAP = "How far AIC is above the lowest, scaled down where that rests on large errors"
_SPECTRAL = Option(
    name="spectral",
    kind=bool,
    default=False,
    label="Eigenvalue scaling too",
    help="Also compare contiguity and inverse distances that are scaled by their largest "
    "eigenvalue. With a lag of y and no unit effects, their fits depend on where y has its zero.",
)


def _aic(fit: dict[str, Any]) -> str:
    return "" if pd.isna(fit["aic"]) else _ONE_PLACE(fit["aic"])


def _number_columns(term: str | None, is_within: bool) -> dict[str, Column]:
    """Describe the columns of numbers. Their names are the values of the setting ``sort``."""
    within = "Within " if is_within else ""
    of_data = " It is of the data less the fixed effects, unlike Explore's." if is_within else ""
    return {
        "rho": Column("ρ", _THREE_PLACES, "The spatial lag's coefficient"),
        "lambda": Column("λ", _THREE_PLACES, "The spatial error's coefficient"),
        f"{term}_direct": Column("Direct", help=f"The direct impact of {term}"),
        f"{term}_indirect": Column("Indirect", help=f"The indirect impact of {term}"),
        "loglik": Column(
            f"{within}Log-lik.", _ONE_PLACE, f"Log-likelihood: higher is better.{of_data}"
        ),
        "aic_gap": Column(f"{within}AIC", help=f"Lower is better.{of_data}", cell=_aic),
        "bic": Column("BIC", _ONE_PLACE, "Lower is better"),
        "akaike_weight": Column("Akaike", _THREE_PLACES, "Akaike weight, from the plain AIC"),
        "calibrated_gap": Column("Gap", _ONE_PLACE, _GAP),
        "calibrated_weight": Column("Share", _THREE_PLACES, "Its weight in averages, by the gap"),
        "posterior": Column("Posterior", _THREE_PLACES, "Bayesian posterior probability"),
        "cv_rmse": Column("CV error", help="RMSE of predicting each region from the others"),
        "entropy": Column("Entropy", _THREE_PLACES, "Level entropy: lower is better"),
        "residual_p": Column("Resid. p", p_value, "The LM test for a spatial error in residuals"),
    }


class FitsCard(CompareCard):
    """Lists every fit, with buttons that use or remove its W, and a field that adds one."""

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._recipe = Typed(
            "Add a W",
            'Type a recipe, such as knn(k=7) or file("mine.gal"), and press Enter.',
            lambda text: add(state, text) if text.strip() else None,
            sizing_mode=None,
            width=260,
        )
        self._spectral = OptionField(
            _SPECTRAL, _SPECTRAL.label, lambda on: state.change(spectral=on)
        )
        self._spectral.widget.align = "center"
        self._title = Live(partial(act, state))
        self._table = Table("fits", partial(act, state), max_height=330)
        self._side_by_side = Live(partial(act, state))
        self._draw()
        self.layout = card(
            bar(self._title, self._spectral.widget, self._recipe.widget),
            self._table,
            self._side_by_side,
            basis=840,
        )

    @on_change(
        "comparison",
        "state.compared",
        "state.sort",
        "state.spectral",
        "state.picked",
        "state.tabled",
    )
    def _draw(self) -> None:
        found, settings = self.comparison, self.state.settings
        is_spectral = settings.spectral
        if is_spectral is None:
            is_spectral = not zero_matters(
                CompareRequest.of(self.state).models, dict(settings.options)
            )
        self._spectral.show(is_spectral)
        self._draw_tabled()
        if found is None:
            self._draw_title(None, [])
            self._table.draw(None, {})
            return
        term = chosen_term(self.state, found, self.derived)
        self._draw_title(term, found.offered)
        pins = tuple((pin.letter, pin.settings.recipe) for pin in self.state.pins)
        key = "fits", term, pins, settings.sort, settings.picked, settings.tabled, settings.added
        self._table.content = self.derived.get(key, lambda: self._table_of(found, term).content)

    def _table_of(self, found: ww.Comparison, term: str | None) -> Table:
        settings = self.state.settings
        fits = found.table_without_j.rename(columns={"lm_error_p": "residual_p"})
        columns = {"weights": Column("W", help="The recipe", cell=self._name, max_width=230)}
        if len(found.models) > 1:
            columns["model"] = Column("Model", lambda name: MODELS[name].label, max_width=90)
        known = fits.dropna(axis=1, how="all")
        if is_unranked(found, self.derived):
            known = known.drop(columns="calibrated_gap")
        columns |= {
            name: each
            for name, each in _number_columns(term, found.is_within).items()
            if name in known
        }
        sort = settings.sort if settings.sort.removeprefix("-") in columns else "aic_gap"
        columns["buttons"] = Column("", cell=self._buttons)
        return self._table.draw(
            fits,
            columns,
            sort=sort,
            shaded=fits.plausible,
            revealed=fits.weights == settings.picked,
        )

    def _tabled(self, found: ww.Comparison) -> list[FitSummary]:
        fits = {(entry.weights, entry.model): entry.summary for entry in found.entries}
        return [fit for key in self.state.settings.tabled if (fit := fits.get(key))]

    def _draw_tabled(self) -> None:
        if not (fits := self._tabled(self.comparison) if self.comparison else []):
            self._side_by_side.draw()
            return
        table = html_table(ww.regression_table(fits, labels=self.labels).printed())
        hint = tag("small", "“Save and export” has it for LaTeX, Word and Excel.")
        heading = tag(
            "div", tag("h2", "Regression table"), hint, action("Clear", "table"), class_="saving"
        )
        self._side_by_side.draw(heading, tag("div", table, class_="scroll"))

    def _draw_title(self, term: str | None, groups: list[str]) -> None:
        settings = self.state.settings
        offers = [
            action(
                f"Add groups of {parse_recipe(recipe)['group']}", f"add:{recipe}", f"Add {recipe}"
            )
            for recipe in groups
        ]
        if settings.added or settings.removed or settings.spectral is not None:
            offers.append(action("Back to the default set", "restore"))
        whose = f"Impacts are those of {self.labels(term)}. " if term else ""
        shaded = "Shaded: plausible, with a gap of at most 6. Tick fits for a table."
        hint = tag(
            "small",
            whose,
            "" if self.comparison and is_unranked(self.comparison, self.derived) else shaded,
        )
        self._title.draw(tag("div", tag("h2", "All the fits"), hint, *offers, class_="saving"))

    def _name(self, fit: dict[str, Any]) -> Markup:
        recipe, warnings = fit["weights"], fit["warnings"]
        is_current = recipe == self.current and not self.other_model(fit["model"])
        marks = [tag("b", "yours", class_="pin A")] if is_current else []
        if recipe != self.current and recipe in self.state.settings.added:
            marks.append(tag("b", "added", class_="pin added"))
        letters = [pin.letter for pin in self.state.pins if pin.settings.recipe == recipe]
        marks += [tag("b", letter, class_=f"pin {letter}", title="Pinned") for letter in letters]
        if warnings:
            marks.append(tag("span", "⚠", title=warnings, role="img", aria_label=warnings))
        return join(
            [
                tag("code", recipe),
                self._tick_box(fit),
                *marks,
                tag("small", fit["reason"], class_="under"),
            ]
        )

    def _buttons(self, fit: dict[str, Any]) -> object:
        recipe, model = fit["weights"], self.other_model(fit["model"])
        use = use_button(recipe, model=model) if pd.notna(fit.get("n")) else ""
        if recipe == self.current:
            return use if model else ""
        return join([use, action("✕", f"remove:{recipe}", f"Remove {recipe}")])

    def _tick_box(self, fit: dict[str, Any]) -> object:
        if pd.isna(fit.get("n")):
            return ""
        is_ticked = (fit["weights"], fit["model"]) in self.state.settings.tabled
        marks = {"role": "checkbox", "aria_checked": str(is_ticked).lower(), "class_": "tick"}
        name, hint = f"table {fit['model']}:{fit['weights']}", "In the regression table"
        return tag("button", data_action=name, title=hint, aria_label=hint, **marks)

    def exports(self) -> list[Export]:
        """Offer the comparison's whole table, and the ticked or else the plausible fits."""
        if (found := self.comparison) is None:
            return []
        shorter = partial(main_columns, found, chosen_term(self.state, found, self.derived))
        exports = [Export("All the fits", lambda: found.table, shorter=shorter)]
        if fits := self._tabled(found):
            exports.append(Export("Regression table of the chosen fits", fits=fits.copy))
        elif found.plausible:
            exports.append(Export("Regression table of the plausible fits", fits=lambda: found))
        return exports
