"""One password for a whole class."""

import hmac
import logging
import secrets
import time
from collections import deque
from collections.abc import Callable
from typing import Any
from urllib.parse import urlsplit

import jinja2
from bokeh.server.auth_provider import AuthProvider
from tornado.web import RequestHandler

from ..theme import asset
from .config import ServerConfig
from .routes import COOKIE

_LOG = logging.getLogger("whichw")
_COOKIE, _DAYS = "whichw_pass", 1
_BROWSER_COOKIE = "whichw_login"
_MOST_OF_A_BROWSER, _MOST_OF_AN_ADDRESS = 20, 100  # wrong passwords in a minute

Failures = deque[tuple[float, str, str]]
"""When each wrong password came, from which address, and from which browser."""


def _flags(site: ServerConfig) -> dict[str, Any]:
    flags = {"httponly": True, "samesite": "Lax", "path": f"{site.prefix}/"}
    return flags | ({"secure": True} if site.is_secure else {})


class _LogoutHandler(RequestHandler):
    def initialize(self, site: ServerConfig) -> None:
        self._site = site

    def post(self) -> None:
        """Forget the workspace too, or the next student at this browser would get it."""
        if self.get_signed_cookie(_COOKIE):  # a form on another site is sent without it
            for name in (_COOKIE, COOKIE):
                self.clear_cookie(name, **_flags(self._site))
        self.redirect(f"{self._site.prefix}/login", status=303)


class _LoginHandler(RequestHandler):
    def initialize(self, site: ServerConfig, failures: Failures) -> None:
        self._site, self._failures = site, failures

    def prepare(self) -> None:
        """Tell apart the browsers of a class, which may all come from one address."""
        if (browser := self.get_signed_cookie(_BROWSER_COOKIE)) is None:
            browser = secrets.token_hex(8).encode()
            self.set_signed_cookie(_BROWSER_COOKIE, browser, None, **_flags(self._site))
        self._browser = browser.decode()

    def get(self, problem: str = "") -> None:
        template = jinja2.Template(asset("templates/login.html"), autoescape=True)
        self.write(template.render(problem=problem))

    def post(self) -> None:
        site, address, now = self._site, str(self.request.remote_ip), time.monotonic()
        given = self.get_body_argument("password", "", strip=False)
        recent = [who for when, at, who in self._failures if now - when < 60 and at == address]
        if recent.count(self._browser) >= _MOST_OF_A_BROWSER or len(recent) >= _MOST_OF_AN_ADDRESS:
            self.set_status(429)
            self.get("There have been too many wrong passwords. Wait a minute.")
        elif hmac.compare_digest(given.encode(), str(site.password).encode()):
            self.set_signed_cookie(_COOKIE, "user", _DAYS, **_flags(site))
            # Of the way back only the settings are kept, so no link can lead elsewhere.
            query = urlsplit("/?" + self.get_query_argument("next", "").partition("?")[2]).query
            self.redirect(f"{site.prefix}/" + (f"?{query}" if query else ""), status=303)
        else:
            self._failures.append((now, address, self._browser))
            _LOG.warning("Refused a wrong password from %s.", address)
            self.set_status(403)
            self.get("That is not the password.")


class PasswordProvider(AuthProvider):
    """Asks for the password alone, and limits wrong guesses, which Panel's own does not."""

    def __init__(self, site: ServerConfig) -> None:
        super().__init__()
        self.routes = [
            ("/login", _LoginHandler, {"site": site, "failures": deque(maxlen=10_000)}),
            ("/logout", _LogoutHandler, {"site": site}),
        ]

    @property
    def get_user(self) -> Callable[[Any], Any]:
        return lambda handler: handler.get_signed_cookie(_COOKIE, max_age_days=_DAYS) and "user"

    @property
    def login_url(self) -> str:
        return "/login"
