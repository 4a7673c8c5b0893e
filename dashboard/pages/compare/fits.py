"""The sortable table of all the fits, where Ws are added, removed and adopted."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
from markupsafe import Markup

from whichw.fitting import MODELS
from whichw.formatting import fixed, number, p_value
from whichw.weighting import make_recipe

from ...components.html import Live, action, join, tag
from ...components.layout import bar, card
from ...components.widgets import Typed
from ...state.store import State
from .choices import act, add, measure_of, use_button
from .work import RULE, Overview

_HEIGHT = 330


class _Column(NamedTuple):
    title: str
    help: str
    write: Callable[[Any], str]


def _decimals(count: int) -> Callable[[float], str]:
    return lambda value: fixed(value, count)


def _columns(term: str, models: Sequence[str]) -> dict[str, _Column]:
    model = _Column("Model", "The model", lambda name: MODELS[name].label)
    return {
        **({"model": model} if len(models) > 1 else {}),
        "rho": _Column("ρ", "The spatial lag's coefficient", _decimals(3)),
        "lambda": _Column("λ", "The spatial error's coefficient", _decimals(3)),
        f"{term}_direct": _Column("Direct", f"The direct impact of {term}", number),
        f"{term}_indirect": _Column("Indirect", f"The indirect impact of {term}", number),
        "loglik": _Column("Log-lik.", "Log-likelihood: higher is better", _decimals(1)),
        "aic_gap": _Column("AIC", "Lower is better", _decimals(1)),
        "bic": _Column("BIC", "Lower is better", _decimals(1)),
        "akaike_weight": _Column(
            "Akaike", "Akaike weight: the share in the averages", _decimals(3)
        ),
        "posterior": _Column("Posterior", "Bayesian posterior probability", _decimals(3)),
        "cv_rmse": _Column("CV error", "RMSE of predicting each region from the others", number),
        "entropy": _Column("Entropy", "Level entropy: lower is better", _decimals(3)),
        "residual_p": _Column(
            "Resid. p", "The LM test for a spatial error in the residuals", p_value
        ),
    }


class FitsCard:
    def __init__(self, state: State) -> None:
        self._state = state
        self._recipe = Typed(
            "Add a W",
            'Type a recipe, such as knn(k=7) or file("mine.gal"), and press Enter.',
            lambda text: add(state, text) if text.strip() else None,
            sizing_mode=None,
            width=260,
        )
        self._title = Live(partial(act, state))
        self._table = Live(
            partial(act, state), styles={"overflow": "auto", "max-height": f"{_HEIGHT}px"}
        )
        self.card = card(bar(self._title, self._recipe.widget), self._table, basis=840)

    def draw(self, overview: Overview | None, models: Sequence[str]) -> None:
        settings = self._state.settings
        listed = set(overview.table.weights) if overview else set()
        files = {n: str(make_recipe("file", (), {"path": n})) for n in self._state.workspace.files}
        offers = [action(f"Add {n}", f"add:{r}") for n, r in files.items() if r not in listed]
        if settings.added or settings.removed:
            offers.append(action("Back to the default set", "restore"))
        term = measure_of(self._state, overview)[0] if overview else ""
        if overview and term not in overview.sentences:
            term = next(iter(overview.sentences))
        hint = (
            f"Impacts are those of {term}. " * bool(term)
            + "Shaded: plausible, with an AIC near the lowest."
        )
        self._title.draw(
            tag("div", tag("h2", "All the fits"), tag("small", hint), *offers, class_="saving")
        )
        self._table.draw(self._body(overview, _columns(term, models)) if overview else "")

    def _body(self, overview: Overview, columns: dict[str, _Column]) -> Markup:
        fits, sort = (
            overview.table.rename(columns={"lm_error_p": "residual_p"}),
            self._state.settings.sort,
        )
        columns = {
            name: c for name, c in columns.items() if name in fits and fits[name].notna().any()
        }
        by = (
            sort.removeprefix("-") if sort.removeprefix("-") in ("weights", *columns) else "aic_gap"
        )
        fits = fits.sort_values(by, ascending=sort != f"-{by}", kind="stable")
        head = []
        for name, column in {"weights": _Column("W", "The recipe", str), **columns}.items():
            order = "none" if name != by else "descending" if sort == f"-{by}" else "ascending"
            head.append(
                tag(
                    "th",
                    action(column.title, f"sort:{name}", f"{column.help}. Click to sort."),
                    aria_sort=order,
                )
            )
        rows = [self._row(fit, columns) for fit in fits.assign(aic_gap=fits.aic).to_dict("records")]
        header = tag("thead", tag("tr", *head, tag("th")))
        return tag("table", header, tag("tbody", *rows), data_table="fits", class_="fits")

    def _row(self, fit: dict[str, Any], columns: dict[str, _Column]) -> Markup:
        state, recipe = self._state, fit["weights"]
        is_current = recipe == state.settings.recipe
        marks = [tag("b", "yours", class_="pin A")] * is_current
        pins = [pin.letter for pin in state.pins_here if pin.settings.recipe == recipe]
        marks += [tag("b", letter, class_=f"pin {letter}", title="Pinned") for letter in pins]
        marks += [
            tag("span", "⚠", title=fit["warnings"], role="img", aria_label=fit["warnings"])
        ] * bool(fit["warnings"])
        has_fit = pd.notna(fit["loglik"])
        if has_fit and fit["reason"]:
            marks.append(tag("small", fit["reason"], class_="under"))
        cells = [
            tag("td", "" if pd.isna(fit[name]) else c.write(fit[name]))
            for name, c in columns.items()
        ]
        if not has_fit:
            named = cells[: "model" in columns]
            cells = [
                *named,
                tag("td", fit["reason"], colspan=max(len(cells) - len(named), 1), class_="reason"),
            ]
        buttons = [] if is_current else [use_button(recipe)] * has_fit
        buttons += [] if is_current else [action("✕", f"remove:{recipe}", f"Remove {recipe}")]
        return tag(
            "tr",
            tag("th", tag("code", recipe), *marks),
            *cells,
            tag("td", join(buttons)),
            class_="plausible" if fit["plausible"] else "",
            title=RULE if fit["plausible"] else "",
        )
