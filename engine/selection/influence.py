"""Which regions drive a fit's estimates, and the ranking of the Ws.

Each region's influence is found to the first order. Where that says that a few regions decide,
the fits are made again without them, and only those exact numbers are put into words.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ..fitting.registry import MODELS
from ..fitting.result import Fit
from ..formatting import Note, fixed, listing, number
from ..labels import NO_LABELS, Labels
from ..models.estimate import FAILURES, SYMBOLS
from ..models.impacts import KINDS
from ..numerics.arrays import Floats
from ..numerics.operator import SMALL
from ..weighting.builder import weights
from ..weighting.weights import Weights
from .entry import Entry, information_criteria, is_rescaled, linearised
from .ranking import PLAUSIBLE_GAP

Refit = Callable[[Entry, Sequence[str]], Fit]
"""Makes an entry's fit again, without some regions."""
Changes = dict[tuple[str, str], tuple[Floats, float]]
"""By kind and term: how an estimate changes without each region, and its standard error."""

_FEW, _REGIONS_FOR_EACH = 3, 50
_ON_A_SMALL_MAP = 8  # refits, which are quick there, while the first order is rough
_LEAD_LEFT = 1 / 3
_SHARE_OF_RIVALS = 0.2
_WORTH_A_REFIT = 0.7  # standard errors, as the first order can fall short


@dataclass(frozen=True, eq=False)
class Influence:
    """What leaving out each region would change."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    pair: tuple[str, ...] = ()
    """The best fit and the rival that it leads by ``aic_lead``."""
    on_ranking: Note | None = None
    on_estimates: dict[str, Note] = field(default_factory=dict)
    """By term, or by the name of ρ or λ."""

    def findings(self, term: str | None, labels: Labels = NO_LABELS) -> list[Note]:
        """Say which regions decide the ranking, or else an impact of this term, or else ρ."""
        own = (self.on_estimates.get(name) for name in (term or "", *SYMBOLS))
        named = f"impact of {term} ", f"impact of {labels(term)} "
        return [Note(n.replace(*named), n.ids) for n in (self.on_ranking, *own) if n][:1]


def kept_linked(w: Weights) -> Weights:
    """Have a W link any island that a region leaves behind, as that is not its influence."""
    if w.parsed_recipe["islands"] != "keep" or w.islands:
        return w
    return weights(w.regions, w, islands="link")


def _has_turned(before: Floats | float, after: Floats | float) -> Floats:
    """Say whether a clear lead has lost most of its size, or any lead has become a clear loss."""
    is_small = after < _LEAD_LEFT * before
    was_clear = before - np.maximum(after, 0) > PLAUSIBLE_GAP
    return np.asarray((is_small & was_clear) | (after < -PLAUSIBLE_GAP))


def _deciding(best: Entry, rivals: Sequence[Entry]) -> tuple[list[int], Entry] | None:
    """Find the fewest places without which the best loses its lead, and a rival that shows it."""
    leads = np.array([rival.cells["aic"] - best.cells["aic"] for rival in rivals])
    relief = np.zeros(len(best.deviances))
    for rival, lead in zip(rivals, leads, strict=True):
        relief += np.clip((best.deviances - rival.deviances) / max(lead, PLAUSIBLE_GAP), 0, 1)
    most = int(np.clip(len(relief) // _REGIONS_FOR_EACH, 1, _FEW))
    order = np.argsort(-relief, kind="stable")[:most].tolist()
    for places in (order[:count] for count in range(1, most + 1)):
        after = leads + [(r.deviances[places] - best.deviances[places]).sum() for r in rivals]
        turned = _has_turned(leads, after)
        if turned.sum() >= math.ceil(_SHARE_OF_RIVALS * len(rivals)):
            # The first candidate is usually the user's own.
            return places, rivals[0 if turned[0] else int(np.where(turned, after, np.inf).argmin())]
        if after.min() < -PLAUSIBLE_GAP:
            return places, rivals[int(after.argmin())]
    return None


def _regions_that(ids: Sequence[str], verb: str) -> str:
    if len(ids) == 1:
        return f"Region {ids[0]} alone {verb}s"
    return f"Regions {listing(ids)} alone {verb}"


def _names(*pair: Entry) -> tuple[str, ...]:
    if pair[0].model == pair[1].model:
        return tuple(each.weights for each in pair)
    return tuple(f"“{MODELS[each.model].label}” under {each.weights}" for each in pair)


def _ranking_note(names: Sequence[str], ids: Sequence[str], before: float, after: float) -> Note:
    result = f"{'falls to' if after >= 0 else 'turns into a loss of'} {fixed(abs(after), 1)}"
    claim = f"{_regions_that(ids, 'decide')} the ranking"
    if after > PLAUSIBLE_GAP:
        claim = f"{_regions_that(ids, 'make')} most of the difference"
    return Note(
        f"{claim}: without {'it' if len(ids) == 1 else 'them'}, "
        f"the lead of {names[0]} over {names[1]}, {fixed(before, 1)} in AIC, {result}.",
        ids,
    )


def _on_ranking(
    best: Entry, rival: Entry, places: list[int], ids: pd.Index, refit: Refit
) -> tuple[Floats, Note | None]:
    """Give each region's change in the lead, and confirm that those at ``places`` decide it."""
    changes = (rival.deviances - best.deviances).astype(float)
    before, note = rival.cells["aic"] - best.cells["aic"], None
    count = _ON_A_SMALL_MAP if len(ids) <= SMALL else 0
    largest = np.argsort(-np.abs(changes), kind="stable")[:count]
    for group in filter(None, dict.fromkeys([tuple(places), *zip(largest.tolist())])):
        with suppress(*FAILURES):
            left_out = tuple(ids[list(group)])
            first, second = (information_criteria(refit(e, left_out))["aic"] for e in (best, rival))
            if len(group) == 1:
                changes[group] = second - first - before
            if list(group) == places and _has_turned(before, second - first):
                note = _ranking_note(_names(best, rival), left_out, before, second - first)
    return changes, note


def _estimate_changes(fit: Fit) -> Changes:
    """Give the changes in ρ or λ, and in each impact."""
    if (linear := linearised(fit)) is None:
        return {}
    shifts, estimate = linear.left_out(is_rescaled(fit), True).coefficients, fit.estimate
    assert shifts is not None
    found = {
        ("coefficient", estimate.names[place]): (shifts[:, place], fit.coefficient_array[place, 1])
        for place in estimate.spatial
    }
    impacts = fit.all_impacts
    for term, gradients, errors in zip(
        impacts.names, impacts.gradients, impacts.std_errors, strict=True
    ):
        for kind, gradient, error in zip(KINDS, gradients, errors, strict=True):
            if term in fit.changes and error > 0:
                found[kind, term] = shifts @ gradient, error
    return found


def _confirmed(fit: Fit, changes: Changes, without: Callable[[str], Fit]) -> list[int]:
    """Refit without the few regions that move an estimate most, and put in their exact changes."""
    sizes = np.abs([shifts / error for shifts, error in changes.values()]).max(axis=0)
    places, is_small = [], len(sizes) <= SMALL
    for place in np.argsort(-sizes, kind="stable")[: _ON_A_SMALL_MAP if is_small else _FEW]:
        if is_small or sizes[place] > _WORTH_A_REFIT:
            with suppress(*FAILURES, KeyError):  # a category may go with its only region
                after = without(fit.weights.by_id.index[place]).intervals
                exact = {key: after[key].estimate - fit.intervals[key].estimate for key in changes}
                for key, (shifts, _) in changes.items():
                    shifts[place] = exact[key]
                places.append(int(place))
    return places


def _estimate_notes(fit: Fit, changes: Changes, places: list[int], whose: str) -> dict[str, Note]:
    """Word each term's largest change of over a standard error, among the confirmed ``places``."""
    sizes = {
        (k, p): abs(shifts[p]) / error for k, (shifts, error) in changes.items() for p in places
    }
    notes: dict[str, Note] = {}
    for key, place in sorted(sizes, key=lambda each: -sizes[each]):
        (kind, term), id = key, fit.weights.by_id.index[place]
        if sizes[key, place] > 1 and kind != "total" and term not in notes:
            before = fit.intervals[key].estimate
            subject = SYMBOLS[term] if kind == "coefficient" else f"the {kind} impact of {term}"
            notes[term] = Note(
                f"{_regions_that([id], 'move')} {subject} by over a standard error: without it, "
                f"{whose} gives {number(before + changes[key][0][place])}, not {number(before)}.",
                [id],
            )
    return notes


def influence_of(
    fit: Fit, own: Entry, ranked: Sequence[Entry], refit: Refit, whose: str
) -> Influence:
    """Find the influence on a fit, whose entry is ``own``, and on the lead of the best ranked.

    ``whose`` names the fit in a sentence.
    """
    by_id, changes, columns = fit.weights.by_id, _estimate_changes(fit), {}
    pair, note = tuple[str, ...](), None
    best = min(ranked, key=lambda entry: entry.cells["aic"], default=own)
    if rivals := [entry for entry in ranked if entry is not best]:
        runner_up = min(rivals, key=lambda entry: entry.cells["aic"])
        places, rival = _deciding(best, rivals) or ([], runner_up if best is own else own)
        rival = rival if rival in rivals else runner_up
        pair = _names(best, rival)
        leads, note = _on_ranking(best, rival, places, by_id.index, refit)
        columns["aic_lead"] = leads
    # A sentence on the ranking hides those on estimates, so then a large map skips these refits.
    is_worth_it = changes and (note is None or len(by_id.index) <= SMALL)
    confirmed = _confirmed(fit, changes, lambda id: refit(own, [id])) if is_worth_it else []
    for (kind, term), (shifts, _) in changes.items():
        columns[term if kind == "coefficient" else f"{term}_{kind}"] = shifts
    table = pd.DataFrame(columns, by_id.index).iloc[by_id.order]
    return Influence(table, pair, note, _estimate_notes(fit, changes, confirmed, whose))


def most_influential(table: pd.DataFrame, count: int = 10) -> pd.DataFrame:
    """Keep the regions that stand out most in any column, the first of them first."""
    sizes = (table.abs() / table.std()).max(axis=1)
    return table.loc[sizes.sort_values(ascending=False, kind="stable").index[:count]]
