"""Logging in through one of Panel's OAuth providers."""

import os
from typing import Any

import panel as pn
from cryptography.fernet import Fernet
from panel.auth import AUTH_PROVIDERS

import whichw as ww

from .config import ServerConfig


def configure_oauth(site: ServerConfig) -> dict[str, Any]:
    """Set up the encryption of tokens, and return the OAuth arguments of Panel's server."""
    if site.oauth not in AUTH_PROVIDERS:
        known = ", ".join(AUTH_PROVIDERS)
        raise ww.InputError(f"Panel has no OAuth provider {site.oauth}. It has {known}.")
    # Only `panel serve` acts on this variable. A server that is started from Python does not.
    key = os.environ.get("PANEL_OAUTH_ENCRYPTION")
    try:
        pn.state.encryption = Fernet(key) if key else None
    except ValueError:
        raise ww.InputError(
            "PANEL_OAUTH_ENCRYPTION must be 32 bytes in URL-safe base64. "
            "`panel oauth-secret` prints such a key."
        ) from None
    home = f"{site.origins[0]}{site.prefix}/" if site.origins else site.url
    return {
        "oauth_provider": site.oauth,
        "oauth_redirect_uri": os.environ.get("PANEL_OAUTH_REDIRECT_URI", home),
        # Panel marks its cookies Secure on HTTPS, which a proxy elsewhere cannot vouch for.
        "http_server_kwargs": {"protocol": "https"} if site.is_secure else {},
    }
