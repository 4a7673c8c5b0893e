"""Whatever our own parsers are given, the outcome is a result or an InputError."""

import csv
import io
import os
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from support import grid_frame

import whichw as ww
from whichw.weighting import FAMILIES

EXAMPLES = int(os.environ.get("WHICHW_FUZZ_EXAMPLES", 250))
seeded = settings(max_examples=EXAMPLES, deadline=None, derandomize=True, database=None)
GRID = ww.load(grid_frame(3).assign(id=list("123456789"), club=[1, 2, 3] * 3), id="id")
PIECES = [
    *"\n\r\t ,;|\"'#%.-_0123456789aé\0\ufeff()[]{}:",
    *("NA", "1e999", "nan", "-1", "²", "٣", "99999999999999999999", "\n\n", "null", "id", "x"),
]


@st.composite
def damaged(draw, samples):
    text = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(0, 4))):
        start = draw(st.integers(0, len(text)))
        stop = start + draw(st.sampled_from([0, 0, 1, 1, 2, 9, 999]))
        text = text[:start] + draw(st.sampled_from(["", *PIECES])) + text[stop:]
    return text.encode(draw(st.sampled_from(["utf-8", "utf-8", "utf-16", "cp1252"])), "replace")


def using_file(content, use):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "file").write_bytes(content)
        return use(Path(folder, "file"))


def assert_sound(w):
    matrix = w.sparse
    assert np.isfinite(matrix.data).all() and (matrix.data >= 0).all()
    assert (
        not matrix.diagonal().any() and "nan" not in w.report().split("Note")[0].split("\n", 1)[1]
    )


FORMATS = ["gal", "gwt", "kwt", "mtx", "csv", "matrix"]


@seeded
@given(damaged([ww.weights(GRID, "knn(k=2)").to_text(format) for format in FORMATS]))
def test_files_of_weights(content):
    with suppress(ww.InputError):
        assert_sound(using_file(content, lambda path: ww.weights(GRID, path)))


TABLES = [
    'id,lon,lat,v\n1,3.5,40,"1,200.5"\n2,4,41.25,NA\n3,5,42,7%\n',
    "Title\n\nid;x;y;year\n1;1,5;2;2000\n2;3;4;2000\n1;1,5;2;2001\nSource\n",
    grid_frame(2)[:2].round(1).to_json(),
]


@seeded
@given(damaged(TABLES), st.sampled_from([None, None, "year"]), st.booleans())
def test_tables_and_geojson(content, time, is_joined):
    def load(path):
        return ww.load(GRID.frame, table=path, time=time) if is_joined else ww.load(path, time=time)

    with suppress(ww.InputError):
        regions = using_file(content, load)
        assert len(set(regions.ids)) == len(regions) >= 2 and regions.frame.is_valid.all()


@seeded
@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=3, max_size=6),
    st.sampled_from(",;\t"),
    st.sampled_from([("", "."), (",", "."), ("", ","), (".", ","), (" ", ","), ("'", ".")]),
    st.sampled_from([0, 1, 2, 3]),
)
def test_a_number_is_read_rightly_or_asked_about(wholes, delimiter, marks, decimals):
    values = [whole / 10**decimals for whole in wholes]
    cells = [f"{v:,.{decimals}f}".translate({44: marks[0], 46: marks[1]}) for v in values]
    text = io.StringIO()
    rows = [(f"p{i}", i, i, cell) for i, cell in enumerate(cells)]
    csv.writer(text, delimiter=delimiter).writerows([("id", "x", "y", "v"), *rows])
    # Among commas, 1.234 is taken at its word unless the option says otherwise.
    mark = marks[1] if delimiter == "," and marks[0] == "." else None
    try:
        regions = using_file(text.getvalue().encode(), lambda path: ww.load(path, decimal=mark))
    except ww.InputError as error:
        assert "decimals or thousands" in str(error)
    else:
        assert regions.frame.v.tolist() == values


VALUES = st.sampled_from(
    [
        *("0", "1", "1", "2", "3", "0.5", "1.5", "1e-300", "1e300", "-1", "True", "None", "club"),
        *("'x + y'", "''", "manhattan", "gaussian", "both", "[(1, 9)]", "[]", "'\\0'", "'\\ud800'"),
    ]
)


@st.composite
def recipes(draw, depth=0):
    family = draw(st.sampled_from([f for f in FAMILIES.values() if depth < 2 or not f.parts]))
    parts = [draw(recipes(depth + 1)) for _ in range(family.parts)]
    options = [o for o in family.options if o.required or draw(st.integers(0, 3)) == 0]
    whole = draw(
        st.sampled_from(
            [[], ["scale=none"], ["scale=spectral"], ["islands=drop"], ["islands=link"]]
        )
    )
    arguments = [*parts, *(f"{option.name}={draw(VALUES)}" for option in options), *whole]
    return f"{family.name}({', '.join(arguments)})"


@settings(seeded, max_examples=3 * EXAMPLES)
@given(recipes())
def test_recipes(text):
    with suppress(ww.InputError):
        w = ww.weights(GRID, text)
        assert_sound(w)
        assert ww.weights(GRID, w.recipe).recipe == w.recipe
        assert ww.fit(GRID, "y ~ x", w).coefficients.notna().all(axis=None)
