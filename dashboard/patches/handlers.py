"""Put subclasses in the place of Panel's request handlers.

Panel's own check of a websocket's origin takes a fixed list of hosts, so it cannot accept "the
address that this request came to". Its server takes no other handler for an app's routes, and
keeps its Tornado application private.
"""

from collections.abc import Mapping
from typing import Any


def replace_handlers(server: Any, replacements: Mapping[type, type]) -> None:
    """Serve each route of a handler class by its replacement, and fail if there is none."""
    rules = server._tornado.wildcard_router.rules
    if missing := replacements.keys() - {rule.target for rule in rules}:
        raise RuntimeError(f"Panel's server has no route for {missing}.")
    for rule in rules:
        rule.target = replacements.get(rule.target, rule.target)
