"""Additions to Panel's server: the workspace's cookie, the origin check and the health route."""

import asyncio
import logging
import re
import secrets
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any
from urllib.parse import urlsplit

from panel.io.server import DocHandler, WSHandler
from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.web import GZipContentEncoding, OutputTransform, RequestHandler

from .config import ServerConfig, is_address

COOKIE = "whichw_workspace"
TAB_COOKIE = "whichw_tab"
"""A page sets it for a moment as it leaves, so that a reload finds the same tab."""
_BETWEEN_PAGES, _LONGEST_BUILD = 0.03, 10  # seconds
_LOG = logging.getLogger("whichw")
Unfilled = dict[str, Callable[[], None]]
"""By session: the function that fills its page, until that has been sent."""


def workspace_cookie(site: ServerConfig) -> type[OutputTransform]:
    """Make the Tornado transform that sets the workspace's cookie and the security headers."""
    home = f"{site.prefix}/"
    flags = f"HttpOnly; SameSite=Lax; Path={home}" + ("; Secure" if site.is_secure else "")

    class WorkspaceCookie(OutputTransform):
        """Gives a new browser its token, in time for the first page to read it."""

        def __init__(self, request: HTTPServerRequest) -> None:
            known, self._token = request.cookies.get(COOKIE), None
            if request.path == home and not (known and re.fullmatch(r"[0-9a-f]{32}", known.value)):
                self._token = secrets.token_hex(16)
                request.cookies[COOKIE] = self._token  # type: ignore[assignment]

        def transform_first_chunk(
            self, status_code: int, headers: HTTPHeaders, chunk: bytes, finishing: bool
        ) -> tuple[int, HTTPHeaders, bytes]:
            if self._token:
                headers.add("Set-Cookie", f"{COOKIE}={self._token}; {flags}")
            if site.is_shared:
                headers["X-Content-Type-Options"] = "nosniff"
                headers["X-Frame-Options"] = "SAMEORIGIN"
            return status_code, headers, chunk

    return WorkspaceCookie


class QuickGZip(GZipContentEncoding):
    """Compresses in under half of Tornado's own time, to a fifth more bytes."""

    GZIP_LEVEL = 1


def is_own_origin(site: ServerConfig, origin: str, host: str) -> bool:
    """Say whether a page from ``origin`` may open the websocket at ``host``.

    A name that was not declared could be a stranger's, pointed at this machine. An address cannot,
    so a page from the very address that the socket is opened on is always our own.
    """
    try:
        parts = urlsplit(origin.lower())
    except ValueError:
        return False
    is_same_address = parts.netloc == host.lower() and is_address(parts.hostname or "")
    return parts.netloc in site.own_hosts or is_same_address


class HealthHandler(RequestHandler):
    """Answers with the counts of workspaces and tabs, and needs no password."""

    def initialize(self, counts: Callable[[], dict[str, int]]) -> None:
        self._counts = counts

    def get(self) -> None:
        self.set_header("Cache-Control", "no-store")
        self.write({"status": "ok", **self._counts()})

    head = get


async def _under_lock(document: Any, callback: Callable[[], None]) -> None:
    """Run a callback with a document's lock, which the browser's request for it must await."""
    ended: Future[None] = Future()

    def run() -> None:
        try:
            callback()
        finally:
            ended.set_result(None)

    document.add_next_tick_callback(run)
    await asyncio.wait([asyncio.wrap_future(ended)], timeout=_LONGEST_BUILD)


def app_handlers(site: ServerConfig, unfilled: Unfilled) -> dict[type, type]:
    """Make the subclasses that serve the page and its websocket, by the class of Panel's."""
    building = asyncio.Lock()

    class SocketHandler(WSHandler):
        def open(self, *args: Any, **kwargs: Any) -> Any:
            # A message is several small writes, and TCP would hold all but the first for up to
            # 40 ms. Panel has no option against that before 1.12.
            self.set_nodelay(True)
            return super().open(*args, **kwargs)  # type: ignore[no-untyped-call]

        def check_origin(self, origin: str) -> bool:
            if not (is_own := is_own_origin(site, origin, self.request.host)):
                _LOG.warning("Refused a page from %.80r. If it is yours, add --origin.", origin)
            return is_own

    class PageHandler(DocHandler):
        _session: Any = None
        _has_turn = False

        async def prepare(self) -> None:
            if self.request.path == site.prefix:  # the cookies hold only under the closing slash
                query = self.request.query
                self.redirect(f"{site.prefix}/" + (f"?{query}" if query else ""), permanent=True)
            else:
                await super().prepare()

        async def get_session(self) -> Any:
            """Wait for the turn to build. Only a user who may have the page gets this far."""
            await building.acquire()
            self._has_turn = True
            self._session = await super().get_session()  # type: ignore[misc]
            return self._session

        async def get(self, *args: Any, **kwargs: Any) -> None:
            """Build one page at a time, with a pause in which other users get their turn."""
            try:
                await super().get(*args, **kwargs)  # type: ignore[misc]
                if self._session and (fill := unfilled.pop(self._session.id, None)):
                    self.finish()
                    await _under_lock(self._session.document, fill)
            finally:
                if self._has_turn:
                    asyncio.get_running_loop().call_later(_BETWEEN_PAGES, building.release)

    return {WSHandler: SocketHandler, DocHandler: PageHandler}
