"""How every command shows its progress, its result and its notes, and says what it saved."""

import codecs
import io
import json
import math
import signal
import sys
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import whichw as ww

_SPELLINGS = str.maketrans(
    {
        **{"α": "alpha", "β": "beta", "ε": "epsilon", "η": "eta", "θ": "theta", "λ": "lambda"},
        **{"μ": "mu", "ρ": "rho", "σ": "sigma", "τ": "tau", "χ": "chi", "Δ": "Delta", "Σ": "Sigma"},
        **{"−": "-", "–": "-", "×": "x", "±": "+/-", "≤": "<=", "≥": ">=", "→": "->", "∞": "inf"},
        **{"·": "*", "“": '"', "”": '"', "’": "'"},
    }
)


@contextmanager
def progress_bar() -> Iterator[Callable[[float], bool]]:
    """Give a progress callback that draws on a terminal, and that stops the work on Ctrl+C."""
    from rich.console import Console
    from rich.progress import Progress

    pressed: list[int] = []

    def stop(number: int, _frame: object) -> None:
        pressed.append(number)
        signal.signal(signal.SIGINT, before)  # a second press need not wait

    before = signal.signal(signal.SIGINT, stop)
    try:
        is_piped = not sys.stderr.isatty()
        with Progress(console=Console(stderr=True), transient=True, disable=is_piped) as bar:
            task = bar.add_task("Working", total=1)

            def report(share: float) -> bool:
                bar.update(task, completed=share)
                return not pressed

            yield report
    finally:
        signal.signal(signal.SIGINT, before)


def save(path: str | None, write: Callable[[str], object]) -> None:
    """Write to the path, if there is one, and say so on standard error to keep JSON valid."""
    if path is not None:
        write(path)
        print(f"Wrote {path}.", file=sys.stderr)


def write_table(path: str, table: Any, regions: "ww.Regions | None" = None) -> None:
    """Save a table as its suffix says, or else as CSV. A GeoPackage needs the regions."""
    from whichw.saving import write_atomically
    from whichw.tables import TABLE_FORMATS, table_bytes

    format = Path(path).suffix.lower()[1:]
    if format != "gpkg":
        format, labels = format if format in TABLE_FORMATS else "csv", regions and regions.labels
        write_atomically(path, table_bytes(table, format, labels=labels or None))
    elif regions is None:
        raise ww.InputError("This table has no map. Save it as .csv, .xlsx, .tex, .docx or .html.")
    else:
        ww.save_map(path, regions, table)


def _as_notes(notes: Sequence[str]) -> str:
    return "\n".join(f"Note: {note}" for note in notes)


def print_text(head: str, tables: dict[str, Any], notes: Sequence[str]) -> None:
    parts = [
        f"{name.capitalize()}\n{table.to_string(float_format='{:.6g}'.format, na_rep='')}"
        for name, table in tables.items()
    ]
    print("\n\n".join(filter(None, [head, *parts, _as_notes(notes)])))


def print_result(
    result: Any,
    regions: "ww.Regions | None",
    as_json: bool = False,
    further: Sequence[str] = (),
    **more: Any,
) -> None:
    """Print a result as text or JSON, with ``further`` notes and ``more`` tables after it."""
    notes = list(dict.fromkeys([*(regions.notes if regions else ()), *result.notes, *further]))
    if as_json:
        finite = {
            name: t.astype(object).where(t.abs() < math.inf, None) for name, t in more.items()
        }
        document = result.to_dict() | {name: t.to_dict("index") for name, t in finite.items()}
        print(json.dumps(document | {"notes": notes}, indent=2, allow_nan=False))
    else:
        print_text(result.report().removesuffix(_as_notes(result.notes)).rstrip(), more, notes)


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """Replace the characters that an encoding lacks: a symbol by its name, others by their code."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    # NFKC brings subscripts and superscripts to the line.
    spelled = unicodedata.normalize("NFKC", lacking).translate(_SPELLINGS)
    if not spelled.isascii():  # such as the name of a Greek town, whose letters are no symbols
        spelled = lacking.encode("ascii", "backslashreplace").decode()
    return spelled, error.end


def spell_out_missing_symbols() -> None:
    """Make the standard streams write ρ as rho, and − as a hyphen, if their encoding lacks them."""
    codecs.register_error("whichw_spell_out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="whichw_spell_out")
