"""Adding terms to the sidebar's W, and taking a recipe apart again."""

import pytest

import whichw as ww
from whichw.dashboard.sidebar import terms
from whichw.dashboard.sidebar.recipe_form import RecipeForm
from whichw.dashboard.sidebar.weight_parameters import default_recipe, sliders_of
from whichw.dashboard.state.dataset import example_dataset
from whichw.weighting import parse_recipe

DATASET = example_dataset("hidden_faults")
START = default_recipe(DATASET)


@pytest.mark.parametrize("name", terms.offered_terms(DATASET, START, []))
def test_every_offered_term_changes_w_and_brings_a_slider(name):
    recipe = terms.with_term(DATASET, START, name)
    before, after = (ww.weights(DATASET.regions, str(each)).sparse for each in (START, recipe))
    assert abs(after - before).max() > 0.01 and len(sliders_of(recipe)) > len(sliders_of(START))
    form = RecipeForm.of(recipe)
    assert (form.first.family.name, form.second.family.name) == ("queen", "kernel")
    assert form.recipe == recipe and '"y"' not in str(recipe)


def test_a_stretch_is_offered_only_to_a_distance_that_has_an_effect():
    for text in ("queen", "mix(queen, kernel(h=9), eta=0)", "knn(stretch=2)"):
        assert "stretch" not in terms.offered_terms(DATASET, parse_recipe(text), [])
    assert terms.without_stretch(terms.with_term(DATASET, START, "stretch"), (1,)) == START


def test_each_slider_goes_to_its_own_term():
    text = 'edit(decay(mix(barrier(symmetric(knn(k=3)), "state"), knn(k=9))), add=[("a", "b")])'
    recipe = parse_recipe(text)
    form = RecipeForm.of(recipe)
    assert [term.family.name for term in form.terms] == ["barrier", "mix", "decay"]
    assert form.recipe == recipe
    assert {key: form.term_at(each.path) for key, each in sliders_of(recipe).items()} == {
        **{"0.0.0.0.0.k": None, "0.0.0.share": 0},
        **{"0.0.1.k": 1, "0.0.eta": 1, "0.power": 2},
    }
