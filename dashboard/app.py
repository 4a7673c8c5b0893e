"""The page that a tab receives: the shared sidebar, and the page on show."""

from collections.abc import Callable
from functools import cache
from typing import Any

import panel as pn
from jinja2 import Template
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

_TEMPLATE = Template(asset("templates/page.html"))


def make_page(workspace: Workspace, sign_out: str = "") -> tuple[Page, Callable[[], None]]:
    """Make the empty page of the tab that was last used, and the function that fills it.

    The browser can start on its scripts as soon as it has the empty page. The function needs the
    document's lock, and does nothing a second time. See `Toolbar.sign_out`.
    """
    state = State(workspace)
    state.notice, state.tab.notice = state.tab.notice, ""
    keep_saving(state)
    pn.state.on_session_destroyed(lambda _: state.close())
    page = Page(
        title="whichw",
        favicon=icon_url(),
        sidebar_width=340,
        sidebar_resizable=False,
        busy_indicator=None,
        theme_config=THEME,
        template=_TEMPLATE,
        raw_css=[asset("templates/page.css")],
        sx={
            ".MuiToolbar-root": {"minHeight": "48px"},
            ".main-content": {"padding": 0},
        },
    )
    # Panel's busy flag changes twice for each event in any tab, and nothing here shows it.
    page.param.watchers.pop("busy", None)
    document: Any = pn.state.curdoc
    document.template_variables["widgets_url"] = lambda: document.roots[0].esm

    def fill() -> None:
        if not page.main:
            with document.models.freeze():  # or Bokeh lists them all again after each part
                _fill(page, state, sign_out)

    state.scheduler.after_load(fill)  # for a session that a websocket opened by itself
    return page, fill


def _fill(page: Page, state: State, sign_out: str) -> None:
    uploads, pages = UploadController(state), Pages(state)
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
    toolbar.is_dark = page.dark_theme
    page.param.watch(lambda event: setattr(toolbar, "is_dark", event.new), "dark_theme")
    uploads.resume()
    page.param.update(header=[pages.tabs, toolbar], sidebar=[sidebar], main=[main])
