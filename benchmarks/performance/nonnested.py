"""How often each non-nested test rejects a true W. See docs/validation/simulations.md."""

import sys
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from columbus_tables import COLUMBUS, stand_ins

from whichw.fitting.posing import problem_for
from whichw.models import lag
from whichw.models.simulate import draw_outcomes, resampled_errors
from whichw.selection import nonnested_statistics

SAMPLES = 1000
TESTS = (*nonnested_statistics.IV_TESTS, *nonnested_statistics.ML_TESTS)


def main():
    pair = [problem_for(COLUMBUS, COLUMBUS.formula, stand_ins()[w], "lag")[1] for w in ("W1", "W4")]
    basis, rng = nonnested_statistics.common_instruments(*pair, 1), np.random.default_rng(1)
    spread = np.linalg.inv(np.eye(49) - 0.5 * pair[0].w.dense)

    def statistics(y):
        null, rival = (nonnested_statistics.with_outcome(problem, y) for problem in pair)
        found = nonnested_statistics.by_instruments(
            null, rival, basis
        ) | nonnested_statistics.by_likelihood(null, rival)
        return [found[name] for name in TESTS]

    found, drawn = [], []
    for _ in range(SAMPLES):
        y = spread @ (pair[0].design.x @ [45, -1, -0.27] + rng.normal(0, 10, 49))
        null = nonnested_statistics.with_outcome(pair[0], y)
        fitted = lag.maximum_likelihood(null)
        found.append(statistics(y))
        drawn.append(
            statistics(
                draw_outcomes(null, fitted, resampled_errors(fitted.innovations, 1, rng))[:, 0]
            )
        )
    # One draw for each sample, pooled, gives the bootstrap's rate at a fraction of its cost.
    low, high = np.nanquantile(drawn, [0.025, 0.975], axis=0)
    rates = np.mean(np.abs(found) > 1.96, axis=0), np.mean((found < low) | (found > high), axis=0)
    print("| Test | By the normal | By the bootstrap |\n|---|---|---|")
    for name, normal, bootstrap in zip(TESTS, *rates, strict=True):
        print(f"| {name} | {normal:.1%} | {bootstrap:.1%} |")


if __name__ == "__main__":
    main()
