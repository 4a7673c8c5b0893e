"""The project installs as a wheel and from git, and then needs nothing of the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys
import tomllib
import urllib.request
from pathlib import Path

import pytest
from driving import serving

import whichw as ww

ROOT = Path(__file__).parent.parent


def run(*line, **options):
    ended = subprocess.run(list(map(str, line)), capture_output=True, text=True, **options)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_runs_elsewhere(tmp_path, route):
    copy, site = tmp_path / "copy", tmp_path / "site"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "*.egg-info", "__pycache__"))
    if route == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, copy)
        (source,) = tmp_path.glob("*.whl")
    else:
        git = "git", "-C", copy, "-c", "user.name=test", "-c", "user.email=test@example.org"
        for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Copy"]):
            run(*git, *step)
        source = f"git+{copy.as_uri()}"
    run(sys.executable, "-m", "pip", "install", "--no-deps", "--target", site, source)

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


def test_conda_and_pip_ask_for_the_same_packages():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    conda = re.findall(r"^  - (\S+[<>]\S+)$", (ROOT / "environment.yml").read_text(), re.MULTILINE)
    expected = {f"python{project['requires-python']}", *project["dependencies"]}
    assert {line.replace("geopandas-base", "geopandas") for line in conda} == expected


def test_the_public_names():
    names = """
        Adjustment Cancelled Comparison Design Diagnosis Fit GWR InputError Neighbourhoods NonNested
        Regions Report Search Spillovers Study Weights candidates compare dashboard diagnose example
        examples fit gwr load neighbourhoods nonnested open_study report save_map save_study
        save_table search simulate spillovers summarise update_weights weights
    """
    assert sorted(ww.__all__) == names.split()
    assert all(callable(getattr(ww, name)) for name in ww.__all__)
