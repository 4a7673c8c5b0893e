import numpy as np

from whichw.numerics.exponential import exponentiate


def test_it_is_within_two_units_in_the_last_place_down_to_the_smallest_number():
    rng = np.random.default_rng(1)
    exponents = -np.r_[rng.uniform(0, 760, 100_000), np.geomspace(1e-320, 1e300, 10_000)]
    found, expected = exponents.copy(), np.exp(exponents)
    exponentiate(found)
    assert (np.abs(found - expected) <= 2 * np.spacing(expected)).all()


def test_its_ends_are_exact():
    values = np.array([0, -745, -746, -np.inf, np.nan])
    exponentiate(values)
    np.testing.assert_array_equal(values, [1, 5e-324, 0, 0, np.nan])
