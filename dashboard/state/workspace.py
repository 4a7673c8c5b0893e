"""What belongs to one browser and outlives a reload: uploads, pins, jobs and tabs."""

import hashlib
import itertools
import json
import logging
import time
from collections.abc import Callable, Container
from functools import partial
from typing import TYPE_CHECKING
from weakref import WeakSet

from whichw.limits import KEPT_UPLOADS
from whichw.weighting import Tuning

from ..jobs import JobPool
from .autosave import Autosave
from .dataset import EXAMPLE_TITLES, Dataset, example_dataset, own_copy
from .pins import Pin
from .request import FitRequest
from .settings import Settings
from .tab import Tab

if TYPE_CHECKING:
    from ..workers.queue import WorkQueue
    from .store import State

_LOG = logging.getLogger("whichw")
_FILE = "file:"
_CLOSED_TABS = 4  # that are kept, to be opened again


class Workspace:
    """One user's data and pins, which all the tabs of that browser share, and those tabs."""

    def __init__(self, start: str | Dataset) -> None:
        self._uploads: dict[str, Dataset] = {}
        self._examples: dict[str, Dataset] = {}
        self.files: dict[str, bytes] = {}
        """Uploaded Ws."""
        data = start if isinstance(start, str) else self.keep(own_copy(start))
        self.latest = Tab(Settings.starting(data, self.dataset(data)))
        """The tab that was last used."""
        self._tabs = {self.latest.id: self.latest}
        self.pins: tuple[Pin, ...] = ()
        """The pinned fits of every dataset."""
        self.states: WeakSet[State] = WeakSet()
        """The state of each page that is open, in any tab."""
        self.tunings: dict[str, Tuning] = {}
        self.jobs = JobPool()
        self.autosave: Autosave | None = None

    @property
    def settings(self) -> Settings:
        """The settings of the tab that was last used."""
        return self.latest.settings

    @property
    def tabs(self) -> int:
        """How many pages are open."""
        return sum(tab.pages for tab in list(self._tabs.values()))

    def tab_for(self, id: str) -> Tab:
        """Give a page the tab that it reloads, or else the last one, or a copy if that is open."""
        if id in self._tabs:
            self.latest = self._tabs.pop(id)
        elif self.latest.pages:
            self.latest = self.latest.duplicate()
        self._tabs[self.latest.id] = self.latest
        closed = [tab for tab in self._tabs.values() if not tab.pages and tab is not self.latest]
        for tab in closed[:-_CLOSED_TABS]:
            self._tabs.pop(tab.id).staging.clear()
        return self.latest

    def is_upload(self, data: str) -> bool:
        return data in self._uploads

    @property
    def titles(self) -> dict[str, str]:
        """The titles of the examples and the uploads, by key."""
        return EXAMPLE_TITLES | {key: key.removeprefix(_FILE) for key in self._uploads}

    def dataset(self, data: str) -> Dataset:
        """Return an upload or an example by its key. An example is prepared on first use."""
        if data in self._uploads:
            return self._uploads[data]
        if data not in self._examples:
            self._examples.setdefault(data, own_copy(example_dataset(data)))
        return self._examples[data]

    def pins_on(self, data: str) -> tuple[Pin, ...]:
        """Return the pinned fits of one dataset."""
        return tuple(pin for pin in self.pins if pin.settings.data == data)

    def request(self, s: Settings) -> FitRequest:
        """Gather what the fit of these settings depends on."""
        dataset = self.dataset(s.data).at(s.period)
        # Only the files that it names, so that another upload leaves every result current.
        texts = " ".join([s.recipe, *(str(value) for _, value in s.options)])
        files = tuple(
            f for f in self.files.items() if json.dumps(f[0], ensure_ascii=False) in texts
        )
        tunings = tuple(self.tunings.items())
        return FitRequest(
            dataset, s.formula, s.recipe, s.model, s.method, s.options, files, tunings, s.left_out
        )

    def require_room(self) -> None:
        """Raise an `InputError` if another upload would pass the limit."""
        cure = "Save what you need as a study and come back in a new browser session"
        KEPT_UPLOADS.check(len(self._uploads) + len(self.files) + 1, "That would make", cure)

    def keep(self, dataset: Dataset, title: str = "") -> str:
        """Store an uploaded dataset, and return its key."""
        key = _free_name(_FILE + (title or dataset.whole.name), self._uploads)
        self._uploads[key] = dataset
        return key

    def keep_file(self, name: str, content: bytes) -> str:
        """Store an uploaded W, and return the name that recipes must give it."""
        if self.files.get(name) != content:
            name = _free_name(name, self.files)
            self.files[name] = content
        return name

    def close(self) -> None:
        """Stop the jobs, save what is waiting, and delete the staged files."""
        self.jobs.close()
        if self.autosave:
            self.autosave.flush()
        for tab in self._tabs.values():
            tab.staging.clear()


def _free_name(name: str, taken: Container[str]) -> str:
    """Number a name that is taken, so that no upload replaces one that a pin may refer to."""
    names = itertools.chain([name], (f"{name} ({copy})" for copy in itertools.count(2)))
    return next(each for each in names if each not in taken)


class Workspaces:
    """All the workspaces of a server, by their browser's token."""

    TAB_LINGERS = 15
    """Seconds until the server notices a closed tab; also how long a page may take to connect."""
    JOBS_STOP = 30

    def __init__(
        self,
        start: str | Dataset | Callable[[], Workspace],
        free_after: float | None = None,
        clock: Callable[[], float] = time.monotonic,
        autosave: Callable[[str], Autosave] | None = None,
        queue: "WorkQueue | None" = None,
    ) -> None:
        """Free a workspace ``free_after`` seconds after its user has left, or never if None.

        ``autosave`` gets a browser's token, and gives what saves its work.
        """
        self._autosave, self._queue = autosave, queue
        self._make = start if callable(start) else partial(Workspace, start)
        self._free_after, self._clock = free_after, clock
        self._all: dict[str, Workspace] = {}
        self._last_open: dict[str, float] = {}

    def __len__(self) -> int:
        return len(self._all)

    def __contains__(self, token: str) -> bool:
        return token in self._all

    @property
    def tabs(self) -> int:
        return sum(workspace.tabs for workspace in self._all.values())

    def of(self, token: str) -> Workspace:
        """Return a browser's workspace, which is made on its first visit."""
        if token not in self._all:
            self._all[token] = self._make()
            self._all[token].autosave = self._autosave(token) if self._autosave else None
            self._all[token].jobs.queue = self._queue
            _LOG.info("User %s came. Workspaces: %d.", _tag(token), len(self))
        self._last_open[token] = self._clock()
        return self._all[token]

    def sweep(self) -> int:
        """Stop the jobs of users who have left, and in time free their data. Gives how many."""
        before = len(self)
        for token, workspace in list(self._all.items()):
            if workspace.tabs:
                self._last_open[token] = self._clock()
                continue
            away = self._clock() - self._last_open[token] + self.TAB_LINGERS
            if away >= self.JOBS_STOP:
                workspace.jobs.stop_all()
            if self._free_after is not None and away >= self._free_after:
                workspace.close()
                del self._all[token], self._last_open[token]
                _LOG.info("User %s was freed. Workspaces: %d.", _tag(token), len(self))
        return before - len(self)

    def close(self) -> None:
        for workspace in self._all.values():
            workspace.close()
        if self._queue:
            self._queue.close()


def _tag(token: str) -> str:
    """Hash a token, to tell users apart in the log without giving their workspaces away."""
    return hashlib.sha256(token.encode()).hexdigest()[:6]
