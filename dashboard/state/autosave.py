"""The folder in which work is saved as it goes: one study for each data set of each tab."""

import hashlib
import secrets
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import whichw as ww
import whichw.study
from whichw.limits import AUTOSAVE_BYTES
from whichw.saving import file_stem, write_atomically
from whichw.study import SUFFIX

from ..errors import message_of

_PAUSE = 1.5  # seconds from a change to its saving
_MOST_FILES = 40  # of one user
_MOST_RESUMED = 8
_RUN = secrets.token_hex(3)
"""Marks the files of this run of the server."""
_PATTERN = f"auto-*{SUFFIX}"
_PRUNING = threading.Lock()


def _newest_first(folder: Path, pattern: str) -> list[Path]:
    times = {}
    for path in folder.glob(pattern):
        with suppress(OSError):  # another server may have just pruned it
            times[path] = path.stat().st_mtime_ns
    return sorted(times, key=times.__getitem__, reverse=True)


def _visit_of(path: Path) -> str:
    return path.name.split("-")[2]


class Autosave:
    """Saves one workspace, on a thread of its own. Its files are auto-USER-VISIT-TAB-DATA.

    On a server that is shared, ``token`` keeps each user's files from the others.
    """

    def __init__(self, folder: Path, token: str = "") -> None:
        self.folder, self.is_private = folder, not token
        self._user = hashlib.sha256(token.encode()).hexdigest()[:20] if token else "me"
        self._visit = _RUN + secrets.token_hex(3)
        self._pending: dict[Path, tuple[ww.Study, Callable[[str], None]]] = {}
        self._timer: threading.Timer | None = None
        self._lock, self._writing = threading.Lock(), threading.Lock()
        self._seconds, self._has_failed = 0.0, False
        self.is_on = not self._switch.exists()
        self.earlier = self._last_visit()
        """The files of the user's last visit, the newest first, until it is resumed or declined."""

    @property
    def _switch(self) -> Path:
        return self.folder / f"auto-{self._user}.off"

    @property
    def files(self) -> list[Path]:
        """All that is saved for this user, the newest first."""
        return _newest_first(self.folder, f"auto-{self._user}-*-*{SUFFIX}")

    def _last_visit(self) -> list[Path]:
        # On one's own machine, a visit of this run is another browser, whose work is not lost.
        files = [p for p in self.files if not (self.is_private and _visit_of(p).startswith(_RUN))]
        return [p for p in files if _visit_of(p) == _visit_of(files[0])][:_MOST_RESUMED]

    def path_for(self, tab: str, data: str) -> Path:
        mark = hashlib.sha256(data.encode()).hexdigest()[:4]
        name = file_stem(data.removeprefix("file:"))[:30]
        return self.folder / f"auto-{self._user}-{self._visit}-{tab}-{name}-{mark}{SUFFIX}"

    def save_soon(self, path: Path, study: "ww.Study", on_problem: Callable[[str], None]) -> None:
        """Save after a pause, which grows with the time that saving takes. A later study wins."""
        with self._lock:
            self._pending.pop(path, None)
            self._pending[path] = study, on_problem
            if self._timer is None:
                self._timer = threading.Timer(max(_PAUSE, 10 * self._seconds), self.flush)
                self._timer.daemon = True
                self._timer.start()

    def flush(self) -> None:
        """Write all that is waiting. A failure is reported once, until saving works again."""
        with self._writing:
            with self._lock:
                pending, self._pending, self._timer = self._pending, {}, None
            if not self.is_on:
                return
            for path, (study, on_problem) in pending.items():
                start = time.monotonic()
                try:
                    self._write(path, whichw.study.study_bytes(study))
                except Exception as error:
                    if not self._has_failed:
                        on_problem(self._problem(error, path))
                    self._has_failed = True
                else:
                    self._has_failed = False
                self._seconds = time.monotonic() - start

    def _problem(self, error: Exception, path: Path) -> str:
        reason = f"{error.strerror}." if isinstance(error, OSError) else message_of(error)
        reason = reason.removeprefix(f"Cannot write {path}: ")
        kept = "The last good copy is kept." if path.exists() else "Save a study yourself."
        return f"Your work could not be saved automatically. {reason} {kept}"

    def _write(self, path: Path, content: bytes) -> None:
        AUTOSAVE_BYTES.check(len(content), "It has")
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_atomically(path, content)
        with _PRUNING, suppress(OSError):
            for old in self.files[_MOST_FILES:]:
                old.unlink()
            total = 0
            for each in _newest_first(self.folder, _PATTERN):
                total += each.stat().st_size
                if total > AUTOSAVE_BYTES.value:
                    each.unlink()

    def take_over(self, earlier: Path, path: Path) -> None:
        """Make a resumed file one of this visit, so that the next visit is offered it again."""
        with suppress(OSError):  # it then stays where it is
            earlier.replace(path)

    def turn(self, is_on: bool) -> None:
        """Turn saving on or off, for later visits too."""
        self.is_on = is_on
        with suppress(OSError):  # it then holds for this visit alone
            self._switch.unlink(missing_ok=True)
            if not is_on:
                self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
                self._switch.touch()

    def clear(self) -> int:
        """Delete all that is saved for this user, and count it."""
        with self._writing, self._lock:
            self._pending, self.earlier, files = {}, [], self.files
            try:
                for path in files:
                    path.unlink(missing_ok=True)
            except OSError as error:
                raise ww.InputError(
                    f"The saved work cannot be deleted: {error.strerror}."
                ) from None
        return len(files)
