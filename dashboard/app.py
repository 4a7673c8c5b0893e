"""The page that a tab receives: the shared sidebar, and the page on show."""

from functools import cache

import panel as pn
from panel_material_ui.template.base import Page

from .components.widgets import fold
from .export.toolbar import Toolbar
from .pages.navigation import Pages
from .sidebar.data import DataControls
from .sidebar.display import DisplayControls
from .sidebar.model import ModelControls
from .sidebar.weights import WeightControls
from .state.resuming import keep_saving
from .state.store import State
from .state.workspace import Workspace
from .theme import THEME, asset, icon_url
from .upload.controller import UploadController
from .upload.preview import Preview


def make_page(workspace: Workspace, sign_out: str = "") -> Page:
    """Build the state and all the views of the tab that was last used. See `Toolbar.sign_out`."""
    state = State(workspace)
    state.notice, state.tab.notice = state.tab.notice, ""
    keep_saving(state)
    uploads = UploadController(state)
    pn.state.on_session_destroyed(lambda _: state.close())
    pages = Pages(state)
    main = pn.Column(pages, sizing_mode="stretch_width")
    # Made when it is wanted, as most visits upload nothing.
    preview = cache(lambda: Preview(state, uploads, main, pages.cover))
    uploads.param.watch(lambda *_: preview().update(), ["inspection", "is_reading"])
    model, weights = ModelControls(state), WeightControls(state)
    more_options = fold(
        "More options", model.more_options, weights.more_options, DisplayControls(state)
    )
    state.hide_when_presenting(more_options)
    sidebar = pn.Column(
        DataControls(state, uploads),
        model,
        weights,
        more_options,
        margin=(4, 8),
        sizing_mode="stretch_width",
    )
    toolbar = Toolbar(state, pages, sign_out)
    page = Page(
        title="whichw",
        favicon=icon_url(),
        header=[pages.tabs, toolbar],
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
    toolbar.is_dark = page.dark_theme
    page.param.watch(lambda event: setattr(toolbar, "is_dark", event.new), "dark_theme")
    # Panel's busy flag changes twice for each event in any tab, and nothing here shows it.
    page.param.watchers.pop("busy", None)
    uploads.resume()
    return page
