"""Opening the dashboard."""

from typing import Annotated, Any

import typer

from ..flags import (
    LOADING,
    Data,
    regions_from,
    with_flags,
)


@with_flags(*LOADING)
def serve(
    data: Data = "columbus",
    port: Annotated[int, typer.Option(min=1, max=65535, help="The port to serve on.")] = 5006,
    browser: Annotated[bool, typer.Option(help="Open the dashboard in a browser.")] = True,
    **flags: Any,
) -> None:
    """Serve the dashboard to this machine alone. This is the default command."""
    regions = regions_from(data, flags)
    from ..server import run_server

    run_server(regions, port, browser)


COMMANDS = (serve,)
