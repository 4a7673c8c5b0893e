"""The game: outcomes are drawn under a hidden kernel, and the player looks for it."""

from dataclasses import dataclass, field

import numpy as np

from whichw.entropy.adjustment import row_distances
from whichw.errors import InputError
from whichw.experiments.quantities import impact_name, impacts_at
from whichw.formatting import fixed, number, rounded
from whichw.models.estimate import Problem
from whichw.models.lag import maximum_likelihood
from whichw.numerics.arrays import Floats
from whichw.numerics.lu.factors import factor
from whichw.numerics.operator import Operator
from whichw.parallel.progress import reporter
from whichw.regions.design import INTERCEPT, DesignMatrices, checked_design
from whichw.weighting.weights import Weights

from .display import Curves, Display, Map, Scene

_RHO, _BETA = 0.7, 2.0
_WIDTHS = (0.6, 2.5)  # of the hidden h, in distances to the nearest region


@dataclass(frozen=True, eq=False)
class _Round:
    truth: Weights
    data: DesignMatrices
    tries: dict[str, float] = field(default_factory=dict)

    def fitted(self, w: Operator) -> tuple[float, float]:
        """The log-likelihood, and the indirect impact of x."""
        found = maximum_likelihood(Problem(self.data, w, {"x": (1, None)}, False, reporter(None)))
        return float(found.loglik or 0), _spillover(w, found.values[2], found.values[1])


def _spillover(w: Operator, rho: float, beta: float) -> float:
    return impacts_at(w, rho, ["x"], np.array([beta]), np.zeros(1))[impact_name("indirect", "x")]


def _kernel(scene: Scene, width: float) -> Weights:
    return scene.question.other_weights(f"kernel(h={rounded(width * scene.dataset.spacing)}, k=2)")


def _deal(scene: Scene) -> _Round:
    rng = scene.stream()
    truth = _kernel(scene, float(np.exp(rng.uniform(*np.log(_WIDTHS)))))
    x, errors = rng.normal(size=(2, truth.operator.n))
    y = factor(truth.operator, _RHO).solve(1 + _BETA * x + errors)
    return _Round(truth, checked_design("y", y, (INTERCEPT, "x"), np.c_[np.ones(len(x)), x]))


def _along_h(scene: Scene, dealt: _Round) -> tuple[Floats, Floats]:
    widths, impacts = np.geomspace(0.25, 3.2, 14), []
    for width in widths:
        try:
            impacts.append(dealt.fitted(_kernel(scene, width).operator)[1])
        except InputError:  # so wide that ρ runs to its bound
            impacts.append(np.nan)
    return widths * scene.dataset.spacing, np.array(impacts)


def game(scene: Scene) -> Display:
    scene.require_rows_of_one()
    key = "game", scene.dataset, scene.asked.draw
    dealt: _Round = scene.memory.get(key, lambda: _deal(scene))
    (loglik, impact), truth = dealt.fitted(scene.w), dealt.truth.operator
    dealt.tries[scene.weights.recipe] = loglik
    tries, mine = np.array(list(dealt.tries.values())), scene.row_of(scene.weights)
    facts = {"loglik": fixed(loglik, 1), "best": fixed(tries.max(), 1), "tries": str(len(tries))}
    facts["impact"] = number(impact)

    def weights(title: str, row: Floats) -> Map:
        return Map(
            title,
            row,
            "weights",
            span=(0, float(np.nanmax(row, initial=0)) or 1),
            focus=scene.focus,
        )

    if not scene.asked.is_explained:
        here, steps = (
            list(dealt.tries).index(scene.weights.recipe) + 1,
            np.arange(1.0, len(tries) + 1),
        )
        scores = Curves(
            "Your tries", "Try", steps, {"Log-likelihood": tries}, here, ("Your best", tries.max())
        )
        return Display(facts, [weights("Your W", mine), Map("The drawn y", dealt.data.y), scores])
    widths, impacts = scene.memory.get((*key, "along h"), lambda: _along_h(scene, dealt))
    true_impact = _spillover(truth, _RHO, _BETA)
    facts |= {
        "truth": dealt.truth.recipe,
        "gap": fixed(loglik - dealt.fitted(truth)[0], 1),
        "distance": f"{row_distances(scene.w.matrix, truth.matrix).mean():.0%}",
        "true_impact": number(true_impact),
        "lowest_impact": number(np.nanmin(impacts)),
        "highest_impact": number(np.nanmax(impacts)),
    }
    across, true_h = (
        f"Assumed h, {scene.dataset.regions.unit}",
        float(str(dealt.truth.parsed_recipe["h"])),
    )
    cost = Curves(
        "The spillover of x, with the true h shaded",
        across,
        widths,
        {"Estimate": impacts},
        true_h,
        ("Truth", true_impact),
    )
    return Display(
        facts, [weights("Your W", mine), weights("The true W", scene.row_of(dealt.truth)), cost]
    )
