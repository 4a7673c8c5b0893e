"""Switching a tab to other data, which are prepared in the background."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar

from ..tasks import Task
from .dataset import Dataset
from .history import FITTED

if TYPE_CHECKING:
    from .store import State

T = TypeVar("T")


class DataLoader:
    """Opens a dataset, and then switches to it. If that fails, nothing changes."""

    def __init__(self, state: "State") -> None:
        self._state = state
        self._switch: Callable[[Any], None] = lambda _: None
        self.task: Task[Callable[[], Any], Any] = Task(
            state, lambda prepare, _: prepare(), is_urgent=True
        )
        self.task.param.watch(self._follow_task, "status")

    def load(self, prepare: Callable[[], T], switch: Callable[[T], None]) -> None:
        """Prepare some data on another thread, and then call ``switch`` with them."""
        self._switch = switch
        self.task.submit(prepare)

    def open(self, data: str) -> None:
        """Switch to an example or an earlier upload, by its key."""
        self.load(partial(self._state.workspace.dataset, data), lambda _: self._state.use(data))

    def open_new(self, prepare: Callable[[], Dataset], **changes: Any) -> None:
        """Load a dataset, store it in the workspace, and switch to it with these settings."""
        state = self._state
        self.load(prepare, lambda dataset: state.use(state.workspace.keep(dataset), **changes))

    def open_part(self) -> None:
        """Switch to the regions around the selected one, with the same model and W."""
        settings, workspace = self._state.settings, self._state.workspace

        def cut() -> Dataset:
            workspace.require_room()
            return workspace.dataset(settings.data).part(settings.focus or settings.place)

        self.open_new(cut, **{name: getattr(settings, name) for name in FITTED})

    def _follow_task(self, *_: object) -> None:
        task = self.task
        if task.status == "done" and task.result is not None:
            self._switch(task.result)
        elif task.status == "failed":
            self._state.rejected = task.error
        self._state.is_loading = task.status == "running"
        if task.status in ("done", "failed"):
            task.cancel()  # so that the next result changes its status, however quick it is
