"""All of the dashboard's settings, as one frozen value that can be written as JSON."""

import json
from dataclasses import asdict, dataclass

from whichw._live.catalogue import Value
from whichw._live.dataset import Dataset
from whichw._live.figures import Question
from whichw._live.knobs import default_recipe


@dataclass(frozen=True, slots=True, kw_only=True)
class Settings:
    data: str
    """An example's name, or the key of an upload in the workspace."""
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
    estimates: str = "impacts"
    slider: str = "1.h"
    """The key of the slider last touched."""
    measure: str = "spatial"
    """What the sensitivity curve shows."""

    @classmethod
    def starting(cls, data: str, dataset: Dataset) -> "Settings":
        return cls(data=data, formula=dataset.formula, recipe=str(default_recipe(dataset)))

    def question(self, dataset: Dataset) -> Question:
        return Question(dataset, self.formula, self.recipe, self.model, self.method, self.options)

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def from_json(cls, text: str) -> "Settings":
        values = json.loads(text)
        return cls(**values | {"options": tuple(map(tuple, values["options"]))})
