"""Files: writing one whole or not at all, naming one after a user's text, and reading our own."""

import io
import os
import re
import secrets
import shutil
import zipfile
from collections.abc import Iterable
from importlib import resources
from pathlib import Path

from .errors import InputError

FilePath = str | os.PathLike[str]


def write_atomically(path: FilePath, content: bytes) -> None:
    """Write a file so that a crash or a full disk leaves the earlier one as it was."""
    given = Path(path).expanduser()
    target = Path(os.path.realpath(given))
    draft = target.parent / f".whichw-{secrets.token_hex(8)}.part"
    try:
        # By the name given, since /dev/stdout may lead to a pipe that has no path.
        if given.exists() and not (given.is_file() or given.is_dir()):
            given.write_bytes(content)  # a pipe or a device, which must not be replaced
            return
        if target.is_file() and not os.access(target, os.W_OK):  # renaming would not ask
            raise InputError(f"Cannot write {path}: it is read-only.")
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if target.is_file():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
    finally:
        if os.path.exists(draft):
            draft.unlink()


def zipped(members: Iterable[tuple[str, bytes]]) -> bytes:
    """Pack (name, content) pairs as a zip archive."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members:
            archive.writestr(name, content)
    return buffer.getvalue()


def asset(name: str) -> str:
    """Read a text file under `assets/`."""
    return (resources.files("whichw.assets") / name).read_text("utf-8")


def file_stem(text: str) -> str:
    """Reduce text to letters, digits and hyphens, so that it cannot steer a path or a shell."""
    return "-".join(re.findall(r"[^\W_]+", text.lower()))[:60].strip("-") or "whichw"
