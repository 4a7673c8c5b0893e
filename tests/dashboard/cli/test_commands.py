import json
import os
import signal
import socket
import subprocess
import sys
from importlib import metadata

import geopandas as gpd
import pandas as pd
import places
import pytest
from driving import WHICHW
from support import DATA

import whichw as ww
from whichw.dashboard.cli import main
from whichw.selection.entry import entry_of


@pytest.fixture
def whichw(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["whichw", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


def test_fit_prints_tables_and_notes(whichw):
    status, out, _ = whichw("fit", DATA / "islands.geojson", "--id", "id", "--formula", "y ~ x")
    assert status == 0
    for expected in ("log-likelihood = -25.510", "0.7416", "Impacts", "Note: Kept 1 island"):
        assert expected in out


def test_table_sets_fits_side_by_side_and_saves_them(whichw, tmp_path):
    flags = "--weights", "queen", "--weights", "rook", "--label", "INC=Income", "--stars"
    status, out, _ = whichw("table", "columbus", *flags, "--output", tmp_path / "fits.tex")
    fits = [ww.fit(ww.example("columbus"), "CRIME ~ INC + HOVAL", w) for w in ("queen", "rook")]
    assert (status, out.strip()) == (
        0,
        str(ww.regression_table(fits, labels={"INC": "Income"}, stars=True)).strip(),
    )
    assert "Income & $-$1.049" in (tmp_path / "fits.tex").read_text()


def test_a_study_gives_a_handout_and_a_report_is_refused_before_the_work(whichw, tmp_path):
    regions = ww.example("columbus")
    ww.save_study(
        study := tmp_path / "s.whichw", regions, ww.fit(regions, "CRIME ~ INC", "knn(k=4)")
    )
    assert whichw("handout", study, "--grid", "k=4,7", "--output", tmp_path / "w.html")[0] == 0
    assert '"knn(k=7)"' in (tmp_path / "w.html").read_text("utf-8")
    status, out, error = whichw("report", "no-such-data", "--output", tmp_path / "r.pdf")
    assert (status, out) == (2, "") and "cannot be saved as .pdf" in error


def test_fit_predicts_with_a_changed_value(whichw, tmp_path):
    flags = "--change", "INC[7]=20", "--output", tmp_path / "y.csv", "--covariance", "robust"
    assert whichw("fit", "columbus", *flags)[0] == 0
    saved = pd.read_csv(tmp_path / "y.csv", dtype={"id": str}, index_col=0)
    fit = ww.fit(ww.example("columbus"), "CRIME ~ INC + HOVAL")
    expected = fit.predict({"INC": {"7": 20}})
    assert any(saved[name].to_dict() == pytest.approx(expected.to_dict()) for name in saved)
    status, _, error = whichw("fit", "columbus", "--change", "INC=")
    assert status != 0 and "COLUMN[ID]=VALUE" in error


def test_built_in_maps_go_by_their_names_and_a_w_needs_no_map(whichw, tmp_path):
    def fitted(*arguments):
        status, out, error = whichw("fit", *arguments, "--json")
        assert status == 0, error
        return json.loads(out)

    model = "--formula", "income ~ schooling", "--weights", "knn(k=3)"
    places.germany().to_csv(tmp_path / "de.csv", index=False)
    places.counties().to_csv(tmp_path / "us.csv", index=False)
    assert (
        fitted("provinces", "--country", "DEU", "--table", tmp_path / "de.csv", *model)["n"] == 16
    )
    assert fitted("us_counties", "--table", tmp_path / "us.csv", *model)["n"] == 3230
    assert fitted("simulated:BRA")["n"] == 27
    table, flows = places.write_trade(tmp_path)
    given = table, "--no-geometry", "--formula", "sales ~ staff"
    assert fitted(*given, "--weights", flows)["n"] == 30
    assert (
        "strongest("
        in whichw("compare", *given, "--candidates", flows, "--candidates", "default")[1]
    )
    assert whichw("diagnose", *given, "--weights", flows)[0] == 0
    assert "--no-geometry" in whichw("describe", table)[2]
    assert "provinces --country DEU --table" in whichw("describe", tmp_path / "de.csv")[2]


def test_symbols_that_a_windows_pipe_lacks_are_spelled_out():
    def run(*arguments):
        env = os.environ | {"PYTHONIOENCODING": "cp1252"}
        ended = subprocess.run([WHICHW, *arguments], capture_output=True, env=env)
        return ended.returncode, (ended.stdout + ended.stderr).decode("cp1252")

    status, text = run("fit", "columbus", "--model", "durbin")
    assert status == 0 and "theta = -rhobeta" in text and "\\u" not in text
    status, text = run("fit", "columbus", "--formula", "CRIME ~ Πάτρα + é")
    assert status == 2 and "Πάτρα".encode("ascii", "backslashreplace").decode() in text


def test_the_server_limits_accelerate_before_numpy_loads():
    script = """
import os, sys
from whichw.dashboard.cli import main

def stop_at_numpy(event, arguments):
    if event == "import" and arguments[0].startswith("numpy"):
        print(os.environ.get("VECLIB_MAXIMUM_THREADS"), flush=True)
        os._exit(0)

os.environ.pop("VECLIB_MAXIMUM_THREADS", None)
sys.addaudithook(stop_at_numpy)
main()
"""
    line = [sys.executable, "-c", script, "--no-browser"]
    assert subprocess.check_output(line, text=True, timeout=60) == "1\n"


def test_the_help_shows_no_markup(whichw):
    status, out, _ = whichw("fit", "--help")
    assert status == 0 and "[default: queen]" in " ".join(out.split()) and "\\[" not in out


def test_the_version_the_examples_and_the_columns_of_a_file(whichw):
    assert whichw("--version") == (0, f"whichw {metadata.version('whichw')}\n", "")
    assert [line.split()[0] for line in whichw("examples")[1].splitlines()] == list(ww.examples())
    status, out, _ = whichw("describe", DATA / "missing.geojson")
    x = gpd.read_file(DATA / "missing.geojson").x
    row = next(line.split() for line in out.splitlines() if line.startswith("x "))
    assert status == 0 and "25 polygons" in out and x.isna().any()
    assert list(map(float, row[1:])) == pytest.approx(
        [x.isna().sum(), x.nunique(), x.min(), x.max()]
    )


def test_notes_come_after_every_table_and_a_saved_file_is_named(whichw, tmp_path):
    data = DATA / "islands.geojson", "--formula", "y ~ x", "--permutations", 19
    _, out, err = whichw("spillovers", *data, "--output", tmp_path / "s.csv")
    *_, tests, notes = out.split("\n\n")
    assert tests.startswith("Tests\n") and err == f"Wrote {tmp_path / 's.csv'}.\n"
    assert notes.count("Note: ") == out.count("Note: ") == len(notes.splitlines()) > 2


def test_a_flag_offers_the_choices_of_every_estimator(whichw):
    out = whichw("fit", "--help")[1]
    assert (
        "--covariance classic|robust|cluster|conley|driscoll_kraay|white|adjusted|jackknife" in out
    )
    assert "--separate coefficients|variances|everything" in out


def test_json_holds_the_engines_numbers(whichw):
    flags = "--weights", "knn(k=4)", "--model", "durbin", "--method", "iv", "--instruments", 4
    status, out, _ = whichw("fit", "georgia", *flags, "--seed", 3, "--json")
    georgia = ww.example("georgia")
    options = {"model": "durbin", "method": "iv", "instruments": 4, "seed": 3}
    assert status == 0
    assert json.loads(out) == ww.fit(georgia, georgia.formula, "knn(k=4)", **options).to_dict()


def test_compare_diagnose_and_search_mirror_python(whichw):
    columbus = ww.example("columbus")
    data, recipes = (columbus, columbus.formula), ["rook", "knn(k=4)"]
    two = "--candidates", recipes[0], "--candidates", recipes[1]
    for arguments, expected in {
        ("compare", *two, "--models", "lag,slx"): ww.compare(*data, recipes, models=["lag", "slx"]),
        ("diagnose", *two, "--seed", 2): ww.diagnose(*data, candidates=recipes, seed=2),
        ("refine", *two, "--weights", "knn(k=20)", "--columns", "EW,INC"): ww.refine(
            *data, "knn(k=20)", candidates=recipes, columns=["EW", "INC"]
        ),
        (
            "search",
            "--start",
            "mix(rook, inverse)",
            "--free",
            "power,eta",
            "--no-surface",
        ): ww.search(*data, start="mix(rook, inverse)", free=["power", "eta"], surface=False),
        ("search", "--ranges", "h=0.1:2", "--ranges", "k=2", "--criterion", "ssr_iv"): ww.search(
            *data, criterion="ssr_iv", ranges={"h": (0.1, 2), "k": 2}
        ),
    }.items():
        assert json.loads(whichw(*arguments, "columbus", "--json")[1]) == expected.to_dict()
        assert whichw(*arguments, "columbus") == (0, expected.report() + "\n", "")
    out = whichw("compare", "columbus", "--candidates", "default", "--candidates", "knn(k=7)")[1]
    assert f"of {len(ww.candidates(columbus)) + 1} Ws are plausible" in out


def test_gwr_and_neighbourhoods_mirror_python_and_save_tables(whichw, tmp_path):
    georgia, table = ww.example("georgia"), tmp_path / "table.csv"
    flags = "--bandwidth", 150.5, "--fixed", "--kernel", "power", "--k", 3, "--output", table
    expected = ww.gwr(georgia, georgia.formula, 150.5, "power", False, k=3)
    document = json.loads(whichw("gwr", "georgia", *flags, "--json")[1])
    assert document == expected.to_dict() | {"variation": expected.variation().to_dict("index")}
    saved = pd.read_csv(table, dtype={"id": str}, index_col="id")
    pd.testing.assert_frame_equal(saved, expected.table, check_index_type=False)
    assert "Variation" in whichw("gwr", "georgia", "--bandwidth", "local")[1]

    frame = ww.example("split").frame
    frame.assign(cell="=" + frame.index).set_crs(32631).to_file(
        tmp_path / "map.geojson", index=False
    )
    data = tmp_path / "map.geojson", "--id", "cell", "--formula", "y ~ x", "--criterion", "fit"
    outputs = "--output", table, "--output-weights", tmp_path / "w.mtx"
    assert "Neighbourhoods differ" in whichw("neighbourhoods", *data, *outputs)[1]
    assert table.read_text().splitlines()[1].startswith("'=1,knn(k=3),clear,")
    assert (tmp_path / "w.mtx").exists()


def test_update_and_spillovers_mirror_python(whichw, tmp_path):
    data, quick = (
        (ww.example("columbus"), "CRIME ~ INC + HOVAL"),
        ("columbus", "--permutations", 19),
    )
    for arguments, expected in {
        ("update", "--rho-support=-0.5,0,1", "--output", tmp_path / "w.gwt"): ww.update_weights(
            *data, rho_support=(-0.5, 0, 1)
        ),
        ("spillovers", "--mask", "none", "--form", "pi", "--error-support", 4): ww.spillovers(
            *data, None, "pi", error_support=4
        ),
    }.items():
        document = json.loads(whichw(*arguments, *quick, "--json")[1])
        assert document == expected.to_dict() | {"tests": expected.tests(19).to_dict("index")}
    assert ww.weights(data[0], tmp_path / "w.gwt").summary.links == 236
    assert "Widen them" in whichw("update", *quick, "--error-support", 0.01)[2]


def test_ctrl_c_prints_the_finished_fits(whichw, monkeypatch):
    def interrupting(name, fit):
        if name == "rook":
            signal.raise_signal(signal.SIGINT)
        return entry_of(name, fit)

    monkeypatch.setattr("whichw.selection.compare.entry_of", interrupting)
    status, out, err = whichw("compare", "columbus", "--json")
    assert (status, err) == (130, "Stopped.\n")
    assert [row["weights"] for row in json.loads(out)["table"]] == ["queen", "rook"]


def test_a_map_a_long_table_and_a_w_of_ones_own(whichw, tmp_path):
    table = pd.read_csv(DATA / "zeros_stripped.csv").rename(columns={"id": "zone"})
    long = pd.concat([table.assign(year=2020), table.assign(year=2021, y=table.y[::-1].values)])
    long.to_csv(tmp_path / "long.csv", sep=";", decimal=",", index=False)
    data = DATA / "zeros.geojson", "--table", tmp_path / "long.csv", "--table-id", "zone"
    data += "--time", "year"
    status, out, _ = whichw("weights", *data, "--weights", "rook", "--output", tmp_path / "w.gal")
    assert status == 0 and "80, or 3.2 a region" in out and "25 of 25" in out
    model = "--formula", "y ~ x", "--weights", tmp_path / "w.gal", "--json"
    assert "2 periods are pooled" in whichw("fit", *data, *model)[1]
    assert "--period" in whichw("gwr", *data, *model)[2]
    document = json.loads(whichw("fit", *data, *model, "--period", 2020)[1])
    assert document["loglik"] == pytest.approx(-27.2149, abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["fit", "columbos"], "The examples are columbus"),
        (["fit", "absent.gpkg"], "Cannot open absent.gpkg"),
        (["absent.gpkg", "--no-browser"], "Cannot open absent.gpkg"),
        (["fit", DATA / "order.geojson"], '--formula "y ~ x1 + x2". The columns of numbers are'),
        (["fitt", "columbus"], "no command fitt. Did you mean fit?"),
        (["columbos"], "The examples are columbus"),
        (["report", "absent.gpkg", "--output", "absent/r.html"], "there is no folder absent"),
        (["update", "absent.gpkg", "--output", DATA], "it is a folder"),
        (["fit", "columbus", "--weights", "knn(k=0)"], "at least 1"),
        (["fit", "columbus", "--formula", "CRIME ~ INCOME"], "no column INCOME"),
        (["search", "columbus", "--ranges", "h=1-2"], "Write h=10:200"),
        (["fit", "columbus", "--regimes", "EW"], "for the models regimes, regimes_error and"),
        (["fit", "columbus", "--draws", "99"], "That is for the method bootstrap."),
        (["compare", "columbus", "--models", "sar"], "no model sar"),
        (["gwr", "georgia", "--bandwidth", "wide"], 'Or use "local" or "multiscale"'),
        (["gwr", "georgia", "--output", "/absent/table.csv"], "Cannot write"),
    ],
)
def test_a_mistake_is_one_line_and_status_2(whichw, arguments, message):
    status, out, err = whichw(*arguments)
    assert (status, out, len(err.splitlines())) == (2, "", 1)
    assert message in err


def test_a_port_in_use_is_explained():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        line = [WHICHW, "--no-browser", "--port", str(taken.getsockname()[1])]
        ended = subprocess.run(line, capture_output=True, text=True, timeout=120)
    assert ended.returncode == 2 and "Choose another with --port" in ended.stderr


@pytest.mark.parametrize("arguments", [["--help"], ["fit", "--help"], ["help", "update"]])
def test_help_imports_no_numerical_library(arguments):
    script = "from whichw.dashboard.cli import main; main()"
    line = [sys.executable, "-X", "importtime", "-c", script, *arguments]
    ended = subprocess.run(line, capture_output=True, text=True, check=True)
    imported = {row.rpartition("|")[2].strip() for row in ended.stderr.splitlines()}
    assert "Usage: whichw" in ended.stdout and "typer" in imported
    assert imported.isdisjoint({"numpy", "pandas", "scipy", "panel"})


def test_report_writes_one_file_from_data_or_from_a_study(whichw, tmp_path):
    data, output = DATA / "order.geojson", tmp_path / "r.html"
    flags = "--formula", "y ~ x", "--weights", "rook", "--candidates", "knn(k=3)"
    status, out, _ = whichw("report", data, *flags, "--output", output)
    regions, from_data = ww.load(data), output.read_text(encoding="utf-8")
    found = ww.compare(regions, "y ~ x", ["rook", "knn(k=3)"])
    assert status == 0 and found.sentence in out
    fit = ww.fit(regions, "y ~ x", "rook")
    ww.save_study(study := tmp_path / "s.whichw", regions, fit, comparisons=[found])
    assert whichw("report", study, "--output", output)[0] == 0
    assert output.read_text(encoding="utf-8") == from_data
    status, _, error = whichw("report", study, "--model", "error")
    assert status == 2 and "brings its own model" in error


def test_serving_others_needs_a_guard(whichw, monkeypatch):
    monkeypatch.delenv("WHICHW_PASSWORD", raising=False)
    status, _, error = whichw("--origin", "https://example.org")
    assert status == 2 and "needs a guard" in error


def test_a_map_too_large_for_refits_still_gets_what_needs_none(whichw, monkeypatch):
    monkeypatch.setenv("WHICHW_MAX_REFITTED_ROWS", "100")
    status, out, _ = whichw("update", "columbus")
    assert status == 0 and "Estimates" in out and "Note: The tests are left out." in out
    assert whichw("update", "columbus", "--permutations", 99)[0] == 2
    duel = "nonnested", "columbus", "--first", "queen", "--second", "knn(k=4)"
    status, _, error = whichw(*duel)
    assert status == 2 and "Set draws to 0" in error and whichw(*duel, "--draws", 0)[0] == 0
