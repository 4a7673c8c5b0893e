"""The work behind the map of chosen neighbourhoods. Arrays are in map order."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from whichw.caching import LRUCache
from whichw.formatting import listing
from whichw.local.neighbourhoods import LEVEL, Contest, Neighbourhoods
from whichw.local.selection import choose, contest_of, default_candidates, window_limits
from whichw.numerics.arrays import Floats, Ints
from whichw.parallel.progress import Progress, Reporter, reporter, stage

from ...state.request import FitRequest

__all__ = ["ChoicePicture", "ChoiceQuestion", "ChoiceWork", "Chosen", "default_candidates"]

TRUTH = "true_w"
"""A column of this name holds the true recipe of each region."""
_TICKS = 50
_TESTED_IN_A_PREVIEW = 2000  # regions


@dataclass(frozen=True, slots=True)
class ChoiceQuestion:
    candidates: tuple[FitRequest, ...]
    criterion: str
    window: int | None


class Chosen(NamedTuple):
    choice: Floats
    status: Floats
    """Places among the candidates, and in ``STATUSES``. NaN for a region that was dropped."""
    kept: Floats
    kept_names: list[str]
    """Each region's J set, as a place among these."""
    p_value: float
    """NaN in a preview on a large map."""
    is_one_w: bool

    @classmethod
    def of(cls, found: Neighbourhoods) -> "Chosen":
        sets, codes = np.unique(found._kept.T, axis=0, return_inverse=True)
        names = [listing(np.array(found.candidates)[each]) or "none" for each in sets]
        choice, status, kept = found.by_id.on_map([found._choice, found._status, codes.ravel()])
        return cls(
            choice, status, kept, names, found.heterogeneity_p, not found.heterogeneity_p <= LEVEL
        )


class ChoicePicture:
    def __init__(self, asked: ChoiceQuestion, result: Neighbourhoods, report: Reporter) -> None:
        self.asked, self.result, self.dataset = asked, result, asked.candidates[0].dataset
        self.chosen = Chosen.of(result)
        self.by_chance = Chosen.of(result.simulated(progress=report))
        self.radii = result.by_id.on_map(result._local.radii) * self.dataset.outline_scale
        self.summary, self.warnings = result.summary, result._warnings
        ticks = np.geomspace(*window_limits(result._contest), _TICKS)
        self.ticks: list[int] = np.unique(ticks.round().astype(int)).tolist()
        self.truth: Floats | None = None
        """Places among the candidates; NaN where the true W is none of them."""
        if TRUTH in (table := self.dataset.regions.table):
            places = pd.Index(result.candidates).get_indexer(table[TRUTH].astype(str))
            self.truth = np.where(places < 0, np.nan, places)

    def neighbours(self, place: int) -> Ints:
        if np.isnan(choice := self.chosen.choice[place]):
            return np.empty(0, int)
        return self.result._contest.candidates[int(choice)].links.matrix[[place]].indices

    def at(self, id: str) -> pd.DataFrame | None:
        """Each candidate's score in one region, and whether it is kept and chosen."""
        found = self.result
        if id not in found.by_id.index:
            return None
        place = found.by_id.place_of(id)
        is_chosen = np.arange(len(found.candidates)) == found._choice[place]
        columns = {
            "score": found._scores[:, place],
            "kept": found._kept[:, place],
            "chosen": is_chosen,
        }
        return pd.DataFrame(columns, found.candidates)


class ChoiceWork:
    def __init__(self, asked: ChoiceQuestion, memory: LRUCache[Any]) -> None:
        self.asked, self._memory = asked, memory
        self.picture: ChoicePicture | None = None

    def _picture(self, report: Reporter, is_preview: bool = False) -> ChoicePicture:
        asked, first = self.asked, self.asked.candidates[0]

        def contest() -> Contest:
            candidates = [each.candidate for each in asked.candidates]
            return contest_of(first.dataset.regions, first.formula, candidates, report)

        known = self._memory.get(("contest", asked.candidates), contest)
        low, high = window_limits(known)
        window = asked.window and min(max(asked.window, low), high)
        is_tested = not is_preview or len(known.rows) <= _TESTED_IN_A_PREVIEW
        found = choose(known, asked.criterion, window, 0, stage(report, 0, 0.5), is_tested)
        return ChoicePicture(asked, found, stage(report, 0.5, 1))

    def preview(self) -> ChoicePicture:
        return self._picture(reporter(None), is_preview=True)

    def run(self, progress: Progress) -> None:
        self.picture = self._picture(reporter(progress))
