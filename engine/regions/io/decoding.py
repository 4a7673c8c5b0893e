"""From bytes to text, for every format."""

import codecs

import chardet
import numpy as np

from ...errors import InputError
from .context import ReadContext

_PIECE = 2**16  # characters, which stay in the processor's cache
_WESTERN = "cp1252"
_UNICODE = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
# With more code pages to choose from, a short list of Western names is often taken for another.
_DETECTED = [*_UNICODE, _WESTERN]
_OFFERED = ["utf-8", _WESTERN, "cp1250", "cp1251", "mac_roman", "shift_jis", "gb18030"]


def encoding_of(content: bytes, name: str, context: ReadContext, stated: str | None = None) -> str:
    """Choose the encoding: Unicode if it is that, else the user's, else the ``stated`` one."""
    if content.isascii() and b"\0" not in content:  # UTF-16 has zeros
        return "ascii"
    found = chardet.detect(content, include_encodings=_DETECTED, max_bytes=len(content) + 1)
    if (encoding := codecs.lookup(found["encoding"] or _WESTERN).name) in _UNICODE:
        return encoding
    context.choices["encoding"] = _OFFERED
    encoding = context.used["encoding"] = context.options.get("encoding") or stated or _WESTERN
    if not (context.options.get("encoding") or stated):
        context.notes.append(
            f"{name} is not UTF-8, and was read as Windows-1252. If its accents look wrong, "
            "set the option encoding."
        )
    return encoding


def is_encoding(name: object) -> bool:
    try:
        "".encode(name)  # type: ignore[arg-type]
    except (LookupError, TypeError, ValueError):
        return False
    return True


def opening_text(start: bytes) -> str:
    """Decode a file's first bytes, well enough to tell its format by."""
    return start.decode(encoding_of(start, "", ReadContext({})), "ignore").lstrip("\ufeff")


def decoded(content: bytes, name: str, context: ReadContext) -> str:
    encoding = encoding_of(content, name, context)
    try:
        text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a\0")
    except UnicodeError:
        raise InputError(
            f"{name} is not plain text in {encoding}. It may be cut short; if not, set the option "
            "encoding, or save it as UTF-8."
        ) from None
    if has_control_characters(text):
        raise InputError(f"{name} is not plain text. It may be damaged or cut short.")
    if not text or text.isspace():
        raise InputError(f"{name} is empty.")
    return text


def has_control_characters(text: str) -> bool:
    """Say whether the text has control characters other than tabs and line breaks."""
    for start in range(0, len(text), _PIECE):
        codes = np.frombuffer(text[start : start + _PIECE].encode(), np.uint8)
        if codes.min() < 9 or (codes - np.uint8(14)).min() < 32 - 14:
            return True
    return False


def text_of(content: bytes, name: str) -> str:
    """Decode a file that is neither data nor a W, such as a lesson."""
    return decoded(content, name, ReadContext({}))
