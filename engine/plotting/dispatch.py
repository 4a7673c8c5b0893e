"""`plot`: finding the function that draws a result."""

import inspect
from collections.abc import Callable
from typing import Any

from ..errors import InputError
from ..formatting import choices
from ..labels import Labels, checked_labels
from ..options import resolve

# The module of this package whose ``KINDS`` lists the figures of each class.
_TOPICS = {
    "Regions": "weights",
    "Weights": "weights",
    "Fit": "fit",
    "Comparison": "comparison",
    "Diagnosis": "diagnosis",
    "Refinement": "diagnosis",
    "NonNested": "comparison",
    "Search": "search",
    "GWR": "local",
    "Neighbourhoods": "local",
    "Adjustment": "entropy",
    "Spillovers": "entropy",
    "Dataset": "simulation",
    "SimulationReport": "simulation",
}


def kinds_of(result: object) -> dict[str, Callable[..., Any]]:
    """Return the function that draws each kind of figure of a result, the default first."""
    for cls in type(result).__mro__:
        if topic := _TOPICS.get(cls.__name__):
            kinds = resolve(f"plotting.{topic}:KINDS")
            if cls in kinds:
                return kinds[cls]
    raise InputError(
        f"There is no figure of a {type(result).__name__}. Give regions, weights, or a result "
        "such as that of whichw.fit or whichw.simulate."
    )


def _labels_of(result: Any) -> Labels:
    """Find the labels of a result, or else of the fit that it holds."""
    return result.labels if hasattr(result, "labels") else result.fit.labels


def plot(result: object, kind: str | None = None, **options: Any) -> Any:
    """Draw regions, weights or a result. ``result.plot(kind)`` does the same.

    Parameters
    ----------
    result : Regions, Weights, a result, or the Dataset of `simulate`
    kind : str, optional
        Which figure; by default the main one. The manual lists them all, and the error
        for an unknown kind lists those of this result.
    **options
        Those of the kind, such as ``column`` for a map of regions. Maps of values take
        ``classes``: ``"quantiles"``, ``"natural_breaks"`` or ``"equal_intervals"``. Any kind takes
        ``labels`` for variables, beside those from `Regions.with_labels`.

    Returns
    -------
    holoviews.Overlay or holoviews.Layout
        A notebook shows it after ``holoviews.extension("bokeh")``. `save_figure` writes it.

    Examples
    --------
    >>> w = ww.weights(ww.example("columbus"), "queen")
    >>> type(ww.plot(w, "links")).__name__
    'Overlay'
    """
    kinds, owner = kinds_of(result), type(result).__name__
    kind = next(iter(kinds)) if kind is None else kind
    if not isinstance(kind, str) or kind not in kinds:
        raise InputError(f"{owner} has no figure of the kind {kind}. {choices(kind, kinds)}")
    _, *parameters = inspect.signature(kinds[kind]).parameters.values()
    names, labels = [parameter.name for parameter in parameters], options.pop("labels", None)
    if "labels" in names:
        options["labels"] = checked_labels(labels, _labels_of(result))
    is_open = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters)
    if not is_open and (unknown := [name for name in options if name not in names]):
        own = ", ".join(name for name in names if name != "labels")
        known = f"Its options are {own}." if own else "It takes none."
        raise InputError(f"The figure {kind} has no option {unknown[0]}. {known}")
    figure = kinds[kind](result, **options)

    import holoviews as hv

    if hv.Store.current_backend == "matplotlib":
        return resolve("plotting.static:with_matplotlib_options")(figure)
    return figure
