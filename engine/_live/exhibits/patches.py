"""Local choices of W on the data, beside those on an outcome drawn with one W everywhere."""

import numpy as np

from ...local.choosing import choose, contest_of, default_candidates, window_limits
from ...local.neighbourhoods import Neighbourhoods
from ...phrases import p_value
from ...selection.candidates import candidates_of
from .display import Display, Map, Scene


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
    chance = real.simulated(scene.asked.draw)
    facts = {
        "window": str(window),
        "real_p": p_value(real.heterogeneity_p),
        "chance_p": p_value(chance.heterogeneity_p),
        "chance_share": f"{np.mean(chance._choice != real._single):.0%}",
    }
    maps = {"Chosen on the data": real, f"Chosen where the truth is {real.single}": chance}
    return Display(
        facts,
        [
            Map(title, found._by_id.on_map(found._choice), levels=real.candidates)
            for title, found in maps.items()
        ],
    )
