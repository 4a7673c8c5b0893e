"""Which region each label of a W stands for."""

import io
import json
from pathlib import Path

import geopandas as gpd
import libpysal
import numpy as np
import pandas as pd
import pytest
import scipy.io
from numpy.testing import assert_allclose
from scipy import sparse
from support import grid_frame, quietly

import whichw as ww

N = 30
FRAME = grid_frame(6)[:N].assign(id=range(1, N + 1))
SHUFFLED = FRAME.sample(frac=1, random_state=0).reset_index(drop=True)
NEAR = ww.weights(ww.load(FRAME), "inverse(cutoff=1.5)", scale="none").sparse.toarray()
NEAR *= np.random.default_rng(0).uniform(1, 2, NEAR.shape)
FAR = (np.random.default_rng(1).random((N, N)) < 0.15) * (1 - np.eye(N))


def links(w, first=1):
    return [(i + first, j + first, float(w[i, j])) for i, j in np.argwhere(w).tolist()]


def lines(rows, *head, mark=" "):
    return "\n".join([*head, *(mark.join(map(str, row)) for row in rows)]) + "\n"


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def by_id(w):
    return pd.DataFrame(w, FRAME.id, FRAME.id.tolist())


WRITERS = {
    "GWT": lambda w: lines(links(w), f"0 {N} map id"),
    "GWT with a short header": lambda w: lines(links(w), str(N)),
    "ArcGIS text": lambda w: lines(links(w), "id"),
    "ArcGIS table": lambda w: lines(((0, *k) for k in links(w)), "Field1,id,NID,WEIGHT", mark=","),
    "Stata": lambda w: lines(([i + 1, *row] for i, row in enumerate(w.tolist())), str(N)),
    "Stata without ids": lambda w: lines(w.tolist(), str(N)),
    "Stata's .dta": lambda w: saved(
        lambda f: pd.DataFrame(w).add_prefix("m").to_stata(f, write_index=False)
    ),
    "MATLAB's .dat": lambda w: saved(lambda f: np.savetxt(f, links(w))),
    "MATLAB's .mat": lambda w: saved(lambda f: scipy.io.savemat(f, {"n": N, "W": w})),
    "MATLAB's sparse": lambda w: saved(lambda f: scipy.io.savemat(f, {"W": sparse.csc_array(w)})),
    "MATLAB 4": lambda w: saved(lambda f: scipy.io.savemat(f, {"W": w}, format="4")),
    "Matrix Market": lambda w: saved(lambda f: scipy.io.mmwrite(f, sparse.coo_array(w))),
    "Excel": lambda w: saved(lambda f: by_id(w).to_excel(f, engine="openpyxl")),
    "bare Excel": lambda w: saved(
        lambda f: by_id(w).to_excel(f, engine="openpyxl", header=False, index=False)
    ),
    "CSV with margins": lambda w: (
        "Trade,,flows\n" + by_id(w).assign(Total=w.sum(axis=1), remarks="ok").to_csv()
    ),
    "Excel, set in": lambda w: saved(
        lambda f: (
            by_id(w)
            .astype(object)
            .mask(np.eye(N, dtype=bool), "-")
            .to_excel(f, engine="openpyxl", startrow=2, startcol=1)
        )
    ),
    "bare CSV": lambda w: lines(w.tolist(), mark=","),
    "bare, with decimal commas": lambda w: lines(w.tolist(), mark=";").replace(".", ","),
    "bare, with tabs": lambda w: lines(w.tolist(), mark="\t"),
    "bare, with spaces": lambda w: saved(lambda f: np.savetxt(f, w)),
    "R's matrix": lambda w: by_id(w).add_prefix("V").rename_axis(None).to_csv(quoting=2),
    "R's data frame": lambda w: by_id(w).add_prefix("X").rename_axis(None).to_csv(quoting=2),
    "R without row names": lambda w: by_id(w).add_prefix("V").to_csv(index=False),
    "pandas from 0": lambda w: pd.DataFrame(w).to_csv(),
    "links from 0": lambda w: lines(links(w, 0), "from,to,weight", mark=","),
}
NAME_THE_KEY = ("GWT", "ArcGIS text", "ArcGIS table", "Excel", "Excel, set in", "CSV with margins")


def read(tmp_path, content, frame=FRAME, **options):
    (path := tmp_path / "w").write_bytes(
        content if isinstance(content, bytes) else content.encode()
    )
    more = "".join(f", {name}={value!r}" for name, value in options.items())
    return ww.weights(ww.load(frame), f"file({json.dumps(str(path))}, scale=none{more})")


def in_id_order(w):
    order = np.argsort(list(map(int, w.ids)))
    return w.sparse.toarray()[np.ix_(order, order)]


@pytest.mark.parametrize("format", WRITERS)
def test_shuffled_rows_give_the_same_w_and_fit_or_a_question_that_leads_to_them(tmp_path, format):
    content = WRITERS[format](NEAR)
    plain = read(tmp_path, content)
    assert_allclose(in_id_order(plain), NEAR, rtol=1e-13)
    assert len(plain.notes) == 2 + ("margins" in format)
    if "from 0" in format:
        with pytest.raises(ww.InputError, match=r'sorted by id .*key="id", by_row=True'):
            read(tmp_path, content, SHUFFLED)
    options = {"key": "id", "by_row": True} if "from 0" in format else {}
    w = read(tmp_path, content, SHUFFLED, **options)
    assert_allclose(in_id_order(w), NEAR, rtol=1e-13)
    fits = [
        ww.fit(ww.load(frame), "y ~ x", each) for frame, each in ((FRAME, plain), (SHUFFLED, w))
    ]
    assert fits[0].loglik == pytest.approx(fits[1].loglik, abs=1e-9)


@pytest.mark.parametrize("format", [name for name in WRITERS if "from 0" not in name])
def test_where_neither_the_file_nor_the_map_settles_it_the_user_is_asked(tmp_path, format):
    content, options = WRITERS[format](FAR), {}
    if format not in NAME_THE_KEY:
        with pytest.raises(ww.InputError, match=r'key="id" to the recipe.*by_row=True'):
            read(tmp_path, content, SHUFFLED)
        assert_allclose(read(tmp_path, content, SHUFFLED, by_row=True).sparse.toarray(), FAR)
        options = {"key": "id"}
    w = read(tmp_path, content, SHUFFLED, **options)
    assert_allclose(in_id_order(w), FAR)
    assert any("If it is meant to go by nearness" in note for note in w.notes)


def test_a_scrambled_w_is_told_with_what_fits_better(tmp_path):
    frame = FRAME.assign(id=SHUFFLED.id, zone=FRAME.id)
    assert "column zone" in read(tmp_path, WRITERS["GWT"](NEAR), frame).notes[0]
    from_python = ww.weights(ww.load(frame), NEAR, ids=FRAME.id)
    assert "may be scrambled" in from_python.notes[0] and "column zone" in from_python.notes[0]


@pytest.mark.parametrize("name", ["columbus", "georgia", "us_counties"])
def test_sound_ws_of_real_maps_raise_no_alarm_and_shuffled_ones_do(name):
    regions = ww.example(name)
    for recipe in ["queen", "knn(k=1)", "knn(k=8)", "rook(order=2, exact=True)"] + ["inverse"] * (
        len(regions) < 500
    ):
        w = ww.weights(regions, recipe)
        for ids, is_scrambled in (
            (w.ids, False),
            (np.random.default_rng(0).permutation(w.ids), True),
        ):
            notes = ww.weights(regions, w.sparse, ids=ids).notes
            assert any("scrambled" in note for note in notes) == is_scrambled, recipe


def test_labels_that_another_column_holds_are_matched_to_it(tmp_path):
    frame = SHUFFLED.assign(fips=SHUFFLED.id + 1000)
    w = read(tmp_path, lines(links(FAR, 1001)), frame)
    assert_allclose(in_id_order(w), FAR)
    assert "column fips, which holds them all" in " ".join(w.notes)


def test_a_short_header_is_written_with_row_numbers(tmp_path):
    regions = ww.load(SHUFFLED)
    w = ww.weights(regions, "rook")
    w.save(tmp_path / "w.gal", short_header=True)
    with quietly():
        theirs = libpysal.io.open(str(tmp_path / "w.gal")).read()
    assert theirs.id_order == [str(row + 1) for row in range(N)]
    assert ((theirs.full()[0] > 0) == (w.sparse.toarray() > 0)).all()
    assert_allclose(ww.weights(regions, tmp_path / "w.gal").sparse.toarray(), w.sparse.toarray())


@pytest.mark.parametrize("recipe", ["rook", "knn(k=4)"])
@pytest.mark.parametrize("format", ["gwt", "csv"])
def test_a_file_that_is_cut_anywhere_is_refused_or_said_to_be(tmp_path, format, recipe):
    regions = ww.load(FRAME)
    ww.weights(regions, recipe).save(path := tmp_path / "whole", format)
    whole, content = ww.weights(regions, path), path.read_bytes()
    assert not any("cut short" in note for note in whole.notes)
    for end in [*range(150, len(content), 41), *range(len(content) - 60, len(content))]:
        path.write_bytes(content[:end])
        try:
            w = ww.weights(regions, path)
        except ww.InputError as error:
            assert "cut short" in str(error)
        else:
            is_whole = abs(w.sparse - whole.sparse).max() < 1e-4
            assert is_whole or any("cut short" in note for note in w.notes), end


@pytest.mark.parametrize("text", ["no/such/w.swm", "weights (2).xlsx", "C:\\data\\w", "w.mat"])
def test_a_path_is_never_called_a_bad_recipe(text):
    with pytest.raises(ww.InputError, match="Cannot open"):
        ww.weights(ww.load(FRAME), text)


def test_one_of_several_matrices_is_chosen_by_name(tmp_path):
    content = saved(lambda f: scipy.io.savemat(f, {"near": NEAR, "far": FAR}))
    with pytest.raises(ww.InputError, match="several variables: near and far"):
        read(tmp_path, content)
    assert_allclose(in_id_order(read(tmp_path, content, sheet="far")), FAR)


def test_a_damaged_matlab_file_cannot_crash_the_process(tmp_path):
    content = bytearray(WRITERS["MATLAB's sparse"](NEAR))
    content[176:178] = b"\xf0\x7f"  # the type of its first array
    with pytest.raises(ww.InputError, match="may be damaged"):
        read(tmp_path, bytes(content))


EXAMPLES = Path(libpysal.examples.__file__).parent
MAPS = {
    "10740/*.gal": "10740/10740.shp",
    "baltim/*.[gk][aw][lt]": "baltim/baltim.shp",
    "columbus/*.gal": "columbus/columbus.shp",
    "juvenile/*.gwt": "juvenile/juvenile.shp",
    "mexico/*.gal": "mexico/mexicojoin.shp",
    "sids2/*.gal": "sids2/sids2.shp",
    "sids2/*.swm": "sids2/sids2.shp",
    "stl/*.gal": "stl/stl_hom.shp",
    "us_income/*.gal": "us_income/us48.shp",
    "wmat/wmat.*": "columbus/columbus.shp",
    "wmat/*columbus": "columbus/columbus.shp",
    "wmat/us48*": "us_income/us48.shp",
    "virginia/*.gal": "virginia/virginia.shp",
    "virginia/virginia_queen.[!g]*": "virginia/virginia.shp",
    "wmat/rook31.gal": "wmat/rook31.shp",
}
PAIRS = [
    (w, EXAMPLES / map) for pattern, map in MAPS.items() for w in sorted(EXAMPLES.glob(pattern))
]


@pytest.mark.parametrize(("path", "map"), PAIRS, ids=[path.name for path, _ in PAIRS])
def test_libpysals_examples_are_read_rightly_or_asked_about(path, map):
    regions, frame = ww.load(map), gpd.read_file(map)
    try:
        w = ww.weights(regions, path)
    except ww.InputError as error:
        way_out = str(error).split(" add ")[1].split(" to the recipe")[0]
        w = ww.weights(regions, f"file({json.dumps(str(path))}, {way_out})")
    rows, columns = w.sparse.nonzero()
    shapes = frame.geometry.to_numpy()
    if "Point" in frame.geom_type[0] or "INVERSE" in path.name:
        xy = np.array([shape.centroid.coords[0] for shape in shapes])
        distances = np.linalg.norm(xy[:, None] - xy, axis=2)
        assert distances[rows, columns].mean() < distances.mean() / 2
    else:
        assert (
            np.mean([a.intersects(b) for a, b in zip(shapes[rows], shapes[columns], strict=True)])
            > 0.93
        )
    assert not any("scrambled" in note or "cut short" in note for note in w.notes)
