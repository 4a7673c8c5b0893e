"""What the Compare page asks of the engine: the fits, and then the J tests."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import whichw as ww
from whichw.fitting import compared_by, why_not_compared
from whichw.selection import forms_of, zero_matters
from whichw.study import compared_options
from whichw.weighting import make_recipe, parse_recipe

from ...jobs import Job
from ...server import cluster
from ...state.request import FitRequest
from ...state.settings import Settings
from ...state.store import State
from ...throttle import throttled
from ...workers.derived import DerivedCache
from .choices import own_recipes


def _unlinked(recipe: str) -> str:
    return str(parse_recipe(recipe).changed(islands=None))


@dataclass(frozen=True, slots=True)
class CompareRequest:
    """Everything that the comparison depends on."""

    fit: FitRequest
    """The sidebar's model by the comparison's method, with the files that any candidate names."""
    added: tuple[str, ...]
    removed: tuple[str, ...]
    models: tuple[str, ...]
    spectral: bool | None

    @classmethod
    def of(cls, state: State, settings: Settings | None = None) -> "CompareRequest":
        """Gather the request from the pins, and from the settings on show or others."""
        s = settings or state.settings
        added = tuple(own_recipes(state, s))
        fits = [state.workspace.request(replace(s, recipe=each)) for each in (s.recipe, *added)]
        files = tuple(dict.fromkeys(file for fit in fits for file in fit.files))
        options = tuple(compared_options(s.model, dict(s.options)).items())
        alike = [model for model in s.more_models if not why_not_compared(model, s.model)]
        fit = replace(fits[0], method=compared_by(dict(options)), options=options, files=files)
        return cls(fit, added, s.removed, tuple(dict.fromkeys([s.model, *alike])), s.spectral)

    @property
    def default_options(self) -> dict[str, Any]:
        """The arguments that choose the default candidates."""
        return {"models": list(self.models), "spectral": self.spectral, **dict(self.fit.options)}

    def defaults(self) -> list[str]:
        """List the default candidates, without the uploaded Ws, which are among ``added``."""
        regions = self.fit.regions.with_files({})
        with suppress(ww.InputError):  # the comparison will say what is wrong with the formula
            return ww.candidates(regions, self.fit.formula, **self.default_options)
        return ww.candidates(regions, **self.default_options)

    def forms(self) -> list[str]:
        """List other forms of the uploaded Ws, or of the sidebar's if there is no file or map."""
        regions = self.fit.regions
        own = [str(make_recipe("file", (), {"path": name})) for name, _ in self.fit.files]
        if not own and not regions.space.has_map:
            own = [self.fit.dataset.recipe_without_map]
        is_spectral = self.spectral
        if is_spectral is None:
            is_spectral = not zero_matters(self.models, dict(self.fit.options))
        return [form for each in own for form in forms_of(regions, each, is_spectral)]

    def recipes(self) -> list[str]:
        """List the candidates. The sidebar's W comes first, and cannot be removed."""
        # A default that was removed stays so, whether or not its islands now need linking.
        linked = [r for r in self.defaults() if _unlinked(r) not in self.removed]
        kept = [
            recipe for recipe in (*self.added, *self.forms(), *linked) if recipe not in self.removed
        ]
        if (current := parse_recipe(self.fit.recipe)).is_idle_form and current == current.changed(
            scale=None
        ):
            kept = [recipe for recipe in kept if recipe != str(current.parts[0])]
        return list(dict.fromkeys([self.fit.recipe, *kept]))

    def candidate(self, recipe: str) -> str | ww.Weights:
        """Give the recipe itself, or its W if that must carry the record of a search."""
        if recipe in dict(self.fit.tunings):
            with suppress(ww.InputError):  # its row in the comparison will say why
                return self.fit.other_weights(recipe)
        return recipe


class CompareResults(NamedTuple):
    """The engine's results, as far as they have come."""

    comparison: "ww.Comparison"
    derived: DerivedCache
    """The page's sentences, tables and figures of that comparison."""
    is_tested: bool = False
    """Whether all the fits and their J tests are done."""


def run_comparison(request: CompareRequest, job: Job) -> CompareResults:
    """Compare the candidates, publishing the fits as they come."""
    fit, candidates = request.fit, list(map(request.candidate, request.recipes()))
    count, options = len(candidates) * len(request.models), dict[str, Any](fit.options)

    def report_fits(share: float) -> bool:
        job.activity = f"Fit {min(int(share * count) + 1, count)} of {count}"
        if share >= 1:
            job.activity = "Checking the best fit"
        return job.report(0.9 * share)

    with throttled(lambda found: job.publish(CompareResults(found, DerivedCache()))) as partial:
        comparison = ww.compare(
            fit.regions,
            fit.formula,
            candidates,
            models=request.models,
            client=cluster.client(),
            progress=report_fits,
            partial=partial,
            cache=True,
            **options,
        )
    job.activity = "J tests"
    job.publish(results := CompareResults(comparison, DerivedCache()))
    _ = comparison.notes  # this runs the J tests, so that the page need not
    return results._replace(is_tested=True)
