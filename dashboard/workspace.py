"""What belongs to one browser and outlives a reload: uploads, settings, results and jobs."""

import re
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import whichw as ww
from whichw._live.catalogue import UPLOAD_BYTES
from whichw._live.dataset import EXAMPLE_TITLES, Dataset, example_dataset
from whichw._live.figures import Figures
from whichw._live.snapshot import Snapshot
from whichw._live.sweep import Sweep

from .jobs import Job, Jobs
from .settings import Settings

_FILE = "file:"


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
        self.sweeps: dict[object, tuple[Sweep, Job]] = {}
        self.jobs = Jobs()
        self.tabs = 0

    @property
    def titles(self) -> dict[str, str]:
        return EXAMPLE_TITLES | {key: key.removeprefix(_FILE) for key in self._uploads}

    def dataset(self, data: str) -> Dataset:
        return self._uploads[data] if data in self._uploads else example_dataset(data)

    def keep(self, dataset: Dataset) -> str:
        """Keep an upload, under a new key if its name is taken: pins may refer to the old one."""
        key, copies = _FILE + dataset.regions.name, 1
        while key in self._uploads:
            copies += 1
            key = f"{_FILE}{dataset.regions.name} ({copies})"
        self._uploads[key] = dataset
        return key


def read_upload(files: Sequence[tuple[str, bytes]]) -> Dataset:
    """Read one map: a single file, or the parts of a shapefile."""
    UPLOAD_BYTES.check(sum(len(content) for _, content in files), "The upload has")
    with tempfile.TemporaryDirectory() as folder:
        paths = []
        for name, content in files:
            # The browser's name is only a label: it must not steer where the file is written.
            paths.append(Path(folder, re.sub(r"[^\w .()-]", "_", name)[-60:].strip(". ") or "map"))
            paths[-1].write_bytes(content)
        maps = paths if len(paths) == 1 else [p for p in paths if p.suffix.lower() == ".shp"]
        if len(maps) != 1:
            raise ww.InputError("Upload one map at a time: one file, or the parts of a shapefile.")
        return Dataset(ww.load(maps[0]))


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
