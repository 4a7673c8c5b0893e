"""The page that a tab receives: the shared sidebar, and the page on show."""

from functools import cache

import panel as pn
from panel.util.parameters import edit_readonly
from panel_material_ui.template.base import Page

from .components.widgets import fold
from .export.toolbar import Toolbar
from .pages.navigation import Pages
from .sidebar.data import DataControls
from .sidebar.model import ModelControls
from .sidebar.weights import WeightControls
from .state.store import State
from .state.workspace import Workspace
from .theme import THEME, asset, icon_file
from .upload.controller import UploadController
from .upload.preview import Preview


def make_page(workspace: Workspace) -> Page:
    state = State(workspace)
    state.notice, workspace.notice = workspace.notice, ""
    uploads = UploadController(state)
    pn.state.on_session_destroyed(lambda _: state.close())
    pages = Pages(state)
    main = pn.Column(pages.view, sizing_mode="stretch_width")
    # Made when it is wanted, as most visits upload nothing.
    preview = cache(lambda: Preview(state, uploads, main, pages.give_way))
    uploads.param.watch(lambda *_: preview().show(), ["trial", "is_reading"])
    model, weights = ModelControls(state), WeightControls(state)
    expert = fold("More options", model.expert, weights.expert)
    state.hide_when_presenting(expert)
    sidebar = pn.Column(
        DataControls(state, uploads).view,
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
    uploads.resume()
    return page
