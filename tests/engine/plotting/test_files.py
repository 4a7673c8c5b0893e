import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import holoviews as hv
import pytest
from support import grid_frame

import whichw as ww
from whichw.plotting import figure_bytes

AWKWARD = r"$$\frac{a}$$ {b} </script><b>"
STARTS = {"pdf": b"%PDF", "svg": b"<?xml", "PNG": b"\x89PNG", "html": b"<!DOCTYPE html>"}


@pytest.fixture(scope="module")
def figure():
    return ww.load(grid_frame(3).rename(columns={"x": AWKWARD})).plot(column=AWKWARD)


@pytest.mark.parametrize("suffix", STARTS)
def test_each_format_is_saved(figure, tmp_path, suffix):
    ww.save_figure(path := tmp_path / f"map.{suffix}", figure)
    assert path.read_bytes().lstrip().startswith(STARTS[suffix])
    assert list(tmp_path.iterdir()) == [path]


def test_a_users_text_is_neither_a_formula_nor_markup(figure):
    assert list(ElementTree.fromstring(figure_bytes(figure, "svg")).itertext()).count(AWKWARD) == 2
    title = hv.render(figure).title.text
    assert "$$" not in title and title.replace("\u2060", "") == AWKWARD
    page = figure_bytes(figure, "html").decode()
    assert "</script><b>" not in page and ' src="http' not in page


def test_threads_get_the_same_file(figure):
    with ThreadPoolExecutor(3) as pool:
        files = set(pool.map(figure_bytes, [figure] * 3, ["pdf"] * 3))
    assert files == {figure_bytes(figure, "pdf")}


def test_a_refusal_leaves_the_earlier_file(figure, tmp_path):
    (path := tmp_path / "map.pdf").write_text("earlier")
    with pytest.raises(ww.InputError, match=r"not a Regions. Make one with result\.plot"):
        ww.save_figure(path, ww.example("columbus"))
    with pytest.raises(ww.InputError, match=r"cannot be saved as \.jpg"):
        ww.save_figure(tmp_path / "map.jpg", figure)
    with pytest.raises(ww.InputError, match="The path comes first"):
        ww.save_figure(figure, path)
    assert path.read_text() == "earlier"


SESSION = """
import sys
import whichw as ww
fit = ww.fit(ww.example("columbus"), "CRIME ~ INC", "queen")
save = ww.save_figure
assert not {"holoviews", "matplotlib", "bokeh"} & set(sys.modules)
figure = fit.plot()
assert "matplotlib.pyplot" not in sys.modules

import holoviews as hv, matplotlib
matplotlib.use("template")
matplotlib.rcParams.update({"font.size": 20, "interactive": True})
before = dict(matplotlib.rcParams)
save("estimates.png", figure)
from matplotlib import pyplot
assert dict(matplotlib.rcParams) == before and not pyplot.get_fignums()
assert hv.Store.current_backend == "bokeh"

hv.Store.set_current_backend("matplotlib")
assert hv.render(fit.plot("residuals")).axes[0].get_title() == "Residuals under queen"
"""


def test_drawing_loads_late_and_leaves_the_users_matplotlib_alone(tmp_path):
    subprocess.run([sys.executable, "-c", SESSION], check=True, cwd=tmp_path)
