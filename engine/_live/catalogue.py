"""The registries and limits, for building controls. Imports no numerical library."""

from ..fitting.registry import ESTIMATORS, METHODS, MODELS, methods_of
from ..limits import ARCHIVE_BYTES, ARCHIVE_MEMBERS, UPLOAD_BYTES
from ..options import Option, Pairs, Value
from ..regions.load_options import LOAD_OPTIONS
from ..selection.searching.registry import CRITERIA, SEARCHABLE
from ..weighting.exchange.formats import FILE_FORMATS
from ..weighting.recipe import Recipe, make_recipe, parse_recipe
from ..weighting.registry import FAMILIES, ISLANDS, SCALE

__all__ = [
    "ARCHIVE_BYTES",
    "ARCHIVE_MEMBERS",
    "CRITERIA",
    "ESTIMATORS",
    "FAMILIES",
    "FILE_FORMATS",
    "ISLANDS",
    "LOAD_OPTIONS",
    "METHODS",
    "MODELS",
    "SCALE",
    "SEARCHABLE",
    "UPLOAD_BYTES",
    "Option",
    "Pairs",
    "Recipe",
    "Value",
    "make_recipe",
    "methods_of",
    "parse_recipe",
]
