"""Each lesson's right answer is what its exhibit shows, and a teacher's file is read with care."""

from dataclasses import replace

import numpy as np
import pytest

import whichw as ww
from whichw.caching import LRUCache
from whichw.dashboard.jobs import Job
from whichw.dashboard.pages.learn import lessons as reading
from whichw.dashboard.pages.learn.exhibits.registry import COMMON_FACTS, EXHIBITS, show_exhibit
from whichw.dashboard.pages.learn.exhibits.scene import ExhibitRequest
from whichw.dashboard.state.workspace import Workspace

MINE = """+++
title = "Café <b>"
weights = "knn(k = 3)"
+++
Some *words*.
## Predict
Which?
- [ ] This
- [x] That
## Try
ρ is {rho}. ![x](http://example.org/x.png) <script>alert(1)</script> [a](javascript:b "{rho}")
## Explain
For {outcome}.
"""


class Learner:
    def __init__(self, number):
        self.lesson = list(reading.lessons().values())[number - 1]
        self.workspace, self.cache = Workspace(self.lesson.data), LRUCache(8)
        self.regions = self.workspace.dataset(self.lesson.data).regions

    def sees(self, focus="", draw=0, is_explained=True, recipe=None, **values):
        settings = replace(self.workspace.settings, **self.lesson.settings)
        fit = self.workspace.request(replace(settings, recipe=recipe or settings.recipe))
        exhibit = EXHIBITS[self.lesson.exhibit]
        sliders = tuple(({each.name: each.default for each in exhibit.sliders} | values).items())
        given = self.lesson.exhibit, fit, sliders, focus, draw, is_explained
        self.facts, self.pictures = show_exhibit(ExhibitRequest(*given, self.cache), Job())
        assert not is_explained or set(self.facts) == {*exhibit.facts.split(), *COMMON_FACTS}
        return self

    def __getitem__(self, fact):
        return float(self.facts[fact].replace("−", "-").removesuffix("%"))


def test_a_corner_gives_each_neighbour_a_half():
    corner = Learner(1).sees("A1")
    assert (corner["weight"], corner.facts["neighbours"]) == (0.5, "A2 and B1")
    assert corner["lag"] == corner.regions.frame.y[["A2", "B1"]].mean()
    assert corner.sees()["weight"] == 0.25 and corner.facts["region"] == "C3"


def test_a_shock_comes_back():
    learner = Learner(2).sees("13121", rounds=1)
    w = ww.weights(learner.regions, "queen")
    place = w.ids.index("13121")
    final = np.linalg.inv(np.eye(159) - 0.5 * w.sparse.toarray())[:, place]
    assert learner["own"] == pytest.approx(final[place], abs=0.005) and learner["own"] > 1
    assert learner["reached"] == len(w.neighbours("13121"))
    assert learner.sees("13121", rounds=99)["so_far"] == pytest.approx(final.sum(), abs=0.005)


def test_ols_centres_above_the_truth():
    learner = Learner(3).sees()
    assert learner["ols_mean"] > 0.65 and learner["ml_mean"] == pytest.approx(0.5, abs=0.04)
    assert learner["ols_covers"] < 50 and learner["ml_covers"] > 90
    assert abs(learner.sees(rho=0)["ols_mean"]) < 0.07


def test_a_sharp_kernel_is_a_plateau_with_a_cliff():
    learner = Learner(4)
    soft, sharp = (learner.sees(recipe=f"kernel(h=50, k={k})").pictures[1] for k in (2, 6))
    soft, sharp, distances = soft.values / 100, sharp.values / 100, soft.values.index
    inside, beyond = distances < 35, distances > 65
    assert sharp[inside].min() / sharp.max() > soft[inside].min() / soft.max()
    assert sharp[beyond].sum() < 0.01 < soft[beyond].sum()


@pytest.mark.parametrize("draw", [0, 1, 2])
def test_the_game_can_be_won_and_a_narrow_w_finds_too_little(draw):
    learner = Learner(5).sees(draw=draw, is_explained=False)
    assert "truth" not in learner.facts and "The true W" not in [p.title for p in learner.pictures]
    assert (
        learner.sees(draw=draw, recipe="kernel(h=7, k=2)")["impact"] < 0.8 * learner["true_impact"]
    )
    assert learner["gap"] < -3
    found = learner.sees(draw=draw, recipe=learner.facts["truth"])
    assert (found["gap"], found["distance"], found["tries"]) == (0, 0, 3)
    assert found["loglik"] == found["best"]


def test_a_search_finds_dependence_in_noise():
    learner = Learner(6).sees(tried=30)
    assert 2 <= learner["first_rejects"] <= 9 and 15 <= learner["rejects"] <= 50
    assert learner["critical"] > 6


def test_chance_makes_patches_that_the_test_sees_through():
    learner = Learner(7).sees()
    assert (
        learner["real_p"] <= 0.01 < 0.05 < learner["chance_p"] and 3 < learner["chance_share"] < 50
    )


def test_a_strip_and_large_zones_both_lower_rho():
    learner = Learner(8).sees(kept=5, merged=16)
    assert learner["whole_mean"] == pytest.approx(0.6, abs=0.015)
    assert learner["cut_mean"] < 0.5 and learner["at_edge"] > 50
    assert learner["merged_mean"] < learner.sees(merged=2)["merged_mean"] - 0.1


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_teachers_file_opens_as_windows_saves_it(encoding):
    lesson = reading.parse_lesson(MINE.replace("\n", " \r\n").encode(encoding))
    assert lesson == reading.parse_lesson(MINE.encode())
    assert (lesson.title, lesson.settings["recipe"]) == ("Café <b>", "knn(k=3)")
    assert [answer.is_right for answer in lesson.answers] == [False, True]


def test_markup_in_a_lesson_or_a_fact_stays_text():
    html = reading.rendered(
        reading.parse_lesson(MINE.encode()).instructions, {"rho": "<img src=x>*a*"}
    )
    assert "<img" not in html and "<script" not in html and 'href="javascript' not in html
    assert "&lt;img src=x&gt;*a*" in html


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("+++\nSome", "Some", "between two lines of"),
        ("title", "titel", "Did you mean title"),
        ('"knn(k = 3)"', "knn", "heading must be lines such as"),
        ('"knn(k = 3)"', '"knn(j=3)"', "no option j"),
        ("weights", "exhibit", "no exhibit"),
        ("weights", "data", "no data"),
        ("## Try", "## Play", "needs the sections"),
        ("[x]", "[ ]", "needs answers"),
        ("{outcome}", "{outcom}", "Did you mean outcome"),
        ("Which?", "{rho}?", "not known before"),
    ],
)
def test_a_mistake_in_a_lesson_names_the_file_and_the_cause(old, new, cause, tmp_path):
    (tmp_path / "mine.md").write_text(MINE.replace(old, new), encoding="utf-8")
    with pytest.raises(ww.InputError, match=f"mine.md.*{cause}"):
        reading.add_lessons(tmp_path)
