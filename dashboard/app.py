"""The page that a tab receives: the shared sidebar, and the page on show."""

from functools import cache

import panel as pn
from panel.util.parameters import edit_readonly
from panel_material_ui.template.base import Page

from .controls.data import DataControls
from .controls.model import ModelControls
from .controls.weights import WeightControls
from .controls.widgets import fold
from .importing import Importing
from .keeping.toolbar import Toolbar
from .look import THEME, asset, icon_file
from .pages import Pages
from .state import State
from .views.preview import Preview
from .workspace import Workspace


def make_page(workspace: Workspace) -> Page:
    state = State(workspace)
    state.notice, workspace.notice = workspace.notice, ""
    importing = Importing(state)
    pn.state.on_session_destroyed(lambda _: state.close())
    pages = Pages(state)
    main = pn.Column(pages.view, sizing_mode="stretch_width")
    # Made when it is wanted, as most visits upload nothing.
    preview = cache(lambda: Preview(state, importing, main, pages.give_way))
    importing.param.watch(lambda *_: preview().show(), ["trial", "is_reading"])
    model, weights = ModelControls(state), WeightControls(state)
    expert = fold("More options", model.expert, weights.expert)
    state.expert(expert)
    sidebar = pn.Column(
        DataControls(state, importing).view,
        model.view,
        weights.view,
        expert,
        margin=(4, 8),
        sizing_mode="stretch_width",
    )
    page = Page(
        title="whichw",
        favicon=icon_file(),
        header=[pages.tabs, Toolbar(state)],
        sidebar=[sidebar],
        main=[main],
        sidebar_width=340,
        sidebar_resizable=False,
        busy_indicator=None,
        theme_config=THEME,
        raw_css=[asset("templates/page.css")],
        sx={
            ".MuiToolbar-root": {"minHeight": "48px"},
            ".main-content": {"padding": 0},
        },
    )
    # The page mirrors Panel's busy flag by walking all its models, twice for each event in any
    # tab. That would cost more than the refit, and the status badge says it better.
    with edit_readonly(page):
        page.busy = False
    importing.resume()
    return page
