"""A spatial lag and a spatial error together, with one W or two (Anselin 1988, 6.2)."""

from ..errors import InputError
from ..numerics.operator import Operator
from . import general
from .estimate import Estimate, Problem


def error_operator(problem: Problem, recipe: str | None) -> Operator:
    """W₂: that of the recipe, or else the model's own W."""
    if recipe is None:
        return problem.w
    other = problem.source.operator(recipe).repeated(len(problem.periods))
    return other if (other.matrix != problem.w.matrix).nnz else problem.w


def identified_error(problem: Problem, recipe: str | None) -> Operator:
    error = error_operator(problem, recipe)
    if error is problem.w and not problem.terms:
        raise InputError(
            "With one W and no regressor, a spatial lag and a spatial error are the same thing. "
            "Add a regressor, or give the error a W of its own with error_weights."
        )
    return error


def maximum_likelihood(problem: Problem, *, error_weights: str | None) -> Estimate:
    return general.maximum_likelihood(problem, True, identified_error(problem, error_weights))
