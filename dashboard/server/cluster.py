"""The Dask cluster that a server was started with, which all its users share."""

from typing import Any

from whichw.parallel import connect

_clients: list[Any] = []


def use_scheduler(address: str) -> None:
    """Connect to the Dask scheduler at this address."""
    _clients[:] = [connect(address)]


def client() -> Any:
    """Give the client of the cluster, or None if the server has none."""
    return _clients[0] if _clients else None
