"""The registries and limits, for building controls. Imports no numerical library."""

from ..entropy.registry import FORMS, SUPPORTS
from ..fitting.registry import (
    ESTIMATORS,
    METHODS,
    MODELS,
    PLAIN_MODELS,
    estimator_for,
    given,
    methods_of,
    title_of,
    why_not_compared,
)
from ..limits import ARCHIVE_BYTES, ARCHIVE_MEMBERS, UPLOAD_BYTES
from ..local.registry import BANDWIDTH_CRITERIA, CHOICE_CRITERIA, KERNELS, LOCAL_MODELS
from ..options import Option, Pairs, Value
from ..regions.load_options import LOAD_OPTIONS
from ..selection.search.registry import CRITERIA, SEARCHABLE
from ..weighting.io.formats import FILE_FORMATS
from ..weighting.recipe import Recipe, make_recipe, parse_recipe
from ..weighting.registry import FAMILIES, ISLANDS, SCALE

__all__ = [
    "ARCHIVE_BYTES",
    "ARCHIVE_MEMBERS",
    "BANDWIDTH_CRITERIA",
    "CHOICE_CRITERIA",
    "CRITERIA",
    "ESTIMATORS",
    "FAMILIES",
    "FILE_FORMATS",
    "FORMS",
    "ISLANDS",
    "KERNELS",
    "LOAD_OPTIONS",
    "LOCAL_MODELS",
    "METHODS",
    "MODELS",
    "PLAIN_MODELS",
    "SCALE",
    "SEARCHABLE",
    "SUPPORTS",
    "UPLOAD_BYTES",
    "Option",
    "Pairs",
    "Recipe",
    "Value",
    "estimator_for",
    "given",
    "make_recipe",
    "methods_of",
    "parse_recipe",
    "title_of",
    "why_not_compared",
]
