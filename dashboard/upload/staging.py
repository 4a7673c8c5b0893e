"""Uploaded files, on disk until the user accepts or discards them. Sizes are checked here."""

import re
import tempfile
from pathlib import Path

from whichw.limits import ARCHIVE_BYTES, ARCHIVE_MEMBERS, UPLOAD_BYTES


class StagingArea:
    """A temporary folder that receives one file at a time, in pieces."""

    def __init__(self) -> None:
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._open: Path | None = None
        self._size = 0

    @property
    def paths(self) -> list[Path]:
        return sorted(Path(self._folder.name).iterdir()) if self._folder else []

    @property
    def is_receiving(self) -> bool:
        return self._open is not None

    def start(self, name: str, size: int) -> None:
        """Open a new file. ``size`` is only the browser's word, for refusing it early."""
        # The name is only a label: it must not steer where the file is written.
        name = re.sub(r"[^\w .()-]", "_", name)[-60:].strip(". ") or "file"
        if self._open and self._open.stat().st_size < self._size:  # its connection dropped
            self.abandon()
        self._open, self._size = None, size
        self._check(name, size, size)
        ARCHIVE_MEMBERS.check(len(self.paths) + 1, "The upload has")
        self._folder = self._folder or tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        self._open = Path(self._folder.name, name)
        self._open.write_bytes(b"")

    def append(self, data: bytes) -> None:
        if self._open is not None:
            self._check(self._open.name, self._open.stat().st_size + len(data), len(data))
            with self._open.open("ab") as file:
                file.write(data)

    def finish(self) -> None:
        self._open = None

    def _check(self, name: str, size: int, added: int) -> None:
        UPLOAD_BYTES.check(size, f"{name} has")
        ARCHIVE_BYTES.check(sum(p.stat().st_size for p in self.paths) + added, "The upload has")

    def abandon(self) -> None:
        """Give up the file that is arriving."""
        if self._open is not None:
            self.remove(self._open.name)

    def remove(self, name: str) -> None:
        self._open = None
        for path in self.paths:
            if path.name == name:
                path.unlink()

    def clear(self) -> None:
        if self._folder:
            self._folder.cleanup()
        self._folder = self._open = None
