"""Writing a report as HTML, or as LaTeX with its figures and tables in files of their own.

Both come from one template, whose few tags are translated for LaTeX.
"""

import re
from dataclasses import replace
from html.parser import HTMLParser
from itertools import count
from typing import Any

from markupsafe import Markup

from ..plotting.files import drawn
from ..plotting.paper import Paper
from ..tables.html import html_table, table_style
from ..tables.latex import OTHER_LETTERS, escaped, latex_table, needs_other_letters
from ..tables.printed import PrintedTable
from .templates import rendered

_TEXT_WIDTH = Paper(6.3)  # inches: A4, with margins of 25 mm
_EMS = 48.0  # of a table's font, across that width
_PREAMBLE = r"""\documentclass[11pt]{article}
\usepackage[a4paper,margin=25mm]{geometry}
\usepackage{iftex}
\ifPDFTeX\usepackage[T1]{fontenc}\usepackage{lmodern}\else\usepackage{fontspec}\fi
\usepackage{booktabs,graphicx}
\setlength{\emergencystretch}{6em}
\setlength{\parindent}{0pt}
\setlength{\parskip}{0.5em}
\raggedbottom
\begin{document}
"""
_TAGS = {
    "h1": (r"{\LARGE\raggedright ", "\\par}\\medskip\n"),
    "h2": (r"\section*{", "}\n"),
    "p": ("", "\n\n"),
    "ul": ("\\begin{itemize}\\raggedright\n", "\\end{itemize}\n"),
    "li": (r"\item ", "\n"),
    "code": (r"\texttt{", "}"),
    "i": (r"\emph{", "}"),
}


def report_html(values: dict[str, Any]) -> str:
    """Write the report as a page that holds no script, and refers to no other file or host."""
    tables, figures = count(1), count(1)

    def table(printed: PrintedTable, caption: str) -> Markup:
        return html_table(replace(printed, title=caption), f"Table {next(tables)}.")

    def figure(plot: Any, caption: str) -> Markup:
        text = drawn(plot, "svg", Paper.of("two_columns"), "").decode()
        svg = re.sub(r"<metadata>.*?</metadata>", "", text[text.index("<svg") :], flags=re.S)
        return Markup(
            '<figure><div role="img" aria-label="{0}">{1}</div>'
            "<figcaption><b>Figure {2}.</b> {0}</figcaption></figure>"
        ).format(caption, Markup(svg), next(figures))

    body = Markup(rendered("report_body.html", values | {"table": table, "figure": figure}))
    return rendered("report.html", values | {"body": body, "table_style": table_style()})


class _Translation(HTMLParser):
    """Turns the template's tags into LaTeX. ``<latex code="...">`` passes as it is."""

    def __init__(self) -> None:
        super().__init__()
        self.parts: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        self.parts.append(dict(attrs).get("code") or _TAGS.get(tag, ("", ""))[0])

    def handle_endtag(self, tag: str) -> None:
        self.parts.append(_TAGS.get(tag, ("", ""))[1])

    def handle_data(self, data: str) -> None:
        is_at_line_start = not self.parts or self.parts[-1].endswith("\n")
        if text := re.sub(r"\s+", " ", data.lstrip() if is_at_line_start else data):
            self.parts.append(escaped(text))


def report_latex(values: dict[str, Any], stem: str, folder: str) -> dict[str, bytes]:
    """Write the report as files by path: the main one, and in a folder its figures and tables."""
    files, tables, figures = dict[str, bytes](), count(1), count(1)
    passed = Markup('<latex code="{}">')

    def table(printed: PrintedTable, caption: str) -> Markup:
        path = f"{folder}/table-{next(tables)}.tex"
        files[path] = latex_table(replace(printed, title=caption), _EMS, may_float=False).encode()
        return passed.format(f"\\input{{{path}}}\n\n")

    def figure(plot: Any, caption: str) -> Markup:
        path = f"{folder}/figure-{next(figures)}.pdf"
        files[path] = drawn(plot, "pdf", _TEXT_WIDTH, "")
        return passed.format(
            "\\par\\medskip\\begin{minipage}{\\linewidth}\\centering\n"
            "\\expandafter\\def\\csname @captype\\endcsname{figure}\n"
            f"\\includegraphics[width=\\linewidth]{{{path}}}\n\\caption{{{escaped(caption)}}}\n"
            "\\end{minipage}\\par\\medskip\n\n"
        )

    translation = _Translation()
    translation.feed(rendered("report_body.html", values | {"table": table, "figure": figure}))
    text = "".join([_PREAMBLE, *translation.parts, "\\end{document}\n"])
    written = [
        text,
        *(content.decode() for path, content in files.items() if path.endswith(".tex")),
    ]
    if any(map(needs_other_letters, written)):
        text = f"{OTHER_LETTERS}\n{text}"
    return {f"{stem}.tex": text.encode()} | files
