"""Local choices of W on the data, beside those on an outcome drawn with one W everywhere."""

from dataclasses import replace

import numpy as np

from whichw.formatting import p_value
from whichw.local.candidates import Contest
from whichw.local.neighbourhoods import Neighbourhoods
from whichw.local.selection import choose, contest_of, default_candidates, window_limits
from whichw.selection.candidates import candidates_of

from .display import Display, Map, Scene


def _under_one_w(scene: Scene, contest: Contest, place: int) -> Contest:
    """The same X, and a y whose W, coefficients and noise are alike all over the map."""
    data = contest.design
    x = np.column_stack([data.x, contest.lags[place]])
    fitted = x @ np.linalg.lstsq(x, data.y)[0]
    return replace(
        contest, design=replace(data, y=fitted + scene.stream().permutation(data.y - fitted))
    )


def patches(scene: Scene) -> Display:
    regions, formula = scene.dataset.regions, scene.question.formula
    contest = contest_of(
        regions, formula, candidates_of(regions, default_candidates(regions)), scene.report
    )
    window = int(np.clip(scene.dials["window"], *window_limits(contest)))
    real: Neighbourhoods = scene.memory.get(
        ("patches", scene.dataset, formula, window),
        lambda: choose(contest, "fit", window, 0, scene.report),
    )
    place = len(contest.candidates) // 2
    chance = choose(_under_one_w(scene, contest, place), "fit", window, 0, scene.report)
    facts = {
        "window": str(window),
        "real_p": p_value(real.heterogeneity_p),
        "chance_p": p_value(chance.heterogeneity_p),
        "chance_share": f"{np.mean(chance._choice != place):.0%}",
    }
    maps = {
        "Chosen on the data": real,
        f"Chosen where the truth is {real.candidates[place]} everywhere": chance,
    }
    return Display(
        facts,
        [
            Map(title, found.by_id.on_map(found._choice), levels=real.candidates)
            for title, found in maps.items()
        ],
    )
