"""The flag of the commands that can run on a cluster."""

from typing import Annotated

import typer

Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler, to do the slow work.")
]
