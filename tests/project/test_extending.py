"""The guide's new family, estimator and page, applied to a copy of the source, reach everywhere."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import cdist
from support import example_arrays

import whichw as ww

ROOT = Path(__file__).parents[2]
GUIDE = (ROOT / "docs" / "development" / "extending.md").read_text(encoding="utf-8")
PROBE = """
import contextlib, io, json, time
import whichw as ww
from whichw.fitting import methods_of, title_of
from whichw.dashboard.state.dataset import Dataset
from whichw.dashboard.sidebar.weight_parameters import families_for, sliders_of, starting_recipe
from whichw.dashboard.cli import app
from whichw.dashboard.pages.navigation import Pages
from whichw.dashboard.state.store import State
from whichw.dashboard.state.workspace import Workspace

def printed(*arguments):
    with contextlib.redirect_stdout(io.StringIO()) as out:
        app(arguments, standalone_mode=False)
    return out.getvalue()

regions = ww.example("columbus")
dataset = Dataset(regions)
flags = "--weights", "ring(d=0.5)", "--method", "given", "--rho", "0.3", "--json"
state = State(Workspace("columbus"))
pages = Pages(state)
state.change(page="residuals", recipe="rook")
while pages.views["residuals"].task.status == "running":
    time.sleep(0.01)
(export,) = pages.exports()
print(json.dumps({
    "residuals": export.frame().iloc[:, 0].to_dict(),
    "tabs": pages.tabs.html,
    "w": ww.weights(regions, "ring(d=0.5)", scale="none").sparse.toarray().tolist(),
    "fit": ww.fit(regions, regions.formula, "ring(d=0.5)", method="given", rho=0.3).to_dict(),
    "command": json.loads(printed("fit", "columbus", *flags)),
    "help": {name: printed(name, "--help") for name in ("fit", "weights")},
    "families": [family.label for family in families_for(dataset).values()],
    "sliders": list(sliders_of(starting_recipe(dataset, "ring"))),
    "methods": [title_of(estimator).label for estimator in methods_of("lag").values()],
}))
"""
pytestmark = pytest.mark.xdist_group("extending")


@pytest.fixture(scope="module")
def found(tmp_path_factory):
    site = tmp_path_factory.mktemp("extended")
    package = shutil.copytree(ROOT / "engine", site / "whichw")
    for name in ("dashboard", "assets"):
        shutil.copytree(ROOT / name, package / name)
    modules = re.findall(r"```python\n# (?:engine/)?(\S+\.py)\n(.*?)```", GUIDE, re.DOTALL)
    entries = re.findall(r"```diff\n--- (?:engine/)?(\S+)\n (.*?\n)(\+.*?)```", GUIDE, re.DOTALL)
    assert (len(modules), len(entries)) == (3, 3)
    for path, source in modules:
        (package / path).write_text(source, encoding="utf-8")
    for path, context, added in entries:
        before, after = (package / path).read_text(encoding="utf-8").split(context)
        entry = re.sub(r"^\+", "", added, flags=re.MULTILINE)
        (package / path).write_text(before + context + entry + after, encoding="utf-8")
    env = os.environ | {"PYTHONPATH": str(site)}
    ended = subprocess.run([sys.executable, "-c", PROBE], capture_output=True, cwd=site, env=env)
    assert ended.returncode == 0, ended.stderr.decode()
    return json.loads(ended.stdout)


def test_python_and_the_command_line_give_their_numbers(found):
    regions = ww.example("columbus")
    centres = regions.frame.centroid.get_coordinates()
    ring = (cdist(centres, centres) > 0.5) & (cdist(centres, centres) <= 1)
    assert_allclose(found["w"], ring)
    y, x = example_arrays(regions)
    filtered = y - 0.3 * ring @ y / ring.sum(axis=1, keepdims=True)
    beta = np.linalg.lstsq(np.column_stack([np.ones(49), x]), filtered.ravel())[0]
    assert_allclose(
        [row["estimate"] for row in found["fit"]["coefficients"].values()], [*beta, 0.3]
    )
    assert found["fit"]["impacts"]["INC"]["total"] == pytest.approx(beta[1] / 0.7)
    assert found["command"] == found["fit"]


def test_the_help_and_the_dashboards_menus_offer_them(found):
    assert re.search(r"\bring,", found["help"]["weights"])
    assert re.search(r"\bgiven,", found["help"]["fit"]) and "--rho " in found["help"]["fit"]
    assert "Ring" in found["families"] and found["sliders"] == ["d"]
    assert "Given ρ" in found["methods"]


def test_the_page_gets_a_tab_and_exports_its_numbers(found):
    regions = ww.example("columbus")
    expected = ww.fit(regions, regions.formula, "rook").residuals
    assert found["residuals"] == pytest.approx(expected.to_dict())
    assert ">Residuals</button>" in found["tabs"]
