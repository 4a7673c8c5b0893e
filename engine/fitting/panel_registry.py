"""The registry's entries for panels."""

from .entries import Estimator, Method, Model

MODELS: dict[str, Model] = {}
METHODS: dict[str, Method] = {}
ESTIMATORS: tuple[Estimator, ...] = ()
