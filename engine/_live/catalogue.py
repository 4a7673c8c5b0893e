"""The registries and limits, for building controls. Imports no numerical library."""

from ..fitting.registry import ESTIMATORS, METHODS, MODELS, methods_of
from ..limits import UPLOAD_BYTES
from ..options import Option, Value
from ..weighting.recipe import Recipe, parse_recipe
from ..weighting.registry import FAMILIES, ISLANDS, SCALE

__all__ = [
    "ESTIMATORS",
    "FAMILIES",
    "ISLANDS",
    "METHODS",
    "MODELS",
    "SCALE",
    "UPLOAD_BYTES",
    "Option",
    "Recipe",
    "Value",
    "methods_of",
    "parse_recipe",
]
