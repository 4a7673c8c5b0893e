"""The Learn page on a tab's state, with no browser."""

import pytest
from waiting import wait_until

import whichw as ww
from whichw.dashboard.pages.learn.lessons import lessons
from whichw.dashboard.pages.learn.page import LearnPage
from whichw.dashboard.pages.learn.steps import LessonStep
from whichw.dashboard.state.store import State
from whichw.dashboard.state.studies import study_of
from whichw.dashboard.state.workspace import Workspace


@pytest.fixture
def state():
    state = State(Workspace("columbus"))
    yield state
    state.close()
    state.workspace.close()


def shown(page):
    wait_until(lambda: page.task.status != "running")
    with page.state.scheduler.hold():  # the page draws under this lock
        assert page.task.is_current, page.task.error
        return page.task.result


def opened(state, number):
    name, lesson = list(lessons().items())[number - 1]
    state.use(lesson.data, page="learn", lesson=LessonStep(name, 0).setting(), **lesson.settings)
    with state.scheduler.hold():
        return LearnPage(state)


@pytest.mark.parametrize("number", [1, 2, 3, 7])
def test_each_picture_is_exported_as_numbers_and_as_a_figure(state, number, tmp_path):
    page = opened(state, number)
    titles = [picture.title for picture in shown(page).pictures]
    assert [export.title for export in page.exports()] == titles
    for export in page.exports()[:2]:
        frame = export.frame()
        assert not export.is_by_region or list(frame.index) == state.dataset.ids
        assert frame.notna().any(axis=None)
        ww.save_figure(tmp_path / "figure.svg", export.figure())
        assert "<text" in (tmp_path / "figure.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("number", [6, 8])
def test_explain_before_any_drag_shows_the_lessons_point(state, number):
    page = opened(state, number)
    shown(page)
    with state.scheduler.hold():
        page._act("explain")
    facts = {
        k: float(v.rstrip("%"))
        for k, v in shown(page).facts.items()
        if v[0].isdigit() and "," not in v
    }
    if number == 6:
        assert facts["rejects"] > 2 * facts["first_rejects"] and facts["critical"] > 5
    else:
        assert max(facts["cut_mean"], facts["merged_mean"]) < facts["whole_mean"] - 0.05


def test_the_game_hides_another_w_each_time_and_a_study_keeps_the_users_own_work(state):
    state.change(page="learn", recipe="knn(k=3)")
    page, draws = LearnPage(state), set()
    for _ in range(3):
        with state.scheduler.hold():
            page._begin(list(lessons())[4])
        draws.add(LessonStep.of(state.settings.lesson).draw)
    study = study_of(state, state.tab.own_settings)
    assert len(draws) == 3 and state.settings.data == "georgia"
    assert (study.regions.name, study.fit_spec.weights) == ("columbus", "knn(k=3)")
    state.use("stl")
    assert "georgia" not in state.tab.remembered


def test_the_game_counts_every_try_through_a_return_and_a_reload(state):
    page, first = opened(state, 5), state.settings.recipe
    for recipe in (first, "kernel(h=40, k=2)", first):
        state.change(recipe=recipe)
        facts = shown(page).facts
    assert facts["tries"] == "2" and facts["best"] != facts["loglik"]
    reloaded = State(state.workspace)
    with reloaded.scheduler.hold():
        page = LearnPage(reloaded)
    assert shown(page).facts == facts
