"""All of the dashboard's settings, as one frozen value that can be written as JSON."""

import json
from dataclasses import asdict, dataclass

from whichw._live.catalogue import Value
from whichw._live.dataset import Dataset
from whichw._live.knobs import default_recipe


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    data: str
    """An example's name, or the key of an upload in the workspace."""
    period: str = ""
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
    is_editing: bool = False
    marked: str = ""
    """The note whose regions are marked on the map."""
    estimates: str = "impacts"
    slider: str = "1.h"
    """The key of the slider last touched."""
    measure: str = "spatial"
    """What the sensitivity curve shows."""

    @classmethod
    def starting(cls, data: str, dataset: Dataset) -> "Settings":
        recipe, period = str(default_recipe(dataset)), "".join(dataset.periods[-1:])
        return cls(data=data, period=period, formula=dataset.formula, recipe=recipe)

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Settings":
        values = json.loads(text)
        return cls(**values | {"options": tuple(map(tuple, values["options"]))})
