"""`compare`: fit one formula under many Ws."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np

from ..caching import LRUCache
from ..errors import Cancelled, InputError
from ..fitting.estimation import checked_settings, data_notes, run
from ..fitting.posing import sample_for
from ..fitting.registry import MODELS, compared_by, estimator_for, taken_by, why_not_compared
from ..fitting.result import Fit
from ..models.estimate import FAILURES
from ..options import SEED, Value, whole_number
from ..parallel.cluster import open_client
from ..parallel.executor import on_cluster
from ..parallel.progress import Progress, Reporter, reporter, stage
from ..regions.design import DesignMatrices, design_for, evaluate
from ..regions.formulas import parse_formula
from ..regions.regions import Regions, require_regions
from ..weighting.builder import WeightsLike
from ..weighting.weights import Weights
from .best_fit import Checks, fault_and_groups
from .candidates import Candidate, candidates_of, models_of
from .candidates import candidates as default_candidates
from .comparison import Comparison
from .entry import Entry, entry_of
from .influence import influence_of, kept_linked
from .ranking import weighed, why_unranked

Entries = dict[tuple[Candidate, str], Entry]
_MOST_CACHES, _REGIONS_CACHED = 12, 10_000  # on one Regions; their regions in all
_MOST_FITS_CACHED = 300  # in each
_SCREENED = 20_000  # regions, past which a W is first fitted by a preview
_QUICK_TO_FACTOR = 8  # links a row
_NEAR, _NEAR_A_REGION = 50, 0.001  # in calibrated AIC; many times the error of a preview's


def compare(
    regions: Regions,
    formula: str,
    candidates: Iterable[WeightsLike] | None = None,
    *,
    models: Iterable[str] = ("lag",),
    spectral: bool | None = None,
    seed: int = 0,
    client: Any = None,
    progress: Progress | None = None,
    partial: Callable[[Comparison], object] | None = None,
    cache: bool = False,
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
    spectral : bool, optional
        Whether the default candidates include Ws that are scaled by their largest eigenvalue. By
        default they do where the zero of y cannot matter.
    seed : int
        For the draws behind the impacts' intervals.
    client : dask.distributed.Client or str, optional
        A cluster, or its scheduler's address, to share the fits among.
    progress : callable, optional
        Called with the share done. If it returns ``False``, `Cancelled` is raised, and its
        ``partial`` is the comparison of the fits that were finished.
    partial : callable, optional
        Called after each new fit, with the `Comparison` of the fits so far.
    cache : bool
        Keep the fits on ``regions``, and use those that are kept, so that a later `compare` or
        `diagnose` with ``cache=True`` fits only what is new. A W that is not a recipe, or that
        is read from the disk, is always fitted again.
    **options
        As for `fit`, such as ``covariance``. Each goes to the models that take it. With outside
        instruments the fits are by 2SLS, which cannot rank them, so all count as plausible.

    Returns
    -------
    Comparison

    Notes
    -----
    Akaike weights are exp(−ΔAIC/2), normalised, with an equal prior for each family of W. For the
    plausible set and the averages, ΔAIC is first calibrated for unequal variances. The J test
    is Kelejian's (2008), and the entropy criteria follow Mur and Páez (2011).

    On over 20,000 regions, a W whose AIC is far above the lowest may keep the approximate numbers
    of a preview, and the notes then name it. The first W and the plausible ones never do.

    Examples
    --------
    >>> regions = ww.example("columbus")
    >>> found = ww.compare(regions, "CRIME ~ INC + HOVAL", ["knn(k=4)", "inverse(power=1)"])
    >>> found.plausible
    ['knn(k=4)']
    """
    require_regions(regions)
    if "model" in options:
        raise InputError(f"compare takes a list of models, as in models=[{options['model']!r}].")
    if (method := options.pop("method", None)) not in (None, compared_by(options)):
        raise InputError(
            f"compare cannot fit by {method!s:.20}. It uses maximum likelihood, or 2SLS if it is "
            "given endogenous and instrument_columns."
        )
    seed = whole_number(SEED, seed, "compare")
    models = models_of(models)
    if candidates is None:
        candidates = default_candidates(
            regions, formula, models=models, spectral=spectral, weights=(), **options
        )
    elif spectral is not None:
        raise InputError("spectral is for the default candidates. Give it to candidates().")
    found = candidates_of(regions, candidates)
    work = ComparisonRun(regions, formula, found, models, seed, options=options, cache=cache)
    try:
        with open_client(client) as cluster:
            work.run(reporter(progress), cluster, checked_partial(partial))
        return work.checked_result(reporter(progress))
    except Cancelled as stop:
        stop.partial = work.result()
        raise


def checked_partial(partial: Any) -> Any:
    """Refuse a ``partial`` that cannot be called."""
    if not (partial is None or callable(partial)):
        raise InputError(
            f"partial must be a function of the result so far, such as print, not {partial!r:.40}."
        )
    return partial


def cache_on(regions: Regions, key: Hashable) -> dict[Any, Any]:
    """Get the dict that the regions keep under this key. A large map keeps fewer of them."""
    room = min(_MOST_CACHES, _REGIONS_CACHED // len(regions.data) + 2)
    caches: LRUCache[dict[Any, Any]] = regions.cache.get("selection", lambda: LRUCache(room))
    return caches.get(key, dict)


def sources_of(regions: Regions, recipes: str) -> Hashable | None:
    """Identify the files and matrices that some recipes read. None means a file that may change."""
    sources: list[object] = []
    if "file(" in recipes:
        if regions.files is None:
            return None
        sources += regions.files.items()
    if "stored(" in recipes:
        sources += [*regions.space.stored, *regions.space.tunings.items()]
    return hash(tuple(sources))


def plain_design(regions: Regions, formula: str) -> DesignMatrices:
    """Build y and X on every region that has them, raising any mistake in the formula."""
    regions.require_cross_section()
    return _design(regions, formula)


def _design(regions: Regions, formula: str) -> DesignMatrices:
    parsed = parse_formula(formula)
    return design_for(regions, parsed, np.flatnonzero(evaluate(regions, parsed.factors).complete))


def _options_by_model(
    regions: Regions, models: Sequence[str], options: Mapping[str, object]
) -> dict[str, dict[str, Value]]:
    """Check the options, and give each model its own. One that no model takes is refused."""
    method, shares = compared_by(options), {}
    own = {model: taken_by(options, model, method) for model in models}
    spare = {k: v for k, v in options.items() if not any(k in each for each in own.values())}
    for model in models:
        checked = checked_settings(regions, estimator_for(model, method), own[model] | spare)
        shares[model] = {name: checked[name] for name in own[model]}
    return shares


def _refuse_unlike(options: Mapping[str, Mapping[str, Value]]) -> None:
    """Refuse models of which only some take an option that changes what they are fitted to."""
    for name in ("dynamic", "absorb", "case_weights"):
        lacking = [MODELS[model].label for model, own in options.items() if not own.get(name)]
        if 0 < len(lacking) < len(options):
            raise InputError(
                f"The model “{lacking[0]}” has no option {name}, so its fits would not compare "
                "with the others. Leave that model out."
            )


def fit_by_likelihood(
    regions: Regions, formula: str, w: Weights, model: str, seed: int, report: Reporter
) -> Fit:
    return run(regions, formula, w, estimator_for(model, "ml"), {}, seed=seed, progress=report)


class ComparisonRun:
    """The fits of one comparison, which can be stopped and run again.

    ``known`` holds entries for the same data, formula and options, and gains the new ones.
    """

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
        cache: bool = False,
    ) -> None:
        self.models = models_of(models)
        for model in self.models:
            unfit = MODELS[model].why_not(len(regions.periods))
            if reason := unfit or why_not_compared(model, self.models[0]):
                raise InputError(reason)
        if MODELS[self.models[0]].data == "cross-section":
            regions.require_cross_section()
        self.options, self._build = _options_by_model(regions, self.models, options or {}), build
        self.method, first = compared_by(options or {}), self.models[0]
        _refuse_unlike(self.options)
        settings = checked_settings(regions, estimator_for(first, self.method), self.options[first])
        sample = sample_for(regions, settings)
        self._notes = data_notes(sample, formula, _design(sample, formula))
        self.regions, self.formula, self.candidates = regions, formula, candidates
        self.seed, self.uses_cache = seed, cache
        self._known = {} if known is None else known
        self._best: dict[Entry, Fit] = {}
        self._wanted = [(candidate, model) for candidate in candidates for model in self.models]
        self._cache = cache_on(regions, ("fits", formula, seed)) if cache else {}
        for key in self._wanted:
            if entry := self._cache.get(self._cache_key(*key)):
                self._known[key] = entry

    def __getstate__(self) -> dict[str, Any]:
        # A cluster's workers need none of the fits that are already made.
        return vars(self) | {"_known": {}, "_cache": {}, "_best": {}}

    @property
    def entries(self) -> list[Entry]:
        return [self._known[key] for key in self._wanted if key in self._known]

    def _cache_key(self, candidate: Candidate, model: str) -> Hashable | None:
        text = repr((candidate.name, model, self.options[model]))
        sources = sources_of(self.regions, text) if candidate.is_recipe else None
        return None if sources is None else (text, sources)

    def _record(self, candidate: Candidate, entry: Entry) -> None:
        self._known[candidate, entry.model] = entry
        if not entry.reason and (key := self._cache_key(candidate, entry.model)):
            self._keep(key, entry)

    def _keep(self, key: Hashable, value: Entry | Checks) -> None:
        self._cache[key] = value
        for old in list(self._cache)[:-_MOST_FITS_CACHED]:
            self._cache.pop(old, None)

    def run(
        self,
        report: Reporter,
        client: Any = None,
        partial: Callable[[Comparison], object] | None = None,
    ) -> None:
        """Make the fits that are missing, on the cluster if there is one."""
        batches = self._fit_on(client, report) if client is not None else ()
        fits = chain(batches, self._fit_here(self._wanted, report), self._settled(report))
        for candidate, entry in fits:
            self._record(candidate, entry)
            if partial:
                partial(self.result())

    def _settled(self, report: Reporter) -> Iterator[tuple[Candidate, Entry]]:
        """Fit exactly each preview that is not far behind the best."""
        near = _NEAR + _NEAR_A_REGION * len(self.regions)
        while previews := {self._known[k]: k for k in self._wanted if self._known[k].is_preview}:
            ranked, gaps = self._ranked(), dict.fromkeys(previews, 0.0)
            if ranked:
                gaps |= zip(ranked, weighed(ranked)["calibrated_gap"], strict=True)
            first = self.candidates[0]
            wanted = [
                key for each, key in previews.items() if gaps[each] <= near or key[0] == first
            ]
            if not wanted:
                return
            for candidate, model in wanted:
                try:
                    fit = self._fit(candidate.build(), model, stage(report, 1, 1))
                    entry = self._entry(candidate.name, fit)
                except FAILURES as error:
                    entry = Entry(candidate.name, model, str(error))
                yield candidate, entry

    def _ranked(self) -> list[Entry]:
        entries = self.entries
        return [e for e, reason in zip(entries, why_unranked(entries), strict=True) if not reason]

    def _fit_on(self, client: Any, report: Reporter) -> Iterator[tuple[Candidate, Entry]]:
        """Fit on a cluster, except the Ws that are read from a file on this machine."""
        left = {key[0] for key in self._wanted if key not in self._known}
        places = [
            place
            for place, candidate in enumerate(self.candidates)
            if candidate in left and "file(" not in f"{candidate.name}{self.options}"
        ]

        def check_stop() -> None:
            report(len(self.entries) / len(self._wanted))

        for place, entries in on_cluster(self._fit_candidate, places, check_stop, client):
            yield from ((self.candidates[place], entry) for entry in entries)

    def _fit_candidate(self, place: int) -> list[Entry]:
        """Fit each model under the candidate at this place in the list."""
        wanted = [(self.candidates[place], model) for model in self.models]
        return [entry for _, entry in self._fit_here(wanted, reporter(None))]

    def _fit_here(
        self, wanted: list[tuple[Candidate, str]], report: Reporter
    ) -> Iterator[tuple[Candidate, Entry]]:
        built: dict[Candidate, Weights] = {}
        for place, (candidate, model) in enumerate(wanted):
            if (candidate, model) in self._known:
                continue
            part = stage(report, place / len(wanted), (place + 1) / len(wanted))
            part(0)
            try:
                if candidate not in built:
                    built.clear()  # first, so that a large map never holds two Ws
                    built[candidate] = candidate.build()
                preview = self._is_screened(candidate, built[candidate], model)
                entry = self._entry(
                    candidate.name, self._fit(built[candidate], model, part, preview=preview)
                )
            except FAILURES as error:
                entry = Entry(candidate.name, model, str(error))
            yield candidate, entry

    def _is_screened(self, candidate: Candidate, w: Weights, model: str) -> bool:
        """Say whether to start with a preview. The first candidate is usually the user's own."""
        n = len(self.regions)
        is_slow = n > _SCREENED and w.operator.matrix.nnz > _QUICK_TO_FACTOR * n
        is_common = self.method == "ml" and MODELS[model].is_plain
        return is_slow and is_common and candidate != self.candidates[0]

    def _entry(self, name: str, fit: Fit) -> Entry:
        """Make a fit's entry. Unless the map is large, keep the best fit so far for its checks."""
        entry = entry_of(name, fit)
        lowest = min((each.cells["aic"] for each in self._best), default=np.inf)
        if entry.cells.get("aic", np.inf) < lowest and len(self.regions) <= _REGIONS_CACHED:
            self._best = {entry: fit}
        return entry

    def _fit(
        self,
        w: Weights,
        model: str,
        report: Reporter,
        left_out: Sequence[str] = (),
        preview: bool = False,
    ) -> Fit:
        given = self.regions.without(left_out), self.formula, w
        how = estimator_for(model, self.method), self.options[model]
        return run(
            *given, *how, seed=self.seed, preview=preview, progress=report, build=self._build
        )

    def checked_result(self, report: Reporter) -> Comparison:
        """Give the finished comparison, with the checks on its best fit."""
        if not (ranked := self._ranked()) or self.method != "ml":
            return self.result()
        keys = tuple(self._cache_key(*key) for key in self._wanted)
        if (checks := self._cache.get(keys)) is None:
            checks = self._checks(ranked, stage(report, 1, 1))
            if all(keys):
                self._keep(keys, checks)
        return self.result(checks)

    def _checks(self, ranked: list[Entry], at_end: Reporter) -> Checks:
        best = min(ranked, key=lambda entry: entry.cells["aic"])
        by_name = {candidate.name: candidate for candidate in self.candidates}
        fit = self._best.get(best) or self._fit(by_name[best.weights].build(), best.model, at_end)

        def refit(entry: Entry, left_out: Sequence[str]) -> Fit:
            own = fit.weights if entry is best else by_name[entry.weights].build()
            return self._fit(kept_linked(own), entry.model, at_end, left_out)

        influence = influence_of(fit, best, ranked, refit, "the best fit")
        return Checks(influence, *fault_and_groups(fit, self.candidates, at_end))

    def result(self, checks: Checks | None = None) -> Comparison:
        """Give the comparison of the fits so far."""
        entries, notes = self.entries, self._notes
        if len(entries) < len(self._wanted):
            notes += (f"Only {len(entries)} of the {len(self._wanted)} fits are finished.",)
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
            checks=checks,
            regions=self.regions,
        )
