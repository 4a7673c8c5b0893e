"""`save_figure`: a figure as PDF, SVG, PNG or HTML."""

import io
import os
import warnings
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..formatting import listing
from ..saving import FilePath, write_atomically

FIGURE_FORMATS = {"pdf": "PDF", "svg": "SVG", "png": "PNG", "html": "HTML"}
"""The label of each format, by its suffix."""
_DOTS_PER_INCH = 200
# Without a date, the same figure gives the same file.
_METADATA = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def figure_bytes(figure: Any, format: str) -> bytes:
    """Render a HoloViews figure in one of `FIGURE_FORMATS`. Any thread may call this."""
    if format not in FIGURE_FORMATS:
        suffixes = listing([f".{suffix}" for suffix in FIGURE_FORMATS])
        raise InputError(f"A figure cannot be saved as .{format}. The formats are {suffixes}.")

    import holoviews as hv

    from .static import drawing_settings, to_matplotlib

    if not isinstance(figure, hv.Element | hv.Overlay | hv.NdOverlay | hv.Layout):
        raise InputError(
            f"Expected a figure, not a {type(figure).__name__}. Make one with result.plot()."
        )
    if format == "html":
        page = io.StringIO()
        hv.Store.renderers["bokeh"].save(
            figure, page, fmt="html", resources="inline", title="whichw"
        )
        return page.getvalue().encode()
    file = io.BytesIO()
    with drawing_settings(), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN slice")  # HoloViews 1.22, on a bare map
        if format == "svg":  # its text is drawn by the viewer, in a font that has the letters
            warnings.filterwarnings("ignore", "Glyph .* missing from")
        to_matplotlib(figure).savefig(
            file,
            format=format,
            dpi=_DOTS_PER_INCH,
            bbox_inches="tight",
            metadata=_METADATA.get(format),
        )
    return file.getvalue()


def save_figure(path: FilePath, figure: Any) -> None:
    """Write a figure to a file, whole or not at all.

    Parameters
    ----------
    path : path
        Its suffix gives the format. ``.pdf``, ``.svg`` and ``.png`` are drawn by matplotlib, with
        no browser. ``.html`` is interactive, and needs no network.
    figure : HoloViews object
        What `plot` or a result's ``plot`` method returned.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> figure = ww.example("columbus").plot(column="CRIME")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ww.save_figure(f"{folder}/crime.pdf", figure)
    ...     pathlib.Path(folder, "crime.pdf").read_bytes()[:4]
    b'%PDF'
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError('The path comes first, as in save_figure("estimates.pdf", fit.plot()).')
    write_atomically(path, figure_bytes(figure, Path(path).suffix.lower()[1:]))
