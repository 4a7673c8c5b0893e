"""The Dask cluster that a server was started with, which all its users share."""

from typing import Any

from whichw.parallel.cluster import connect

_clients: list[Any] = []


def use_scheduler(address: str) -> None:
    _clients[:] = [connect(address)]


def client() -> Any:
    """None without one."""
    return _clients[0] if _clients else None
