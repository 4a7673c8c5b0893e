"""`save_table`: a table as LaTeX, Word, HTML, Excel or CSV."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from ..errors import InputError
from ..formatting import choices
from ..labels import checked_labels
from ..options import resolve
from ..saving import FilePath, write_atomically
from .printed import printed, rows_of
from .regression import RegressionTable
from .spreadsheets import csv_bytes, excel_bytes, has_readable_sheet

Tabular: TypeAlias = pd.DataFrame | pd.Series | RegressionTable

TABLE_FORMATS = {"csv": "CSV", "xlsx": "Excel", "tex": "LaTeX", "docx": "Word", "html": "HTML"}
"""The label of each format, by its suffix."""
_WRITERS = {"tex": "latex:latex_bytes", "docx": "word:word_bytes", "html": "html:html_bytes"}


def table_bytes(
    table: Tabular,
    format: str,
    title: str = "",
    labels: Mapping[str, str] | None = None,
    shorter: pd.DataFrame | None = None,
) -> bytes:
    """Write a table in one of `TABLE_FORMATS`. The readable form is of ``shorter``, if given."""
    if format not in TABLE_FORMATS:
        raise InputError(
            f"A table cannot be saved as {format!r:.20}. {choices(format, TABLE_FORMATS)}"
        )
    if not isinstance(table, Tabular):
        raise InputError(f"Expected a table such as fit.impacts, not a {type(table).__name__}.")
    is_frame, named = not isinstance(table, RegressionTable), checked_labels(labels)
    frame = table.data if isinstance(table, RegressionTable) else pd.DataFrame(table)
    rows = rows_of(frame)
    if format == "csv":
        return csv_bytes(rows)
    if format == "xlsx" and not has_readable_sheet(rows):
        return excel_bytes(rows, None, is_frame)
    if not rows[0]:
        raise InputError("This table has no columns, so there is nothing to print.")
    if isinstance(table, RegressionTable):
        readable = table.printed(named)
    else:
        readable = printed(frame if shorter is None else shorter, labels=named)
    readable = replace(readable, title=str(title))
    if format == "xlsx":
        return excel_bytes(rows, readable, is_frame)
    return resolve(f"tables.{_WRITERS[format]}")(readable)


def save_table(
    path: FilePath, table: Tabular, *, title: str = "", labels: Mapping[str, str] | None = None
) -> None:
    r"""Save a regression table, or any table of a result.

    Parameters
    ----------
    path : path
        Its suffix gives the format. ``.tex``, ``.docx`` and ``.html`` are for reading: they have
        headings in words and rounded numbers, and fit the page. ``.csv`` keeps the names and all
        the digits. ``.xlsx`` has a sheet of each form.
    table : RegressionTable, DataFrame or Series
    title : str, optional
        In LaTeX, a title makes a numbered table. Without one, you can ``\input`` it in your own.
    labels : dict, optional
        What to print for some variables, as in ``{"INC": "Income, $1,000"}``.

    Examples
    --------
    >>> import tempfile
    >>> regions = ww.example("columbus")
    >>> fit = ww.fit(regions, "CRIME ~ INC", "queen")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ww.save_table(f"{folder}/impacts.tex", fit.impact_rows, title="Impacts on crime")
    """
    if isinstance(path, Tabular):
        raise InputError('The path comes first, as in save_table("impacts.csv", fit.impacts).')
    write_atomically(path, table_bytes(table, Path(path).suffix.lower()[1:], title, labels))
