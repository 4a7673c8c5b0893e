"""The sortable table of all the fits, where Ws are added, removed and adopted."""

from functools import partial
from typing import Any

import pandas as pd
from markupsafe import Markup

from whichw.fitting import MODELS
from whichw.formatting import fixed, p_value
from whichw.weighting import make_recipe

from ...components.html import Live, action, join, tag
from ...components.layout import bar, card
from ...components.table import Column, Table
from ...components.view import Export, on_change
from ...components.widgets import Typed
from ...state.store import State
from .card import CompareCard
from .choices import act, add, chosen_term, use_button

_ONE_PLACE, _THREE_PLACES = partial(fixed, decimals=1), partial(fixed, decimals=3)


def _aic(fit: dict[str, Any]) -> str:
    return "" if pd.isna(fit["aic"]) else _ONE_PLACE(fit["aic"])


def _number_columns(term: str | None) -> dict[str, Column]:
    """Describe the columns of numbers. Their names are the values of the setting ``sort``."""
    return {
        "rho": Column("ρ", _THREE_PLACES, "The spatial lag's coefficient"),
        "lambda": Column("λ", _THREE_PLACES, "The spatial error's coefficient"),
        f"{term}_direct": Column("Direct", help=f"The direct impact of {term}"),
        f"{term}_indirect": Column("Indirect", help=f"The indirect impact of {term}"),
        "loglik": Column("Log-lik.", _ONE_PLACE, "Log-likelihood: higher is better"),
        "aic_gap": Column("AIC", help="Lower is better", cell=_aic),
        "bic": Column("BIC", _ONE_PLACE, "Lower is better"),
        "akaike_weight": Column("Akaike", _THREE_PLACES, "Akaike weight: its share in averages"),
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
        self._title = Live(partial(act, state))
        self._table = Table("fits", partial(act, state), max_height=330)
        self._draw()
        self.layout = card(bar(self._title, self._recipe.widget), self._table, basis=840)

    @on_change("comparison", "state.compared", "state.sort")
    def _draw(self) -> None:
        found, settings = self.comparison, self.state.settings
        if found is None:
            self._draw_title(None, set())
            self._table.draw(None, {})
            return
        term = chosen_term(self.state, found)
        fits = found.table_without_j.rename(columns={"lm_error_p": "residual_p"})
        self._draw_title(term, set(fits.weights))
        columns = {"weights": Column("W", help="The recipe", cell=self._name, max_width=230)}
        if len(found.models) > 1:
            columns["model"] = Column("Model", lambda name: MODELS[name].label, max_width=90)
        known = fits.dropna(axis=1, how="all")
        columns |= {name: each for name, each in _number_columns(term).items() if name in known}
        sort = settings.sort if settings.sort.removeprefix("-") in columns else "aic_gap"
        columns["buttons"] = Column("", cell=self._buttons)
        self._table.draw(fits, columns, sort=sort, shaded=fits.plausible)

    def _draw_title(self, term: str | None, listed: set[str]) -> None:
        state = self.state
        files = {n: str(make_recipe("file", (), {"path": n})) for n in state.workspace.files}
        offers = [action(f"Add {n}", f"add:{r}") for n, r in files.items() if r not in listed]
        if state.settings.added or state.settings.removed:
            offers.append(action("Back to the default set", "restore"))
        whose = f"Impacts are those of {term}. " if term else ""
        hint = tag("small", whose, "Shaded: plausible, with an AIC near the lowest.")
        self._title.draw(tag("div", tag("h2", "All the fits"), hint, *offers, class_="saving"))

    def _name(self, fit: dict[str, Any]) -> Markup:
        recipe, warnings = fit["weights"], fit["warnings"]
        marks = [tag("b", "yours", class_="pin A")] if recipe == self.current else []
        letters = [pin.letter for pin in self.state.pins if pin.settings.recipe == recipe]
        marks += [tag("b", letter, class_=f"pin {letter}", title="Pinned") for letter in letters]
        if warnings:
            marks.append(tag("span", "⚠", title=warnings, role="img", aria_label=warnings))
        return join([tag("code", recipe), *marks, tag("small", fit["reason"], class_="under")])

    def _buttons(self, fit: dict[str, Any]) -> object:
        if (recipe := fit["weights"]) == self.current:
            return ""
        use = use_button(recipe) if pd.notna(fit["loglik"]) else ""
        return join([use, action("✕", f"remove:{recipe}", f"Remove {recipe}")])

    def exports(self) -> list[Export]:
        """Offer the comparison's whole table."""
        found = self.comparison
        return [Export("All the fits", lambda: found.table)] if found else []
