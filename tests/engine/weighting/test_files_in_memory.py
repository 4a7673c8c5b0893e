"""Regions that carry their own files of weights."""

import pytest

import whichw as ww

COLUMBUS = ww.example("columbus")
ROOK = ww.weights(COLUMBUS, "rook").to_text("gal").encode()
FILE = 'file("w.gal")'
CALLS = {
    "fit": lambda regions, w: ww.fit(regions, regions.formula, w).loglik,
    "an option": lambda regions, w: (
        ww.fit(regions, regions.formula, "knn", model="sac", error_weights=w).loglik
    ),
    "search": lambda regions, w: (
        ww.search(regions, regions.formula, "mix", start=f"mix({w}, knn)", surface=False).fit.loglik
    ),
}


@pytest.mark.parametrize("name", CALLS)
def test_every_call_reads_them_and_never_the_disk(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ww.weights(COLUMBUS, "queen").save("w.gal")
    call = CALLS[name]
    assert call(COLUMBUS.with_files({"w.gal": ROOK}), FILE) == pytest.approx(call(COLUMBUS, "rook"))
    assert call(COLUMBUS, FILE) == pytest.approx(call(COLUMBUS, "queen"))
    with pytest.raises(ww.InputError, match=r"No uploaded W is called w\.gal"):
        call(COLUMBUS.with_files({}), FILE)


def test_a_period_keeps_the_files_of_its_panel():
    with pytest.raises(ww.InputError, match="No uploaded W"):
        ww.weights(ww.example("ohio").with_files({}).at(1981), __file__)
