import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import whichw as ww
from whichw.weighting.recipe import parse_recipe


@pytest.mark.parametrize(
    ("typed", "written"),
    [
        (" queen( order=1, exact=False, scale='row' ) ", "queen"),
        ("rook(2, exact=true, islands=link)", 'rook(order=2, exact=True, islands="link")'),
        ("knn(6.0)", "knn(k=6)"),
        ("inverse(cutoff=2e2, power=2)", "inverse(power=2, cutoff=200)"),
        ("mix(queen,kernel(h=2.5,tol=0))", "mix(queen, kernel(h=2.5, k=2, tol=0), eta=0.5)"),
        ("stored(name='ab12')", 'stored("ab12")'),
    ],
)
def test_one_text_for_one_recipe(typed, written):
    assert str(parse_recipe(typed)) == written
    assert {parse_recipe(typed)} == {parse_recipe(written)}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("quen", "Did you mean queen"),
        ("", "Cannot read"),
        ("knn(k=6", "Cannot read"),
        ("__import__('os').getcwd()", "Cannot read"),
        ("knn(k=2+2)", "Cannot read"),
        ("knn(k=2.5)", "whole number"),
        ("knn(k=True)", "whole number"),
        ("knn(k=49)", "more than 49 regions"),
        ("knn(3, k=4)", "k twice"),
        ("knn(3, straight, 4, 90, 5)", "too many"),
        ("kernel", "needs h="),
        ("kernel(h=-1)", "above 0, not -1"),
        ("kernel(h=1e999)", "above 0, not inf"),
        ("queen(oder=2)", "no option oder"),
        ("queen(scale='rows')", '"row" or "spectral" or "none"'),
        ("mix(queen)", "takes 2 recipes"),
        ("mix(queen, rook, eta=2)", "at most 1"),
        ("stored('nothing')", "Pass the matrix again"),
        ("mix(queen, " * 9 + "rook" + ")" * 9, "levels of brackets"),
        ("queen" + " " * 4000, "4,005 characters"),
    ],
    ids=lambda value: value[:30],
)
def test_a_bad_recipe_is_explained(text, message):
    with pytest.raises(ww.InputError, match=message):
        ww.weights(ww.example("columbus"), text)


numbers = st.sampled_from(["0", "1e-300", "1e-9", "0.02", "0.5", "1", "3", "48", "1e9", "1e300"])
simple = st.builds(
    str.format,
    st.sampled_from(
        [
            "kernel(h={}, k={}, tol={}, scale={}, islands={})",
            "inverse(power={}, cutoff={}, tol={}, scale={}, islands={})",
            "band(d={0}, scale={3}, islands={4})",
            "knn(k={0}, scale={3}, islands={4})",
            "bishop(order={0}, scale={3}, islands={4})",
        ]
    ),
    *[numbers] * 3,
    st.sampled_from(["row", "none", "spectral"]),
    st.sampled_from(["keep", "drop", "link"]),
)


@settings(max_examples=600, deadline=None, derandomize=True, database=None)
@given(st.one_of(simple, st.builds("mix({}, {})".format, simple, simple), st.text(max_size=12)))
def test_any_recipe_gives_finite_numbers_or_a_message(text):
    with contextlib.suppress(ww.InputError):
        fit = ww.fit(ww.example("columbus"), "CRIME ~ INC", text)
        assert fit.coefficients.notna().all(axis=None) and fit.impacts.notna().all(axis=None)
