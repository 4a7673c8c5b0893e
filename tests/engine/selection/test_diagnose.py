import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal
from scipy import stats
from scipy.spatial.distance import cdist
from support import as_pysal, point_frame, quietly, with_lag_process

import whichw as ww
from whichw.diagnostics.local_moran import discoveries
from whichw.models.refits import Refits, likely_range
from whichw.models.simulate import draw_outcomes

COLUMBUS = ww.example("columbus")
RIVALS = ["knn(k=4)", "rook"]


def diagnose(weights="queen", regions=COLUMBUS, **options):
    return ww.diagnose(regions, COLUMBUS.formula, weights, **{"candidates": RIVALS} | options)


def test_the_correlogram_is_morans_i_ring_by_ring():
    import esda

    found = diagnose()
    errors, centres = found.fit.innovations, COLUMBUS.frame.centroid.get_coordinates()
    distances = cdist(centres, centres)
    assert found.correlogram.kind.value_counts().to_dict() == {"distance": 5, "order": 5}
    for ring in found.correlogram.itertuples():
        w = f"queen(order={ring.end:g}, exact=True)"
        if ring.kind == "distance":
            w = ((ring.start < distances) & (distances <= ring.end)) * 1.0, COLUMBUS.ids
        with quietly():
            expected = esda.Moran(errors, as_pysal(ww.weights(COLUMBUS, w)), permutations=0).I
        assert ring.moran == pytest.approx(expected)


@pytest.mark.parametrize("model", ["lag", "error", "durbin_error"])
@pytest.mark.parametrize("n", [60, 340])
def test_draws_follow_the_model_and_their_refits_are_fits(model, n):
    regions = with_lag_process(point_frame(n), "knn(k=5)", 0.6)
    fit = ww.fit(regions, "y ~ x + z", "knn(k=5)", model=model)
    problem, estimate = fit.problem, fit.estimate
    errors = np.column_stack([estimate.innovations, np.random.default_rng(1).normal(size=n)])
    outcomes = draw_outcomes(problem, estimate, errors)
    assert_allclose(outcomes[:, 0], problem.design.y, atol=1e-9)
    refits = Refits(problem.design.solver.basis, problem.w, estimate.names[-1], outcomes)
    drawn = ww.load(regions.frame.assign(y=fit.by_id(outcomes[:, 1], "y")), id="id")
    expected = ww.fit(drawn, "y ~ x + z", "knn(k=5)", model=model).estimate.innovations
    # The refit takes ρ from a parabola through a grid, which is good to about 0.002.
    assert_allclose(
        refits.innovations(likely_range(problem.w, estimate))[:, 1], expected, atol=0.01
    )


def test_local_moran_agrees_with_esda_and_with_plain_permutations():
    import esda

    found = diagnose(model="ols")
    with quietly():
        w = as_pysal(found.fit.weights)
        expected = esda.Moran_Local(found.fit.innovations.to_numpy(), w, permutations=0)
    assert_allclose(found.clusters.moran, expected.Is)
    rng, errors, tails = np.random.default_rng(1), found.fit.innovations.to_numpy(), []
    for own, row in enumerate(found.fit.weights.sparse.toarray()):
        others = rng.permuted(np.tile(np.delete(errors, own), (20_000, 1)), axis=1)
        above = (others @ np.delete(row, own) >= row @ errors).mean()
        tails.append(min(above, 1 - above))
    # Ours stop drawing once they are known to about 15%.
    ratios = found.clusters.p_value / (2 * np.array(tails))
    assert ratios.min() > 0.6 and ratios.max() < 1.6 and abs(np.log(ratios).mean()) < 0.06


def test_the_false_discovery_rule_is_scipys():
    p_values = np.random.default_rng(0).uniform(size=200) ** 3
    assert (discoveries(p_values) == (stats.false_discovery_control(p_values) <= 0.05)).all()
    assert not discoveries(np.array([0.2, 0.9])).any()


def test_a_planted_cluster_is_found_where_it_is():
    frame = point_frame(300)
    distances = np.hypot(frame.geometry.x - 5, frame.geometry.y - 5)
    regions = ww.load(frame.assign(y=frame.y + 4 * (distances < 3)), id="id")
    found = ww.diagnose(regions, "y ~ x", "knn(k=6)", model="ols", candidates=["queen"])
    is_high = (found.clusters.cluster == "high among high").to_numpy()
    assert is_high[distances < 2].all() and is_high[distances > 3].sum() <= 3
    assert found.verdict == "suspect_model"


def test_the_verdict_names_a_better_w_and_is_repeatable():
    found = diagnose("knn(k=20)")
    assert (found.verdict, found.better) == ("too_far", "knn(k=4)")
    assert "knn(k=4) fits better, by 12.0 in AIC" in found.sentence
    shuffled = ww.load(COLUMBUS.frame.sample(frac=1, random_state=0), id="POLYID", crs="none")
    assert_frame_equal(diagnose("knn(k=20)", shuffled).correlogram, found.correlogram, rtol=1e-10)
    assert not diagnose("knn(k=20)", seed=1).correlogram.equals(found.correlogram)
    json.dumps(found.to_dict(), allow_nan=False)


def test_a_w_that_cannot_be_fitted_is_an_error_and_a_rival_that_cannot_is_not():
    with pytest.raises(ww.InputError, match="W is empty"):
        diagnose("band(d=0.01)")
    assert diagnose("knn(k=4)", candidates=["band(d=0.01)"]).verdict == "no_sign"
    with pytest.raises(ww.Cancelled):
        diagnose(progress=lambda share: share < 0.9)
