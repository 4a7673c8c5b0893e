"""Shapes that are below the limits, but would cost far more than their links."""

import csv

import numpy as np
import pandas as pd
import pytest
from awkward import around_one_polygon, on_sites, with_a_crowd
from numpy.testing import assert_array_equal
from scipy.sparse import csgraph
from scipy.spatial.distance import cdist
from support import point_frame

import whichw as ww
from whichw.regions import design
from whichw.regions.coincident import Locations
from whichw.regions.io.context import ReadContext
from whichw.regions.neighbour_index import NeighbourIndex
from whichw.weighting import orders
from whichw.weighting.io import reader

FRAMES = {"crowd": with_a_crowd(300, 120), "sites": on_sites(300, 9)}


def dense(frame, recipe):
    w = ww.weights(ww.load(frame, id="id"), recipe, scale="none")
    return pd.DataFrame(w.sparse.toarray(), w.ids, w.ids).loc[frame.id, frame.id].to_numpy()


@pytest.mark.parametrize("shape", FRAMES)
@pytest.mark.parametrize(
    "recipe",
    [
        "knn(k=1)",
        "knn(k=6)",
        "knn(k=5, stretch=3, bearing=40)",
        'knn(k=4, metric="manhattan")',
        "adaptive(k=5, stretch=2)",
        "kernel(h=1)",
        "band(d=3)",
    ],
)
def test_coincident_points_get_the_w_that_they_get_one_by_one(shape, recipe, monkeypatch):
    def apart(positions):
        return Locations(*[np.arange(len(positions))] * 2, np.ones(len(positions), int))

    found = ww.weights(ww.load(FRAMES[shape], id="id"), recipe)
    monkeypatch.setattr(Locations, "of", apart)
    plain = ww.weights(ww.load(FRAMES[shape], id="id"), recipe)
    assert_array_equal(found.sparse.toarray(), plain.sparse.toarray())
    assert found.notes == plain.notes


def test_a_band_among_coincident_points_against_all_distances():
    places = FRAMES["crowd"].get_coordinates()
    expected = (cdist(places, places) <= 2) - np.eye(300)
    assert_array_equal(dense(FRAMES["crowd"], "band(d=2)"), expected)


def test_nearest_neighbours_need_no_links_beyond_their_own(monkeypatch):
    monkeypatch.setenv("WHICHW_MAX_LINKS", "5000")
    assert dense(FRAMES["crowd"], "knn(k=6)").sum() == 1800
    monkeypatch.setattr(NeighbourIndex, "_fill", None)
    for recipe in ("queen", "band(d=0.1)", "kernel(h=0.1)"):
        with pytest.raises(ww.InputError, match=r"share a location.*use knn"):
            dense(FRAMES["crowd"], recipe)


def test_points_on_a_site_neighbour_each_other_and_those_on_touching_sites():
    among_sites = dense(FRAMES["sites"][:9], "queen") + np.eye(9)
    site = np.arange(300) % 9
    assert_array_equal(dense(FRAMES["sites"], "queen"), among_sites[site][:, site] - np.eye(300))


@pytest.mark.parametrize("frame", [*FRAMES.values(), around_one_polygon(40), point_frame(300)])
@pytest.mark.parametrize("first", ["queen", "knn(k=2)"])
@pytest.mark.parametrize("order", [2, 4])
def test_higher_orders_against_shortest_paths(frame, first, order):
    steps = csgraph.shortest_path(np.ascontiguousarray(dense(frame, first)), unweighted=True)
    recipe = f"higher_order({first}, order={order}, exact={{}})"
    assert_array_equal(dense(frame, recipe.format(True)), steps == order)
    assert_array_equal(dense(frame, recipe.format(False)), (steps > 0) & (steps <= order))


@pytest.mark.parametrize(
    ("frame", "order"), [(point_frame(3000), 60), (around_one_polygon(1500), 2)]
)
def test_too_high_an_order_is_refused_from_a_sample(frame, order, monkeypatch):
    def sample_only(paths, order, exact, sample=None):
        assert sample is not None
        return walk(paths, order, exact, sample)

    walk = orders._Paths.walk
    monkeypatch.setattr(orders._Paths, "walk", sample_only)
    monkeypatch.setenv("WHICHW_MAX_LINKS", "1000000")
    with pytest.raises(ww.InputError, match="Lower its order"):
        ww.weights(ww.load(frame, id="id"), f"queen(order={order})")


def test_the_default_candidates_leave_out_ws_that_link_every_coincident_pair():
    crowded = ww.candidates(ww.load(on_sites(6000, 30), id="id"))
    assert len(crowded) == 10
    assert all(recipe.startswith("knn") for recipe in crowded)
    assert "queen" in ww.candidates(ww.load(with_a_crowd(2000, 50), id="id"))


def matrix_frame(ids):
    values = np.random.default_rng(0).uniform(-1, 3, (len(ids),) * 2).clip(0)
    np.fill_diagonal(values, 0)
    return pd.DataFrame(values, ids, ids)


NAMED, NUMBERED = matrix_frame([f"r{i}" for i in range(120)]), matrix_frame(range(1001, 1121))
PLAIN_FILES = {
    "ids": NAMED.to_csv(index_label="id"),
    "shuffled columns": NAMED.iloc[:, ::-1].to_csv(lineterminator="\r\n"),
    "numbered": NUMBERED.to_csv(sep="\t"),
    "bare": NAMED.to_csv(header=False, index=False),
    "top only": NAMED.to_csv(index=False),
    "side only": NAMED.to_csv(header=False),
    "from R": NAMED.to_csv(sep=" ", index_label=False, quoting=csv.QUOTE_NONNUMERIC),
    "commas": NAMED.to_csv(sep=";", decimal=","),
    "blanks": NAMED.where(NAMED > 0).to_csv(),
    "diagonal": NAMED.mask(np.eye(120, dtype=bool)).to_csv(na_rep="NA"),
}
OTHER_FILES = {
    "totals": NAMED.assign(Total=NAMED.sum(axis=1)).to_csv(),
    "ids last": NUMBERED.assign(id=NUMBERED.index).to_csv(index=False),
    "thousands": (NAMED * 9000).map("{:,.0f}".format).to_csv(sep=";").replace("r1;", "r1 ;"),
    "title": "Trade\n" + NAMED.to_csv(),
    "cut short": NAMED.to_csv()[:-900],
    "a word": NAMED.to_csv().replace(",0.0,", ",none,", 3),
}


@pytest.mark.parametrize("name", [*PLAIN_FILES, *OTHER_FILES])
def test_a_wide_file_is_read_as_it_is_cell_by_cell(name, monkeypatch):
    def read():
        content = (PLAIN_FILES | OTHER_FILES)[name].encode()
        try:
            found = reader.read_weights(content, "w.csv", ReadContext({}), 120)
        except ww.InputError as error:
            assert name in OTHER_FILES
            return str(error)
        return found.matrix.toarray().tolist(), found.ids, found.labels, found.key, found.notes

    with monkeypatch.context() as patch:
        patch.setattr(reader, "plain_grid", lambda *_: None)
        expected = read()
    if name in PLAIN_FILES:
        monkeypatch.setattr(reader, "read_rows", None)
    assert read() == expected


@pytest.mark.parametrize("top", ["", "120\n"])
def test_a_wide_matrix_between_spaces(top):
    content = (top + NUMBERED.to_csv(sep=" ", header=False)).encode()
    found = reader.read_weights(content, "w.txt", ReadContext({}), 120)
    assert_array_equal(found.matrix.toarray(), NUMBERED)
    assert found.ids == list(map(str, NUMBERED.index))


def test_a_factor_of_many_levels_brings_advice_to_absorb_it(monkeypatch):
    regions = ww.load(point_frame(600).assign(town=np.arange(600) % 200), id="id")
    monkeypatch.setattr(design, "_SLOW_TO_FACTOR", 1e6)
    with pytest.warns(UserWarning, match='200 levels.*absorb="town"'):
        found = ww.fit(regions, "y ~ x + C(town)", model="ols")
    absorbed = ww.fit(regions, "y ~ x", 'block("town")', model="ols", absorb="town")
    assert any('absorb="town"' in note for note in found.notes)
    assert not any("absorb=" in note for note in absorbed.notes)
    assert found.coefficients.estimate["x"] == pytest.approx(absorbed.coefficients.estimate["x"])


@pytest.mark.parametrize("model", ["lag", "error"])
def test_a_w_that_links_everyone_equally_is_refused_with_no_factorisation(model, monkeypatch):
    regions = ww.load(around_one_polygon(400), id="id")
    assert ww.fit(regions, "y ~ x - 1", "queen(order=2)", model=model).loglik < 0
    monkeypatch.setattr("whichw.numerics.logdet.maximise.RefinedOptimum", None)
    with pytest.raises(ww.InputError, match="links almost everyone equally"):
        ww.fit(regions, "y ~ x", "queen(order=2)", model=model)
