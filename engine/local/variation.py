"""A permutation test of whether each local coefficient varies at all.

Shuffling whole rows would also break up any smooth regressor, whose local collinearity alone
makes coefficients seem to vary. So only the global model's residuals are shuffled.
"""

import numpy as np

from ..numerics.arrays import Floats
from ..parallel.progress import Reporter, stage
from .local_fits import LocalFits
from .setup import Setup

_CELLS_AT_ONCE = 4_000_000


def variation_p_values(
    setup: Setup, fits: LocalFits, count: int, seed: int, report: Reporter
) -> Floats:
    rng, errors, total = np.random.default_rng([seed, 4]), setup.overall.residuals, count + 1
    step, spreads = max(_CELLS_AT_ONCE // (len(errors) * setup.regression.instruments), 1), []
    for first in range(0, total, step):
        draws = range(first, min(first + step, total))  # draw 0 is the data's own
        part = stage(report, draws.start / total, draws.stop / total)
        part(0)
        columns = np.column_stack([rng.permutation(errors) if each else errors for each in draws])
        spreads.append(fits.respond(columns, part)[:, fits.culprits < 0].std(axis=1))
    drawn = np.hstack(spreads)
    return (drawn >= drawn[:, :1] * (1 - 1e-9)).mean(axis=1)
