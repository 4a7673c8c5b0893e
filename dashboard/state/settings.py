"""All of the dashboard's settings, as one frozen value of plain fields."""

from dataclasses import dataclass, replace

from whichw.options import Value
from whichw.selection import FREE

from ..sidebar.weight_parameters import default_recipe
from .dataset import Dataset

LAYERS = {
    "variable": "Variable",
    "lag": "Spatial lag",
    "residuals": "Residuals",
    "count": "Neighbour count",
    "column_sum": "Column sum of W",
    "centrality": "Centrality",
}
"""The values of ``layer`` that every model has, with their labels."""
OF_MODEL = "model"
"""The layer of what the model says of each region, if it says anything."""
PREDICTED, WHAT_IF = "predicted", "what_if"
"""The layers of a model that can predict."""
DRAWING = "draw"
"""The layer on which regimes are drawn."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    """What the user has chosen. The fields are a link's parameters and a study's saved view."""

    data: str
    """An example's name, or the key of an upload in the workspace."""
    page: str = "explore"
    period: str = ""
    left_out: tuple[str, ...] = ()
    """The ids of the regions that no fit uses."""
    formula: str
    recipe: str
    model: str = "lag"
    method: str = "ml"
    options: tuple[tuple[str, Value], ...] = ()
    layer: str = "lag"
    variable: str = ""
    """The variable on the map; empty for the outcome."""
    show_links: bool = False
    focus: str = ""
    """The id of the region whose neighbours are shown."""
    amount: float | None = None
    """By how much the variable changes there, on the what-if layer; None for a usual amount."""
    is_editing: bool = False
    other_end: str = ""
    """While editing: a region whose faint link to that in focus is to be parted, if confirmed."""
    marked: str = ""
    """The note whose regions are marked on the map."""
    estimates: str = "impacts"
    slider: str = "1.h"
    """The key of the slider last touched."""
    measure: str = "spatial"
    """What the sensitivity curve shows."""
    cutoff_term: str = ""
    """The coefficient whose standard error is drawn against Conley's cut-off."""
    added: tuple[str, ...] = ()
    removed: tuple[str, ...] = ()
    """Recipes that the user put into the comparison, and took out of it."""
    spectral: bool | None = None
    """Whether Ws scaled by their eigenvalue are compared; None leaves it to the model."""
    influenced: str = ""
    """The column of ``influence`` that is mapped; empty for the first."""
    more_models: tuple[str, ...] = ()
    """Compared as well as ``model``."""
    compared: str = ""
    """What the specification curve shows, as "kind:term"."""
    sort: str = "aic_gap"
    """The column that orders the comparison; with a leading minus, from high to low."""
    picked: str = ""
    tabled: tuple[tuple[str, str], ...] = ()
    """The recipe and the model of each compared fit that is in the regression table."""
    pair: tuple[str, str] = ("", "")
    """The two Ws whose links are set against each other. Empty for the current and the best."""
    fault: str = ""
    """The fault that the Diagnose page maps; empty for the strongest."""
    tested_columns: tuple[str, ...] = ()
    """The columns along which W is tested; empty for all that suit."""
    searched: str = "kernel"
    freed: tuple[str, ...] = ()
    """With ``searched`` at "free": the keys of the sliders to estimate; empty for all."""
    is_searched_alone: bool = False
    is_search_wide: bool = False
    criterion: str = "likelihood"
    kernel: str = "bisquare"
    is_adaptive: bool = True
    sharpness: float = 2.0
    bandwidth: float | str | None = None
    """As `whichw.gwr` takes it."""
    bandwidth_criterion: str = "aicc"
    local_model: str = "ols"
    local_maps: str = "coefficients"
    first_map: int = 0
    place: str = ""
    """The id of the region whose window is shown."""
    choices: tuple[str, ...] = ()
    """The recipes that each region chooses among; empty for the default ones."""
    choice_criterion: str = "entropy"
    window: int | None = None
    show_truth: bool = False
    supports: str = "default"
    beta_support: float | tuple[float, ...] | None = None
    rho_support: float | tuple[float, ...] | None = None
    error_support: float | tuple[float, ...] | None = None
    form: str = "omega"
    is_masked: bool = True
    simulation: str = ""
    """The Simulate page's choices, as JSON. Empty for "what if my W is wrong?"."""
    simulation_view: str = ""
    """What that page shows of its result, as JSON."""
    lesson: str = ""
    """The Learn page's place, as JSON."""
    labels: tuple[tuple[str, str], ...] = ()
    """The variables that have a label, each with its own."""
    classes: str = ""
    """How maps put their values in classes; empty for a smooth scale."""
    is_presenting: bool = False
    """Larger type, and no expert controls."""

    @classmethod
    def starting(cls, data: str, dataset: Dataset) -> "Settings":
        """Make the settings with which a dataset opens."""
        recipe, period = str(default_recipe(dataset)), "".join(dataset.periods[-1:])
        start = cls(data=data, period=period, formula=dataset.formula, recipe=recipe)
        start = replace(start, labels=tuple(dataset.whole.labels.items()))
        return start if dataset.space.has_map else replace(start, show_links=True, searched=FREE)
