"""A few seeded replications of each experiment. Bounds allow for the error of so few."""

import designs
import pytest
from designs import replicate

RIVALS = ["queen", *(f"knn(k={k})" for k in (2, 4, 6, 10, 20, 30)), "kernel(h=0.04, k=2)"]
FOUR, TWENTY = "knn(k=4)", "knn(k=20)"


def test_with_no_dependence_the_published_entropy_picks_the_widest_w():
    found = replicate(designs.no_dependence, 400, "lag", reps=20)
    assert found["entropy_published"] >= 0.8 and max(found["entropy"], found["aic"]) <= 0.5


def test_the_j_test_holds_its_size():
    found = replicate(designs.j_test, 200, "lag", reps=50)  # 100 tests each way
    assert 0.01 <= found["size"] <= 0.11 and found["power"] > 0.65


def test_the_likelihood_region_covers():
    assert replicate(designs.region, 400, 0.04, 2, 0.4, reps=20)["covers"] >= 0.85


def test_the_bootstrap_rarely_finds_a_w_in_noise():
    assert replicate(designs.whole_search, 200, 0, reps=20)["identified"] <= 0.15


@pytest.mark.parametrize(
    ("design", "verdict"),
    [
        ((FOUR, FOUR, 0.6, "lag"), "no_sign"),
        ((FOUR, TWENTY, 0.6, "lag"), "too_far"),
        ((TWENTY, FOUR, 0.6, "lag"), "not_far_enough"),
        ((FOUR, FOUR, 0.6, "error"), "suspect_model"),
        ((FOUR, FOUR, 0, "lag"), "too_little_dependence"),
    ],
)
def test_each_verdict_comes_when_it_should(design, verdict):
    found = replicate(designs.verdict, 400, *design, "lag", reps=10, rivals=RIVALS)
    assert found[verdict] >= 0.8
    assert found["plausible"] >= 0.9 or design[-1] == "error"
