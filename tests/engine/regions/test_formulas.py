import formulaic
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import grid_frame

import whichw as ww


@pytest.fixture(scope="module")
def regions():
    frame = grid_frame(7)
    columns = {
        "size": np.exp(frame.z),
        "kind": list("abc" * 17)[:49],
        "année (€) µ": frame.z,
        "code": [f"{i % 3:02}" for i in range(49)],
        "count": np.arange(49),
        "dirty": ["n.d.", *map(str, range(48))],
        "flag": frame.z > 0,
    }
    return ww.load(frame.assign(**columns), id="id")


@pytest.mark.parametrize(
    "formula",
    [
        "log(size) ~ x + I(x ** 2)",
        "y ~ x * z",
        "y ~ 0 + x + np.sqrt(size)",
        "y ~ kind + x",
        "y ~ 0 + C(code)",
        "y ~ C(kind) * x",
        "y ~ scale(x) + center(z) + {x / size}",
    ],
)
def test_the_design_equals_formulaics_own(regions, formula):
    y, x = formulaic.model_matrix(formula, regions.frame)
    expected = np.linalg.lstsq(x.to_numpy(float), y.to_numpy().ravel())[0]
    ours = ww.fit(regions, formula, model="ols").coefficients.estimate
    assert_allclose(ours[[name.replace("`", "") for name in x.columns]], expected)


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("`année (€) µ`", "z"),
        ("exp(`année (€) µ`)", "size"),
        ("flag", "I(z > 0)"),
        ("I(kind == 'b')", "I(code == '01')"),
        ("I(code)", "I(2 * code / 2)"),
    ],
)
def test_two_ways_to_write_a_term(regions, one, other):
    assert_allclose(*(ww.fit(regions, f"y ~ {term}").coefficients for term in (one, other)))


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("y ~ X", "Did you mean x"),
        ("y ~ log(count)", "undefined or infinite in 1 region: r0_0.*above zero"),
        ("y ~ I(log(x) > 0)", "undefined"),
        ("y ~ I(x / count)", "undefined or infinite"),
        ("y ~ I(9 ** 9 ** 9 ** 9)", "undefined or infinite"),
        ("y ~ code", "numbers stored as text"),
        ("y ~ dirty", "text such as 'n.d.' in r0_0"),
        ("kind ~ x", "must be a number"),
        ("y ~ geometry", "no column geometry"),
        ("y ~ y", "both the outcome and a regressor"),
        ("y + z ~ x", "one outcome"),
        ("x + z", "needs an outcome"),
        ("y ~ x | z", "needs an outcome"),
        ("y ~ 0", "no regressors"),
        ("y ~ 2:x", "inside I"),
        ("y ~ (x", "Cannot read"),
        ("y ~ .", "Cannot read"),
        ("y ~ log(x y)", "Cannot read"),
        ("y ~ open('file')", "not allowed"),
        ("y ~ {x.to_csv('file')}", "not allowed"),
        ("y ~ {[i for i in x]}", "not allowed"),
        ("y ~ " + "*".join(f"x{i}" for i in range(40)), "expands to"),
        ("y ~ (x + z + size) ** 30", "expands to"),
        (None, "is text"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_formula_is_explained(regions, formula, message):
    with pytest.raises(ww.InputError, match=message):
        ww.fit(regions, formula)
