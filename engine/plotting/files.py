"""`save_figure`: a figure as PDF, SVG, PNG or HTML."""

import io
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..errors import InputError
from ..formatting import listing
from ..saving import FilePath, write_atomically

if TYPE_CHECKING:
    from .paper import Paper

FIGURE_FORMATS = {"pdf": "PDF", "svg": "SVG", "png": "PNG", "html": "HTML"}
"""The label of each format, by its suffix."""
_DOTS_PER_INCH = 300
# Without a date, the same figure gives the same file.
_METADATA = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def figure_bytes(
    figure: Any, format: str, width: str | float = "two_columns", title: str | None = None
) -> bytes:
    """Render a HoloViews figure in one of `FIGURE_FORMATS`. Any thread may call this."""
    if format not in FIGURE_FORMATS:
        suffixes = listing([f".{suffix}" for suffix in FIGURE_FORMATS])
        raise InputError(f"A figure cannot be saved as .{format}. The formats are {suffixes}.")

    import holoviews as hv

    from .fonts import with_font
    from .paper import Paper
    from .style import style

    paper = Paper.of(width)
    if not isinstance(figure, hv.Element | hv.Overlay | hv.NdOverlay | hv.Layout):
        raise InputError(
            f"Expected a figure, not a {type(figure).__name__}. Make one with result.plot()."
        )
    if format == "html":
        page, titled = (
            io.StringIO(),
            figure if title is None else style(figure.clone(), title=title),
        )
        hv.Store.renderers["bokeh"].save(
            titled, page, fmt="html", resources="inline", title="whichw"
        )
        return page.getvalue().encode()
    content = drawn(figure, format, paper, title)
    return with_font(content.decode()).encode() if format == "svg" else content


def drawn(figure: Any, format: str, paper: "Paper", title: str | None) -> bytes:
    """Draw a figure with matplotlib, as wide as the paper and as tall as it needs."""
    from matplotlib.transforms import Bbox

    from .static import drawing_settings, to_matplotlib

    file = io.BytesIO()
    with drawing_settings(paper), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "All-NaN slice")  # HoloViews 1.22, on a bare map
        if format == "svg":  # its text is drawn by the viewer, in a font that has the letters
            warnings.filterwarnings("ignore", "Glyph .* missing from")
        page = to_matplotlib(figure, paper, title)
        page.draw_without_rendering()
        page.draw_without_rendering()  # a map's layout settles only in a second pass
        page.set_layout_engine("none")
        ink = page.get_tightbbox()
        spare = max(paper.width - ink.width, 0) / 2
        box = Bbox.from_extents(ink.x0 - spare, ink.y0 - 0.04, ink.x1 + spare, ink.y1 + 0.04)
        page.savefig(
            file, format=format, dpi=_DOTS_PER_INCH, bbox_inches=box, metadata=_METADATA.get(format)
        )
    return file.getvalue()


def save_figure(
    path: FilePath, figure: Any, *, width: str | float = "two_columns", title: str | None = None
) -> None:
    """Write a figure to a file, whole or not at all.

    Parameters
    ----------
    path : path
        Its suffix gives the format. ``.pdf``, ``.svg`` and ``.png`` are drawn by matplotlib, with
        no browser. ``.html`` is interactive, and needs no network.
    figure : HoloViews object
        What `plot` or a result's ``plot`` method returned.
    width : {"two_columns", "one_column"} or float
        178 mm, 85 mm, or so many inches. The text is sized to be printed at that width.
    title : str, optional
        In place of the figure's own. With ``""`` it has none, as under a paper's caption.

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
    write_atomically(path, figure_bytes(figure, Path(path).suffix.lower()[1:], width, title))
