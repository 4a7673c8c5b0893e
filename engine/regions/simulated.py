"""A simulated outcome on each of the built-in maps, for teaching."""

from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve
from scipy.spatial import KDTree

from ..errors import InputError
from ..numerics.arrays import from_pairs
from .boundaries import boundaries
from .boundary_files import BOUNDARIES, countries_with_provinces
from .loading import load
from .regions import Regions

SIMULATED = "simulated:"
_FEWEST, _NEIGHBOURS = 9, 3


@cache
def simulated_maps() -> dict[str, str]:
    """Give the title of each map that takes a simulated outcome, by its name as an example."""
    titles = {name: BOUNDARIES[name].title for name in ("countries", "us_counties")}
    titles |= {
        code: f"{name}: provinces" for code, name in countries_with_provinces(_FEWEST).items()
    }
    return {SIMULATED + name: title for name, title in titles.items()}


@cache
def simulated_example(name: str) -> Regions:
    if name not in simulated_maps():
        raise InputError(
            f"There is no example {name:.40}. After {SIMULATED} write countries, us_counties, or "
            f"the code of a country with at least {_FEWEST} provinces, such as DEU."
        )
    key = name.removeprefix(SIMULATED)
    frame = boundaries(key) if key in BOUNDARIES else boundaries("provinces", key)
    if key == "countries":
        frame = frame[frame.continent != "Antarctica"]
    bare = load(frame)
    space, n = bare.space, len(bare)
    nearest = KDTree(space.positions).query(space.positions, _NEIGHBOURS + 1)[1][:, 1:]
    w = from_pairs(np.arange(n).repeat(_NEIGHBOURS), nearest.ravel(), n) / _NEIGHBOURS
    x, errors = np.random.RandomState(1970).normal(size=(2, n))  # its stream never changes
    y = spsolve((sparse.eye_array(n) - 0.6 * w).tocsc(), 1 + 2 * x + errors)
    rows, truth = np.argsort(space.order), f"knn(k={_NEIGHBOURS})"
    data = bare.data.assign(y=y[rows].round(4), x=x[rows].round(4), true_w=truth)
    regions = Regions(data, bare.notes, name=name, id_column=bare.id_column, space=space)
    regions.formula, regions.recipe = "y ~ x", bare.recipe
    regions.credit = (
        f"Simulated, not real: y = 0.6Wy + 1 + 2x + ε, where W is the {_NEIGHBOURS} nearest "
        f"regions. {bare.credit}"
    )
    return regions
