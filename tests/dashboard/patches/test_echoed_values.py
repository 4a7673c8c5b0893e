"""What the patch assumes of Panel and Bokeh. The browser test of this name shows what it does."""

import re
from importlib.resources import files

from whichw.dashboard.patches import echoed_values

WRITES_BACK = "targetModel.setv({ [resolvedProp]: value })"


def test_the_patch_is_applied_exactly_when_panel_writes_drawn_values_back():
    source = (files("panel") / "models" / "react_component.ts").read_text(encoding="utf-8")
    assert bool(echoed_values.SCRIPT) == (WRITES_BACK in source)


def test_bokeh_marks_the_servers_changes_as_not_to_be_synced():
    script = files("bokeh") / "server" / "static" / "js" / "bokeh.js"
    assert re.search(r"\.setv\(\{ \[attr\]: \w+ \}, \{ sync: false", script.read_text("utf-8"))
