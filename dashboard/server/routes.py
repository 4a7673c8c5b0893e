"""What we add to Panel's server: the workspace's cookie, the origin check and the health route."""

import asyncio
import logging
import re
import secrets
from typing import Any
from urllib.parse import urlsplit

from panel.io.server import DocHandler, WSHandler
from tornado.httputil import HTTPHeaders, HTTPServerRequest
from tornado.web import OutputTransform, RedirectHandler, RequestHandler

from ..state.workspace import Workspaces
from .config import ServerConfig, is_address

COOKIE = "whichw_workspace"
_BETWEEN_PAGES = 0.2  # seconds
_LOG = logging.getLogger("whichw")


def workspace_cookie(site: ServerConfig) -> type[OutputTransform]:
    home = f"{site.prefix}/"
    flags = f"HttpOnly; SameSite=Lax; Path={home}" + "; Secure" * site.is_secure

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


def is_own_origin(site: ServerConfig, origin: str, host: str) -> bool:
    """A name that was not declared could be a stranger's, pointed at this machine. An address
    cannot, so a page from the very address that the socket is opened on is always our own."""
    try:
        parts = urlsplit(origin.lower())
    except ValueError:
        return False
    is_same_address = parts.netloc == host.lower() and is_address(parts.hostname or "")
    return parts.netloc in site.own_hosts or is_same_address


class _Health(RequestHandler):
    def initialize(self, workspaces: Workspaces) -> None:
        self._workspaces = workspaces

    def get(self) -> None:
        self.set_header("Cache-Control", "no-store")
        counts = {"workspaces": len(self._workspaces), "tabs": self._workspaces.tabs}
        self.write({"status": "ok", **counts})

    head = get


def add_routes(application: Any, site: ServerConfig, workspaces: Workspaces) -> None:
    class Socket(WSHandler):
        def check_origin(self, origin: str) -> bool:
            if not (is_own := is_own_origin(site, origin, self.request.host)):
                _LOG.warning("Refused a page from %.80r. If it is yours, add --origin.", origin)
            return is_own

    class Page(DocHandler):
        async def get_session(self) -> Any:
            """A page takes a second to build. When a class arrives at once, those who are
            already in get their turn between two pages."""
            await building.acquire()
            try:
                return await super().get_session()  # type: ignore[misc]
            finally:
                asyncio.get_running_loop().call_later(_BETWEEN_PAGES, building.release)

    building = asyncio.Lock()
    for rule in application.wildcard_router.rules:
        rule.target = {WSHandler: Socket, DocHandler: Page}.get(rule.target, rule.target)
    routes: list[Any] = [(f"{site.prefix}/health", _Health, {"workspaces": workspaces})]
    routes += [(site.prefix, RedirectHandler, {"url": f"{site.prefix}/"})] * bool(site.prefix)
    application.add_handlers(".*", routes)
