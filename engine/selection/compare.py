"""`compare`: fit one formula under many Ws."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np

from ..errors import Cancelled, InputError
from ..fitting.estimation import checked_settings, run
from ..fitting.registry import MODELS, estimator_for, why_not_compared
from ..fitting.result import Fit
from ..options import SEED, Value, whole_number
from ..parallel.cluster import open_client
from ..parallel.executor import on_cluster
from ..parallel.progress import Progress, Reporter, reporter, stage
from ..regions.design import DesignMatrices, design_for, evaluate
from ..regions.formulas import parse_formula
from ..regions.regions import Regions, require_regions
from ..weighting.builder import WeightsLike
from ..weighting.weights import Weights
from .candidates import Candidate, candidates_of
from .comparison import Comparison
from .entry import Entry, entry_of

Entries = dict[tuple[Candidate, str], Entry]
FAILURES = (InputError, ArithmeticError, np.linalg.LinAlgError)
"""What one awkward W can raise, which must not stop the others."""


def compare(
    regions: Regions,
    formula: str,
    candidates: Iterable[WeightsLike] | None = None,
    *,
    models: Iterable[str] = ("lag",),
    seed: int = 0,
    client: Any = None,
    progress: Progress | None = None,
    **options: object,
) -> Comparison:
    """Fit a formula under each of many Ws, by maximum likelihood, and weigh the fits.

    Parameters
    ----------
    regions : Regions
    formula : str
    candidates : list of recipes, Weights or (matrix, ids), optional
        By default, those of `candidates`. One that cannot be fitted gets a row with the reason.
    models : list of str
        Any that `fit` takes and that has a likelihood. Each is fitted under each W.
    seed : int
        For the draws behind the impacts' intervals.
    client : dask.distributed.Client or str, optional
        A cluster, or its scheduler's address, to share the fits among.
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised, and its
        ``partial`` is the comparison of the fits that were finished.
    **options
        As for `fit`, such as ``regimes``. Each goes to the models that take it.
    """
    require_regions(regions)
    if "model" in options:
        raise InputError(f"compare takes a list of models, as in models=[{options['model']!r}].")
    seed = whole_number(SEED, seed, "compare")
    found = candidates_of(regions, candidates)
    work = Comparing(regions, formula, found, models, seed, options=options)
    try:
        with open_client(client) as cluster:
            work.run(reporter(progress), cluster)
    except Cancelled as stop:
        stop.partial = work.result()
        raise
    return work.result()


def plain_design(regions: Regions, formula: str) -> DesignMatrices:
    """y and X on every region that has them. A mistake in the formula is raised here, once."""
    regions.require_cross_section()
    return _design(regions, formula)


def _design(regions: Regions, formula: str) -> DesignMatrices:
    parsed = parse_formula(formula)
    return design_for(regions, parsed, np.flatnonzero(evaluate(regions, parsed.factors).complete))


def _shared_out(
    regions: Regions, models: Sequence[str], options: Mapping[str, object]
) -> dict[str, dict[str, Value]]:
    """Each model's options, checked. One that no model takes is put to the first, to refuse."""
    estimators = [estimator_for(model, "ml") for model in models]
    taken = {option.name for estimator in estimators for option in estimator.options}
    shares = {}
    for estimator in estimators:
        others = taken - {option.name for option in estimator.options}
        own = {name: value for name, value in options.items() if name not in others}
        checked = checked_settings(regions, estimator, own)
        shares[estimator.model] = {name: checked[name] for name in own}
    return shares


def fit_by_likelihood(
    regions: Regions, formula: str, w: Weights, model: str, seed: int, report: Reporter
) -> Fit:
    return run(regions, formula, w, estimator_for(model, "ml"), {}, seed=seed, progress=report)


class Comparing:
    """A comparison under way. It can stop and go on, and another thread can read its result."""

    def __init__(
        self,
        regions: Regions,
        formula: str,
        candidates: Sequence[Candidate],
        models: Iterable[str],
        seed: int = 0,
        known: Entries | None = None,
        *,
        options: Mapping[str, object] | None = None,
        build: Callable[[str], Weights] | None = None,
    ) -> None:
        """``known`` holds entries for the same data, formula and options, and gains the new."""
        listed = [models] if isinstance(models, str) or not isinstance(models, Iterable) else models
        self.models = tuple(dict.fromkeys(estimator_for(model, None).model for model in listed))
        if not self.models:
            raise InputError('Name at least one model, as in models=["lag"].')
        for model in self.models:
            unfit = MODELS[model].why_not(len(regions.periods))
            if reason := unfit or why_not_compared(model, self.models[0]):
                raise InputError(reason)
        if MODELS[self.models[0]].data == "cross-section":
            regions.require_cross_section()
        _design(regions, formula)
        self.options, self._build = _shared_out(regions, self.models, options or {}), build
        self.regions, self.formula, self.candidates = regions, formula, candidates
        self.seed = seed
        self._known = {} if known is None else known
        self._wanted = [(candidate, model) for candidate in candidates for model in self.models]

    @property
    def entries(self) -> list[Entry]:
        return [self._known[key] for key in self._wanted if key in self._known]

    @property
    def size(self) -> int:
        return len(self._wanted)

    def _entries_of(self, place: int) -> list[Entry]:
        one = copy(self)
        one._known = {}
        one._wanted = [key for key in self._wanted if key[0] == self.candidates[place]]
        one.run(reporter(None))
        return one.entries

    def _run_on(self, client: Any, report: Reporter) -> None:
        """A W that is read from a file is left, to be fitted on this machine."""
        left = {key[0] for key in self._wanted if key not in self._known}
        places = [
            place
            for place, candidate in enumerate(self.candidates)
            if candidate in left and "file(" not in f"{candidate.name}{self.options}"
        ]
        blank = copy(self)
        blank._known = {}

        def pause() -> None:
            report(len(self.entries) / self.size)

        for place, entries in on_cluster(blank._entries_of, places, pause, client):
            self._known.update(((self.candidates[place], entry.model), entry) for entry in entries)

    def run(self, report: Reporter, client: Any = None) -> None:
        if client is not None:
            self._run_on(client, report)
        built: dict[Candidate, Weights] = {}
        for place, (candidate, model) in enumerate(self._wanted):
            if (candidate, model) in self._known:
                continue
            part = stage(report, place / self.size, (place + 1) / self.size)
            part(0)
            try:
                if candidate not in built:
                    built.clear()  # first, so that a large map never holds two Ws
                    built[candidate] = candidate.build()
                entry = entry_of(candidate.name, self._fit(built[candidate], model, part))
            except FAILURES as error:
                entry = Entry(candidate.name, model, str(error))
            self._known[candidate, model] = entry

    def _fit(self, w: Weights, model: str, report: Reporter) -> Fit:
        how = estimator_for(model, "ml"), self.options[model]
        return run(
            self.regions, self.formula, w, *how, seed=self.seed, progress=report, build=self._build
        )

    def result(self) -> Comparison:
        notes = evaluate(self.regions, parse_formula(self.formula).factors).notes
        entries = self.entries
        if len(entries) < self.size:
            notes += (f"Only {len(entries)} of the {self.size} fits are finished.",)
        tunings = {each.name: each.tuning for each in self.candidates if each.tuning}
        options = {name: value for own in self.options.values() for name, value in own.items()}
        return Comparison(
            self.formula,
            self.models,
            entries,
            notes,
            seed=self.seed,
            tunings=tunings,
            options=options,
        )
