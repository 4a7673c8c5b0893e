"""Outcomes drawn on the examples' own maps and regressors, with errors like real ones."""

from functools import cache

import numpy as np
import pandas as pd

import whichw as ww
from whichw.formatting import rounded
from whichw.parallel.progress import reporter
from whichw.selection.candidates import Candidate
from whichw.selection.compare import ComparisonRun
from whichw.selection.diagnose import diagnosis_of
from whichw.selection.faults.likelihood import Specification, loglik_of
from whichw.selection.ranking import PLAUSIBLE_GAP
from whichw.selection.search.confidence_set import drop_for, inflation_at

MAPS = ("columbus", "georgia", "stl", "boston", "us_growth")
NOISES = ("normal", "t(3)", "own", "patch")
RHO, YEARS, WIDE = 0.5, 10, "knn(k=20)"
QUIET = reporter(None)


class Design:
    """An example whose outcome is drawn from its own lag fit, but with ρ = 0.5."""

    def __init__(self, name):
        regions = ww.example(name)
        outcome, terms = regions.formula.split(" ~ ")
        frame, self.time = regions.frame, regions.time_column
        if self.time:
            frame = frame[frame[self.time].isin(regions.periods[-YEARS:])]
        self.model, self.formula = "panel_lag" if self.time else "lag", f"y ~ {terms}"
        self._example, self._frame = regions, frame
        self.regions = self._with(frame)
        self.fit = ww.fit(self.regions, f"{outcome} ~ {terms}", model=self.model)
        self.errors = self._by_period(self.fit.innovations)
        lag = self.fit.spatial[1].estimate * self.fit.problem.wy
        y = self.fit.by_id(self.fit.problem.design.y - lag, "y")
        self.mean = self._by_period(y) - self.errors
        recipes = ww.candidates(self.regions, models=[self.model])
        ws = [ww.weights(self.regions, recipe) for recipe in recipes]
        self.candidates = [Candidate(w.recipe, lambda w=w: w) for w in ws]
        self.multipliers = cache(self._multipliers)
        self.bandwidth = rounded(1.5 * regions.space.nearby.spacing)

    def _with(self, frame):
        example = self._example
        given = {"name": example.name, "id_column": example.id_column, "time": self.time}
        return ww.Regions(frame, [], space=example.space, **given)

    def _by_period(self, series):
        return series.to_numpy().reshape(-1, len(self.regions))

    def _multipliers(self, truth):
        w = ww.weights(self.regions, truth).sparse.toarray()
        return np.linalg.inv(np.eye(len(w)) - RHO * w)

    def draw(self, truth, noise, seed):
        """A patch is a tenth of the map, four times as noisy. "own" flips the residuals' signs."""
        rng, shape, size = np.random.default_rng([seed, 19]), self.errors.shape, self.errors.std()
        errors = rng.normal(0, size, shape)
        if noise == "t(3)":
            errors = rng.standard_t(3, shape) * size / 3**0.5
        elif noise == "own":
            errors = self.errors * rng.choice([-1, 1], shape[1])
        elif noise == "patch":
            space = self.regions.space
            distances = np.square(space.positions - space.positions[rng.integers(space.n)]).sum(1)
            errors[:, space.order[np.argsort(distances)[: space.n // 10]]] *= 4
        y = (self.mean + errors) @ self.multipliers(truth).T
        return self._with(self._frame.assign(y=y.ravel()))

    def true_impacts(self):
        """The impacts of the first variable under queen, by a dense formula."""
        beta, frame = self.fit.coefficients.estimate, self._frame.iloc[: len(self.regions)]
        name = next(iter(self.fit.changes))
        if name == "RM (marginal)":
            slopes = beta["RM"] + 2 * beta["I(RM ** 2)"] * frame.RM.to_numpy()
        else:
            slopes = beta[name]
        s = self.multipliers("queen") * slopes
        direct, total = np.trace(s) / len(s), s.sum() / len(s)
        return name, pd.Series({"direct": direct, "indirect": total - direct})


design_of = cache(Design)


def _compared(design, regions, candidates, known, seed):
    work = ComparisonRun(regions, design.formula, candidates, [design.model], seed, known)
    work.run(QUIET)
    found, (term, truths) = work.result(), design.true_impacts()
    ends = found.averages.loc[term].loc[truths.index]
    return found, (ends.lower <= truths) & (truths <= ends.upper)


def conclusions(name, noise, seed, with_verdict=True):
    """With queen true: is it plausible, is a fault named, and do the averaged impacts cover?"""
    design, known = design_of(name), {}
    regions, candidates = design.draw("queen", noise, seed), design.candidates
    found, covers = _compared(design, regions, candidates, known, seed)
    others = [each for each in candidates if each.name not in ("queen", "rook")]
    table = found.table_without_j.set_index("weights")
    figures = {
        "plausible": table.plausible["queen"],
        "plausible_by_aic": table.aic_gap["queen"] <= PLAUSIBLE_GAP,
        "rejects": not table.plausible[WIDE],
        "rejects_by_aic": table.aic_gap[WIDE] > PLAUSIBLE_GAP,
        **covers,
        **_compared(design, regions, others, known, seed)[1].add_prefix("absent_"),
    }
    if with_verdict:
        spec = Specification(regions, design.formula, design.model, {}, seed)
        judged = diagnosis_of(spec, candidates[0], candidates, QUIET, known=known)
        figures["alarm"] = judged.fault is not None
    return figures


def region(name, noise, seed):
    """With a Gaussian kernel true: does the search's region for h and k hold it?"""
    design = design_of(name)
    truth = f"kernel(h={design.bandwidth}, k=2)"
    regions = design.draw(truth, noise, seed)
    found = ww.search(regions, design.formula, model=design.model, surface=False)
    drop = loglik_of(found.fit) - loglik_of(
        ww.fit(regions, design.formula, truth, model=design.model)
    )
    wider = inflation_at(found.best.objective, found.best.point)
    return {"covers": drop <= wider * drop_for(2), "covers_by_chi2": drop <= drop_for(2)}
