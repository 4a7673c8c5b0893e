"""Where a server listens, and whom it lets in. Imports no numerical library."""

import ipaddress
import os
import re
import socket
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import urlsplit

import platformdirs

import whichw as ww

_EVERY_ADDRESS = ("0.0.0.0", "::")
_ORIGIN = r"https?://([a-z0-9.-]+|\[[0-9a-f:]+\])(:\d{1,5})?"


def is_address(host: str) -> bool:
    """Say whether a host is an IP address, and not a name."""
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


@dataclass(frozen=True, slots=True, kw_only=True)
class ServerConfig:
    """The options of a server. Any that would leave it open by accident are refused."""

    host: str = "127.0.0.1"
    port: int = 5006
    prefix: str = ""
    """Empty, or a path such as "/spatial"."""
    origins: tuple[str, ...] = ()
    """What users have in their address bar, if that is not this machine's own name or address."""
    password: str | None = field(default=None, repr=False)
    oauth: str | None = None
    is_public: bool = False
    free_after: float | None = None
    """The minutes until an absent user's workspace is freed."""
    autosave: bool = False
    autosave_dir: str | None = None

    def __post_init__(self) -> None:
        if not self.host:
            raise ww.InputError(
                "--host needs an address. 0.0.0.0 stands for all of this machine's."
            )
        if not re.fullmatch(r"(/[\w-]+)*", self.prefix, re.ASCII):
            raise ww.InputError(
                "--prefix is a path of letters, digits and hyphens, as in /spatial."
            )
        for origin in self.origins:
            if not re.fullmatch(_ORIGIN, origin):
                raise ww.InputError(
                    f"Cannot read the origin {origin:.60}. Write it like https://example.org, "
                    "and give any path with --prefix."
                )
        if self.password is not None and len(self.password) < 8:
            raise ww.InputError("The password needs at least 8 characters.")
        guards = [self.password is not None, self.oauth is not None, self.is_public]
        if sum(guards) > 1:
            raise ww.InputError("Choose one of a password, --oauth and --public.")
        if (self.origins or not self.is_loopback) and not any(guards):
            raise ww.InputError(
                "Others could reach this server, so it needs a guard. Set a password in "
                "WHICHW_PASSWORD or with --password, use --oauth, or let anyone in with --public."
            )
        if self.oauth and not all(map(os.environ.get, ("PANEL_OAUTH_KEY", "PANEL_OAUTH_SECRET"))):
            raise ww.InputError("--oauth needs PANEL_OAUTH_KEY and PANEL_OAUTH_SECRET to be set.")

    @property
    def is_loopback(self) -> bool:
        if is_address(self.host):
            return ipaddress.ip_address(self.host).is_loopback
        return self.host == "localhost"

    @property
    def is_shared(self) -> bool:
        return bool(self.password or self.oauth or self.is_public)

    @property
    def autosave_folder(self) -> Path | None:
        """Where work is saved as it goes. A shared server needs to be told."""
        if self.autosave and self.autosave_dir:
            return Path(self.autosave_dir).expanduser().resolve()
        if self.autosave and not self.is_shared:
            return platformdirs.user_data_path("whichw", appauthor=False) / "autosave"
        return None

    @property
    def is_secure(self) -> bool:
        return bool(self.origins) and all(each.startswith("https:") for each in self.origins)

    @property
    def _name(self) -> str:
        name = socket.gethostname().lower() if self.host in _EVERY_ADDRESS else self.host
        return f"[{name}]" if ":" in name else name

    @property
    def url(self) -> str:
        return f"http://{self._name}:{self.port}{self.prefix}/"

    @property
    def own_hosts(self) -> set[str]:
        """The hosts whose pages may open the websocket, as a browser spells them."""
        port = "" if self.port == 80 else f":{self.port}"
        own = {name + port for name in ("localhost", "127.0.0.1", self._name.lower())}
        named = (re.sub(r"^(https:.*):443$|^(http:.*):80$", r"\1\2", o) for o in self.origins)
        return own | {urlsplit(origin).netloc for origin in named}
