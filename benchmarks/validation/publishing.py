"""Compile every kind of table and report, open the Word files, and turn all into images.

It needs pdflatex with booktabs and lmodern, LibreOffice and pdftoppm. It fails on any LaTeX error
or overfull box, and on a figure that is wider than asked for. The images are left in a folder to
be looked at, each figure beside its copy in grey.
"""

import io
import re
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

sys.path.insert(0, str(Path(__file__).parents[2] / "tests" / "helpers"))
from page_exports import exports_of

import whichw as ww
from whichw.dashboard.export.files import Finish, export_bytes, table_formats
from whichw.dashboard.pages.navigation import PAGES
from whichw.plotting import figure_bytes
from whichw.plotting.paper import WIDTHS
from whichw.tables import table_bytes

LABELS = {"CRIME": "Crimes per 1,000 homes", "INC": "Income, $1,000", "HOVAL": "House value"}
VIEWS = [
    ("columbus", [page for page in PAGES if page != "learn"], {"labels": (*LABELS.items(),)}),
    ("columbus", ["explore"], {"method": "bayes", "classes": "quantiles", "layer": "residuals"}),
    ("columbus", ["explore"], {"model": "expansion", "classes": "natural_breaks"}),
    ("ohio", ["explore"], {"model": "sur_lag"}),
    ("us_growth", ["explore"], {"model": "panel_durbin", "options": (("dynamic", True),)}),
]
AWKWARD = 'A $5 & 10% _share_ #1 {x} ~^\\ <b> "q" --' + "long" * 12
faults = []


def run(*line, cwd):
    return subprocess.run(list(map(str, line)), cwd=cwd, capture_output=True, errors="replace")


def compile_latex(path):
    for _ in range(2):
        ended = run("pdflatex", "-interaction=nonstopmode", path.name, cwd=path.parent)
    problems = re.findall(r"^(?:!|Overfull|LaTeX Warning: Float too large).*", ended.stdout, re.M)
    if ended.returncode or problems:
        faults.append(f"{path.name}: {problems[:5] or 'pdflatex failed'}")
    print(f"{path.parent.name}/{path.name}: {len(problems)} errors or overfull boxes", flush=True)


def to_images(pdf):
    run("pdftoppm", "-r", 70, "-png", pdf.name, pdf.stem, cwd=pdf.parent)


def regression_tables():
    regions = ww.example("columbus").with_labels(LABELS | {"HOVAL": AWKWARD})
    recipes = "queen", "mix(queen, kernel(h=0.5, k=2), eta=0.3)", "knn(k=4)"
    models = "lag", "durbin", "error"
    fits = [ww.fit(regions, regions.formula, w, model=m) for m in models for w in recipes]
    counties = ww.example("us_counties")
    return {
        "three fits": ww.regression_table(fits[::4], stars=True),
        "nine fits": ww.regression_table(fits),
        "counties": ww.regression_table([ww.fit(counties, counties.formula, covariance="robust")]),
        "wide impacts": fits[0].impacts,
        "a whole comparison": ww.compare(regions, regions.formula).table,
        "tiny numbers": fits[0].coefficients * 1e-12,
    }


def check_tables(folder, exports):
    files = {}
    for name, table in regression_tables().items():
        files[name] = {form: table_bytes(table, form, name) for form in ("tex", "docx", "xlsx")}
        files[f"{name}, untitled"] = {"tex": table_bytes(table, "tex")}
    for name, (export, regions) in exports.items():
        forms = [form for form in ("tex", "docx") if form in table_formats(export)]
        files[name] = {form: export_bytes(export, form, regions, Finish(True)) for form in forms}
    for place, contents in enumerate(files.values()):
        for form, content in contents.items():
            (folder / f"{place:03}-{form}.{form}").write_bytes(content)
    inputs = "".join(
        f"\\input{{{path.name}}}\\clearpage\n" for path in sorted(folder.glob("*.tex"))
    )
    for size in (10, 11, 12):
        head = f"\\documentclass[{size}pt]{{article}}\\usepackage{{booktabs}}\\begin{{document}}\n"
        (path := folder / f"tables-{size}pt.tex").write_text(head + inputs + "\\end{document}\n")
        compile_latex(path)
    to_images(folder / "tables-10pt.pdf")
    documents = sorted([*folder.glob("*.docx"), *folder.glob("*.xlsx")])
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    run("soffice", profile, "--headless", "--convert-to", "pdf", *documents, cwd=folder)
    opened = [path for path in documents if path.with_suffix(".pdf").exists()]
    faults.extend(f"LibreOffice could not open {path.name}" for path in {*documents} - {*opened})
    print(f"LibreOffice opened {len(opened)} of {len(documents)} files", flush=True)
    for path in opened:
        to_images(path.with_suffix(".pdf"))


def check_reports(folder):
    columbus, growth = ww.example("columbus").with_labels(LABELS), ww.example("us_growth")
    few = {"candidates": ["rook", "knn(k=4)", "knn(k=8)"]}
    reports = {
        "columbus": ww.report(columbus, columbus.formula, "knn(k=12)"),
        "awkward": ww.report(
            columbus.with_labels({"INC": AWKWARD}), "CRIME ~ INC", model="sac", **few
        ),
        "panel": ww.report(growth, growth.formula, model="panel_lag", **few),
        "dynamic": ww.report(growth, growth.formula, model="panel_lag", dynamic=True, **few),
    }
    for name, report in reports.items():
        report.save(folder / f"{name}.tex")
        report.save(folder / f"{name}.html")
        compile_latex(folder / f"{name}.tex")
        to_images(folder / f"{name}.pdf")


def check_figures(folder, exports):
    figures = {name: export.figure() for name, (export, _) in exports.items() if export.figure}
    for place, (name, figure) in enumerate(figures.items()):
        for width, inches in WIDTHS.items():
            image = Image.open(io.BytesIO(figure_bytes(figure, "png", width))).convert("RGB")
            if abs(image.width / 300 - inches) > 0.02:
                faults.append(f"{name} is {image.width / 300:.2f} inches wide, not {inches}")
            both = Image.new("RGB", (2 * image.width, image.height))
            both.paste(image)
            both.paste(image.convert("L"), (image.width, 0))
            both.save(folder / f"{width}-{place:02}.png")
    print(f"Drew {len(figures)} figures at {len(WIDTHS)} widths", flush=True)


def main(folder=None, *parts):
    root, exports = Path(folder or tempfile.mkdtemp(prefix="whichw-")).resolve(), {}
    parts = parts or ("tables", "reports", "figures")
    for place, (data, pages, settings) in enumerate(VIEWS if {*parts} - {"reports"} else ()):
        regions = ww.example(data).with_labels(dict(settings.get("labels", ())))
        for page, found in exports_of(data, pages, **settings).items():
            exports |= {
                f"{place} {page}: {title}": (each, regions) for title, each in found.items()
            }
    checks = {"tables": check_tables, "figures": check_figures}
    for part in parts:
        (root / part).mkdir(parents=True, exist_ok=True)
        check_reports(root / part) if part == "reports" else checks[part](root / part, exports)
    print(*faults, f"The images are in {root}.", sep="\n")
    sys.exit(bool(faults))


if __name__ == "__main__":
    main(*sys.argv[1:])
