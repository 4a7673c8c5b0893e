"""What a comparison's fits say together: averages, ranges, doubts, and those in words."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from ..formatting import counted
from ..labels import Labels
from ..models.impacts import KINDS
from ..numerics.arrays import Floats
from . import ranking, robustness
from .best_fit import Checks
from .entry import Entry
from .faults.registry import FAULTS

_AT_EDGE = "The best W lies at the edge of the set, so a better one may lie beyond it."


class Conclusions:
    """``ranked`` and ``plausible``, the best first, are places among the entries.

    ``noun`` is what sentences call a fit.
    """

    def __init__(
        self,
        entries: Sequence[Entry],
        ranked: Sequence[int],
        plausible: Sequence[int],
        shares: Floats,
        checks: Checks,
        noun: str,
    ) -> None:
        self.entries, self._ranked, self._plausible = entries, ranked, plausible
        self._shares, self._checks, self._noun = shares, checks, noun
        self._lags = {entry.weights: entry.wy for entry in self._at(plausible)}

    @property
    def _has_likelihood(self) -> bool:
        return all(entry.has_likelihood for entry in self.entries)

    def _at(self, places: Sequence[int]) -> list[Entry]:
        return [self.entries[place] for place in places]

    @cached_property
    def terms(self) -> list[str]:
        return list(dict.fromkeys(term for entry in self._deciding for term, _ in entry.quantiles))

    @property
    def _deciding(self) -> Sequence[Entry]:
        return self._at(sorted(self._plausible)) or self.entries

    def row_for(self, term: str) -> str:
        """Name the impact to read for a term: its own, or its variable's marginal one."""
        return next(
            (e.readings.instead[term] for e in self._deciding if term in e.readings.instead), term
        )

    @cached_property
    def averages(self) -> dict[tuple[str, str], list[float]]:
        """By term and kind: the mean, its interval, its standard error and its p-value."""
        averages = {}
        for key in ((term, kind) for term in self.terms for kind in KINDS if self._ranked):
            places = [place for place in self._ranked if key in self.entries[place].quantiles]
            shares = self._shares[places]
            averages[key] = ranking.averaged(self._at(places), shares / shares.sum(), key)
        return averages

    def _intervals(self, places: Sequence[int], key: tuple[str, str]) -> Floats:
        return np.array([e.estimates[key] for e in self._at(places) if key in e.estimates])

    @cached_property
    def _reasonable(self) -> list[int]:
        """The ranked fits, less the implausible ones that islands distort."""
        return [p for p in self._ranked if p in self._plausible or not self.entries[p].has_islands]

    @cached_property
    def likeness(self) -> float:
        return float(pd.DataFrame(self._lags).corr().min().min()) if len(self._lags) > 1 else 1.0

    @cached_property
    def doubts(self) -> tuple[str, ...]:
        """Why agreement among the plausible fits may mean little. With any, nothing is stable."""
        found = []
        if fault := self._checks.fault:
            label = FAULTS[fault].label.lower()
            found.append(f"The diagnosis finds a fault even in the best fit ({label}).")
        if self._plausible and self._has_likelihood:
            best = self.entries[self._plausible[0]]
            found += [_AT_EDGE] if ranking.is_at_edge(best, self._at(self._ranked)) else []
        return tuple(found)

    def _finding(self, key: tuple[str, str]) -> robustness.Finding:
        is_doubtful = bool(self.doubts)
        are_alike = self.likeness >= robustness.ALIKE
        if are_alike or len(self._lags) <= 2:
            # So few Ws show robustness only if there are others, and those agree.
            is_all_there_is = are_alike and len(self._reasonable) == len(self._plausible)
            overall = robustness.finding(self._intervals(self._reasonable, key))
            is_doubtful |= is_all_there_is or not overall.holds
        return robustness.finding(self._intervals(self._plausible, key), is_doubtful)

    def ranges(self) -> pd.DataFrame:
        """Each impact's range over the plausible, the reasonable and all fits, and if it holds."""
        rows = {}
        for key in self.averages:
            ends = [
                end(self._intervals(places, key)[:, 0])
                for places in (self._plausible, range(len(self.entries)), self._reasonable)
                for end in (min, max)
            ]
            rows[key] = (*ends[:4], *self._finding(key), *ends[4:])
        columns = ["plausible_low", "plausible_high", "low", "high", "holds", "finding"]
        columns += ["reasonable_low", "reasonable_high"]
        index = pd.MultiIndex.from_tuples(list(rows), names=["term", "kind"])
        return pd.DataFrame(list(rows.values()), index, columns)

    @property
    def opening(self) -> str:
        """How many fits are plausible, in words."""
        count, ranked, noun = len(self._plausible), len(self._ranked), self._noun
        opening = f"{count} of {counted(ranked, noun)} {'is' if count == 1 else 'are'} plausible"
        if count == ranked:
            opening = f"The data cannot tell these {ranked} {noun}s apart"
        if not self._has_likelihood:
            opening = f"2SLS has no likelihood to rank these {ranked} {noun}s by"
        if ranked == 1:
            opening = f"There is one {noun}, and nothing to set it against"
        return opening

    def sentences(self, term: str | None, labels: Labels) -> list[str]:
        """Say what holds of a term, or of the first."""
        count, ranked, noun, opening = (
            len(self._plausible),
            len(self._ranked),
            self._noun,
            self.opening,
        )
        if len(self._lags) > 1 and not np.isnan(self.likeness):
            opening += robustness.likeness(self.likeness)
        if not self.terms:
            return [f"{opening}.", *self._checks.influence.findings(None), *self.doubts]
        term = self.row_for(term or self.terms[0])
        keys = [(term, kind) for kind in KINDS[:2]]
        scope = "Under it," if count == 1 else "Across them,"
        words = self._deciding[0].readings.words.get(term, "one unit")
        name = labels(term if words.startswith("one unit") else words)
        found = [f"{opening}. {scope} {robustness.sentence(name, *map(self._finding, keys))}"]
        found += self._checks.influence.findings(term, labels)
        if (others := len(self._reasonable)) > count:
            scope = (
                f"all {others} {noun}s"
                if others == ranked
                else f"the {others} that islands do not rule out"
            )
            spans = (self._intervals(self._reasonable, key)[:, 0] for key in keys)
            found.append(robustness.beyond(scope, *spans))
        return [*found, *self._not_robust(term), *self.doubts]

    def _not_robust(self, term: str) -> list[str]:
        """Say which impacts are clear of 0 in every plausible fit, but not in the average."""
        names = [
            name
            for name, kind in (("direct impact", "direct"), ("spillover", "indirect"))
            if robustness.are_clear(self._intervals(self._plausible, (term, kind))).all()
            if not robustness.are_clear(np.array([self.averages[term, kind][:3]])).all()
        ]
        allowing = "Allowing for unequal variances and the doubt about W"
        return [f"{allowing}, the {' and the '.join(names)} could be 0."] if names else []
