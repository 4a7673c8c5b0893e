"""On a disk that fills up, whatever saves a file says so and leaves the earlier one as it was."""

import ast
import contextlib
import os
import stat
from pathlib import Path
from types import SimpleNamespace

import pytest
from release.commands import whichw

import whichw as ww
from whichw.saving import write_atomically
from whichw.study.maps import map_bytes

resource = pytest.importorskip("resource", reason="Windows cannot limit the size of files")
ROOT = Path(__file__).parents[2]
IN_PYTHON = {
    **dict.fromkeys(
        ("w.gal", "w.gwt", "w.kwt", "w.mtx", "w.csv"), lambda path, it: it.fit.weights.save(path)
    ),
    **dict.fromkeys(
        ("t.csv", "t.xlsx", "t.tex"), lambda path, it: ww.save_table(path, it.fit.coefficients)
    ),
    "m.gpkg": lambda path, it: ww.save_map(path, it.regions, it.fit.residuals),
    "s.whichw": lambda path, it: ww.save_study(path, it.regions, it.fit),
    "r.html": lambda path, it: it.report.save(path),
    "d.json": lambda path, it: it.design.save(path),
    "c.nc": lambda path, it: ww.simulate(it.design, checkpoint=path, workers=1),
}
_SIMULATE = "simulate columbus --reps 2 --estimators ols --workers 1"
COMMANDS = [
    "weights columbus --output w.gwt",
    "gwr columbus --bandwidth 40 --output local.gpkg",
    "neighbourhoods columbus --output choices.csv",
    "neighbourhoods columbus --output-weights w.gwt",
    "update columbus --output w.csv",
    "spillovers columbus --output spillovers.csv",
    "report columbus --candidates rook --output report.html",
    f"{_SIMULATE} --output-design design.json",
    f"{_SIMULATE} --output each.csv",
]
# The calls that write a file at a path, and the modules that may make them. All but the first keep
# to temporary folders of their own.
_WRITING = {"write_bytes", "write_text", "to_file", "to_csv", "to_excel", "to_netcdf", "to_parquet"}
_WRITING |= {"copyfile", "mmwrite", "savetxt", "savez", "tofile", "write_dataframe"}
_MAY_WRITE = {
    "engine/saving.py",
    "dashboard/upload/staging.py",
    "engine/regions/io/archives.py",
    "engine/regions/io/gdal.py",
    "engine/study/reader.py",
    "engine/weighting/io/reader.py",
}


@contextlib.contextmanager
def room_for(size):
    """The system cuts every file off at this size, whichever library writes it."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def files_in(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def results():
    regions = ww.example("columbus")
    fit = ww.fit(regions, regions.formula)
    design = ww.Design.from_fit(fit, reps=2, sweep={}, estimators=["ols"])
    report = ww.report(regions, regions.formula, candidates=["rook"])
    return SimpleNamespace(regions=regions, fit=fit, design=design, report=report)


@pytest.mark.parametrize("name", IN_PYTHON)
def test_a_function_leaves_the_earlier_file(name, results, tmp_path):
    IN_PYTHON[name](path := tmp_path / name, results)
    earlier = files_in(tmp_path)
    for size in (0, len(earlier[name]) // 2, len(earlier[name]) - 30):
        with pytest.raises(ww.InputError, match=r"^Cannot .* File too large"), room_for(size):
            IN_PYTHON[name](path, results)
        assert files_in(tmp_path) == earlier


@pytest.mark.parametrize("line", COMMANDS)
def test_a_command_leaves_the_earlier_file(line, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert whichw(line)[0] == 0
    earlier, name = files_in(tmp_path), line.split()[-1]
    with room_for(len(earlier[name]) // 2):
        status, _, error = whichw(line)
    assert status == 2 and "Cannot write" in error and "Wrote" not in error
    left = files_in(tmp_path)  # a simulation's checkpoint stays, to go on from
    assert {name: left[name] for name in left if not name.endswith(".checkpoint")} == earlier


def test_a_map_is_made_whole_with_no_room_on_the_disk(results):
    whole = map_bytes(results.regions, results.fit.residuals)
    with room_for(0):
        assert len(map_bytes(results.regions, results.fit.residuals)) == len(whole)


def test_a_link_stays_a_link_and_its_file_keeps_its_mode(tmp_path):
    (target := tmp_path / "target").write_bytes(b"earlier")
    target.chmod(0o600)
    (link := tmp_path / "link").symlink_to(target)
    write_atomically(link, b"later")
    assert link.is_symlink() and target.read_bytes() == b"later"
    assert stat.S_IMODE(target.stat().st_mode) == 0o600


def test_a_read_only_file_is_not_replaced(tmp_path, monkeypatch):
    (path := tmp_path / "w.gal").write_bytes(b"earlier")
    path.chmod(0o444)
    if os.geteuid() == 0:  # who may write anything
        monkeypatch.setattr(os, "access", lambda path, _: os.stat(path).st_mode & stat.S_IWUSR)
    with pytest.raises(ww.InputError, match="read-only"):
        write_atomically(path, b"later")
    assert files_in(tmp_path) == {"w.gal": b"earlier"}


def test_a_pipe_is_written_to():
    """As with `--output /dev/stdout`."""
    reading, writing = os.pipe()
    with open(reading, "rb") as pipe:
        with open(writing, "wb"):
            write_atomically(f"/dev/fd/{writing}", b"content")
        assert pipe.read() == b"content"


def _writes(call):
    name = getattr(call.func, "attr", None) or getattr(call.func, "id", None)
    if name == "open":
        given = [*call.args, *(each.value for each in call.keywords if each.arg == "mode")]
        modes = [each.value for each in given if isinstance(each, ast.Constant)]
        return any(str(mode).strip("bt+") in ("w", "a", "x") for mode in modes)
    return name in _WRITING and bool(call.args) and "buffer" not in ast.unparse(call.args[0])


def test_no_other_module_writes_a_file():
    writers = {
        path.relative_to(ROOT).as_posix()
        for folder in ("engine", "dashboard")
        for path in (ROOT / folder).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Call) and _writes(node)
    }
    assert "engine/saving.py" in writers and not writers - _MAY_WRITE
