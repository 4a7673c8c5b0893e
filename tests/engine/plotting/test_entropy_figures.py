import holoviews as hv
import pytest
from numpy.testing import assert_allclose
from support import point_frame

import whichw as ww
from whichw.plotting import figure_bytes

COLUMBUS = ww.example("columbus")
ADJUSTED = ww.update_weights(COLUMBUS, "CRIME ~ INC", "mix(queen, knn(k=2), eta=0.3)")
SPILLOVERS = ww.spillovers(COLUMBUS, "CRIME ~ INC")


def mapped(figure):
    """Give the values that each map of a figure holds, by id."""
    for shapes in figure.traverse(specs=[hv.Polygons]):
        yield {each["region"]: each["value"] for each in shapes.data if each["text"] != "none"}


def test_the_maps_hold_one_regions_row():
    prior, adjusted, moved = mapped(ADJUSTED.plot(region=20))
    assert prior == ADJUSTED.prior.neighbours(20)
    assert adjusted == pytest.approx(ADJUSTED.weights.neighbours(20))
    assert moved == ADJUSTED.by_region.movement.to_dict()
    sends, _, row = mapped(SPILLOVERS.plot(region="20"))
    assert sends == SPILLOVERS.by_region.sends.to_dict()
    assert sum(row.values()) == pytest.approx(SPILLOVERS.by_region.receives["20"])


@pytest.mark.parametrize("found", [ADJUSTED, SPILLOVERS], ids=["adjusted", "spillovers"])
def test_the_matrix_has_receivers_in_its_rows(found):
    (cells,) = found.plot("matrix", names={id: f"#{id}" for id in COLUMBUS.ids})
    matrix = found.matrix if found is SPILLOVERS else found.weights.sparse - found.prior.sparse
    places = [[COLUMBUS.ids.index(name[1:]) for name in cells[end]] for end in ("row", "column")]
    assert len(cells) == matrix.nnz
    assert_allclose(cells["value"], matrix.toarray()[*places], atol=1e-12)


def test_the_matrix_of_a_large_map_is_refused():
    found = ww.spillovers(ww.load(point_frame(2001), id="id"), "y ~ x", "knn(k=2)", "rho")
    with pytest.raises(ww.InputError, match="2,000 regions at most"):
        found.plot("matrix")


def test_the_curves_and_the_histogram_hold_the_results():
    curves = ADJUSTED.plot("eta").traverse(lambda curve: curve["rho"], [hv.Curve])
    assert_allclose(curves, ADJUSTED.along_eta().T)
    bars, _, own = ADJUSTED.plot("test", permutations=19)
    assert bars["draws"].sum() == 19 and own["moved"][0] == ADJUSTED.movement


@pytest.mark.parametrize(
    ("kind", "options", "label"),
    [
        ("maps", {"region": 20, "names": {"20": "$a$"}}, "Prior: $a$"),
        ("matrix", {}, "Receiver"),
        ("eta", {}, "Frozen W"),
        ("test", {"permutations": 19}, "Your data"),
    ],
)
def test_both_backends_draw_each_figure(kind, options, label):
    assert label in figure_bytes(ADJUSTED.plot(kind, **options), "svg").decode()
    hv.render(ADJUSTED.plot(kind, **options), "bokeh")
