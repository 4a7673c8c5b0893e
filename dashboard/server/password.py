"""One password for a whole class."""

import hmac
import logging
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

_LOG = logging.getLogger("whichw")
_COOKIE, _DAYS = "whichw_pass", 1
_MOST_FAILURES = 20  # in a minute from one address, which a whole class may share


class _LoginHandler(RequestHandler):
    def initialize(self, site: ServerConfig, failures: deque[tuple[float, str]]) -> None:
        self._site, self._failures = site, failures

    def get(self, problem: str = "") -> None:
        template = jinja2.Template(asset("templates/login.html"), autoescape=True)
        self.write(template.render(problem=problem))

    def post(self) -> None:
        site, address, now = self._site, str(self.request.remote_ip), time.monotonic()
        given = self.get_body_argument("password", "", strip=False)
        if (
            sum(now - when < 60 and who == address for when, who in self._failures)
            >= _MOST_FAILURES
        ):
            self.set_status(429)
            self.get("There have been too many wrong passwords. Wait a minute.")
        elif hmac.compare_digest(given.encode(), str(site.password).encode()):
            flags: dict[str, Any] = {"httponly": True, "samesite": "Lax"}
            flags |= {"secure": True} if site.is_secure else {}
            self.set_signed_cookie(_COOKIE, "user", _DAYS, path=f"{site.prefix}/", **flags)
            # Of the way back only the settings are kept, so no link can lead elsewhere.
            query = urlsplit("/?" + self.get_query_argument("next", "").partition("?")[2]).query
            self.redirect(f"{site.prefix}/" + (f"?{query}" if query else ""), status=303)
        else:
            self._failures.append((now, address))
            _LOG.warning("Refused a wrong password from %s.", address)
            self.set_status(403)
            self.get("That is not the password.")


class PasswordProvider(AuthProvider):
    """Asks for the password alone, and limits wrong guesses, which Panel's own does not."""

    def __init__(self, site: ServerConfig) -> None:
        super().__init__()
        self.routes = [("/login", _LoginHandler, {"site": site, "failures": deque(maxlen=10_000)})]

    @property
    def get_user(self) -> Callable[[Any], Any]:
        return lambda handler: handler.get_signed_cookie(_COOKIE, max_age_days=_DAYS) and "user"

    @property
    def login_url(self) -> str:
        return "/login"
