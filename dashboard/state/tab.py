"""What belongs to one tab of a browser and outlives a reload: its settings, history and results."""

import secrets
from copy import copy
from typing import NamedTuple

import whichw as ww
from whichw.options import Pairs

from ..jobs import Job
from ..upload.staging import StagingArea
from .history import History
from .mendings import Mendings
from .request import FitRequest
from .settings import Settings


class LinkEdit(NamedTuple):
    """One edit on the map: the pairs that were added and removed before it, and the W after it."""

    add: Pairs
    remove: Pairs
    led_to: object


class Tab:
    """One tab's own work. The uploads and the pins are the workspace's."""

    def __init__(self, settings: Settings) -> None:
        self.id, self.settings = secrets.token_hex(4), settings
        self.pages = 0
        """How many pages show it. For a moment after a reload there are two."""
        self.history, self.mendings, self.staging = History(), Mendings(), StagingArea()
        self.remembered: dict[str, Settings] = {}
        """By their keys, the settings with which other data were left."""
        self.last_fit: tuple[FitRequest, ww.Fit] | None = None
        """The last good result of Explore, with its request."""
        self.kept_jobs: dict[str, dict[object, Job]] = {}
        """By a task's name, its latest jobs by their requests, finished or not."""
        self.before_lessons: Settings | None = None
        """The user's own settings, while a lesson has taken the sidebar."""
        self.link_edits: list[LinkEdit] = []
        self.notice = ""
        """For the next page to show."""

    @property
    def own_settings(self) -> Settings:
        """The settings of the user's own work, which a lesson on show has set aside."""
        return (self.settings.page == "learn" and self.before_lessons) or self.settings

    def move_to(self, settings: Settings) -> None:
        """Take new settings, and remember those of any data that are left."""
        if self.own_settings is self.settings and settings.data != self.settings.data:
            self.remembered[self.settings.data] = self.settings
        self.settings = settings

    def begin_lesson(self) -> None:
        """Set the user's own settings aside, unless a lesson already has."""
        if self.before_lessons is None:
            self.before_lessons = self.remembered[self.settings.data] = self.settings

    def duplicate(self) -> "Tab":
        """Start another tab from this one's settings and finished results, with nothing to undo."""
        other = Tab(self.settings)
        other.remembered, other.last_fit = dict(self.remembered), self.last_fit
        other.before_lessons, other.mendings = self.before_lessons, copy(self.mendings)
        other.kept_jobs = {
            name: {request: copy(job) for request, job in jobs.items() if job.has_finished}
            for name, jobs in self.kept_jobs.items()
        }
        return other
