"""Links, undo, studies and scripts, on a tab's state with no browser."""

import asyncio
import json
from dataclasses import asdict, fields, replace
from urllib.parse import parse_qsl

import pytest
from numpy.testing import assert_allclose
from support import DATA

import whichw as ww
from whichw.dashboard.export.scripts import script_of
from whichw.dashboard.pages.entropy import work as entropy
from whichw.dashboard.pages.navigation import PAGES, Pages
from whichw.dashboard.pages.simulate.choices import Choices
from whichw.dashboard.state.dataset import Dataset
from whichw.dashboard.state.settings import Settings
from whichw.dashboard.state.store import State
from whichw.dashboard.state.studies import Opened, simulation_of, study_of
from whichw.dashboard.state.url import follow, query_of
from whichw.dashboard.state.validation import vetted
from whichw.dashboard.state.workspace import Workspace
from whichw.entropy import ratio_tests
from whichw.study import study_bytes


def in_a_tab(work, start="columbus"):
    async def run():
        state = State(Workspace(start))
        try:
            await work(state)
        finally:
            state.close()
            state.workspace.close()

    asyncio.run(run())


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


def small_map():
    return Dataset(ww.load(DATA / "order.geojson"))


def run_script(state, folder, monkeypatch):
    script, study = script_of(state)
    monkeypatch.chdir(folder)
    if study:
        (folder / study).write_bytes(study_bytes(study_of(state)))
    exec(script, names := {})
    return names


def test_a_link_carries_the_page_the_settings_and_the_cost_of_a_search():
    mine, theirs = Workspace("columbus"), Workspace("stl")
    regions = mine.dataset("columbus").regions
    found = ww.search(regions, "CRIME ~ INC", "knn", surface=False)
    mine.tunings[found.weights.recipe] = found.weights.tuning
    changes = {"page": "compare", "formula": "CRIME ~ INC", "recipe": found.weights.recipe}
    changes |= {"added": ("rook",), "bandwidth": 20.0, "show_links": True, "focus": "12"}
    settings = replace(mine.settings, **changes)
    assert follow(theirs, dict(parse_qsl(query_of(mine, settings)))) == ""
    assert theirs.settings == settings
    assert theirs.request(settings).fit(False, None).aic == pytest.approx(found.fit.aic)
    assert theirs.history.step(settings, is_back=True)["data"] == "stl"
    assert query_of(mine, replace(settings, recipe='file("mine.gal")')) == ""
    upload = Workspace(small_map())
    assert query_of(upload, upload.settings) == ""


def test_a_link_reaches_no_upload_and_says_what_it_could_not_use():
    workspace = Workspace(small_map())
    assert "no such example" in follow(workspace, {"data": workspace.settings.data})
    query = {"data": "stl", "page": "nowhere", "focus": "0", "added": "[" * 9999, "model": "error"}
    assert "page, focus and added could not be used" in follow(workspace, query)
    assert (workspace.settings.page, workspace.settings.model) == ("explore", "error")


def test_no_setting_from_a_stranger_breaks_a_page(caplog):
    junk = ["<b>", "", "a:b", -1, 1e308, 3, True, None, [], ["<b>"], ["a", "b"], [[1, 2]], {}]
    junk += [float("nan"), "\ud800", [0.0, 1.0], '["fit", {"n": []}, 1]', '{"name": 1}']

    async def work(state):
        start, tried = state.settings, []
        for field in fields(Settings):
            found = (vetted({field.name: value}, start, state.dataset)[0] for value in junk)
            tried.append([getattr(each, field.name) for each in dict.fromkeys(found)])
        Pages(state)
        for page in PAGES:
            for turn in range(max(map(len, tried))):
                values = (each[turn % len(each)] for each in tried)
                state.change(**dict(zip(asdict(start), values, strict=True)) | {"page": page})
                await asyncio.sleep(0.03)
            assert state.page == page

    in_a_tab(work, small_map())
    assert not caplog.records


def test_undo_takes_back_a_whole_drag_and_a_change_of_data():
    async def work(state):
        start = state.settings
        for k in (2, 3, 4):
            state.change(recipe=f"knn(k={k})", dragging=k < 4)
        state.change(layer="residuals", focus="3")
        state.change(model="error")
        before = state.settings
        state.use("stl")
        state.step(is_back=True)
        assert state.settings == before
        for _ in range(3):
            state.step(is_back=True)
        assert state.settings == replace(start, layer="residuals", focus="3")
        state.step(is_back=False)
        assert (state.settings.recipe, state.settings.model) == ("knn(k=4)", "lag")
        state.change(recipe="rook")
        state.step(is_back=False)
        assert (state.settings.recipe, state.settings.model) == ("rook", "lag")

    in_a_tab(work)


def test_a_study_brings_pins_and_files_and_replaces_nothing(tmp_path):
    async def work(state):
        state.workspace.keep_file("w.gal", (DATA / "order.gal").read_bytes())
        state.change(recipe='file("w.gal")', method="iv", options=(("instruments", 3),))
        await until(lambda: state.can_pin)
        state.pin()
        state.change(recipe="rook", added=('file("w.gal")',), layer="count")
        await until(lambda: state.is_current)
        (path := tmp_path / "s.whichw").write_bytes(study_bytes(study_of(state)))

        other = Workspace("columbus")
        other.keep_file("w.gal", b"another user's own")
        settings, notice = Opened.of(ww.open_study(path)).enter(other)
        renamed = ('file("w.gal (2)")',)
        assert not notice and settings == replace(state.settings, data=settings.data, added=renamed)
        assert other.files["w.gal"] == b"another user's own"
        assert other.pins[0].figures.coefficients == state.pins[0].figures.coefficients
        again = other.request(other.pins[0].settings).fit(False, None)
        assert again.coefficients.estimate.rho == state.pins[0].figures.spatial[1].estimate

    in_a_tab(work, small_map())


def test_what_one_user_stores_beside_an_example_stays_with_that_user():
    one, other = (Workspace("stl").dataset("stl") for _ in range(2))
    w = ww.weights(one.regions, "knn(k=2)")
    recipe = ww.weights(one.regions, (w.sparse, w.ids)).recipe
    for regions in (other.regions, ww.example("stl")):
        with pytest.raises(ww.InputError, match="No matrix called"):
            ww.weights(regions, recipe)
    assert one.outlines is other.outlines and one.space.cache is other.space.cache


def _same(result, shown):
    return json.dumps(result.to_dict()) == json.dumps(shown.to_dict())


PAGE_CASES = {
    "explore": (
        {"recipe": 'file("w.gal")', "method": "iv", "options": (("instruments", 3),)},
        lambda n, _, state: (
            n["fit"].coefficients.estimate.rho == state.snapshot.figures.spatial[1][0]
        ),
    ),
    "compare": (
        {"added": ('file("w.gal")',), "removed": ("rook",)},
        lambda n, work, _: (
            n["comparison"].table.equals(work.overview.table)
            and work.findings.grounds in n["diagnosis"].sentence
        ),
    ),
    "search": (
        {"searched": "knn", "is_search_wide": True},
        lambda n, work, _: _same(n["search"], work.result),
    ),
    "gwr": (
        {"kernel": "power", "sharpness": 3.0, "local_model": "slx"},
        lambda n, work, _: n["local"].coefficients.equals(work.picture.result.coefficients),
    ),
    "neighbourhoods": (
        {"choices": ("rook", "knn(k=8)"), "choice_criterion": "fit"},
        lambda n, work, _: _same(n["choice"], work.picture.result),
    ),
    "adjusted": (
        {"recipe": "rook", "rho_support": 0.9},
        lambda n, work, _: (
            n["adjustment"].estimates.equals(work.picture.estimates)
            and n["adjustment"].tests().p_value.rho == work.outcomes["rho"].p_value
        ),
    ),
    "spillovers": (
        {"form": "pi"},
        lambda n, work, _: n["spillovers"].coefficients.equals(work.picture.estimates),
    ),
}


@pytest.mark.parametrize("page", PAGE_CASES)
def test_the_copied_script_gives_the_pages_numbers(page, tmp_path, monkeypatch):
    changes, is_same = PAGE_CASES[page]
    assert ww.Adjustment.tests.__defaults__ == (entropy._PERMUTATIONS,)
    monkeypatch.setattr(ww.Adjustment.tests, "__defaults__", (2,))
    monkeypatch.setattr(entropy, "_PERMUTATIONS", 2)
    monkeypatch.setattr(ratio_tests, "_PERMUTATIONS", replace(ratio_tests._PERMUTATIONS, low=2))

    async def work(state):
        state.workspace.keep_file("w.gal", (DATA / "order.gal").read_bytes())
        state.change(page=page, **changes)
        Pages(state)
        jobs = [job for kept in state.workspace.works.values() for _, job in kept.values()]
        await until(
            lambda: all(j.has_ended for j in jobs) and (state.is_current or page != "explore")
        )
        assert not any(job.error for job in jobs)
        shown = next(iter(state.works.values()), None)
        shown = state.works.get(page, shown)
        assert is_same(run_script(state, tmp_path, monkeypatch), shown, state)

    in_a_tab(work, small_map())


def test_a_simulation_is_saved_reopened_and_scripted(tmp_path, monkeypatch):
    regions = ww.load(DATA / "order.geojson")
    fit = ww.fit(regions, "y ~ x", "rook")
    design = ww.Design.from_fit(fit, sweep={"eta": [0, 1]}, reps=3)
    results = ww.simulate(design, seed=5, workers=1)
    ww.save_study(tmp_path / "s.whichw", regions, fit, simulations=[results])

    async def work(state):
        settings, _ = Opened.of(ww.open_study(tmp_path / "s.whichw")).enter(state.workspace)
        state.change(**asdict(settings) | {"page": "simulate"})
        shown, choices = simulation_of(state), Choices.of(settings.simulation)
        assert shown.is_of(choices.design(state.request, state.workspace.memory), choices.seed)
        names = run_script(state, tmp_path, monkeypatch)
        assert names["study"].simulations[0].identical(results)
        assert_allclose(names["results"].estimate, results.estimate, rtol=1e-10)

    in_a_tab(work)
