"""What belongs to one browser and outlives a reload: uploads, settings, results and jobs."""

import itertools
import time
from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import Any

from whichw._live.catalogue import Pairs
from whichw._live.dataset import EXAMPLE_TITLES, Dataset, example_dataset
from whichw._live.figures import Figures, Question
from whichw._live.snapshot import Snapshot
from whichw._live.work import Memory, Tuning

from .jobs import Job, Jobs
from .settings import Settings

_FILE = "file:"
_MEMORIES = 8


@dataclass(frozen=True, slots=True)
class Pin:
    letter: str
    settings: Settings
    figures: Figures


class Workspace:
    def __init__(self, start: str | Dataset) -> None:
        self._uploads: dict[str, Dataset] = {}
        data = start if isinstance(start, str) else self.keep(start)
        self.settings = Settings.starting(data, self.dataset(data))
        self.snapshot: Snapshot | None = None
        """The last good result."""
        self.pins: tuple[Pin, ...] = ()
        self.works: dict[str, dict[object, tuple[Any, Job]]] = {}
        """The latest pieces of slow work of each kind, finished or not."""
        self.memory = Memory(_MEMORIES)
        """What one piece of work has found that the next can use."""
        self.tunings: dict[str, Tuning] = {}
        self.files: dict[str, bytes] = {}
        """Uploaded Ws."""
        self.earlier_edits: list[tuple[Pairs, Pairs]] = []
        self.jobs = Jobs()
        self.tabs = 0

    @property
    def titles(self) -> dict[str, str]:
        return EXAMPLE_TITLES | {key: key.removeprefix(_FILE) for key in self._uploads}

    def dataset(self, data: str) -> Dataset:
        return self._uploads[data] if data in self._uploads else example_dataset(data)

    def question(self, s: Settings) -> Question:
        dataset = self.dataset(s.data).at(s.period)
        # Only those that it names, so that another upload leaves every result current.
        texts = " ".join([s.recipe, *(str(value) for _, value in s.options)])
        files = tuple(item for item in self.files.items() if f'"{item[0]}"' in texts)
        tunings = tuple(self.tunings.items())
        return Question(dataset, s.formula, s.recipe, s.model, s.method, s.options, files, tunings)

    def keep(self, dataset: Dataset) -> str:
        key = _free_name(_FILE + dataset.whole.name, self._uploads)
        self._uploads[key] = dataset
        return key

    def keep_file(self, name: str, content: bytes) -> str:
        if self.files.get(name) != content:
            name = _free_name(name, self.files)
            self.files[name] = content
        return name


def _free_name(name: str, taken: Container[str]) -> str:
    """An upload never replaces another of its name, which a pin may refer to."""
    names = itertools.chain([name], (f"{name} ({copy})" for copy in itertools.count(2)))
    return next(each for each in names if each not in taken)


class Workspaces:
    """All the workspaces of a server, by their browser's token."""

    TAB_LINGERS = 15
    """Seconds until the server notices a closed tab; also how long a page may take to connect."""
    JOBS_STOP = 30

    def __init__(
        self,
        start: str | Dataset,
        free_after: float | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """``free_after`` is in seconds. A server for one person never frees that person's work."""
        self._start, self._free_after, self._clock = start, free_after, clock
        self._all: dict[str, Workspace] = {}
        self._last_open: dict[str, float] = {}

    def of(self, token: str) -> Workspace:
        if token not in self._all:
            self._all[token] = Workspace(self._start)
        self._last_open[token] = self._clock()
        return self._all[token]

    def sweep(self) -> None:
        """Stop the jobs of users who have left, and in time free their data."""
        for token, workspace in list(self._all.items()):
            if workspace.tabs:
                self._last_open[token] = self._clock()
            away = self._clock() - self._last_open[token] + self.TAB_LINGERS
            if away >= self.JOBS_STOP:
                workspace.jobs.stop_all()
            if self._free_after is not None and away >= self._free_after:
                del self._all[token], self._last_open[token]

    def close(self) -> None:
        for workspace in self._all.values():
            workspace.jobs.stop_all()
