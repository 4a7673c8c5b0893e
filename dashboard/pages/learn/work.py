"""The Learn page's work: one exhibit, for the settings of the moment."""

from typing import Any, NamedTuple

from whichw.caching import LRUCache
from whichw.options import resolve
from whichw.parallel.progress import Progress, Reporter, reporter

from ...sidebar.formula_form import label_of
from ...state.dataset import Dataset
from .exhibits.anatomy import outcome_code
from .exhibits.display import Asked, Curves, Map, Matrix, Picture, Samples, Scene
from .exhibits.registry import COMMON_FACTS, EXHIBITS, LessonSlider

__all__ = [
    "COMMON_FACTS",
    "EXHIBITS",
    "Asked",
    "Curves",
    "ExhibitWork",
    "LessonSlider",
    "Map",
    "Matrix",
    "OnShow",
    "Picture",
    "Samples",
]


class OnShow(NamedTuple):
    asked: Asked
    dataset: Dataset
    facts: dict[str, str]
    pictures: list[Picture]


class ExhibitWork:
    def __init__(self, asked: Asked, memory: LRUCache[Any]) -> None:
        self.asked, self._memory = asked, memory
        self.picture: OnShow | None = None

    def _shown(self, report: Reporter) -> OnShow:
        scene = Scene(self.asked, self._memory, report)
        facts, pictures = resolve(EXHIBITS[self.asked.exhibit].function)(scene)
        common = f"{len(scene.dataset.ids):,}", scene.question.recipe, label_of(outcome_code(scene))
        facts |= dict(zip(COMMON_FACTS, common, strict=True))
        return OnShow(self.asked, scene.dataset, facts, pictures)

    def preview(self) -> OnShow | None:
        return self._shown(reporter(None)) if EXHIBITS[self.asked.exhibit].is_quick else None

    def run(self, progress: Progress) -> None:
        self.picture = self._shown(reporter(progress))
