"""Embedding the font of an SVG, whose text stays text."""

import base64
import html
import io

from fontTools import subset
from fontTools.ttLib import TTFont
from matplotlib import font_manager

FAMILY = "DejaVu Sans"
"""It comes with matplotlib, has Greek and Cyrillic, and may be embedded."""


def with_font(svg: str) -> str:
    """Add to an SVG those letters of its font that it uses."""
    options = subset.Options(hinting=False, layout_features=["kern"])
    options.drop_tables += ["FFTM", "MATH"]
    cutter = subset.Subsetter(options)
    cutter.populate(text="".join(set(html.unescape(svg))))
    path = font_manager.findfont(font_manager.FontProperties(family=[FAMILY]))
    with TTFont(str(path), recalcTimestamp=False) as font:
        cutter.subset(font)
        font.save(file := io.BytesIO())
    source = f"data:font/ttf;base64,{base64.b64encode(file.getvalue()).decode()}"
    rule = f"@font-face {{ font-family: '{FAMILY}'; src: url({source}); }}"
    return svg.replace("<defs>", f'<defs><style type="text/css">{rule}</style>', 1)
