"""Serving the dashboard on loopback, with one workspace for each browser."""

import asyncio
import re
import secrets
import threading
import webbrowser
from typing import Any

import panel as pn
from panel.io.server import get_server
from threadpoolctl import threadpool_limits
from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.ioloop import PeriodicCallback
from tornado.web import OutputTransform
from tornado.websocket import WebSocketClosedError

import whichw as ww
from whichw._live.dataset import EXAMPLE_TITLES, Dataset, example_dataset

from .app import make_page
from .workspace import Workspaces

_COOKIE = "whichw_workspace"


class _WorkspaceCookie(OutputTransform):
    """Gives a new browser its token, in time for the first page to read it."""

    def __init__(self, request: HTTPServerRequest) -> None:
        known = request.cookies.get(_COOKIE)
        self._token = None
        if request.path == "/" and not (known and re.fullmatch(r"[0-9a-f]{32}", known.value)):
            self._token = secrets.token_hex(16)
            request.cookies[_COOKIE] = self._token  # type: ignore[assignment]

    def transform_first_chunk(
        self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
    ) -> tuple[int, HTTPHeaders, bytes]:
        if self._token:
            headers.add("Set-Cookie", f"{_COOKIE}={self._token}; HttpOnly; SameSite=Lax; Path=/")
        return status_code, headers, chunk


def _report_unless_tab_closed(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A write that a closing tab cuts off is no fault, but nothing else catches it."""
    if not isinstance(context.get("exception"), WebSocketClosedError):
        loop.default_exception_handler(context)


def _warm_up() -> None:
    """Compile the loops that large maps need, while the user looks at the first page."""
    counties = example_dataset("us_counties").regions
    ww.fit(counties, counties.formula)


def run_server(regions: ww.Regions, port: int, open_browser: bool) -> None:
    is_example = regions.name in EXAMPLE_TITLES and regions is ww.example(regions.name)
    workspaces = Workspaces(regions.name if is_example else Dataset(regions))

    def page() -> Any:
        return make_page(workspaces.of(pn.state.cookies.get(_COOKIE) or secrets.token_hex(16)))

    try:
        server = get_server(
            {"/": page},
            title="whichw",
            address="127.0.0.1",
            port=port,
            websocket_origin=[f"localhost:{port}", f"127.0.0.1:{port}"],
            transforms=[_WorkspaceCookie],
            check_unused_sessions_milliseconds=1000,
            unused_session_lifetime_milliseconds=Workspaces.TAB_LINGERS * 1000,
        )
    except OSError as error:
        raise ww.InputError(
            f"Cannot serve on port {port}: {error.strerror}. Choose another with --port."
        ) from None
    # Refits and background jobs already share the cores; BLAS threads would only spin beside them.
    threadpool_limits(1, user_api="blas")
    server.start()
    server.io_loop.add_callback(
        lambda: asyncio.get_running_loop().set_exception_handler(_report_unless_tab_closed)
    )
    server.io_loop.add_callback(PeriodicCallback(workspaces.sweep, 1000).start)
    url = f"http://127.0.0.1:{port}/"
    print(f"whichw is running at {url} (Ctrl+C stops it)", flush=True)
    threading.Thread(target=_warm_up, daemon=True).start()
    if open_browser:
        threading.Thread(target=webbrowser.open, args=(url,), daemon=True).start()
    try:
        server.io_loop.start()
    except KeyboardInterrupt:
        pass
    finally:
        workspaces.close()
