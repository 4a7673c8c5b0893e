"""The non-nested tests between two Ws, as work that can be stopped."""

from whichw.parallel.progress import Progress
from whichw.selection.compare import FAILURES
from whichw.selection.nonnested import LABELS, UNSOUND, NonNested, nonnested

from ...state.request import FitRequest

__all__ = ["LABELS", "UNSOUND", "Duel", "NonNested"]


class Duel:
    def __init__(self, pair: tuple[FitRequest, FitRequest], draws: int) -> None:
        self.pair, self.draws = pair, draws
        self.result: NonNested | str | None = None
        """Or why there is none."""

    def run(self, progress: Progress) -> None:
        first, second = self.pair
        try:
            data = first.dataset.regions, first.formula, first.weights(), second.weights()
            self.result = nonnested(*data, draws=self.draws, progress=progress)
        except FAILURES as error:
            self.result = str(error)
