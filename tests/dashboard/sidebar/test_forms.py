"""Formulas and recipes as the sidebar holds them, and the ranges of its sliders."""

from dataclasses import replace

import pytest
from support import DATA, grid_frame, point_frame

import whichw as ww
from whichw.dashboard.sidebar import weight_parameters
from whichw.dashboard.sidebar.formula_form import FormulaForm
from whichw.dashboard.sidebar.recipe_form import RecipeForm
from whichw.dashboard.state.dataset import Dataset, example_dataset
from whichw.dashboard.state.request import FitRequest
from whichw.weighting import parse_recipe


@pytest.mark.parametrize(
    ("formula", "logged"),
    [
        ("log(y) ~ x + log(`a b`) + C(kind)", ("y", "`a b`")),
        ("y ~ 0 + x + log(x) + x:z", ()),
        ("y ~ {log(a) + log(b)} + I(x ** 2) + log(x + 1)", ()),
        ("`année` ~ 1", ()),
    ],
)
def test_a_formula_passes_through_the_menus_unchanged(formula, logged):
    assert (str(FormulaForm.of(formula)), FormulaForm.of(formula).logged) == (formula, logged)


@pytest.mark.parametrize(
    "text", ["kernel(h=1)", "band(d=1)", "knn", "queen", "inverse(6, cutoff=2)"]
)
def test_no_slider_runs_past_the_limit_on_links(monkeypatch, text):
    dataset, recipe = Dataset(ww.load(point_frame(600))), parse_recipe(text)
    sliders = weight_parameters.sliders_of(recipe).values()
    full = [weight_parameters.ticks(dataset, recipe, each) for each in sliders]
    monkeypatch.setenv("WHICHW_MAX_LINKS", "40000")
    limited = [weight_parameters.ticks(dataset, recipe, each) for each in sliders]
    assert limited != full
    for each, values in zip(sliders, limited, strict=True):
        for end in (values[0], values[-1]):
            assert ww.weights(dataset.regions, str(each.set_in(recipe, end))).summary.links < 40_000


def test_h_starts_at_the_median_distance_to_the_nearest_region():
    dataset = Dataset(ww.load(grid_frame(9)))
    recipe = weight_parameters.default_recipe(dataset)
    assert str(recipe) == "mix(queen, kernel(h=1, k=2), eta=0.5)"
    assert 1 in weight_parameters.ticks(
        dataset, recipe, weight_parameters.sliders_of(recipe)["1.h"]
    )


def test_scaling_and_islands_stay_with_the_whole_w_when_a_side_changes():
    single = parse_recipe("rook(scale=none, islands=link)")
    mixed = replace(RecipeForm.of(single), second=parse_recipe("knn")).recipe
    assert str(mixed) == 'mix(rook, knn(k=6), eta=0.5, scale="none", islands="link")'
    assert replace(RecipeForm.of(mixed), second=None).recipe == single


@pytest.mark.parametrize(
    "text",
    [
        'edit(symmetric(union(rook, knn(k=2)), rule="both"), add=[("1", "2")], scale="none")',
        'symmetric(mix(rook, queen, eta=0.2, islands="drop"))',
        'symmetric(edit(rook, remove=[("1", "2")]))',
    ],
)
def test_a_recipe_passes_through_the_sidebar_unchanged(text):
    assert str(RecipeForm.of(parse_recipe(text)).recipe) == text


@pytest.mark.parametrize("are_linked", [False, True])
def test_an_edit_made_twice_leaves_no_trace(are_linked):
    once = RecipeForm.of(parse_recipe("rook")).toggled("a", "b", are_linked)
    assert str(once.recipe) == f'edit(rook, {"remove" if are_linked else "add"}=[("a", "b")])'
    assert str(once.toggled("b", "a", not are_linked).recipe) == "rook"


@pytest.mark.parametrize("name", ["columbus", "baltim"])
def test_every_family_on_offer_starts_with_a_fit_and_has_sliders_that_work(name):
    dataset = example_dataset(name)
    families = weight_parameters.families_for(dataset)
    assert ("border" in families) == (name == "columbus") and "block" in families
    for family in families:
        recipe = weight_parameters.starting_recipe(dataset, family)
        request = FitRequest(dataset, dataset.formula, str(recipe), "ols", "ml", ())
        if (name, family) != ("baltim", "bishop"):
            assert request.fit(preview=True).weights.summary.links
        for each in weight_parameters.sliders_of(recipe).values():
            assert len(weight_parameters.ticks(dataset, recipe, each)) > 5


def test_a_recipe_in_the_dashboard_reaches_only_uploads():
    path, dataset = DATA / "order.gal", Dataset(ww.load(DATA / "order.geojson"))
    request = FitRequest(dataset, "y ~ x", f"file({str(path)!r})", "lag", "ml", ())
    with pytest.raises(ww.InputError, match="No uploaded W"):
        request.fit(False, None)
    uploaded = replace(request, recipe="file('w')", files=(("w", path.read_bytes()),))
    assert uploaded.fit(False, None).weights.summary.links == 80
