"""The project installs as a wheel and from git, and then needs nothing of the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from driving import serving

import whichw as ww

ROOT = Path(__file__).parents[2]


def run(*line, **options):
    ended = subprocess.run(list(map(str, line)), capture_output=True, text=True, **options)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def installed(route, folder):
    copy, site = folder / "copy", folder / "site"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "*.egg-info", "__pycache__"))
    if route == "wheel":
        run(sys.executable, "-m", "build", "--outdir", folder, copy)
        (source,) = folder.glob("*.whl")
    else:
        git = "git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.org"
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
            run(*git, *step)
        source = f"git+{copy.as_uri()}"
    pip = sys.executable, "-m", "pip"
    run(*pip, "install", "--no-deps", "--no-compile", "--target", site, source)
    return site


def contents(site):
    """But for pip's own records of where the files came from."""
    files = (path for path in site.rglob("*") if path.is_file())
    kept = (path for path in files if path.name not in ("RECORD", "direct_url.json"))
    return {path.relative_to(site): path.read_bytes() for path in kept}


def test_a_wheel_and_git_install_the_same_copy_and_it_runs_elsewhere(tmp_path):
    with ThreadPoolExecutor() as pool:
        site, other = pool.map(lambda route: installed(route, tmp_path / route), ["wheel", "git"])
    assert contents(site) == contents(other)

    env = os.environ | {"PYTHONPATH": str(site)}
    where = "import whichw.assets, whichw.dashboard as d; print(whichw.assets.__file__, d.__file__)"
    assert run(sys.executable, "-c", where, cwd=tmp_path, env=env).count(str(site)) == 2
    command = sys.executable, "-c", "from whichw.dashboard.cli import main; main()"
    assert (
        json.loads(run(*command, "fit", "us_counties", "--json", cwd=tmp_path, env=env))["n"]
        == 3103
    )
    with serving(command=command, env=env) as server:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert "<title>whichw</title>" in direct.open(server.url).read().decode()
        assert "Traceback" not in server.log.read_text()


def test_it_fits_where_neither_the_install_nor_the_home_can_be_written(tmp_path):
    site, home = tmp_path / "site", tmp_path / "home"
    skipped = shutil.ignore_patterns("__pycache__")
    for folder, package in [("engine", ""), ("dashboard", "dashboard"), ("assets", "assets")]:
        shutil.copytree(ROOT / folder, site / "whichw" / package, ignore=skipped)
    # A file where a folder is wanted stops even root, whom permissions do not.
    for path in [home, *(folder / "__pycache__" for folder in site.glob("**/"))]:
        if path.parent.is_dir():
            path.touch()
    homes = dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(home))
    script = """
import importlib, pkgutil, whichw as ww
for module in pkgutil.walk_packages(ww.__path__, "whichw."):
    importlib.import_module(module.name)
print(ww.__file__)
print(ww.fit(ww.example("columbus"), "CRIME ~ INC", "kernel(h=0.5)").loglik)
"""
    env = os.environ | homes | {"PYTHONPATH": str(site)}
    where, loglik = run(sys.executable, "-c", script, cwd=tmp_path, env=env).splitlines()
    expected = ww.fit(ww.example("columbus"), "CRIME ~ INC", "kernel(h=0.5)").loglik
    assert Path(where).is_relative_to(site) and float(loglik) == pytest.approx(expected)


def test_conda_and_pip_ask_for_the_same_packages():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    conda = re.findall(r"^ +- (\S+[<>]\S+)$", (ROOT / "environment.yml").read_text(), re.MULTILINE)
    expected = {f"python{project['requires-python']}", *project["dependencies"]}
    assert {line.replace("-base>", ">") for line in conda} == expected


def test_the_public_names():
    names = """
        Adjustment Cancelled Comparison Design Diagnosis Fit GWR InputError Neighbourhoods NonNested
        Refinement Regions RegressionTable Report Search Spillovers Study Weights boundaries
        candidates compare dashboard diagnose example examples fit gwr load neighbourhoods nonnested
        open_study plot refine regression_table report save_figure save_handout save_map save_study
        save_table search simulate spillovers summarise update_weights weights
    """
    assert sorted(ww.__all__) == names.split()
    assert all(callable(getattr(ww, name)) for name in ww.__all__)
