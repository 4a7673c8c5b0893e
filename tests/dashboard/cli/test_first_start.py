"""What a start of the dashboard imports and compiles."""

import subprocess
import sys
import threading
from types import SimpleNamespace

import pytest

from whichw.dashboard.cli import first_start

_FIRST_PAGE = """
import sys, whichw.dashboard.server.serve, whichw.dashboard.pages.explore.page
print(*{"colorcet", "matplotlib", "holoviews", "xarray", "scipy.stats"} & set(sys.modules))
"""


def test_the_first_page_needs_none_of_the_slowest_libraries():
    assert subprocess.check_output([sys.executable, "-c", _FIRST_PAGE], text=True).split() == []


@pytest.mark.parametrize("is_compiled", [False, True])
def test_only_a_first_start_compiles_beside_and_never_from_the_users_folder(
    is_compiled, tmp_path, monkeypatch
):
    (tmp_path / "json.py").write_text("open('stranger', 'w')")
    compiled = tmp_path / ("json.py" if is_compiled else "missing")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", False)
    monkeypatch.setattr(first_start, "find_spec", lambda _: SimpleNamespace(cached=compiled))
    monkeypatch.setattr(first_start, "_IMPORTS", "import json; open('ran', 'w')")
    before = set(threading.enumerate())
    first_start.compile_libraries_beside()
    for thread in set(threading.enumerate()) - before:
        thread.join(60)
    assert (tmp_path / "ran").exists() != is_compiled
    assert not (tmp_path / "stranger").exists()
