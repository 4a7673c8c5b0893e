"""Writing a file whole or not at all, and naming one after a user's text."""

import os
import re
import secrets
import shutil
from pathlib import Path

from .errors import InputError

FilePath = str | os.PathLike[str]


def write_whole(path: FilePath, content: bytes) -> None:
    """A crash or a full disk leaves the earlier file as it was."""
    target = Path(os.path.realpath(Path(path).expanduser()))
    draft = target.parent / f".whichw-{secrets.token_hex(8)}.part"
    try:
        if target.exists() and not (target.is_file() or target.is_dir()):
            target.write_bytes(content)  # a pipe or a device, which must not be replaced
            return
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


def file_stem(text: str) -> str:
    """Letters, digits and hyphens alone, so that no text can steer a path or a shell."""
    return "-".join(re.findall(r"[^\W_]+", text.lower()))[:60].strip("-") or "whichw"
