"""Text and tables as LaTeX that needs only booktabs."""

import re
from collections.abc import Iterator, Sequence

from ..formatting import FormattedNumber
from .layout import GAP, Part, parts_of, width_of
from .printed import PrintedTable, printable

# A fixed size, so that what fits does not depend on the document's. At that size, the article
# class has room for so many ems, and for so many lines between a caption and some notes.
_FONT = r"\fontsize{9}{10.5}\selectfont"
_WIDTH, _HEIGHT = 36.5, 43
_GREEK = "αalpha βbeta γgamma δdelta εvarepsilon ηeta θtheta κkappa λlambda μmu πpi ρrho σsigma "
_GREEK += "τtau φphi χchi ψpsi ωomega ΔDelta ΣSigma ΩOmega"
_SIGNS = "×times ±pm ≤le ≥ge ≈approx ←leftarrow →rightarrow ∞infty ·cdot √surd"
_SYMBOLS = {word[0]: f"$\\{word[1:]}$" for word in _GREEK.split()}
_ESCAPES = str.maketrans(
    {each: f"\\{each}" for each in "&%$#_{}"}
    | {word[0]: f"$\\{word[1:]}$" for word in _SIGNS.split()}
    | {low: f"$_{{{plain}}}$" for low, plain in zip("₀₁₂₃₋", "0123-", strict=True)}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": "$<$", ">": "$>$", "|": "$|$", "−": "$-$", "²": "$^2$", "\n": " ", "\r": " "}
    | {'"': r"{\ttfamily\char34}", "`": r"\textasciigrave{}"}
    # After a line's end, LaTeX would read these as its options.
    | {"[": "{[}", "]": "{]}", "*": "{*}"}
)
_BREAK = "\u200b"
_ALIGNED = {"l": r"\raggedright", "c": r"\centering", "r": r"\raggedleft"}
_OTHER_SCRIPT = re.compile("[^\x00-\u017f\u2010-\u2027€]")
OTHER_LETTERS = (
    "% It holds letters beyond Latin: use LuaLaTeX or XeLaTeX, with a font that has them."
)


def _breakable(word: str, longest: float) -> str:
    """Let a word that is too long break after its signs, and failing that anywhere."""
    if width_of(word) <= longest:
        return word
    pieces = filter(None, re.split(r"(?<=[(=_:/])", word))
    return _BREAK.join(_BREAK.join(p) if width_of(p) > longest else p for p in pieces)


def escaped(text: str, longest: float = 12) -> str:
    """Write text so that LaTeX prints it. A word of over ``longest`` ems may be broken."""
    text = " ".join(_breakable(word, longest) for word in printable(text).split(" "))
    text = re.sub("-(?=-)", "-{}", text.translate(_ESCAPES))  # or two hyphens would be a dash
    # A run of three Greek letters is a word, and fewer are symbols.
    text = re.sub(
        f"(?:[\u0370-\u03ff]{_BREAK}?)+",
        lambda run: run[0] if len(run[0]) > 4 else "".join(_SYMBOLS.get(c, c) for c in run[0]),
        text,
    )
    return text.replace(_BREAK, r"\allowbreak{}")


def needs_other_letters(latex: str) -> bool:
    """Say whether a document holds letters that pdfLaTeX has no font for."""
    return bool(_OTHER_SCRIPT.search(latex))


def _number(cell: FormattedNumber) -> str:
    digits = cell.rstrip("*")
    stars = f"\\rlap{{$^{{{cell[len(digits) :]}}}$}}" if digits != cell else ""
    text = re.sub(r"e\+?(−?)0*(\d+)", r"\\times10^{\1\2}", digits)
    if text == digits:
        return escaped(digits, longest=99) + stars
    return f"${text.replace('−', '-')}${stars}"


def _cell(cell: str, side: str, width: float, is_bold: bool = False, anchor: str = "t") -> str:
    is_number = isinstance(cell, FormattedNumber)
    text = (
        _number(cell)
        if isinstance(cell, FormattedNumber)
        else escaped(cell, width / 1.16 if is_bold else width)
    )
    text = f"\\textbf{{\\boldmath {text}}}" if is_bold and text else text
    if side == "c" and anchor == "b" and cell and not is_number and width_of(cell) <= width + 1e-6:
        return f"\\makebox[{width:.2f}em]{{{text}}}"  # which leaves room for the stars below
    if is_number or width_of(cell, is_bold) <= width + 1e-6:
        return text
    return f"\\parbox[{anchor}]{{{width + 0.01:.2f}em}}{{{_ALIGNED[side]}\\strut {text}\\strut}}"


def _tabular(part: Part) -> Iterator[str]:
    table, widths = part

    def line(cells: Sequence[str], is_bold: bool = False, anchor: str = "t") -> str:
        columns = zip(cells, table.sides, widths, strict=True)
        return " & ".join(_cell(*each, is_bold, anchor) for each in columns) + r" \\"

    yield f"\\begin{{tabular}}{{@{{}}{table.sides}@{{}}}}"
    yield r"\toprule"
    yield from (line(row, anchor="b") for row in table.head)
    yield r"\midrule"
    for place, row in enumerate(table.body):
        if place and (row.has_rule or row.is_heading):
            yield r"\midrule" if row.has_rule else r"\addlinespace"
        if row.is_heading:
            span = f"\\multicolumn{{{len(widths)}}}{{@{{}}l}}"
            yield f"{span}{{\\itshape {escaped(row.cells[0])}}} \\\\"
        else:
            is_over_error = any(each.is_attached for each in table.body[place + 1 : place + 2])
            yield line(row.cells, row.is_bold, "b" if is_over_error else "t")
    yield r"\bottomrule"
    yield r"\end{tabular}"


def _block(part: Part, caption: str, notes: Sequence[str]) -> list[str]:
    lines = [caption] if caption else []
    lines += [
        f"\\centering{_FONT}\\setlength{{\\tabcolsep}}{{{GAP / 2}em}}",
        *_tabular(part),
    ]
    if notes:
        width = max(sum(part.widths) + GAP * (len(part.widths) - 1), 24)
        text = " ".join(escaped(note).replace("{*}", "*") for note in notes)
        lines.append(f"\\par\\smallskip\\parbox{{{width:.1f}em}}{{\\raggedright {text}}}")
    return [*lines, r"\par"]


def latex_table(table: PrintedTable, width: float = _WIDTH, may_float: bool = True) -> str:
    """Write a table. With a title it is numbered, and floats unless it comes in parts."""
    parts, title = parts_of(table, width, _HEIGHT), escaped(table.title)
    caption = f"\\caption{{{title}}}\\smallskip" if title else ""
    if len(parts) == 1 and (may_float or not title):
        block = _block(parts[0], caption, table.notes)
        around = (r"\begin{table}[htbp]", r"\end{table}") if title else ("{", "}")
        return "\n".join([around[0], *block, around[1], ""])
    lines = []
    for place, part in enumerate(parts):
        # Outside a float, \caption has to be told what it is numbering.
        own = r"\expandafter\def\csname @captype\endcsname{table}" + caption
        if place:
            own = r"{\centering\small\tablename~\thetable, continued\par}\smallskip"
        block = _block(part, own if title else "", table.notes if part is parts[-1] else ())
        lines += [r"\par\medskip\noindent\begin{minipage}{\linewidth}", *block, r"\end{minipage}"]
    return "\n".join([*lines, r"\par\medskip", ""])


def latex_bytes(table: PrintedTable) -> bytes:
    r"""Write a table as a file for ``\input``."""
    text, needs = latex_table(table), [r"% Needs \usepackage{booktabs}"]
    return "\n".join(
        [*needs, *([OTHER_LETTERS] if needs_other_letters(text) else []), text]
    ).encode()
