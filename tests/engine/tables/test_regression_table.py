"""A regression table holds the engine's numbers, in every format, and users' text stays text."""

import io
import re
import zipfile
from xml.etree import ElementTree

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import whichw as ww
from whichw.labels import Labels
from whichw.tables import table_bytes
from whichw.tables.latex import escaped
from whichw.tables.layout import GAP, parts_of
from whichw.tables.printed import printed

COLUMBUS = ww.example("columbus")
FORMULA = "CRIME ~ INC + HOVAL"
HOSTILE = r'=1+1 <img src=x> \input{a} & 5% $x_1$ "q"'


@pytest.fixture(scope="module")
def fits():
    pairs = ("queen", "lag"), ("knn(k=4)", "durbin"), ("rook", "error")
    return [ww.fit(COLUMBUS, FORMULA, w, model=model) for w, model in pairs]


def latex_rows(content):
    text = re.sub(r"\\rlap\{\$\^\{(\*+)\}\$\}", r"\1", content.decode()).replace("$-$", "−")
    text = re.sub(r"\\multicolumn.*itshape (.*)\}", r"\1", text).replace(r"$\rho$", "ρ")
    return [
        [cell.strip() for cell in row[:-2].split("&")] for row in re.findall(r".*\\\\$", text, re.M)
    ]


def word_rows(content):
    return [
        [cell.text for cell in row.cells]
        for row in docx.Document(io.BytesIO(content)).tables[0].rows
    ]


def html_rows(content):
    table = ElementTree.fromstring(re.search("<table.*</table>", content.decode(), re.S)[0])
    return [["".join(cell.itertext()) for cell in row] for row in table.iter("tr")]


READERS = {"tex": latex_rows, "docx": word_rows, "html": html_rows}


def pair(rows, term, block=None):
    """A term's estimates and the errors beneath them, as they are printed."""
    stubs = [row[0] for row in rows]
    place = stubs.index(term, stubs.index(block) if block else 0)
    return rows[place][1:], rows[place + 1][1:]


def expected(estimate, error, p):
    stars = "*" * sum(p < level for level in (0.1, 0.05, 0.01))
    return f"{estimate:.3f}{stars}".replace("-", "−"), f"({error:.3f})"


@pytest.mark.parametrize("format", READERS)
def test_the_printed_numbers_are_the_fits(fits, format):
    rows = READERS[format](table_bytes(ww.regression_table(fits, stars=True), format))
    cells = [expected(*fit.coefficients.loc["INC"].iloc[:3]) for fit in fits]
    assert list(zip(*pair(rows, "INC"), strict=True)) == cells
    names = ["indirect", "indirect_std_error", "indirect_p_value"]
    cells = [expected(*fit.impacts.loc["HOVAL", names]) for fit in fits[:2]]
    assert list(zip(*pair(rows, "HOVAL", "Indirect impacts"), strict=True)) == [*cells, ("", "")]
    assert pair(rows, "ρ")[0][2] == ""
    facts = {row[0]: row[1:] for row in rows}
    assert (
        facts["AIC"] == [f"{fit.aic:.2f}" for fit in fits] and facts["Observations"] == ["49"] * 3
    )
    assert facts["W"] == ["queen", "knn(k=4)", "rook"]


def test_a_workbook_shows_rounded_numbers_and_keeps_all_their_digits(fits):
    content = table_bytes(ww.regression_table(fits, stars=True), "xlsx")
    book = openpyxl.load_workbook(io.BytesIO(content))
    row = next(row for row in book.active.rows if row[0].value == "INC")
    assert row[1].value == pytest.approx(fits[0].coefficients.estimate.INC, rel=1e-14)
    assert (book.sheetnames, row[1].number_format) == (["Table", "Data"], '0.000"***"')
    data = pd.read_excel(io.BytesIO(content), "Data").set_index(["fit", "kind", "term"])
    assert data.std_error["(2)", "total", "INC"] == pytest.approx(
        fits[1].impacts.total_std_error.INC
    )


def test_a_comparisons_rows_give_the_table_of_the_same_fits():
    found = ww.compare(COLUMBUS, FORMULA, ["queen", "rook", "knn(k=4)", "band(d=0.001)"])
    fits = [ww.fit(COLUMBUS, FORMULA, w) for w in ("knn(k=4)", "queen")]
    table = ww.regression_table(found, rows=["knn(k=4)", 0])
    pd.testing.assert_frame_equal(table.data, ww.regression_table(fits).data)
    assert ww.regression_table(found).data.weights.unique().tolist() == found.plausible
    with pytest.raises(ww.InputError, match="no fit under band"):
        ww.regression_table(found, rows=[3])


def test_small_numbers_keep_two_digits():
    regions = ww.load(COLUMBUS.frame.assign(INC=COLUMBUS.frame.INC * 1e4))
    fit = ww.fit(regions, FORMULA)
    rows = html_rows(table_bytes(ww.regression_table(fit), "html"))
    estimate, error = fit.coefficients.loc["INC"].iloc[:2]
    assert pair(rows, "INC") == ([f"−{-estimate:.6f}"], [f"({error:.6f})"])


def test_it_says_what_the_errors_are_and_when_aics_do_not_compare():
    growth = ww.example("us_growth")
    panel = ww.fit(growth, growth.formula, model="panel_lag", covariance="driscoll_kraay")
    text = str(ww.regression_table([panel, ww.fit(COLUMBUS, FORMULA)]))
    assert re.search(r"Standard errors +Driscoll-Kraay, with \d+ lags +Classic", text)
    assert re.search("Outcome +growth +CRIME", text) and "AICs do not compare" in text
    assert "impacts" not in str(ww.regression_table(ww.fit(COLUMBUS, FORMULA, model="ols")))


@pytest.mark.parametrize(
    ("fits", "options", "message"),
    [
        ([], {}, "at least one fit"),
        (["queen"], {}, "not a str"),
        (None, {"stars": [5]}, "stars must be"),
        (None, {"labels": {"INC": 1}}, "labels as text"),
        (None, {"rows": [0]}, "of a comparison"),
    ],
)
def test_mistakes_are_named(fits, options, message):
    with pytest.raises(ww.InputError, match=message):
        ww.regression_table([ww.fit(COLUMBUS, FORMULA)] if fits is None else fits, **options)


def test_users_text_stays_text(fits):
    table = ww.regression_table({HOSTILE: fits[0]}, labels={"INC": HOSTILE + "\x07"})
    for format in ("docx", "html"):
        rows = READERS[format](table_bytes(table, format, HOSTILE))
        assert rows[0][1] == HOSTILE and HOSTILE in [row[0].strip() for row in rows]
    book = zipfile.ZipFile(io.BytesIO(table_bytes(table, "xlsx", HOSTILE)))
    assert not any(b"<f>" in book.read(name) for name in book.namelist() if "worksheets" in name)
    latex = table_bytes(table, "tex", HOSTILE).decode()
    assert "\\input" not in latex and escaped(HOSTILE) in latex
    assert not re.search(r"(?<!\\)[%_#]", latex.partition("\n")[2])


def test_headings_are_words_and_p_values_are_not_powers_of_ten():
    table = pd.DataFrame({"estimate": 1.5e-9, "std_error": 2.0, "p_value": 5.791e-128}, ["rho"])
    assert latex_rows(table_bytes(table, "tex")) == [
        ["", "Estimate", "Std. error", "p"],
        ["ρ", r"$1.500\times10^{-9}$", "2", "$<$ 0.001"],
    ]


def test_a_wide_and_long_table_is_cut_into_parts_that_fit_and_lose_no_cell():
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(100, 20))).add_prefix("a_long_name_")
    frame.insert(3, "remark", "many words " * 12)
    whole = printed(frame.rename_axis("id"))
    parts = parts_of(whole, 36, 40)
    assert all(sum(p.widths) + GAP * (len(p.widths) - 1) <= 36 + 1e-9 for p in parts)
    assert max(len(part.table.body) for part in parts) < 40

    def cells(table):
        return [
            (r.cells[0], *each)
            for r in table.body
            for each in zip(table.head[0][1:], r.cells[1:], strict=True)
        ]

    assert sorted(cell for part in parts for cell in cells(part.table)) == sorted(cells(whole))


def test_a_block_of_impacts_that_is_cut_keeps_its_heading_and_its_errors(fits):
    whole = ww.regression_table(fits).printed()
    for height in range(17, 28):
        _, second, *_ = (part.table.body for part in parts_of(whole, 36, height))
        assert second[0].is_heading
        assert not second[1].is_attached


@pytest.mark.parametrize(
    ("term", "labelled"),
    [
        ("x", "Income"),
        ("log(x)", "log(Income)"),
        ("W_x", "W × Income"),
        ("x:x2[x]", "Income:x2[x]"),
        ("exp(x.a)", "exp(x.a)"),
        ("C(g)[T.x]", "C(g)[T.x]"),
    ],
)
def test_a_label_replaces_its_variable_and_nothing_else(term, labelled):
    assert Labels({"x": "Income", "C": "Crime", "log": "Logs"})(term) == labelled


def test_labels_reach_sentences_and_figures_and_a_study_keeps_them(tmp_path):
    regions = COLUMBUS.with_labels({"INC": "Income"})
    fit, found = ww.fit(regions, FORMULA), ww.compare(regions, FORMULA, ["queen", "rook"])
    assert "impact of Income" in found.sentence and "INC" not in found.sentence
    assert "INC" in fit.coefficients.index and not ww.fit(COLUMBUS, FORMULA).labels
    for figure in (fit.plot("impacts"), found.plot(), ww.gwr(regions, FORMULA, 30).plot()):
        ww.save_figure(tmp_path / "f.svg", figure)
        texts = "".join(
            e.text or "" for e in ElementTree.parse(tmp_path / "f.svg").iterfind(".//{*}text")
        )
        assert "Income" in texts and "INC" not in texts
    ww.save_study(tmp_path / "s.whichw", regions, fit)
    assert "Income" in str(ww.regression_table(ww.open_study(tmp_path / "s.whichw").fit))
    with pytest.raises(ww.InputError, match="Did you mean INC"):
        COLUMBUS.with_labels({"inc": "Income"})
