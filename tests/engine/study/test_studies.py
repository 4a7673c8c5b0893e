import io
import json
import os
import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandas.testing import assert_frame_equal
from support import DATA, grid_frame

import whichw as ww
from whichw.study.contents import VERSION

GRID = ww.load(grid_frame(5))


def reopened(tmp_path, regions, fit, **more):
    ww.save_study(tmp_path / "s.whichw", regions, fit, **more)
    return ww.open_study(tmp_path / "s.whichw")


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("study") / "s.whichw"
    w = ww.weights(GRID, "rook")
    ww.save_study(path, GRID, ww.fit(GRID, "y ~ x", (w.sparse, w.ids)))
    return path


def altered(saved, folder, change=None, **members):
    with zipfile.ZipFile(saved) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    if change:
        document = json.loads(parts["study.json"])
        change(document)
        parts["study.json"] = json.dumps(document)
    with zipfile.ZipFile(folder / "other.whichw", "w") as archive:
        for name, content in (parts | members).items():
            archive.writestr(name, content)
    return folder / "other.whichw"


def test_everything_reopens_to_the_same_numbers_without_its_files(tmp_path):
    regions, formula = ww.load(DATA / "missing.geojson"), "y ~ x"
    ww.weights(regions, "inverse(power=1)").save(gwt := tmp_path / "w.gwt")
    own, found = ww.weights(regions, "knn(k=3)"), ww.search(regions, formula, "knn", surface=False)
    edited = 'edit(rook, add=[("{}", "{}")])'.format(*own.ids[::24])
    fits = [
        ww.fit(regions, formula, edited, model="durbin", seed=7),
        ww.fit(regions, formula, gwt, method="iv", instruments=3),
        ww.fit(regions, formula, (own.sparse, own.ids), model="error"),
        ww.fit(regions, formula, found.weights),
    ]
    rivals = ["rook", gwt, found.weights, "nonsense(k=2)"]
    comparison = ww.compare(regions, formula, rivals, models=["lag", "slx"], seed=3)
    study = reopened(tmp_path, regions, fits[0], pins=fits[1:], comparisons=[comparison])
    gwt.unlink()
    assert [f.to_dict() for f in (study.fit, *study.pins)] == [f.to_dict() for f in fits]
    assert study.comparisons[0].to_dict() == comparison.to_dict()
    assert study.notes == regions.notes
    assert_frame_equal(study.regions.frame, regions.frame)
    again = reopened(tmp_path, study.regions, study.pins[0])
    assert again.fit.to_dict() == fits[1].to_dict()


def test_a_panel_reopens_with_its_adjusted_w_which_still_has_no_aic(tmp_path):
    spain = ww.example("spain")
    frame = spain.frame[spain.frame.period.isin(spain.periods[:3])].reset_index(drop=True)
    regions = ww.load(frame, id="code", time="period")
    fit = ww.fit(regions, "y ~ x", ww.update_weights(regions, "y ~ x", "queen").weights)
    study = reopened(tmp_path, regions, fit)
    assert study.regions.periods == regions.periods
    assert study.fit.aic is None and study.fit.to_dict() == fit.to_dict()


def test_an_examples_own_w_goes_with_it(tmp_path):
    book = ww.example("columbus_1988")
    fit = ww.fit(book, book.formula, book.recipe)
    assert reopened(tmp_path, book, fit).fit.to_dict() == fit.to_dict()


@pytest.mark.parametrize("version", range(1, VERSION + 1))
def test_a_file_of_each_format_version_still_opens(version):
    study = ww.open_study(DATA / f"format_{version}.whichw")
    # Anselin (1988), Table 12.4.
    np.testing.assert_allclose(
        study.fit.coefficients.estimate, [45.079, -1.032, -0.266, 0.431], atol=6e-4
    )
    assert [pin.model for pin in study.pins] == ["error", "lag"]
    assert study.pins[1].n == (49 if version == 1 else 48)
    assert study.notes == study.regions.notes and study.regions.space.has_map == (version < 3)
    assert len(study.comparisons[0].table) == 3
    assert study.simulations[0].attrs["seed"] == 1


def test_the_archive_holds_only_plain_formats(saved):
    with zipfile.ZipFile(saved) as archive:
        assert archive.namelist() == ["study.json", "regions.parquet", "matrices/0.parquet"]
        links = pd.read_parquet(io.BytesIO(archive.read("matrices/0.parquet")))
    assert len(links) == 80 and set(links) == {"focal", "neighbor", "weight"}


def test_a_fit_of_other_data_is_refused_and_nothing_is_written(tmp_path):
    other = ww.load(grid_frame(5, seed=1))
    with pytest.raises(ww.InputError, match="These data do not give the fit"):
        ww.save_study(tmp_path / "s.whichw", other, ww.fit(GRID, "y ~ x"))
    with pytest.raises(ww.InputError, match="do not give the comparison"):
        found = ww.compare(GRID, "y ~ x", ["rook"])
        ww.save_study(tmp_path / "s.whichw", other, ww.fit(other, "y ~ x"), comparisons=[found])
    assert not list(tmp_path.iterdir())


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    (path := tmp_path / "s.whichw").write_text("earlier")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(ww.InputError, match="No space left"):
        ww.save_study(path, GRID, ww.fit(GRID, "y ~ x"))
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "earlier"


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(version=VERSION + 1), "newer whichw .* Upgrade"),
        (lambda d: d.pop("format"), "damaged, or is not a study"),
        (lambda d: d.pop("data"), "damaged"),
        (lambda d: d["fit"].update(seed="1"), "damaged"),
        (lambda d: d["data"].update(time="x"), "damaged"),
        (lambda d: d["fit"].update(formula="y ~ open('made', 'w')"), "open"),
        (lambda d: d["fit"].update(weights="open('made', 'w')"), "no W called open"),
        (lambda d: d["fit"].update(weights=f"file({str(DATA / 'order.gal')!r})"), "holds no file"),
    ],
)
def test_a_bad_study_is_refused_and_runs_nothing(saved, tmp_path, monkeypatch, change, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(ww.InputError, match=message):
        print(ww.open_study(altered(saved, tmp_path, change)).fit)
    assert not (tmp_path / "made").exists()


def test_numbers_that_differ_from_the_saved_ones_are_noted(saved, tmp_path):
    path = altered(saved, tmp_path, lambda d: d["fit"]["estimates"].update(rho=0.9))
    assert "differ from those that were saved" in ww.open_study(path).notes[-1]


@settings(max_examples=30, deadline=None, derandomize=True, database=None)
@given(share=st.floats(0, 0.999), is_cut=st.booleans())
def test_a_damaged_file_is_refused_or_unharmed(saved, share, is_cut):
    content = bytearray(saved.read_bytes())
    place = int(share * len(content))
    content[place] ^= 0x55
    (path := saved.with_name("damaged.whichw")).write_bytes(content[:place] if is_cut else content)
    try:
        study = ww.open_study(path)
    except ww.InputError as error:
        assert "damaged.whichw" in str(error)
    else:
        assert study.fit.loglik == ww.open_study(saved).fit.loglik
