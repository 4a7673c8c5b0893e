"""From bytes to text, and from delimited text to rows of cells."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...errors import InputError
from .reading import Reading, check_size

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_COMMON_ENCODINGS = ["utf-8", "cp1252", "cp1250", "cp1251", "mac_roman", "shift_jis", "gb18030"]
_DELIMITERS = "\t;|,"  # a tie goes to the first, as a comma may be a decimal mark
_SAMPLED_ROWS = 200
_END = "\x1e"

csv.field_size_limit(max(csv.field_size_limit(), 2**27))  # GIS exports put whole shapes in a cell


class Row(NamedTuple):
    line: int
    cells: list[Any]


def _wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, by its mark, or else by the zeros between its Latin letters."""
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    for pattern, encoding in ((rb"([\t-~]\0){4}", "utf-16-le"), (rb"(\0[\t-~]){4}", "utf-16-be")):
        if re.match(pattern, start):
            return encoding
    return None


def rough_text(start: bytes) -> str:
    """A file's first bytes as text, good enough to tell its format by."""
    return start.decode(_wide_encoding(start) or "utf-8", "ignore").lstrip("\ufeff")


def given_encoding(reading: Reading) -> str | None:
    reading.choices["encoding"] = _COMMON_ENCODINGS
    if (encoding := reading.options.get("encoding")) is None:
        return None
    try:
        "".encode(encoding)
    except (LookupError, TypeError, ValueError):
        raise InputError(f"There is no encoding {encoding!r:.40}. Try utf-8 or cp1252.") from None
    reading.used["encoding"] = encoding
    return str(encoding)


def is_utf8(content: bytes) -> bool:
    try:
        content.decode()
    except UnicodeDecodeError:
        return False
    return True


def decoded(content: bytes, name: str, reading: Reading) -> str:
    encoding = _wide_encoding(content[:8])
    # Other encodings almost never give valid UTF-8, so the option need not apply to all files.
    if encoding is None and not is_utf8(content):
        encoding = given_encoding(reading)
        if encoding is None:
            encoding = reading.used["encoding"] = "cp1252"
            reading.notes.append(
                f"{name} is not UTF-8, and was read as Windows-1252. If its accents look wrong, "
                "set the option encoding."
            )
    try:
        text = content.decode(encoding or "utf-8")
    except UnicodeError:
        raise InputError(
            f"{name} is not whole {encoding} text. It may be cut short; if not, set the option "
            "encoding, or save it as UTF-8."
        ) from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    if re.search(r"[\x00-\x08\x0e-\x1f]", text):
        raise InputError(f"{name} is not plain text. It may be damaged; save it again.")
    if not text.strip():
        raise InputError(f"{name} is empty.")
    return text


def _reader(text: str, delimiter: str) -> Any:
    return csv.reader(io.StringIO(text, newline=None), delimiter=delimiter, skipinitialspace=True)


def delimiter_of(text: str) -> str | None:
    """The mark that cuts the most rows into the same number of cells."""
    if stated := re.match(r'"?sep=([\t;|,])', text):
        return stated[1]

    def agreement(delimiter: str) -> int:
        rows = itertools.islice(_reader(text[: 2**20], delimiter), _SAMPLED_ROWS)
        return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)

    best = max(_DELIMITERS, key=agreement)
    return best if agreement(best) else None


def rows_of(text: str, delimiter: str, name: str) -> Iterator[Row]:
    """The rows that hold anything, with their cells stripped."""
    lines = max(text.count("\n"), text.count("\r")) + 1
    check_size(name, lines, text.count(delimiter) // lines + 1)
    reader, line = _reader(f"{text}\n{_END}", delimiter), 1
    for cells in reader:
        if cells == [_END]:
            return
        if reader.line_num > line and any(_holds_rows(cell, delimiter, cells) for cell in cells):
            raise InputError(
                f"In {name}, a quotation mark on line {line:,} is not closed. "
                "The file may be cut short; if not, close or remove that mark."
            )
        stripped = [cell.strip() for cell in cells]
        if any(stripped) and not (line == 1 and text.startswith(("sep=", '"sep='))):
            yield Row(line, stripped)
        line = reader.line_num + 1


def _holds_rows(cell: str, delimiter: str, cells: list[str]) -> bool:
    """A cell may have line breaks, but not the file's end, nor what look like rows of their own."""
    inner = cell.split("\n")[1:-1]
    return _END in cell or any(line.count(delimiter) >= max(len(cells) - 1, 2) for line in inner)
