"""W to and from files and libpysal."""

import libpysal
import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_allclose, assert_array_equal
from support import DATA, figures, grid_frame, quietly

import whichw as ww

ORDER = ww.load(DATA / "order.geojson", id="id")
ISLANDS = ww.load(DATA / "islands.geojson", id="id")
ABC = ww.load(grid_frame(2)[:3].assign(id=["a", "b b", "03"]), id="id")
# One way, valued, and with islands.
LOPSIDED = ww.weights(ISLANDS, "intersection(knn(k=3), inverse(cutoff=1.5))")


def dense(w):
    return w.sparse.toarray()


def as_frame(matrix, ids):
    return pd.DataFrame(matrix, list(ids), list(ids)).loc[list(ISLANDS.ids), list(ISLANDS.ids)]


@pytest.mark.parametrize("recipe", [DATA / "order.gal", f"file({str(DATA / 'order.gal')!r})"])
def test_a_gal_in_another_order_is_matched_by_id(recipe):
    w = ww.weights(ORDER, recipe)
    assert w.neighbours(1).keys() == {"7", "10"} and w.summary.links == 80
    assert "matched to the column id" in w.notes[0] and len(w.notes) == 2
    assert_array_equal(dense(w), dense(ww.weights(ORDER, "rook")))
    assert_allclose(figures(ww.fit(ORDER, "y ~ x", w)), [25, 0.6065, 2.0945, -23.5394], atol=1e-4)


@pytest.mark.parametrize("short_header", [False, True])
@pytest.mark.parametrize("format", ["gal", "gwt", "kwt", "mtx", "csv", "matrix"])
def test_what_is_saved_reads_back_unchanged(tmp_path, format, short_header):
    w = ww.weights(ISLANDS, "knn(k=2, scale=none)") if format == "gal" else LOPSIDED
    w.save(tmp_path / "w", format, short_header=short_header)
    shuffled = ww.load(ISLANDS.frame.sample(frac=1, random_state=0), id="id")
    has_no_ids = short_header and format in ("gal", "gwt", "kwt")
    back = ww.weights(ISLANDS if has_no_ids else shuffled, tmp_path / "w", scale="none")
    assert_array_equal(as_frame(dense(back), back.ids), dense(w))
    matched, scaled = (note for note in back.notes if "island" not in note)
    assert "were matched to" in matched and "not scaled" in scaled


@pytest.mark.parametrize("suffix", ["gal", "gwt", "kwt"])
def test_libpysal_reads_what_we_write(tmp_path, suffix):
    w = ww.weights(ISLANDS, "intersection(knn(k=3), rook)", scale="none")
    w, path = w if suffix == "gal" else LOPSIDED, tmp_path / f"w.{suffix}"
    assert w.islands and w.summary.mutual_share < 1
    w.save(path)
    with quietly():
        old = libpysal.io.open(str(path)).read()
        graph = (libpysal.graph.read_gal if suffix == "gal" else libpysal.graph.read_gwt)(path)
    assert_array_equal(as_frame(*old.full()), dense(w))
    assert_allclose(as_frame(graph.sparse.toarray(), graph.unique_ids), dense(w), rtol=1e-14)


def test_scipy_pandas_and_libpysal_read_the_other_formats(tmp_path):
    for format in ("mtx", "csv", "matrix"):
        LOPSIDED.save(tmp_path / f"w.{format}", format)
    with quietly():
        assert_array_equal(
            libpysal.io.open(str(tmp_path / "w.mtx")).read().full()[0], dense(LOPSIDED)
        )
    assert_array_equal(scipy.io.mmread(tmp_path / "w.mtx").toarray(), dense(LOPSIDED))
    assert_allclose(pd.read_csv(tmp_path / "w.matrix", index_col=0), dense(LOPSIDED), rtol=1e-14)
    graph = libpysal.graph.Graph.from_adjacency(pd.read_csv(tmp_path / "w.csv"))
    assert_allclose(as_frame(graph.sparse.toarray(), graph.unique_ids), dense(LOPSIDED), 1e-14)


def test_to_and_from_libpysal():
    old, graph = LOPSIDED.to_libpysal(), LOPSIDED.to_graph()
    assert_array_equal(as_frame(*old.full()), dense(LOPSIDED))
    assert set(graph.isolates) == set(old.islands) == set(LOPSIDED.islands)
    for theirs in (old, graph):
        assert_array_equal(dense(ww.weights(ISLANDS, theirs, scale="none")), dense(LOPSIDED))
    with quietly():
        rook = libpysal.weights.Rook.from_dataframe(ORDER.frame[::-1], use_index=True)
    assert figures(ww.fit(ORDER, "y ~ x", rook))[1] == pytest.approx(0.6065, abs=1e-4)


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("layout", [np.asarray, scipy.sparse.coo_array])
def test_matrix_market_from_scipy(tmp_path, symmetry, layout):
    matrix = np.array([[0, 1.5, 0], [1.5 if symmetry == "symmetric" else 4, 0, 2], [0, 2, 0]])
    scipy.io.mmwrite(tmp_path / "w.mtx", layout(matrix), symmetry=symmetry)
    with pytest.raises(ww.InputError, match="by_row=True"):
        ww.weights(ABC, tmp_path / "w.mtx")
    recipe = f"file({str(tmp_path / 'w.mtx')!r}, by_row=True, scale=none)"
    assert_array_equal(dense(ww.weights(ABC, recipe)), matrix)


def read(tmp_path, text, regions=ABC, options=""):
    (tmp_path / "w.txt").write_bytes(text if isinstance(text, bytes) else text.encode())
    return ww.weights(regions, f"file({str(tmp_path / 'w.txt')!r}, scale=none, {options})")


@pytest.mark.parametrize(
    "text",
    [
        "3\na b_b 0.5\nb_b 03 2\n",
        "0 3 my map.shp id\r\n\r\nA  B_B\t5e-1\r\nB_B 3 2.0\r\n".encode("utf-16"),
        "from,to,weight\na,b b,0.5\nb b,03,2\n",
        "weight;from;to\n0,5;a;b b\n2;b b;3\n".encode("utf-8-sig"),
        "remark,To,weight,From,\nok,b b,0.5,a,\nok,03,2,b b,\n",
        "home,work,flow\na,b b,0.5\nb b,03,2\n",
        "a,b b,0.5\nb b,03,2\n",
        '"","from","to","weights"\n"1","a","b b",0.5\n"2","b b","03",2\n',
        "My W,,,\n,a,b b,03\na,0,0.5,0\nb b,0,0,2\n03,0,0,0\n",
        "id;03;a;b b\nb b;2;;\na;;;0,5\n3;;;\n",
        '"a","b b","03"\n"a",0,0.5,0\n"b b",0,0,2\n"03",0,0,0\n',
    ],
)
def test_w_as_people_save_it(tmp_path, text):
    assert_array_equal(dense(read(tmp_path, text)), [[0, 0.5, 0], [0, 0, 2], [0, 0, 0]])


def test_what_does_not_match_is_listed(tmp_path):
    w = read(tmp_path, "from,to\na,03\n03,a\na,zz\na,a\n")
    assert_array_equal(dense(w), [[0, 0, 1], [0, 0, 0], [1, 0, 0]])
    assert "never names 1 region: b b" in w.notes[0] and "lacks: zz" in w.notes[1]
    assert "diagonal" in w.notes[2]


def test_distances_in_a_gwt_are_noticed(tmp_path):
    near = ww.weights(ORDER, "inverse(cutoff=2)", scale="none")
    rows = [f"{i} {j} {1000 / v}" for i in near.ids for j, v in near.neighbours(i).items()]
    text = "\n".join(["0 25 order id", *rows])
    assert "probably distances" in read(tmp_path, text, ORDER).notes[0]
    assert_array_equal(dense(read(tmp_path, text, ORDER, "binary=True")), dense(near) > 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "w.txt is empty"),
        ("hello", "not a W"),
        ('{"a": 1,\n"b": 2,\n"c": 3}', "not a W"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not plain text"),
        ("3\n", "cut short"),
        ("3\na 1\n03\n03 2\na", "Line 5 of w.txt should hold the 2 neighbours of 03"),
        ("3\na 1\n03\n03 1\na\n", "lists 2 regions, but its header says 3"),
        ("2\na 1\n03\n03 1\na\n", "no row for b b"),
        ("3\na 03 1\n03 a", "Line 3 of w.txt should hold two ids and a weight"),
        ("3\na 03 -1\n", "negative.*from a to 03"),
        ("3\na 03 1\na 03 2\n", "two different weights"),
        ("3\nx y 1\ny a 1\n", "map lacks: x and y"),
        ("999999999\na 0\n", "WHICHW_MAX_REGIONS"),
        ("%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1\n", "cut short"),
        ("%%MatrixMarket matrix coordinate real general\n3 3 1\n1 4 1\n", "from 1 to 3"),
        ("%%MatrixMarket matrix coordinate real general\n3 4 0\n", "square"),
        (",a,b,c,d\na,0,1,0,0\nb,1,0,0,0\n", "differ in c and d"),
        ("from,to,weight\na,03,NA\n", "missing"),
    ],
)
def test_a_bad_file_is_explained(tmp_path, text, message):
    with pytest.raises(ww.InputError, match=message):
        read(tmp_path, text)


def test_gal_refuses_to_lose_weights(tmp_path):
    with pytest.raises(ww.InputError, match="Use GWT"):
        LOPSIDED.save(tmp_path / "w.gal")
    with pytest.raises(ww.InputError, match="cannot be saved as 'xlsx'"):
        LOPSIDED.save(tmp_path / "w.xlsx")
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize("format", ["csv", "matrix", "mtx", "gwt"])
def test_odd_ids_survive_and_no_spreadsheet_runs_them(tmp_path, format):
    ids = ["=1+1", "-5", 'a, "b" c', "007", "@x", "Ñ", "NA", "-a", "+b"]
    regions = ww.load(grid_frame(3).assign(id=ids), id="id")
    w = ww.weights(regions, "inverse")
    w.save(tmp_path / "w", format)
    assert_array_equal(dense(ww.weights(regions, tmp_path / "w", scale="none")), dense(w))
    if format == "csv":
        assert "\n'=1+1,-5," in (tmp_path / "w").read_text(encoding="utf-8")
