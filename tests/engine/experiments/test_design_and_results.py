import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats
from support import DATA, grid_frame

import whichw as ww
from whichw.dashboard.cli import main
from whichw.experiments.registry import PRESETS
from whichw.experiments.report import SimulationReport
from whichw.fitting.registry import methods_of

QUICK = ww.Design(n=40, estimators=["ml", "iv"], wrong="knn(k=15)", sweep={"eta": [0, 1]})


def simulate(design, reps=20, **options):
    return ww.simulate(design, reps, workers=1, **options)


@pytest.fixture(scope="module")
def results():
    return simulate(QUICK.changed(beta=(1, 0.3)), 40)


@pytest.mark.parametrize("name", PRESETS)
def test_a_design_survives_its_text(name, tmp_path):
    design = ww.Design.preset(name)
    design.save(tmp_path / "design.json")
    assert ww.Design.load(tmp_path / "design.json") == design
    assert hash(ww.Design.from_text(design.to_text())) == hash(design)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_design_opens_as_windows_saves_it(encoding, tmp_path):
    design = ww.Design.preset("selection-local")
    (tmp_path / "d.json").write_bytes(design.to_text().replace("\n", "\r\n").encode(encoding))
    assert ww.Design.load(tmp_path / "d.json") == design


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"format": 2}, "Upgrade whichw"),
        ({"rhoo": 0.5}, "Did you mean rho"),
        ({"rho": "high"}, "rho must be a number"),
        ({"rho": 1.2}, "true ρ must lie between"),
        ({"n": 1e9}, "the limit is 250,000"),
        ({"weights": "__import__('os')"}, "weights is not valid"),
        ({"weights": []}, "needs a true W"),
        ({"estimators": ["mle"]}, "Did you mean ml"),
        ({"estimators": []}, "at least one estimator"),
        ({"estimators": ["iv"], "model": "error"}, "2SLS is not for the model error"),
        ({"estimators": ["pick_aic"], "periods": 2}, "takes one period"),
        ({"estimators": ["pick_aic @ queen"]}, "is given no W"),
        ({"model": "durbin"}, "needs 1 value in theta"),
        ({"beta": "1, 2"}, "beta must be a list"),
        ({"sweep": {"eta": [0, 2]}}, "at most 1"),
        ({"sweep": {"eta": []}}, "at least one value"),
        ({"sweep": {"sigma": [1]}}, "no axis sigma"),
        ({"sweep": {"eta": [0], "rho": [0], "n": [9]}}, "one or two axes"),
        ({"sweep": {"case": {"a": {"estimators": ["iv"]}}}}, "cannot change estimators"),
        ({"sweep": {"n": [50, 60]}, "map": "columbus"}, "made map"),
        ({"rho": None}, "rho cannot be null"),
        ({"format": "1"}, 'Write "format": 1'),
        ({"n": 100_001}, "100,001 regions.*on a part of the map"),
        ({"map": "data"}, "Give the data too"),
        ({"map": "capitals"}, "n must be one of those"),
        ({"map": "columbus", "formula": "CRIME ~ INC + HOVAL"}, "one for each of Intercept, INC"),
        ({"formula": "y ~ x"}, "takes no formula"),
        ({"r2": 0.5}, "for the model slx"),
        ({"reps": 10_000_000}, "Use fewer replications"),
        ({"weights": "band(d=0.00001)"}, "W is empty"),
    ],
)
def test_a_mistake_names_its_cause(fields, cause):
    with pytest.raises(ww.InputError, match=cause):
        ww.simulate(ww.Design.from_text(json.dumps(fields)))


def test_a_fit_for_a_design_and_a_flag_for_a_callback_are_explained():
    with pytest.raises(ww.InputError, match=r"not a Fit.*from_fit"):
        ww.simulate(ww.fit(ww.example("columbus"), "CRIME ~ INC"))
    with pytest.raises(ww.InputError, match="progress must be a function"):
        ww.simulate(QUICK, progress=True)


def test_the_summary_is_the_textbooks(results):
    at = results.sel(eta=1, estimator="ml", quantity="rho")
    row, errors = ww.summarise(results).loc[1, "ml", "rho"], at.estimate.to_numpy() - 0.5
    covers = ((at.lower < 0.5) & (at.upper > 0.5)).to_numpy()
    rmse, root = np.sqrt(np.mean(errors**2)), np.sqrt(40)
    expected = {
        "count": 40, "failed": 0, "truth": 0.5, "median": np.median(at.estimate),
        "bias": errors.mean(), "bias_se": errors.std(ddof=1) / root, "mae": np.abs(errors).mean(),
        "rmse": rmse, "rmse_se": np.square(errors).std(ddof=1) / root / (2 * rmse),
        "coverage": covers.mean(), "coverage_se": covers.std(ddof=1) / root,
        "rejection": float(((at.lower > 0) | (at.upper < 0)).mean()),
    }  # fmt: skip
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    pd.testing.assert_series_equal(ww.summarise(at).loc["ml", "rho"], row, check_names=False)


def test_a_rate_of_all_or_nothing_has_the_error_of_wilsons_interval():
    design = ww.Design(n=200, beta=(1, 5), sweep={}, estimators=["ml", "pick_aic"])
    summary = ww.summarise(simulate(design, 10))
    slope, pick = summary.loc["ml", "x"], summary.loc["pick_aic", "picks_truth"]
    assert slope.rejection == pick["mean"] == 1
    reach = 1 - stats.binomtest(10, 10).proportion_ci(method="wilson").low
    assert [1.96 * slope.rejection_se, 1.96 * pick.mean_se] == pytest.approx([reach] * 2, 1e-4)
    assert summary.mean_se["ml", "w_distance"] == 0  # no rate: it is the same in every sample


def test_failures_are_counted_and_told(results):
    at = results.sel(eta=1, estimator="iv")
    explosive = int((at.estimate.sel(quantity="rho") >= 1).sum())
    summary, report = ww.summarise(results).loc[1, "iv"], SimulationReport(results)
    assert 0 < explosive <= summary.failed["total(x)"] == int((at.failure > 0).sum())
    assert summary.failed["rho"] == 0 and (summary["count"] + summary.failed == 40).all()
    assert "2SLS failed" in report.notes[0] and "outside its range" in report.notes[0]
    table = report.replications().loc[1, "iv", "total(x)"]
    assert len(table) == 40 and (table.estimate.isna() == (table.failure != "")).all()


def test_a_w_that_cannot_be_built_fails_its_estimator_alone():
    found = simulate(QUICK.changed(estimators=["ml", "ml @ band(d=0.00001)"], sweep={}))
    assert ww.summarise(found).failed.groupby("estimator", sort=False).min().tolist() == [0, 20]
    assert "W is empty" in SimulationReport(found).notes[0]


def test_netcdf_keeps_everything(results, tmp_path):
    results.to_netcdf(tmp_path / "results.nc")
    again = xr.load_dataset(tmp_path / "results.nc")
    xr.testing.assert_identical(again, results)
    xr.testing.assert_identical(
        simulate(ww.Design.from_text(again.design), 40, seed=again.seed), results
    )


def test_more_replications_leave_the_first_ones_and_another_seed_does_not(results):
    design = ww.Design.from_text(results.design)
    xr.testing.assert_allclose(simulate(design, 7).estimate, results.estimate[..., :7], rtol=1e-10)
    assert not np.allclose(
        simulate(design, 7, seed=2).estimate[0, 0], results.estimate[0, 0, :, :7]
    )


def own_design(frame, recipe="queen"):
    fit = ww.fit(ww.load(frame, id="id"), "y ~ x + z", recipe)
    return ww.Design.from_fit(fit, sweep={"eta": [0.5]})


def test_a_fit_becomes_the_truth():
    regions = ww.example("columbus")
    fit = ww.fit(regions, regions.formula, "rook", model="durbin")
    design = ww.Design.from_fit(fit, sweep={}, estimators=["ml"])
    truth = ww.summarise(simulate(design, 2)).loc["ml"].truth
    np.testing.assert_allclose(truth[fit.coefficients.index], fit.coefficients.estimate, rtol=1e-5)
    assert truth["indirect(INC)"] == pytest.approx(fit.impacts.indirect["INC"], rel=1e-4)
    assert design.wrong == "knn(k=20)" and design.sigma**2 == pytest.approx(fit.sigma2, rel=1e-5)


@pytest.mark.parametrize("model", ["lag", "error"])
def test_a_fit_by_any_method_can_be_the_truth(model):
    regions = ww.load(grid_frame(7), id="id")  # with no dependence, a pre-test drops ρ
    for method in methods_of(model).keys() - {"egls"}:
        fit = ww.fit(regions, "y ~ x + z", model=model, method=method)
        design, values = ww.Design.from_fit(fit), [*fit.coefficients.estimate, 0][:4]
        assert [*design.beta, design.rho] == pytest.approx(values, rel=1e-5), method


def test_row_order_ids_and_units_change_nothing():
    frame = grid_frame(6)
    plain = simulate(own_design(frame).changed(wrong="queen(order=2)"))
    other = frame.sample(frac=1, random_state=0).assign(
        id=lambda f: f.id + "_", x=lambda f: f.x * 1000
    )
    found = simulate(own_design(other).changed(wrong="queen(order=2)"))
    for quantity, unit in (("rho", 1), ("total(x)", 1000), ("forecast_error", 1)):
        theirs, ours = (each.estimate.sel(quantity=quantity) for each in (plain, found))
        np.testing.assert_allclose(ours * unit, theirs, rtol=1e-6, atol=1e-8)


@pytest.mark.parametrize(("name", "note"), [("missing", "Dropped"), ("islands", "island")])
def test_what_the_fit_left_out_or_kept_is_told(name, note):
    regions = ww.load(DATA / f"{name}.geojson", id="id")
    fit = ww.fit(regions, "y ~ x")
    found = SimulationReport(
        simulate(ww.Design.from_fit(fit, estimators=["ml"], sweep={"eta": [0, 0.5, 1]}), 5)
    )
    assert any(note in each for each in found.notes)
    assert found.summary.truth[0, "ml", "total(x)"] == pytest.approx(
        fit.impacts.total["x"], rel=1e-4
    )


def test_a_stop_keeps_what_is_done_and_a_checkpoint_goes_on(results, tmp_path):
    design, path = ww.Design.from_text(results.design), tmp_path / "run.nc"
    with pytest.raises(ww.Cancelled) as stop:
        simulate(design, 40, checkpoint=path, progress=lambda share: share == 0)
    partial = SimulationReport(stop.value.partial)
    assert 0 < partial.samples < 80 and any("are finished" in note for note in partial.notes)
    shares = []
    whole = simulate(design, 40, checkpoint=path, progress=shares.append)
    assert shares[0] == partial.samples / 80
    xr.testing.assert_allclose(whole, results, rtol=1e-10)

    kept = path.read_bytes()
    for changes, cause in (({"seed": 2}, "another seed"), ({"reps": 30}, "would lose some")):
        with pytest.raises(ww.InputError, match=cause):
            simulate(design, **{"reps": 40} | changes, checkpoint=path)
    assert path.read_bytes() == kept
    path.write_bytes(kept[:500])
    with pytest.raises(ww.InputError, match="not a whole NetCDF file"):
        simulate(design, 40, checkpoint=path)


def test_partial_results_are_those_of_the_whole_run_so_far(results):
    seen = []
    simulate(ww.Design.from_text(results.design), 40, partial=seen.append)
    done = seen[0].done
    assert 0 < done.sum() < done.size
    xr.testing.assert_allclose(seen[0].estimate.where(done), results.estimate.where(done), 1e-10)
    with pytest.raises(ww.InputError, match="partial must be a function"):
        simulate(QUICK, partial=True)


def test_a_run_resumes_from_a_shorter_one_and_from_no_other(results):
    design, shares = ww.Design.from_text(results.design), []
    shorter = simulate(design, 10)
    longer = simulate(design, 40, resume=shorter, progress=shares.append)
    xr.testing.assert_allclose(longer, results, rtol=1e-10)
    assert shares[0] == 0.25
    for earlier, changes, cause in (
        (shorter, {"seed": 2}, "another seed"),
        (shorter, {"reps": 5}, "would lose some"),
        (shorter.sel(eta=[0]), {}, "only a part"),
        (shorter.sel(estimator=["ml"]), {}, "only a part"),
        (ww.summarise(shorter), {}, "holds no simulation"),
    ):
        with pytest.raises(ww.InputError, match=f"Cannot resume.*{cause}"):
            simulate(design, resume=earlier, **changes)


def test_regions_with_files_keep_a_design_on_any_map_from_the_disk(tmp_path):
    regions, path = ww.example("columbus"), tmp_path / "w.gal"
    ww.weights(regions, "rook").save(path)
    design = ww.Design(map="columbus", weights=str(path), sweep={})
    from_disk = simulate(design, 2)
    with pytest.raises(ww.InputError, match="No uploaded W"):
        simulate(design.changed(regions=regions.with_files({})), 2)
    held = regions.with_files({"w.gal": path.read_bytes()})
    found = simulate(design.changed(weights='file("w.gal")', regions=held), 2)
    xr.testing.assert_allclose(found, from_disk)


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    def run(*arguments):
        monkeypatch.setattr("sys.argv", ["whichw", "simulate", *arguments, "--workers", "1"])
        with pytest.raises(SystemExit) as end:
            main()
        return end.value.code, "".join(capsys.readouterr())

    monkeypatch.chdir(tmp_path)
    return run


def test_the_command_takes_data_a_design_or_both(command):
    data, small = [str(DATA / "order.geojson"), "--id", "id"], ["--reps", "3", "--estimators", "ml"]
    files = ["--output", "all.csv", "--output-design", "d.json"]
    status, text = command(*data, "--formula", "y ~ x", *small, *files)
    assert status == 0 and "With ML, the median error in the total impact of x goes from" in text
    saved = "Wrote d.json.\nWrote all.csv.\n"
    assert text.endswith(saved)
    assert command(*data, "--design", "d.json") == (0, text.removesuffix(saved))
    table = pd.read_csv("all.csv", encoding="utf-8-sig")
    regions = ww.load(DATA / "order.geojson", id="id")
    expected = simulate(ww.Design.load("d.json", regions), 3).estimate.to_numpy().ravel()
    np.testing.assert_allclose(table.estimate, expected, rtol=1e-12)
    for arguments, cause in (
        (["d.json"], "Give the data too"),
        (["gce-2011", "--weights", "rook"], "--weights has no use here"),
        (["gce-2012"], "neither a file nor an example"),
        (["columbus", "--model", "sac"], "does not support the model"),
        (["columbus", "--output", "x.txt"], "must end in .nc or .csv"),
        (["columbus", "--output", "nowhere/x.nc"], "Cannot write"),
    ):
        status, text = command(*arguments)
        assert status == 2 and cause in text, text
