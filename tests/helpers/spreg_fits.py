"""spreg's fits by maximum likelihood. Those on the counties are slow, so a file keeps them.

`python run.py references` writes that file again.
"""

import itertools
import json

import numpy as np
import spreg
from support import DATA, as_pysal, example_arrays, quietly

import whichw as ww

BANDWIDTH = {
    "columbus": 0.4,
    "us_counties": 33,
    "georgia": 25,
    "baltim": 4,
    "stl": 30,
    "us_income": 300,
    "split": 2,
}
RECIPES = ["queen", "knn(k=6)", "mix(rook, kernel(h={h}, k=2), eta=0.4)"]
MODELS = ["lag", "error", "durbin", "durbin_error"]
_SLOW = "us_counties"
_KEPT = DATA / "spreg_counties.json"


class Case:
    """An example under one W, also in the forms that spreg takes."""

    def __init__(self, name, recipe):
        self.name, self.regions = name, ww.example(name)
        self.w = ww.weights(self.regions, recipe.format(h=BANDWIDTH[name]))
        self.y, self.x = example_arrays(self.regions)
        self.with_lags = np.hstack([self.x, self.w.sparse @ self.x])
        self.pysal = as_pysal(self.w)

    def regressors(self, model):
        return self.with_lags if model in ("slx", "durbin", "durbin_error") else self.x

    def fitted(self, model):
        estimator = spreg.ML_Error if "error" in model else spreg.ML_Lag
        options = {} if "error" in model else {"spat_impacts": None, "spat_diag": False}
        with quietly():
            data = self.y, self.regressors(model), self.pysal
            found = estimator(*data, method="LU", epsilon=1e-10, **options)
        names = "betas", "std_err", "logll", "u"
        return {name: np.ravel(getattr(found, name)).tolist() for name in names}

    def reference(self, model):
        if self.name != _SLOW:
            return self.fitted(model)
        kept = json.loads(_KEPT.read_text())["fits"][f"{model} under {self.w.recipe}"]
        (constant, *slopes, rho), y = kept["betas"], self.y.ravel()
        lag = 0 if "error" in model else rho * (self.w.sparse @ y)
        return kept | {"u": y - lag - constant - self.regressors(model) @ slopes}


if __name__ == "__main__":
    fits = {}
    for case, model in itertools.product([Case(_SLOW, each) for each in RECIPES], MODELS):
        found = case.fitted(model)
        del found["u"]  # they follow from the coefficients
        fits[f"{model} under {case.w.recipe}"] = found
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(fit)}" for name, fit in fits.items())
    _KEPT.write_text(f'{{"spreg": "{spreg.__version__}", "fits": {{\n{lines}\n}}}}\n')
