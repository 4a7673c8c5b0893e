"""Solutions of the primal programs, found by a separate prototype."""

import json
from functools import partial

import geopandas as gpd
import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose
from support import DATA

import whichw as ww
from whichw.entropy.gce import Gce

CASES = json.loads((DATA / "entropy_cases.json").read_text())["cases"]
close = partial(assert_allclose, rtol=0)


def estimate(case):
    """The regions lie in a row, in the order of the case."""
    inputs = case["inputs"]
    n = len(inputs["y"])
    y = np.reshape(inputs["y"], (n, -1))
    ids, periods = (each.ravel() for each in np.indices(y.shape))
    data = {"id": ids, "t": periods, "y": y.ravel(), "x": np.array(inputs["X"])[..., 1].ravel()}
    frame = gpd.GeoDataFrame(data, geometry=shapely.points(ids, ids**2))
    regions = ww.load(frame, id="id", time="t" if y.shape[1] > 1 else None)
    options = {name: value for name, value in inputs.items() if name.endswith("_support")}
    options["supports"] = "papers"
    if case["estimator"] == "gce":
        return ww.update_weights(regions, "y ~ x", (np.array(inputs["W0"]), range(n)), **options)
    mask = inputs["W"] and ww.weights(regions, np.array(inputs["W"]), ids=range(n), scale="none")
    return ww.spillovers(regions, "y ~ x", mask, inputs["form"], **options)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_a_case(case):
    expected = case["expected"]
    if not expected["feasible"]:
        with pytest.raises(ww.InputError, match="No values within the supports") as error:
            estimate(case)
        wider = case["inputs"] | {"error_support": error.value.wide_enough}
        assert np.isfinite(estimate(case | {"inputs": wider}).objective)
        return
    found = estimate(case)
    program = found._problem.program
    close(found.objective, expected["objective"], atol=1e-6)
    close(found.coefficients.estimate[:2], expected["beta"], atol=1e-4)
    ratios = [found._ratios.ratio(name, program) for name in ("Intercept", "x", "rho")]
    wanted = [*expected["entropy_ratio"]["beta"], expected["entropy_ratio"]["rho"]]
    close(ratios, [np.inf if each is None else each for each in wanted], atol=1e-5)
    if case["estimator"] == "gme":
        close(found.matrix.toarray(), expected["spillovers"], atol=1e-4)
        close(found._gme.state.errors.mean, expected["errors"], atol=1e-4)
        assert found.radius == pytest.approx(
            np.abs(np.linalg.eigvals(expected["spillovers"])).max(), abs=1e-4
        )
        return
    close(found.coefficients.estimate["rho"], expected["rho"], atol=1e-4)
    close(found.weights.sparse.toarray(), expected["W"], atol=1e-4)
    close(found.solution.state.errors.mean, expected["errors"], atol=1e-4)
    listed = found.minima[: len(expected["local_minima"])]
    close(listed.rho, [each["rho"] for each in expected["local_minima"]], atol=1e-4)
    close(listed.objective, [each["objective"] for each in expected["local_minima"]], atol=1e-6)
    assert any("rival minimum" in note for note in found.notes) == (len(found.minima) > 1)
    gce = Gce(program, found._before, lambda _: None)
    # One case has a third dip, 0.0003 deep, that the prototype's list lacks.
    assert len(found.minima) - len(listed) == (case["name"] == "gce_two_minima")
    for rho, objective in found.minima.to_numpy():
        assert all(gce.at(rho + step).objective > objective for step in (-0.003, 0.003))
    for point in expected["profile"]:
        here, below, above = (gce.at(point["rho"] + step) for step in (0, -1e-4, 1e-4))
        close(here.objective, point["objective"], atol=1e-6)
        assert here.slope == pytest.approx((above.objective - below.objective) / 2e-4, abs=1e-4)
        assert here.curvature == pytest.approx((above.slope - below.slope) / 2e-4, rel=1e-3)
