"""Reaching a Dask cluster. Dask is an extra, and is imported only here."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..errors import InputError

_TIMEOUT = 10  # seconds


def connect(address: str) -> Any:
    """Connect to the Dask scheduler at an address, and wait until it has a worker."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('A cluster needs Dask. Install it: pip install ".[cluster]"') from None
    try:
        client: Any = Client(address, timeout=_TIMEOUT, set_as_default=False)  # type: ignore[no-untyped-call]
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address:.80} ({error}). Start one with `dask "
            "scheduler`, and give the address that it prints."
        ) from None
    try:
        client.wait_for_workers(1, timeout=_TIMEOUT)
    except TimeoutError:
        client.close()
        raise InputError(
            f"The scheduler at {address} has no workers. Start some with `dask worker {address}`."
        ) from None
    return client


@contextmanager
def open_client(client: object) -> Iterator[Any]:
    """Yield a Dask client, or None. An address stays connected while the block runs."""
    if isinstance(client, str):
        with connect(client) as connected:
            yield connected
    elif client is None or hasattr(client, "get_executor"):
        yield client
    else:
        raise InputError(
            f"client must be a Dask Client or its scheduler's address, not {client!r:.40}."
        )
