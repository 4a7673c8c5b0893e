"""The result of comparing Ws. Its tables are built when first asked for."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import InputError
from ..fitting.registry import MODELS
from ..fitting.reports import Reporting, plain
from ..formatting import choices, listing
from ..labels import NO_LABELS, Labels
from ..models.impacts import KINDS, impacts_frame
from ..numerics.arrays import Floats
from ..options import Value
from ..regions.regions import Regions
from ..weighting.tuning import Tuning
from . import ranking
from .best_fit import Checks
from .conclusions import Conclusions
from .entry import Entry
from .influence import Influence, most_influential
from .j_test import JTests, why_no_j_test

MEASURES = ("indirect", "direct", "total", "coefficient")
"""The kinds of estimate, with spillovers first, as W moves them most."""
_ALWAYS = ("rho", "loglik", "aic", "bic", "aic_gap", "akaike_weight", "posterior")
_CALIBRATED = ("calibrated_gap", "calibrated_weight")
_WITHIN = (
    "With fixed effects, the log-likelihood and the criteria here are those of the data less the "
    "effects (Lee and Yu 2010), which compare Ws more fairly. A single fit reports those of the "
    "model with a dummy for each effect, so the two differ."
)


class _JTable(NamedTuple):
    places: list[int]
    pairwise: Floats
    against_all: Floats
    is_joint: bool


class Comparison(Reporting):
    """One formula fitted under many Ws. Make one with `compare`.

    Attributes
    ----------
    formula : str
    models : tuple of str
    options : dict
        Those that were given for the models.
    rule : str
        What makes a fit plausible.
    seed : int

    Examples
    --------
    >>> found = ww.compare(ww.example("columbus"), "CRIME ~ INC + HOVAL", ["queen", "knn(k=4)"])
    >>> found.table.rho.round(2).tolist()
    [0.42, 0.46]
    """

    rule = ranking.RULE

    def __init__(
        self,
        formula: str,
        models: Sequence[str],
        entries: Sequence[Entry],
        notes: Sequence[str],
        *,
        seed: int = 0,
        tunings: Mapping[str, Tuning] | None = None,
        options: Mapping[str, Value] | None = None,
        checks: Checks | None = None,
        regions: Regions | None = None,
    ) -> None:
        self._checks = checks or Checks(Influence())
        self.space = regions.space if regions else None
        self.labels = regions.labels if regions else NO_LABELS
        self.left_out = regions.left_out if regions else ()
        self.seed, self.tunings, self.options = seed, dict(tunings or {}), dict(options or {})
        self.formula, self.models = formula, tuple(models)
        self.entries, self.data_notes = tuple(entries), tuple(notes)
        self._reasons = ranking.why_unranked(entries)
        self._ranked = [place for place, reason in enumerate(self._reasons) if not reason]

    @cached_property
    def _conclusions(self) -> Conclusions:
        shares = self._quick_table.calibrated_weight.to_numpy()
        noun = "W" if len(self.models) == 1 else "fit"
        return Conclusions(self.entries, self._ranked, self._plausible, shares, self._checks, noun)

    @property
    def terms(self) -> list[str]:
        """The regressors that have impacts. Where models differ, the plausible fits decide.

        A variable x that enters more than once is also there as ``"x (marginal)"``.
        """
        return self._conclusions.terms

    def row_for(self, term: str) -> str:
        """Name the impact to read for a term: its own, or its variable's marginal one."""
        return self._conclusions.row_for(term)

    @property
    def is_within(self) -> bool:
        """Whether the log-likelihoods are those of the data less their fixed effects."""
        return any(entry.is_within for entry in self.entries)

    def _at(self, places: Sequence[int]) -> list[Entry]:
        return [self.entries[place] for place in places]

    @cached_property
    def _quick_table(self) -> pd.DataFrame:
        names = [(entry.weights, entry.model, entry.family) for entry in self.entries]
        table = pd.DataFrame(names, columns=["weights", "model", "family"])
        table = table.join(pd.DataFrame([entry.cells for entry in self.entries]))
        if self._ranked:
            table = table.join(pd.DataFrame(ranking.weighed(self._at(self._ranked)), self._ranked))
        table = table.assign(
            **{name: np.nan for name in (*_ALWAYS, *_CALIBRATED) if name not in table}
        )
        warnings = [" ".join(entry.warnings) for entry in self.entries]
        is_plausible = table.calibrated_gap <= ranking.PLAUSIBLE_GAP
        return table.assign(plausible=is_plausible, reason=self._reasons, warnings=warnings)

    def _with_j(self, most: float) -> pd.DataFrame:
        table = self._quick_table.copy()
        if self._j_tables:
            found = [pd.Series(each.against_all, each.places) for each in self._j_tables.values()]
            table.insert(
                table.columns.get_loc("plausible"), "j_p", pd.concat(found).clip(upper=most)
            )
        return table

    @property
    def table(self) -> pd.DataFrame:
        """One row for each W and model, in the order given. `reason` explains any empty cells."""
        return self._with_j(1)

    @property
    def table_without_j(self) -> pd.DataFrame:
        """The same rows as `table`, without the J test, which takes about a second."""
        return self._quick_table.copy()

    @cached_property
    def _plausible(self) -> list[int]:
        table = self._quick_table
        return table[table.plausible].sort_values("aic", kind="stable").index.tolist()

    @property
    def plausible(self) -> list[str]:
        """The recipes of the plausible Ws, the best first."""
        return list(dict.fromkeys(entry.weights for entry in self._at(self._plausible)))

    @property
    def ranked(self) -> list[str]:
        """The recipes of all the Ws that can be ranked, the best first."""
        table = self._quick_table.loc[self._ranked].sort_values("aic_gap", kind="stable")
        return list(dict.fromkeys(table.weights))

    @property
    def by_reach(self) -> list[str]:
        """The recipes of the ranked Ws, from that with the shortest typical link."""
        entries = sorted(self._at(self._ranked), key=lambda entry: entry.cells["reach"])
        return list(dict.fromkeys(entry.weights for entry in entries))

    @property
    def estimates(self) -> pd.DataFrame:
        """Every coefficient and impact under every W, with its 95% interval."""
        rows = [
            (entry.weights, entry.model, *key, *values)
            for entry in self.entries
            for key, values in entry.estimates.items()
        ]
        columns = ["weights", "model", "term", "kind", "estimate", "lower", "upper"]
        return pd.DataFrame(rows, columns=columns)

    def specification_curve(
        self, term: str | None = None, measure: str | None = None
    ) -> pd.DataFrame:
        """List one estimate under every W, from the lowest to the highest, as `plot` draws it.

        Parameters
        ----------
        term : str, optional
            A regressor, or a coefficient's name such as ``"rho"``. By default, the first.
        measure : {"indirect", "direct", "total", "coefficient"}, optional
            By default the first of these that is not 0 under every W.

        Returns
        -------
        DataFrame
            Rows of `estimates`, with each W's ``family``, ``neighbours`` and ``plausible``.
        """
        rows = self.estimates
        for column, given, noun in (("kind", measure, "measure"), ("term", term, "term")):
            if given is not None and given not in (known := rows[column].unique().tolist()):
                raise InputError(f"There is no {noun} {given}. {choices(given, known)}")
            rows = rows if given is None else rows[rows[column] == given]
        if rows.empty:
            raise InputError("There is no estimate to show, because no W could be fitted.")
        order = rows.kind.map(MEASURES.index) + len(MEASURES) * (rows.estimate == 0)
        first = rows.loc[order.idxmin()]
        rows = rows[(rows.term == first.term) & (rows.kind == first.kind)]
        facts = self._quick_table[["weights", "model", "family", "neighbours", "plausible"]]
        return rows.merge(facts).sort_values("estimate", kind="stable", ignore_index=True)

    @property
    def impacts(self) -> pd.DataFrame:
        """Impacts averaged by calibrated Akaike weight, laid out as those of a fit.

        Intervals, standard errors and p-values allow for the doubt about W and unequal variances.
        """
        rows = np.reshape(list(self._conclusions.averages.values()), (-1, len(KINDS), 5))
        return impacts_frame(self.terms[: len(rows)], rows[..., :3], rows[..., 3], rows[..., 4])

    @property
    def averages(self) -> pd.DataFrame:
        """The averaged impacts of `impacts`, with a row for each term and kind, as in `ranges`."""
        index = pd.MultiIndex.from_tuples(list(self._conclusions.averages), names=["term", "kind"])
        columns = ["estimate", "lower", "upper", "std_error", "p_value"]
        return pd.DataFrame(list(self._conclusions.averages.values()), index, columns)

    @property
    def likeness(self) -> float:
        """The least correlation between the lags of y under two plausible Ws; 1 if there is one."""
        return self._conclusions.likeness

    @property
    def doubts(self) -> tuple[str, ...]:
        """Why agreement among the plausible fits may mean little. With any, nothing is stable."""
        return self._conclusions.doubts

    @property
    def ranges(self) -> pd.DataFrame:
        """Each impact's range over the plausible, the reasonable and all fits, and if it holds."""
        return self._conclusions.ranges()

    @property
    def influence(self) -> pd.DataFrame:
        """By id: how leaving that region out would change the best fit, to the first order.

        ``aic_lead`` is its lead over the rival in `influence_pair`. The other columns are its ρ or
        λ and its impacts, named as in `table`. It is empty for a comparison that was stopped.
        """
        return self._checks.influence.table.copy()

    @property
    def influence_pair(self) -> tuple[str, ...]:
        """The best fit, and the rival that its ``aic_lead`` is over."""
        return self._checks.influence.pair

    @property
    def offered(self) -> list[str]:
        """Recipes that link the regions of each group in the data, and that were not compared."""
        compared = {entry.weights for entry in self.entries}
        return [recipe for recipe in self._checks.groups if recipe not in compared]

    @property
    def sentence(self) -> str:
        """The finding for the first regressor."""
        return self.sentence_for(None)

    def sentence_for(self, term: str | None) -> str:
        """Say which conclusions about a term, or the first, hold across the plausible fits."""
        return " ".join(self.sentences_for(term))

    def sentences_for(self, term: str | None, labels: Labels | None = None) -> list[str]:
        """Give the parts of `sentence_for`. One about some regions holds them as its ``ids``."""
        if term is not None and self.row_for(term) not in self.terms:
            raise InputError(f"There is no regressor {term}. {choices(term, self.terms)}")
        if not self._ranked:
            return [f"No W could be ranked. {next(iter(self._reasons), '')}".strip()]
        return self._conclusions.sentences(term, self.labels if labels is None else labels)

    @property
    def opening(self) -> str:
        """How many of the fits are plausible, as a clause to start a sentence."""
        return self._conclusions.opening

    @cached_property
    def _j_tables(self) -> dict[str, _JTable]:
        tables = {}
        for model in self.models:
            entries = {p: e for p in self._ranked if (e := self.entries[p]).model == model}
            rivals = [e.j_test_model for e in entries.values() if e.j_test_model]
            if len(rivals) > 1:
                tests = JTests(rivals)
                pairwise = tests.pairwise()
                overall = tests.against_all(pairwise)
                tables[model] = _JTable(list(entries), pairwise, overall, tests.can_test_jointly)
        return tables

    def _why_no_j_table(self, model: str) -> str:
        if reason := why_no_j_test(model, len(self.terms)):
            return reason
        if self._ranked and not any(entry.j_test_model for entry in self.entries):
            return "There is no J test with absorbed effects or outside instruments."
        return "The J test needs two Ws that can be ranked."

    def j_test(self, model: str | None = None) -> pd.DataFrame:
        """Give the p-values of Kelejian's (2008) J test between each two ranked Ws.

        Parameters
        ----------
        model : str, optional
            By default, the first of the compared models that has a J test.

        Returns
        -------
        DataFrame
            The row's W is the null, and the column's is its rival.
        """
        model = model or next(iter(self._j_tables), self.models[0])
        if model not in self.models:
            raise InputError(f"The model {model} was not compared. {choices(model, self.models)}")
        if model not in self._j_tables:
            raise InputError(self._why_no_j_table(model))
        found = self._j_tables[model]
        names = pd.Index([entry.weights for entry in self._at(found.places)])
        return pd.DataFrame(found.pairwise, names.rename("null"), names.rename("rival"), copy=True)

    @property
    def votes(self) -> pd.DataFrame:
        """The pick of each criterion, with a remark where it is biased or repeats another."""
        is_joint = all(each.is_joint for each in self._j_tables.values())
        return ranking.votes(self._with_j(np.inf).loc[self._ranked], is_joint, len(self.terms))

    @property
    def similarity(self) -> pd.DataFrame:
        """The correlations between the spatial lags of y, under each pair of ranked Ws."""
        lags = {entry.weights: entry.wy for entry in self._at(self._ranked)}
        return pd.DataFrame(lags).corr()

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """What was dropped or left unranked, and which tests do not apply."""
        notes = list(self.data_notes)
        for reason in dict.fromkeys(filter(None, self._reasons)):
            names = [
                e.weights for e, r in zip(self.entries, self._reasons, strict=True) if r == reason
            ]
            notes.append(f"{listing(dict.fromkeys(names), most=4)}: {reason}")
        for remark in dict.fromkeys(each for entry in self.entries for each in entry.remarks):
            names = [entry.weights for entry in self.entries if remark in entry.remarks]
            notes.append(f"{listing(dict.fromkeys(names), most=4)}: {remark}")
        if cut_off := [entry.weights for entry in self.entries if entry.has_islands]:
            notes.append(
                f"{listing(dict.fromkeys(cut_off), most=4)}: With islands, ρ depends on where y "
                "has its zero. The row's warning says how much they matter."
            )
        notes += [_WITHIN] if self.is_within else []
        if dependence := next((e.dependence for e in self.entries if e.dependence), None):
            notes.append(
                f"The standard errors are {dependence.words}. The intervals, the plausible set and "
                "the averages allow for the same, and the other criteria and tests do not."
            )
        if self.offered:
            notes.append(f"Groups in the data could be compared too: {listing(self.offered)}.")
        for model in self.models if self._ranked else ():
            if (found := self._j_tables.get(model)) is None:
                notes.append(self._why_no_j_table(model))
            elif np.isnan(found.pairwise).any():
                notes.append("Some J tests are left empty: the instruments cannot support them.")
            if found and not found.is_joint:
                notes.append(
                    "There are too many rivals to test a W against all at once, so its J p-value "
                    "is its smallest against any one, times the number of rivals."
                )
        if self.options.get("absorb") or not all(MODELS[model].is_plain for model in self.models):
            notes.append(
                "Marginal likelihoods and cross-validation are for the common models only, with "
                "no fixed effects."
            )
        elif self._ranked and not self.terms:
            notes.append("The entropy criteria need a regressor.")
        return tuple(dict.fromkeys(notes))

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain values, ready for JSON."""
        return {
            "formula": self.formula,
            "models": list(self.models),
            "options": dict(self.options),
            "sentence": self.sentence,
            "rule": self.rule,
            "plausible": self.plausible,
            "table": plain(self.table, "records"),
            "impacts": plain(self.impacts),
            "ranges": plain(self.ranges.reset_index(), "records"),
            "votes": plain(self.votes),
            "influence": plain(most_influential(self.influence)),
            "j_test": {model: plain(self.j_test(model)) for model in self._j_tables},
            "notes": list(self.notes),
        }

    def _heading(self) -> str:
        title = listing(MODELS[model].label for model in self.models)
        return f"{title}: {self.formula}\n{self.sentence}\n{self.rule}"

    def _tables(self) -> dict[str, pd.DataFrame]:
        table = self.table.sort_values("aic_gap", kind="stable").set_index("weights")
        shown = ["model", "rho", "lambda"]
        shown += [f"{term}_{kind}" for term in self.terms[:1] for kind in KINDS[:2]]
        shown += [
            "loglik",
            "aic",
            "calibrated_gap",
            "akaike_weight",
            "posterior",
            "j_p",
            "plausible",
        ]
        fits = table[[name for name in shown if name in table]].dropna(axis=1, how="all")
        if self.is_within:
            fits = fits.rename(columns={"loglik": "within loglik", "aic": "within aic"})
        tables = {"Fits, the best first": fits.rename_axis(None)}
        if self._conclusions.averages:
            tables["Impacts: ranges over the plausible fits, and over all"] = self.ranges
            tables["Impacts, averaged over W"] = self.averages.rename_axis([None, None])
        if self._ranked:
            picks = self.votes.set_index("criterion").rename_axis(None)
            tables["What each criterion picks"] = picks
        return tables
