"""Serving the dashboard, with one workspace for each browser."""

import asyncio
import importlib
import logging
import secrets
import signal
import sys
import threading
import time
import warnings
import webbrowser
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import panel as pn
from bokeh.settings import settings as bokeh_settings
from panel.io.server import get_server
from threadpoolctl import threadpool_limits
from tornado.ioloop import PeriodicCallback
from tornado.websocket import WebSocketClosedError

import whichw as ww
from whichw.limits import USERS
from whichw.parallel import core_count
from whichw.regions import is_example

from ..app import make_page
from ..pages.navigation import import_all_pages
from ..patches.handlers import replace_handlers
from ..state.autosave import Autosave
from ..state.dataset import Dataset, example_dataset
from ..state.studies import Opened
from ..state.url import follow
from ..state.workspace import Workspace, Workspaces
from ..turns import TURNS
from . import cluster
from .config import ServerConfig
from .memory import freeze_loaded_objects, release_memory, share_one_heap
from .oauth import configure_oauth
from .password import PasswordProvider
from .routes import (
    COOKIE,
    TAB_COOKIE,
    HealthHandler,
    QuickGZip,
    Unfilled,
    app_handlers,
    workspace_cookie,
)

if TYPE_CHECKING:
    from ..workers.queue import WorkQueue

_WARM_BELOW = 3000  # regions; the first fit of a larger map compiles the same loops
_FIRST_PAGE, _LONGEST_IDLE = 5, 3  # seconds
_MOST_WORKERS = 8
_FREE_AFTER = 30  # minutes, on a shared server
_WORKSPACES_LOCK = threading.Lock()  # Bokeh may build pages off the thread that frees workspaces


def workspace_maker(start: "ww.Regions | ww.Study") -> Callable[[], Workspace]:
    """Give the function that makes a new user's workspace, on these data or this study."""
    if isinstance(start, ww.Regions):
        is_shared = is_example(start.name) and start is ww.example(start.name)
        return partial(Workspace, start.name if is_shared else Dataset(start))
    opened = Opened.of(start)

    def make() -> Workspace:
        workspace = Workspace("columbus")
        workspace.latest.settings, workspace.latest.notice = opened.enter(workspace)
        return workspace

    return make


def _page(site: ServerConfig, workspaces: Workspaces, only_token: str, unfilled: Unfilled) -> Any:
    token = only_token or f"{pn.state.user} {pn.state.cookies.get(COOKIE) or secrets.token_hex(16)}"
    try:
        with _WORKSPACES_LOCK:
            USERS.check(len(workspaces) + (token not in workspaces), "This server would have")
            workspace = workspaces.of(token)
    except ww.InputError as error:
        logging.getLogger("whichw").warning("Turned a user away. %s", error)
        return pn.pane.Str("This server is full. Try again later.")
    query = {k: v[-1].decode(errors="replace") for k, v in pn.state.session_args.items() if v}
    before = workspace.latest
    tab = workspace.tab_for(id := pn.state.cookies.get(TAB_COOKIE, ""))
    tab.notice = follow(workspace, query) or tab.notice
    if tab is not before and tab.id != id:  # undo must not lead a new tab to the other's data
        tab.history.past.clear()
    page, fill = make_page(workspace, "form" if site.password else "link" if site.oauth else "")
    document: Any = pn.state.curdoc
    unfilled[document.session_context.id] = fill

    def forget(session: Any) -> None:
        unfilled.pop(session.id, None)

    pn.state.on_session_destroyed(forget)
    return page


def _count(workspaces: Workspaces) -> dict[str, int]:
    with _WORKSPACES_LOCK:
        return {"workspaces": len(workspaces), "tabs": workspaces.tabs}


def _free_unused(workspaces: Workspaces) -> None:
    with _WORKSPACES_LOCK:
        freed = workspaces.sweep()
    if freed:
        release_memory()


def _routes_and_login(site: ServerConfig, workspaces: Workspaces) -> dict[str, Any]:
    routes = [("/health", HealthHandler, {"counts": partial(_count, workspaces)})]
    secret = {"cookie_secret": secrets.token_hex(32), "cookie_path": f"{site.prefix}/"}
    if site.password:
        provider = PasswordProvider(site)
        return secret | {"auth_provider": provider, "extra_patterns": [*routes, *provider.routes]}
    return {"extra_patterns": routes} | (secret | configure_oauth(site) if site.oauth else {})


def _report_unless_tab_closed(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """Log an error of the event loop, unless it is a write that a closing tab cut off."""
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def start_server(site: ServerConfig, workspaces: Workspaces, only_token: str = "") -> Any:
    """Serve on this thread's event loop. With ``only_token``, browsers share one workspace."""
    unfilled: Unfilled = {}
    try:
        server = get_server(
            {"/": lambda: _page(site, workspaces, only_token, unfilled)},
            title="whichw",
            address=site.host,
            port=site.port,
            prefix=site.prefix,
            location=False,
            # With transforms of our own, Tornado adds none that compresses.
            transforms=[workspace_cookie(site), QuickGZip],
            websocket_compression_level=1 if site.is_shared else None,
            # So that nobody can choose the id of a session, and wait there for another user.
            sign_sessions=True,
            secret_key=secrets.token_bytes(32),
            # Only a proxy on this machine is believed about who the user is.
            use_xheaders=bool(site.origins) and site.is_loopback,
            check_unused_sessions_milliseconds=1000,
            unused_session_lifetime_milliseconds=Workspaces.TAB_LINGERS * 1000,
            **_routes_and_login(site, workspaces),
        )
    except OSError as error:
        raise ww.InputError(
            f"Cannot serve on {site.host}, port {site.port}: {error.strerror}. "
            "Choose another with --port or --host."
        ) from None
    replace_handlers(server, app_handlers(site, unfilled))
    server.start()

    def begin() -> None:
        asyncio.get_running_loop().set_exception_handler(_report_unless_tab_closed)
        PeriodicCallback(partial(_free_unused, workspaces), 1000).start()

    server.io_loop.add_callback(begin)
    return server


def _warm_up(workspaces: Workspaces) -> None:
    """Once the first page has had the machine to itself, compile the loops of large maps."""
    deadline = time.monotonic() + _LONGEST_IDLE
    while not len(workspaces) and time.monotonic() < deadline:
        time.sleep(0.2)
    time.sleep(_FIRST_PAGE if len(workspaces) else 0)
    counties = example_dataset("us_counties").regions
    ww.fit(counties, counties.formula)


def _queue_for(site: ServerConfig) -> "WorkQueue | None":
    """Start the worker processes of a shared server, unless a cluster does its slow work."""
    if not site.is_shared or cluster.client():
        return None
    from ..workers.queue import WorkQueue

    return WorkQueue(min(max(core_count(), 2), _MOST_WORKERS))


def _log_to_stderr() -> None:
    """Log with the time. No line holds a user's data, or the names of their files."""
    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s", force=True)
    logging.getLogger("whichw").setLevel(logging.INFO)


def _autosave_for(site: ServerConfig) -> Callable[[str], Autosave] | None:
    if (folder := site.autosave_folder) is None:
        return None
    return lambda token: Autosave(folder, token if site.is_shared else "")


def run_server(start: "ww.Regions | ww.Study", site: ServerConfig, open_browser: bool) -> None:
    """Serve until the process is interrupted or terminated."""
    share_one_heap()
    minutes = _FREE_AFTER if site.free_after is None and site.is_shared else site.free_after
    seconds = None if minutes is None else 60 * minutes
    make, queue = workspace_maker(start), _queue_for(site)
    workspaces = Workspaces(make, seconds, autosave=_autosave_for(site), queue=queue)
    if site.is_shared:  # where an import would hold up other users, and nobody awaits the start
        import_all_pages()
        importlib.import_module("whichw.plotting.comparison")  # and with it HoloViews
        TURNS.count_tabs = lambda: _count(workspaces)["tabs"]
        sys.setswitchinterval(0.001)  # a slider's thread then waits less for a slow draw's
    # These checks only write warnings, and each page would pay for them.
    bokeh_settings.perform_document_validation = False
    bokeh_settings.perform_error_diagnostics = False
    # Bokeh 3.10's browser side sends a model back whole with its first event, which does no harm.
    warnings.filterwarnings("ignore", "reference already known")
    # The engine mutes this while it saves a bare map, but another thread can undo that filter.
    warnings.filterwarnings("ignore", "All-NaN slice")
    # A tab may close at any moment, which is no fault.
    logging.getLogger("bokeh.server.views.ws").addFilter(
        lambda record: "connection was closed" not in str(record.msg)
    )
    server = start_server(site, workspaces)
    # Refits and background jobs already share the cores; BLAS threads would only spin beside them.
    threadpool_limits(1, user_api="blas")
    freeze_loaded_objects()
    if site.is_shared:
        _log_to_stderr()
    signal.signal(signal.SIGTERM, lambda *_: server.io_loop.add_callback(server.io_loop.stop))
    print(f"whichw is running at {site.url} (Ctrl+C stops it)", flush=True)
    if len(start if isinstance(start, ww.Regions) else start.regions) < _WARM_BELOW:
        threading.Thread(target=_warm_up, args=(workspaces,), daemon=True).start()
    if open_browser and not site.is_shared:
        threading.Thread(target=webbrowser.open, args=(site.url,), daemon=True).start()
    try:
        server.io_loop.start()
    except KeyboardInterrupt:
        pass
    finally:
        workspaces.close()
