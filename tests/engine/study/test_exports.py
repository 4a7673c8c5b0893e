import csv
import re
from html.parser import HTMLParser
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from support import DATA, grid_frame, with_lag_process

import whichw as ww
from whichw.formatting import fixed
from whichw.saving import file_stem
from whichw.study.scripts import literal
from whichw.study.spatialreg import r_files

MARKUP = '<img src=x onerror="alert(1)">'
RISKY = ["=1+1", "+cmd", "-2+3", "@SUM(A1)", "\t=1", " =1"]


@pytest.fixture(scope="module")
def hostile():
    frame = grid_frame(5).rename(columns={"x": MARKUP})
    frame["id"] = [f"</svg><script>{place}" for place in range(25)]
    frame.loc[frame.index[3], "y"] = np.nan
    regions = ww.load(frame.reset_index(drop=True), id="id")
    regions.name = "</title><script>"
    return regions


def test_csv_and_excel_keep_the_digits(tmp_path):
    table = ww.fit(ww.example("columbus"), "CRIME ~ INC").coefficients
    for name in ("t.csv", "t.xlsx"):
        ww.save_table(tmp_path / name, table)
    found = pd.read_csv(tmp_path / "t.csv", index_col=0, dtype=str).map(float)
    assert_frame_equal(found, table, check_exact=True)
    assert_frame_equal(pd.read_excel(tmp_path / "t.xlsx", index_col=0), table, rtol=1e-15, atol=0)


def test_text_is_no_formula_in_a_spreadsheet(tmp_path):
    table = pd.DataFrame({"=head": RISKY, "n": -1.5}, index=RISKY)
    ww.save_table(tmp_path / "t.csv", table)
    with (tmp_path / "t.csv").open(newline="") as file:
        head, *rows = csv.reader(file)
    assert head == ["", "'=head", "n"] and rows == [[f"'{t}", f"'{t}", "-1.5"] for t in RISKY]
    ww.save_table(tmp_path / "t.xlsx", table)
    head, *rows = openpyxl.load_workbook(tmp_path / "t.xlsx").active.rows
    assert (head[1].value, head[1].data_type) == ("=head", "s")
    assert [[(c.value, c.data_type) for c in row] for row in rows] == [
        [(text, "s"), (text, "s"), (-1.5, "n")] for text in RISKY
    ]


def test_text_is_no_command_in_latex(tmp_path):
    table = pd.DataFrame({"ρ_1 & 5%": [-0.123456, np.nan]}, [r"\input{x} $^~#", "[1em]"])
    ww.save_table(tmp_path / "t.tex", table)
    text = (tmp_path / "t.tex").read_text()
    assert r"\begin{tabular}{@{}lr@{}}" in text and r"\begin{table}" not in text
    assert text.split("\\toprule\n")[1].splitlines()[:4] == [
        r" & $\rho$\_1 \& 5\% \\",
        r"\midrule",
        r"\textbackslash{}input\{x\} \$\textasciicircum{}\textasciitilde{}\# & $-$0.1235 \\",
        r"{[}1em{]} &  \\",
    ]


def test_an_unknown_format_is_refused(tmp_path):
    with pytest.raises(ww.InputError, match="csv, xlsx, tex, docx and html"):
        ww.save_table(tmp_path / "t.odt", pd.DataFrame({"a": [1]}))


def test_a_geopackage_matches_values_to_shapes_by_id(tmp_path):
    regions = ww.load(DATA / "missing.geojson")
    residuals = ww.fit(regions, "y ~ x").residuals
    values = pd.DataFrame({"ID": residuals, 'a"; DROP': 1.0, "fid": 2.0})[::-1]
    ww.save_map(tmp_path / "m.gpkg", regions, values)
    found = gpd.read_file(tmp_path / "m.gpkg").set_index("id")
    assert list(found) == ["ID_", 'a"; DROP', "fid_", "geometry"]
    assert found.ID_.dropna().to_dict() == residuals.to_dict() and len(found) > len(residuals)
    assert found.geometry.geom_equals(regions.frame.geometry).all()
    with pytest.raises(ww.InputError, match="not on the map: nowhere"):
        ww.save_map(tmp_path / "m.gpkg", regions, pd.Series({"nowhere": 1}))
    with pytest.raises(ww.InputError, match=r"end its name in \.gpkg"):
        ww.save_map(tmp_path / "m.shp", regions, values)


@pytest.mark.parametrize(
    "text", ["", "a\"); b('", "\\", "a\nb\r\0", "\u202eevil", "../../Añasco ρ", "{x} %s", "-rf"]
)
def test_any_text_stays_text_in_a_script_and_a_file_name(text):
    assert eval(literal(text)) == text and literal(text).isprintable()
    assert re.fullmatch(r"\w[\w-]{0,59}", file_stem(text))


def test_the_r_snippet_holds_none_of_the_users_text(hostile):
    files = r_files(ww.fit(hostile, f"y ~ `{MARKUP}`"))
    assert "model <- y ~ img_src_x_onerror_alert_1\n" in files["refit.R"].decode()
    assert len(files["data.csv"].splitlines()) == 25
    with pytest.raises(ww.InputError, match=r"no R snippet .* with this instruments"):
        r_files(ww.fit(hostile, f"y ~ `{MARKUP}`", method="iv", instruments=3))


def test_the_r_snippet_keeps_to_our_instruments():
    """benchmarks/validation/r/spatialreg.py runs such scripts in R."""
    columbus = ww.example("columbus")

    def script(formula, scale):
        fit = ww.fit(columbus, formula, f"queen(scale={scale})", method="iv")
        return r_files(fit)["refit.R"].decode()

    relabelled = 'relabelled <- modifyList(w, list(style = "W"))\nfit <- stsls(model, data, relab'
    assert relabelled in script("CRIME ~ INC", "spectral")
    assert "stsls(model, data, w," in script("CRIME ~ INC", "row")
    with pytest.raises(ww.InputError, match="single regressor without an intercept"):
        script("CRIME ~ 0 + INC", "row")


@pytest.mark.parametrize(
    ("model", "arguments"),
    [("lag", "interval = interval"), ("sac", "interval1 = interval, interval2 = interval")],
)
def test_on_a_large_map_the_r_snippet_gives_the_range_of_rho(model, arguments):
    recipe = 'queen(scale="none")'
    fit = ww.fit(with_lag_process(grid_frame(32), recipe, -0.8), "y ~ x + z", recipe, model=model)
    script = r_files(fit)["refit.R"].decode()
    assert f'method = "LU", {arguments})' in script
    roots = np.linalg.eigvalsh(fit.weights.sparse.toarray())
    low, high = map(float, re.search(r"interval <- c\((.*), (.*)\)", script).groups())
    assert 1 / roots[0] < low and high < 1 / roots[-1]
    assert (low, high) == pytest.approx(1 / roots[[0, -1]], rel=1e-6)


class Parsed(HTMLParser):
    def __init__(self, document):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(document)
        self.text = "".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= dict(attributes).keys()

    def handle_data(self, data):
        self.texts.append(data)


def test_the_report_is_whole_and_self_contained_and_markup_in_it_is_text(hostile):
    formula, rivals = f"y ~ `{MARKUP}`", ["rook", "knn(k=3)", "band(d=0.001)"]
    report = ww.report(hostile, formula, "knn(k=8)", candidates=rivals)
    page = Parsed(report.html)
    assert not page.tags & {"script", "img", "link", "iframe", "a"}
    assert not page.attributes & {"src", "href", "onerror"}
    targets = re.findall(r'(?:href="|url\()([^")]*)', report.html)
    assert targets and all(each.startswith(("#", "data:image/png")) for each in targets)
    assert f"The direct impact of {MARKUP} under every W" in page.text
    assert "It leaves out 1 region: </svg><script>3." in page.text
    found = ww.compare(hostile, formula, ["knn(k=8)", *rivals])
    assert found.sentence in page.text and "W is empty" in page.text
    assert all(fixed(value, 2) in page.texts for value in found.table.loglik.dropna())
    assert ww.diagnose(hostile, formula, "knn(k=8)", candidates=rivals).sentence in page.text
    methods, references = page.text.split("7. Methods")[1].split("References")
    assert set(re.findall(r"(\d{4})\)", methods)) == set(re.findall(r"\((\d{4})\)", references))


def test_the_curve_puts_each_fit_where_its_axis_says():
    regions, rivals = ww.example("columbus"), ["knn(k=2)", "knn(k=20)"]
    report = ww.report(regions, "CRIME ~ INC", "queen", candidates=rivals)
    svg = re.search(r'impact of INC under every W.">(<svg.*?</svg>)', report.html, re.DOTALL)[1]
    groups = {g.get("id", ""): g for g in ElementTree.fromstring(svg).iterfind(".//{*}g")}
    ticks = [
        (group.find(".//{*}use").get("y"), label.replace("−", "-"))
        for id, group in groups.items()
        if id.startswith("ytick") and (label := "".join(group.itertext()).strip())[-1].isdigit()
    ]
    slope, intercept = np.polyfit(*np.array(ticks, float).T, 1)
    # Each fit has its dot, and under it a mark in its family's row.
    marks = []
    for group in (g for id, g in groups.items() if id.startswith("PathCollection")):
        marks += [(float(u.get("x")), float(u.get("y"))) for u in group.iterfind("*/{*}use")]
        for circle in group.iterfind("{*}path[@clip-path]"):
            corners = np.array(re.findall(r"[\d.]+", circle.get("d")), float).reshape(-1, 2)
            marks.append((corners.min(axis=0) + corners.max(axis=0)) / 2)
    dots = pd.DataFrame(np.round(marks, 2)).groupby(0)[1].min().to_numpy()
    expected = [ww.fit(regions, "CRIME ~ INC", w).impacts.direct.INC for w in ("queen", *rivals)]
    np.testing.assert_allclose(intercept + slope * dots, sorted(expected), atol=0.005)


@pytest.mark.parametrize(
    ("formula", "options", "text"),
    [
        ("y ~ 1", {}, "ρ under every W"),
        ("y ~ x", {"model": "ols"}, "The data cannot tell these 2 Ws apart"),
        ("y ~ x", {"model": "sac"}, "There is none. The diagnosis of W does not support"),
        ("y ~ x", {"method": "iv", "instruments": 3}, "with instruments = 3"),
    ],
)
def test_the_report_suits_other_models(formula, options, text):
    report = ww.report(ww.load(grid_frame(5)), formula, candidates=["rook"], **options)
    assert text in Parsed(report.html).text
