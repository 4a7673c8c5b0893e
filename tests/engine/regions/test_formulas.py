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


@pytest.mark.parametrize(
    "written",
    ["reference=4", "ref='4'", "Treatment(4)", "Treatment(reference=4)", "contr.treatment(base=4)"],
)
def test_a_category_takes_a_reference_level(written):
    boston = ww.example("boston")
    usual, fit = (
        ww.fit(boston, f"CMEDV ~ C(RAD{more})", model="ols") for more in ("", f", {written}")
    )
    before = usual.coefficients.estimate
    assert fit.coefficients.estimate.iloc[0] == pytest.approx(before.iloc[0] + before.iloc[3])
    assert fit.coefficients.estimate.iloc[1] == pytest.approx(-before.iloc[3])
    assert next(iter(fit.changes.values())) == "RAD at 1 rather than 4"


@pytest.mark.parametrize(
    ("short", "long"),
    [
        ("poly(RM, 2)", "RM + I(RM**2)"),
        ("RM + poly(RM, degree=2, raw=True)", "RM + I(RM**2)"),
        ("poly(log(DIS), 3)", "log(DIS) + I(log(DIS)**2) + I(log(DIS)**3)"),
        ("poly(RM - 6, 2):CHAS", "I(RM - 6):CHAS + I((RM - 6)**2):CHAS"),
    ],
)
def test_a_polynomial_is_its_powers(short, long):
    one, other = (
        ww.fit(ww.example("boston"), f"CMEDV ~ {terms}", model="ols") for terms in (short, long)
    )
    assert one.coefficients.equals(other.coefficients)


@pytest.mark.parametrize(
    ("term", "message"),
    [
        ("I(RM^2)", r"Write RM\*\*2"),
        ("poly(RM)", r"poly\(x, 2\)"),
        ("C(RAD, reference=99)", "no level 99"),
        ("C(RAD, Sum)", "reference level"),
    ],
)
def test_a_slip_in_a_power_or_a_level_gets_its_cure(term, message):
    with pytest.raises(ww.InputError, match=message):
        ww.fit(ww.example("boston"), f"CMEDV ~ {term}")
