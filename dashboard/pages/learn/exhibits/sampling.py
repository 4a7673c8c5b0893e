"""Exhibits that draw many samples: the bias of OLS, and what a search finds in noise."""

from dataclasses import replace

import numpy as np
from scipy import special

from whichw.experiments.design import Design
from whichw.experiments.overview import Overview
from whichw.experiments.runner import Simulation
from whichw.fitting.estimation import problem_for
from whichw.formatting import fixed, number
from whichw.models.refits import Refits
from whichw.numerics.arrays import Floats
from whichw.selection.candidates import candidates
from whichw.selection.search import criteria

from ...simulate.work import histogram
from .display import Curves, Display, Samples, Scene
from .registry import EXHIBITS, RHOS

_SAMPLES = 400


def bias(scene: Scene) -> Display:
    scene.require_rows_of_one()
    question, rho = scene.question, scene.dials["rho"]

    def simulate() -> Overview:
        design = Design(
            map="data", regions=scene.dataset.regions, weights=question.recipe, beta=(1, 0.3),
            estimators=("ols", "ml"), sweep={"rho": RHOS}, impacts=False, reps=_SAMPLES,
        )  # fmt: skip
        simulation = Simulation(design, scene.asked.draw, question.file)
        simulation.run(scene.report, workers=1)
        return Overview(simulation.dataset())

    found: Overview = scene.memory.get(("bias", question, scene.asked.draw), simulate)
    place, means, covers = RHOS.index(rho), found.grid("rho", "mean"), found.grid("rho", "coverage")
    facts = {"rho": f"{rho:g}", "samples": str(_SAMPLES)}
    for column, name in enumerate(("ols", "ml")):
        facts[f"{name}_mean"] = fixed(means[place, column], 2)
        facts[f"{name}_covers"] = f"{covers[place, column]:.0%}"
    draws = histogram([found.draws("rho", name, (place,)) for name in ("ols", "ml")], rho)
    biases = dict(zip(("OLS", "ML"), found.grid("rho", "bias").T, strict=True))
    return Display(
        facts,
        [
            Samples(f"{_SAMPLES} samples", "Estimate of ρ", ("OLS", "ML"), draws, ("Truth", rho)),
            Curves("The bias in ρ", "True ρ", np.array(RHOS), biases, rho, ("None", 0)),
        ],
    )


def _ratios(scene: Scene, recipe: str) -> Floats:
    """The likelihood ratio against ρ = 0 under one W, for outcomes that are pure noise."""
    question = replace(scene.question, recipe=recipe)
    problem = problem_for(scene.dataset.regions, question.formula, question.weights(), "lag")[1]
    noise, zero = scene.stream().normal(size=(problem.w.n, _SAMPLES)), np.zeros(1)
    without = Refits(problem.design.solver.basis, problem.w, None, noise).logliks(zero, zero)[0]
    return np.maximum(2 * (criteria.likelihood(problem, "rho", noise).of_draws - without), 0)


def search(scene: Scene) -> Display:
    scene.require_rows_of_one()
    question, counts = scene.question, EXHIBITS["search"].dials[0].ticks

    def try_all() -> Floats:
        others = np.random.default_rng(0).permutation(candidates(scene.dataset.regions)).tolist()
        recipes, found = list(dict.fromkeys([question.recipe, *others]))[: int(counts[-1])], []
        for place, recipe in enumerate(recipes):
            scene.report(place / len(recipes))
            found.append(_ratios(scene, recipe))
        return np.maximum.accumulate(found)

    best: Floats = scene.memory.get(("noise", question, scene.asked.draw), try_all)
    tried, critical = min(int(scene.dials["tried"]), len(best)), special.chdtri(1, 0.05)
    rejects = (best > critical).mean(axis=1)
    facts = {
        "tried": str(tried),
        "samples": str(_SAMPLES),
        "first_rejects": f"{rejects[0]:.0%}",
        "rejects": f"{rejects[tried - 1]:.0%}",
        "critical": number(np.quantile(best[tried - 1], 0.95), 2),
    }
    draws, steps = histogram([best[tried - 1]], critical), np.arange(1.0, len(best) + 1)
    line = {"Called significant": rejects[:tried]}
    return Display(
        facts,
        [
            Samples(
                f"{_SAMPLES} samples of noise",
                "The best W's likelihood ratio",
                ["Samples"],
                draws,
                ("Significant beyond here", critical),
            ),
            Curves(
                "False findings",
                "Ws tried",
                steps[:tried],
                line,
                tried,
                ("The promised 5%", 0.05),
                True,
            ),
        ],
    )
