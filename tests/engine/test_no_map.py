"""Data that have a W and no map."""

import numpy as np
import pandas as pd
import places
import pytest
import spreg
from libpysal.weights import full2W
from numpy.testing import assert_allclose, assert_array_equal
from support import quietly

import whichw as ww
from whichw.fitting import MODELS
from whichw.plotting.dispatch import kinds_of
from whichw.weighting import FAMILIES, FileInspector

FORMULA, FILE = "sales ~ staff + age", 'file("flows.csv")'
TABLE, MATRIX, LISTED = places.trade()


def loaded(table=TABLE, listed=LISTED, **options):
    regions = ww.load(table, id="firm", geometry=False, **options)
    return regions.with_files({"flows.csv": listed.to_csv(index=False).encode()})


def dense(w):
    return pd.DataFrame(w.sparse.toarray(), w.ids, w.ids).loc[MATRIX.index, MATRIX.index].to_numpy()


def by_row(matrix):
    return matrix / matrix.sum(axis=1)[:, None]


def test_a_panel_and_a_matrix_give_spregs_fixed_effects_lag(tmp_path):
    table, matrix, _ = places.trade(periods=8)
    matrix.to_csv(tmp_path / "w.csv")
    regions = ww.load(table.sample(frac=1, random_state=0), id="firm", time="year", geometry=False)
    fit = ww.fit(regions, FORMULA, tmp_path / "w.csv", model="panel_lag")
    long = table.sort_values(["year", "firm"])
    with quietly():
        w = full2W(by_row(matrix.to_numpy()))
        theirs = spreg.ML_LagFE(long[["sales"]].to_numpy(), long[["staff", "age"]].to_numpy(), w)
    assert_allclose(fit.coefficients.estimate, theirs.betas.ravel()[-3:], atol=1e-6)
    assert type(regions.frame) is pd.DataFrame and "geometry" not in regions.frame
    assert "30 regions in 8 periods, with no map" in repr(regions)


def test_the_forms_of_a_w_equal_their_dense_formulas():
    regions, flows = loaded(), MATRIX.to_numpy()
    third = np.sort(flows)[:, [-3]]
    strongest = flows * (flows >= third)
    is_kept = (flows >= np.percentile(flows[flows > 0], 90, method="lower")) | (
        flows == flows.max(1)[:, None]
    )
    steps = (strongest > 0) * 1
    expected = {
        f"strongest({FILE}, k=3)": strongest,
        f"threshold({FILE}, percentile=90)": flows * is_kept,
        f"power({FILE}, power=0.5)": flows**0.5,
        f"higher_order({FILE}, order=1)": flows,
        f"higher_order(strongest({FILE}, k=3))": (steps + steps @ steps > 0) * (1 - np.eye(30)),
    }
    for recipe, matrix in expected.items():
        assert_allclose(dense(ww.weights(regions, recipe)), by_row(matrix), err_msg=recipe)
    assert_allclose(dense(ww.weights(regions, f"power({FILE}, power=2)", scale="none")), flows**2)


def test_row_order_changes_neither_a_comparison_nor_the_layout():
    both = loaded(), loaded(TABLE[::-1], LISTED.sample(frac=1, random_state=1))
    one, other = (ww.compare(regions, FORMULA).table for regions in both)
    assert len(one) > 12 and one.loglik.notna().all()
    assert_allclose(one.loglik, other.loglik, rtol=1e-12)
    assert_array_equal(*(regions.space.drawn_centres() for regions in both))


def test_the_layout_follows_the_first_w_and_stays_in_a_study(tmp_path):
    _, flows = places.write_trade(tmp_path)
    regions = ww.load(TABLE, id="firm", geometry=False)
    ww.weights(regions, flows)
    before = regions.space.drawn_centres()
    gaps = np.linalg.norm(before[:, None] - before, axis=2)
    assert gaps[np.arange(30), MATRIX.to_numpy().argmax(axis=1)].mean() < gaps.mean() / 3
    fit = ww.fit(regions, FORMULA, 'economic("age", k=3)')
    ww.save_study(tmp_path / "a.whichw", regions, fit)
    study = ww.open_study(tmp_path / "a.whichw")
    assert_allclose(study.fit.coefficients, fit.coefficients, rtol=1e-12)
    assert_array_equal(study.regions.space.drawn_centres(), before)
    assert not study.regions.space.has_map


def test_a_w_with_values_brings_its_forms_on_a_map_too():
    regions = ww.example("columbus")
    files = {
        name: ww.weights(regions, recipe).to_text("gwt").encode()
        for name, recipe in (("a.gwt", "inverse"), ("b.gwt", "queen"))
    }
    listed = ww.candidates(regions.with_files(files))
    assert 'strongest(file("a.gwt"), k=4)' in listed
    assert [each for each in listed if "b.gwt" in each] == ['file("b.gwt")']


def test_diagnose_finds_a_w_that_is_too_wide_and_passes_the_true_one():
    table, _, listed = places.trade(n=150)
    regions = loaded(table, listed)
    wide = ww.diagnose(loaded(table, listed.assign(tonnes=listed.tonnes**0.4)), FORMULA, FILE)
    assert wide.verdict == "too_far" and "map units" not in wide.sentence
    assert wide.link_tests.fault[0] == "length" and wide.better.startswith(("power", "strongest"))
    right = ww.diagnose(regions, FORMULA, FILE)
    assert right.verdict == "no_sign" and set(right.correlogram.kind) == {"order"}
    assert not {"axis", "flow"} & set(right.link_tests.fault)


def test_all_else_that_needs_only_a_w_works_and_draws():
    regions, mixed = loaded(), f'mix({FILE}, economic("age", k=3), eta=0.5)'
    fit = ww.fit(regions, FORMULA, mixed)
    results = [
        *(
            regions,
            fit,
            fit.weights,
            ww.compare(regions, FORMULA),
            ww.diagnose(regions, FORMULA, mixed),
        ),
        *(ww.refine(regions, FORMULA, FILE), ww.search(regions, FORMULA, "mix", start=mixed)),
        *(ww.spillovers(regions, FORMULA, FILE), ww.update_weights(regions, FORMULA, mixed)),
        ww.simulate(ww.Design.from_fit(fit, reps=3), workers=1),
    ]
    for result in results:
        assert ww.plot(result) is not None
        for kind in kinds_of(result):
            try:
                ww.plot(result, kind)
            except ww.InputError as error:
                assert "no map" not in str(error) or kind == "decay", kind
    assert "flows.csv" in ww.report(regions, FORMULA, FILE).html


@pytest.mark.parametrize("model", [name for name, model in MODELS.items() if not model.why_not(0)])
def test_each_model_fits_or_says_that_it_needs_a_map(model):
    try:
        assert ww.fit(loaded(), FORMULA, f"strongest({FILE}, k=3)", model=model).report()
    except ww.InputError as error:
        assert "no map" in str(error) and not MODELS[model].is_plain


def test_what_needs_distances_says_so(tmp_path):
    regions = loaded()
    recipes = [
        f"{name}(h=1)" if name == "kernel" else name
        for name in ("queen", "knn", "kernel", "gabriel")
    ]
    calls = [
        *(
            lambda recipe=recipe: ww.weights(regions, recipe)
            for recipe in [*recipes, f"decay({FILE})"]
        ),
        lambda: ww.fit(regions, FORMULA, FILE, covariance="conley", cutoff=1),
        lambda: ww.gwr(regions, FORMULA),
        lambda: ww.neighbourhoods(regions, FORMULA),
        lambda: ww.search(regions, FORMULA, "kernel"),
        lambda: ww.save_map(tmp_path / "a.gpkg", regions, regions.frame.sales),
        lambda: ww.compare(regions.with_files({}), FORMULA),
    ]
    for call in calls:
        with pytest.raises(ww.InputError, match="no map"):
            call()
    assert not any(FAMILIES[name].needs_map for name in ("block", "mix", "barrier", "file"))


@pytest.mark.parametrize("names", [{}, {"sales": "y", "staff": "x"}])
@pytest.mark.parametrize("periods", [1, 5])
def test_a_table_and_its_flows_are_a_whole_upload(tmp_path, periods, names):
    paths = places.write_trade(tmp_path, periods=periods)
    pd.read_csv(paths[0]).rename(columns=names).to_csv(paths[0], index=False)
    found = FileInspector(paths).inspect(ww.example("columbus"), "", {})
    assert (found.role, len(found.regions), len(found.regions.periods) or 1) == (
        "no_map",
        30,
        periods,
    )
    assert_allclose(dense(found.weights), by_row(places.trade(periods=periods)[1].to_numpy()))


def test_ids_that_name_a_built_in_map_are_offered_it(tmp_path):
    table, paths = places.germany(), [tmp_path / "data.csv", tmp_path / "w.csv"]
    table.to_csv(paths[0], index=False)
    pd.DataFrame(MATRIX.to_numpy()[:16, :16], table.Land, table.Land).to_csv(paths[1])
    inspector, current = FileInspector(paths), ww.example("columbus")
    alone = inspector.inspect(current, "", {})
    assert [offer.label for offer in alone.context.offers] == [
        "Put it on the map: Provinces of Germany"
    ]
    mapped = inspector.inspect(current, "", {}, "boundaries")
    fits = (ww.fit(each.regions, "income ~ schooling", each.weights) for each in (alone, mapped))
    assert_allclose(*(fit.coefficients.estimate for fit in fits), atol=1e-7)
