"""Exhibits that draw samples from a known truth."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import whichw as ww
from whichw import experiments, plotting
from whichw.formatting import fixed, number, p_value

from ....components.view import Export
from ....plots.layers import SEQUENTIAL, Layer, categories, scale
from .scene import CurvePicture, Display, MapPicture, Picture, Scene, curve

RHOS = tuple(step / 10 for step in range(10))
_CLOSE = 3  # in log-likelihood
_MOST_TRIED, _SAMPLES = 30, 400


def _histograms(title: str, xlabel: str, draws: dict[str, Any], mark: tuple[str, float]) -> Export:
    table = pd.DataFrame({name: pd.Series(values) for name, values in draws.items()})
    return Export(title, table.copy, partial(plotting.histograms, draws, title, xlabel, mark))


def bias(scene: Scene) -> Display:
    """Show how OLS and ML estimate ρ, in samples drawn under the sidebar's W."""
    scene.require_rows_of_one()
    seed, rho, names = scene.request.seed, scene.sliders["rho"], {"ols": "OLS", "ml": "ML"}

    def simulate() -> experiments.SimulationReport:
        design = ww.Design(
            map="data", regions=scene.regions, weights=scene.fit.recipe, beta=(1, 0.3),
            estimators=list(names), sweep={"rho": RHOS}, impacts=False,
        )  # fmt: skip
        results = ww.simulate(design, _SAMPLES, seed, workers=1, progress=scene.progress)
        return experiments.SimulationReport(results)

    report = scene.request.cache.get(("bias", scene.fit, seed), simulate)
    rows, part = report.summary.xs("rho", level="quantity"), report.select("rho", at={"rho": rho})
    facts = {"rho": f"{rho:g}", "samples": str(_SAMPLES)}
    for name in names:
        facts[f"{name}_mean"] = fixed(rows["mean"][rho, name], 2)
        facts[f"{name}_covers"] = f"{rows.coverage[rho, name]:.0%}"
    draws = {label: report.draws(part, name) for name, label in names.items()}
    plot = partial(report.plot, quantity="rho", measure="bias", at={"rho": rho})
    samples = _histograms(f"{_SAMPLES} samples", "Estimate of ρ", draws, ("Truth", rho))
    return Display(facts, [samples, Export("The bias in ρ", rows.copy, plot)])


def game(scene: Scene) -> Display:
    """Score the player's W on an outcome that was drawn under a hidden kernel."""
    scene.require_rows_of_one()
    w, cache, seed = scene.weights, scene.request.cache, scene.request.seed
    key = "game", scene.dataset, seed
    hidden, tries = cache.get(key, lambda: (experiments.HiddenKernel(scene.regions, seed), {}))
    loglik, impact = hidden.fit(w)
    tries[w.recipe] = loglik
    scores, mine = list(tries.values()), scene.neighbours_map("Your W", w)
    facts = {"loglik": fixed(loglik, 1), "best": fixed(max(scores), 1), "tries": str(len(scores))}
    facts["impact"] = number(impact)
    if not scene.request.is_revealed:
        line = curve("Try", range(1, len(scores) + 1), "Log-likelihood", scores)
        here, best = list(tries).index(w.recipe) + 1, ("Your best", max(scores))
        history = CurvePicture("Your tries", line, here, best)
        return Display(facts, [mine, MapPicture(scale("The drawn y", hidden.y)), history])
    widths, impacts = cache.get((*key, "along h"), hidden.impacts_along_h)
    gap = loglik - hidden.fit(hidden.truth)[0]
    facts |= {
        "can_tell": "can" if gap < -_CLOSE else "cannot",
        "narrow_impact": number(impacts[~np.isnan(impacts)][0]),
        "truth": hidden.truth.recipe,
        "gap": fixed(gap, 1),
        "distance": f"{hidden.distance_from(w):.0%}",
        "true_impact": number(hidden.true_impact),
        "lowest_impact": number(np.nanmin(impacts)),
        "highest_impact": number(np.nanmax(impacts)),
    }
    line = curve(f"Assumed h, {scene.regions.unit}", widths, "Estimate", impacts)
    h, level = float(hidden.truth.parsed_recipe["h"]), ("Truth", hidden.true_impact)
    cost = CurvePicture("The spillover of x, with the true h shaded", line, h, level)
    return Display(facts, [mine, scene.neighbours_map("The true W", hidden.truth), cost])


def search(scene: Scene) -> Display:
    """Show how often the best of many Ws finds dependence in pure noise."""
    scene.require_rows_of_one()
    fit, seed = scene.fit, scene.request.seed

    def try_all() -> tuple[Any, float]:
        others = np.random.default_rng(0).permutation(ww.candidates(scene.regions)).tolist()
        recipes = list(dict.fromkeys([fit.recipe, *others]))[:_MOST_TRIED]
        return experiments.search_noise(scene.regions, fit.formula, recipes, seed, scene.progress)

    best, critical = scene.request.cache.get(("noise", fit, seed), try_all)
    best = best[: int(scene.sliders["tried"])]
    (tried, count), rejects = best.shape, (best > critical).mean(axis=1)
    facts = {
        "tried": str(tried),
        "samples": str(count),
        "first_rejects": f"{rejects[0]:.0%}",
        "rejects": f"{rejects[-1]:.0%}",
        "critical": number(np.quantile(best[-1], 0.95), 2),
    }
    title, mark = f"{count} samples of noise", ("Significant beyond here", critical)
    ratios = _histograms(title, "The best W's likelihood ratio", {"Samples": best[-1]}, mark)
    line = curve("Ws tried", range(1, tried + 1), "Called significant, %", 100 * rejects)
    rates = CurvePicture("False findings", line, tried, ("The promised 5%", 5))
    return Display(facts, [ratios, rates])


def local(scene: Scene) -> Display:
    """Show local choices of W on the data, and on an outcome with one W everywhere."""
    window, seed = int(scene.sliders["window"]), scene.request.seed
    real, chance, truth = experiments.choose_by_chance(
        scene.regions, scene.fit.formula, window, seed, scene.progress
    )
    facts = {
        "window": str(real.window),
        "real_p": p_value(real.heterogeneity_p),
        "chance_p": p_value(chance.heterogeneity_p),
        "chance_share": f"{(chance.choice != truth).mean():.0%}",
    }

    def picture(title: str, found: ww.Neighbourhoods) -> MapPicture:
        codes = found.choice.map(list(real.candidates).index).reindex(scene.dataset.ids)
        return MapPicture(categories(title, codes.to_numpy(float), real.candidates))

    by_chance = picture(f"Chosen where the truth is {truth} everywhere", chance)
    return Display(facts, [picture("Chosen on the data", real), by_chance])


def zoning(scene: Scene) -> Display:
    """Show one process estimated on the whole map, on a strip of it, and on merged zones."""
    scene.require_rows_of_one()
    seed = scene.request.seed
    experiment = scene.request.cache.get(
        ("zoning", scene.fit, seed), lambda: experiments.ZoningExperiment(scene.weights, seed)
    )
    strip = experiment.strip(scene.sliders["kept"])
    zones = experiment.merge(int(scene.sliders["merged"]))
    draws = {"Whole": experiment.whole, "Strip": strip.estimates, "Zones": zones.estimates}
    means = (fixed(each.mean(), 2) for each in draws.values())
    facts = dict(zip(("whole_mean", "cut_mean", "merged_mean"), means, strict=True)) | {
        "rho": f"{experiment.RHO:g}",
        "samples": str(experiment.SAMPLES),
        "kept": f"{strip.n:,}",
        "at_edge": f"{strip.at_edge:.0%}",
        "zones": f"{zones.n:,}",
    }
    span, truth = tuple(np.percentile(experiment.y[:, 0], [2, 98])), ("Truth", experiment.RHO)
    pictures: list[Picture] = [
        MapPicture(Layer("A strip of one sample", strip.sample, SEQUENTIAL, span)),
        MapPicture(Layer("Its means over zones", zones.sample, SEQUENTIAL, span)),
        _histograms(f"{experiment.SAMPLES} samples", "Estimate of ρ", draws, truth),
    ]
    return Display(facts, pictures)
