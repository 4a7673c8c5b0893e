"""Serving the dashboard, with one workspace for each browser."""

import asyncio
import logging
import secrets
import signal
import threading
import warnings
import webbrowser
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
from panel.io.server import get_server
from threadpoolctl import threadpool_limits
from tornado.ioloop import PeriodicCallback
from tornado.websocket import WebSocketClosedError

import whichw as ww
from whichw.limits import USERS

from ..app import make_page
from ..state.dataset import EXAMPLE_TITLES, Dataset, example_dataset
from ..state.studies import Opened
from ..state.url import follow
from ..state.workspace import Workspace, Workspaces
from .bokeh_patches import hasten
from .config import ServerConfig
from .memory import release_memory, settle_memory
from .oauth import configure_oauth
from .password import PasswordGuard
from .routes import COOKIE, add_routes, workspace_cookie

_WARM_BELOW = 3000  # regions; the first fit of a larger map compiles the same loops
_FREE_AFTER = 30  # minutes, on a shared server


def workspace_maker(start: "ww.Regions | ww.Study") -> Callable[[], Workspace]:
    if isinstance(start, ww.Regions):
        is_example = start.name in EXAMPLE_TITLES and start is ww.example(start.name)
        return partial(Workspace, start.name if is_example else Dataset(start))
    opened = Opened.of(start)

    def make() -> Workspace:
        workspace = Workspace("columbus")
        workspace.settings, workspace.notice = opened.enter(workspace)
        return workspace

    return make


def _page(workspaces: Workspaces, only_token: str) -> Any:
    token = only_token or f"{pn.state.user} {pn.state.cookies.get(COOKIE) or secrets.token_hex(16)}"
    try:
        USERS.check(len(workspaces) + (token not in workspaces), "This server would have")
    except ww.InputError as error:
        logging.getLogger("whichw").warning("Turned a user away. %s", error)
        return pn.pane.Str("This server is full. Try again later.")
    workspace = workspaces.of(token)
    query = {k: v[-1].decode(errors="replace") for k, v in pn.state.session_args.items() if v}
    workspace.notice = follow(workspace, query) or workspace.notice
    return make_page(workspace)


def _guard(site: ServerConfig) -> dict[str, Any]:
    secret = {"cookie_secret": secrets.token_hex(32), "cookie_path": f"{site.prefix}/"}
    if site.password:
        guard = PasswordGuard(site)
        return secret | {"auth_provider": guard, "extra_patterns": guard.routes}
    if site.oauth:
        return secret | configure_oauth(site)
    return {}


def _report_unless_tab_closed(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A write that a closing tab cuts off is no fault, but nothing else catches it."""
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def start_server(site: ServerConfig, workspaces: Workspaces, only_token: str = "") -> Any:
    """On this thread's event loop. With ``only_token``, all browsers share that workspace."""
    # A browser spells out a model that is just leaving the page. Bokeh takes the one that it has.
    warnings.filterwarnings("ignore", "reference already known")
    try:
        server = get_server(
            {"/": lambda: _page(workspaces, only_token)},
            title="whichw",
            address=site.host,
            port=site.port,
            prefix=site.prefix,
            location=False,
            transforms=[workspace_cookie(site)],
            # So that nobody can choose the id of a session, and wait there for another user.
            sign_sessions=True,
            secret_key=secrets.token_bytes(32),
            # Only a proxy on this machine is believed about who the user is.
            use_xheaders=bool(site.origins) and site.is_loopback,
            check_unused_sessions_milliseconds=1000,
            unused_session_lifetime_milliseconds=Workspaces.TAB_LINGERS * 1000,
            **_guard(site),
        )
    except OSError as error:
        raise ww.InputError(
            f"Cannot serve on {site.host}, port {site.port}: {error.strerror}. "
            "Choose another with --port or --host."
        ) from None
    add_routes(server._tornado, site, workspaces)
    server.start()

    def begin() -> None:
        asyncio.get_running_loop().set_exception_handler(_report_unless_tab_closed)
        PeriodicCallback(lambda: release_memory() if workspaces.sweep() else None, 1000).start()

    server.io_loop.add_callback(begin)
    return server


def _warm_up() -> None:
    """Compile the loops that large maps need, while the user looks at the first page."""
    counties = example_dataset("us_counties").regions
    ww.fit(counties, counties.formula)


def _log_for_an_operator() -> None:
    """To standard error. No line holds a user's data, or the names of their files."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", force=True)
    logging.getLogger("whichw").setLevel(logging.INFO)


def run_server(start: "ww.Regions | ww.Study", site: ServerConfig, open_browser: bool) -> None:
    minutes = _FREE_AFTER if site.free_after is None and site.is_shared else site.free_after
    workspaces = Workspaces(workspace_maker(start), None if minutes is None else 60 * minutes)
    hasten()
    server = start_server(site, workspaces)
    # Refits and background jobs already share the cores; BLAS threads would only spin beside them.
    threadpool_limits(1, user_api="blas")
    settle_memory()
    if site.is_shared:
        _log_for_an_operator()
    signal.signal(signal.SIGTERM, lambda *_: server.io_loop.add_callback(server.io_loop.stop))
    print(f"whichw is running at {site.url} (Ctrl+C stops it)", flush=True)
    if len(start if isinstance(start, ww.Regions) else start.regions) < _WARM_BELOW:
        threading.Thread(target=_warm_up, daemon=True).start()
    if open_browser and not site.is_shared:
        threading.Thread(target=webbrowser.open, args=(site.url,), daemon=True).start()
    try:
        server.io_loop.start()
    except KeyboardInterrupt:
        pass
    finally:
        workspaces.close()
