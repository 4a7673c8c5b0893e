"""A quicker first start, where the installer has left the libraries uncompiled, as uv does."""

import subprocess
import sys
import threading
from importlib.util import find_spec
from pathlib import Path

# What the server needs once it has loaded the data. Numba imports most of itself on first use.
_IMPORTS = """
import bokeh.plotting, panel, panel_material_ui, scipy.optimize, numba
numba.njit(lambda: 0)()
"""


def compile_libraries_beside() -> None:
    """Have another process compile the server's libraries, if Python has never imported them."""
    spec = find_spec("panel")
    if sys.dont_write_bytecode or not (spec and spec.cached) or Path(spec.cached).exists():
        return
    command = [sys.executable, "-P", "-c", _IMPORTS]  # -P: nothing comes from the user's folder
    options = {"capture_output": True}
    threading.Thread(target=subprocess.run, args=[command], kwargs=options, daemon=True).start()
