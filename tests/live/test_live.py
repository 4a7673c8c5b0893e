import pytest
from support import grid_frame, point_frame

import whichw as ww
from whichw._live import knobs
from whichw._live.catalogue import parse_recipe
from whichw._live.dataset import Dataset, example_dataset
from whichw._live.figures import Question
from whichw._live.sweep import Sweep
from whichw._live.terms import Terms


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
    assert (str(Terms.of(formula)), Terms.of(formula).logged) == (formula, logged)


@pytest.mark.parametrize(
    "text", ["kernel(h=1)", "band(d=1)", "knn", "queen", "inverse(6, cutoff=2)"]
)
def test_no_slider_runs_past_the_limit_on_links(monkeypatch, text):
    dataset, recipe = Dataset(ww.load(point_frame(600))), parse_recipe(text)
    sliders = knobs.sliders_of(recipe).values()
    full = [knobs.ticks(dataset, recipe, knob) for knob in sliders]
    monkeypatch.setenv("WHICHW_MAX_LINKS", "40000")
    limited = [knobs.ticks(dataset, recipe, knob) for knob in sliders]
    assert limited != full
    for knob, values in zip(sliders, limited, strict=True):
        for end in (values[0], values[-1]):
            assert ww.weights(dataset.regions, str(knob.turned(recipe, end))).summary.links < 40_000


def test_h_starts_at_the_median_distance_to_the_nearest_region():
    dataset = Dataset(ww.load(grid_frame(9)))
    recipe = knobs.default_recipe(dataset)
    assert str(recipe) == "mix(queen, kernel(h=1, k=2), eta=0.5)"
    assert 1 in knobs.ticks(dataset, recipe, knobs.sliders_of(recipe)["1.h"])


def test_scaling_and_islands_stay_with_the_whole_w_when_a_side_changes():
    single = parse_recipe("rook(scale=none, islands=link)")
    mixed = knobs.with_side(single, 1, parse_recipe("knn"))
    assert str(mixed) == 'mix(rook, knn(k=6), eta=0.5, scale="none", islands="link")'
    assert knobs.with_side(mixed, 1, None) == single


def test_a_sweep_stops_goes_on_and_survives_values_with_no_fit():
    question = Question(example_dataset("columbus"), "CRIME ~ INC", "band(d=1)", "lag", "ml", ())
    sweep = Sweep(question, knobs.sliders_of(parse_recipe("band(d=1)"))["d"], [0.01, 0.7, 1, 99])
    with pytest.raises(ww.Cancelled):
        sweep.run(lambda share: share < 0.5)
    assert sweep.share_done == 0.5
    sweep.run(lambda share: True)
    assert sorted(value for value, figures in sweep.points.items() if figures) == [0.7, 1]
